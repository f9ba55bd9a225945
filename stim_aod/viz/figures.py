"""What all figures share: safe text, titles, and saving."""

import textwrap
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from stim_aod.files import FIGURE_KINDS, PathLike, file_kind, replacing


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
        figure.savefig(scratch, format=kind, dpi=160, metadata=undated.get(kind))


def entitle(figure: Figure, title: str, caption: str) -> None:
    """The setting above the figure, and below it what its marks mean."""
    width = int(figure.get_figwidth() * 11)
    figure.suptitle(textwrap.fill(title, width), fontsize="medium")
    if caption:
        figure.supxlabel(textwrap.fill(caption, int(1.25 * width)), fontsize="small", color="0.25")
