"""What all figures share: colours, safe text, and saving."""

from collections.abc import Iterable
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from stim_aod.files import FIGURE_KINDS, PathLike, file_kind, replacing

# Okabe and Ito's colours, which readers with colour blindness can tell apart, and three more.
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#5d3a9b", "#8c6d31", "#222222"),
)


def colours(names: Iterable[str]) -> dict[str, str]:
    """A colour for each distinct name, in order."""
    return {name: PALETTE[i % len(PALETTE)] for i, name in enumerate(dict.fromkeys(names))}


def literal(text: object) -> str:
    """Text that Matplotlib will not read as mathematics, nor hide from a legend."""
    escaped = str(text)[:200].replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def save(figure: Figure, path: PathLike) -> None:
    """Write PNG, SVG or PDF, the same bytes for the same figure."""
    kind = file_kind(path, FIGURE_KINDS)
    undated: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    settings: Any = {"svg.hashsalt": "stim_aod", "pdf.fonttype": 42}
    with matplotlib.rc_context(settings), replacing(path) as scratch:
        figure.savefig(scratch, format=kind, dpi=130, metadata=undated.get(kind))
