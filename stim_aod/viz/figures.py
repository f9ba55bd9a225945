"""What all figures share: safe text, titles, and saving."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stim_aod.files import FIGURE_KINDS, PathLike, file_kind, replacing

COLUMN_INCHES, PAGE_INCHES = 3.4, 7.0
FONTS: Any = {"font.size": 8, "axes.titlesize": 8}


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
        figure.savefig(scratch, format=kind, dpi=200, metadata=undated.get(kind))


def new_figure(height: float, columns: int = 1) -> Figure:
    """A figure as wide as a journal's column, or its page, or wider still for many panels."""
    width = COLUMN_INCHES if columns == 1 else max(PAGE_INCHES, 1.75 * columns)
    return Figure(figsize=(width, height), layout="constrained")


def finish(figure: Figure, title: str, caption: str, legend: Mapping[str, Any]) -> None:
    """What the figure shows goes above it. Its legend, setting and marks go below."""
    width = int(figure.get_figwidth() * 19)
    figure.suptitle(textwrap.fill(title, int(0.75 * width)), fontsize=9)
    legend = {textwrap.fill(label, width - 14): each for label, each in legend.items()}
    columns = max(1, min(len(legend), width // (8 + max(map(len, legend), default=0))))
    text = textwrap.fill(caption, width)
    style: Any = {"frameon": False, "fontsize": 7, "ncols": columns, "columnspacing": 1.2}
    # The caption and the legend share a strip that the layout leaves free.
    caption_inches = 0.05 + 0.125 * len(text.splitlines())
    further_lines = sum(label.count("\n") for label in legend)
    strip = caption_inches + 0.16 * -(-len(legend) // columns) + 0.12 * further_lines + 0.05
    figure.set_figheight(height := figure.get_figheight() + strip)
    figure.set_layout_engine("constrained", rect=(0, strip / height, 1, 1 - strip / height))
    figure.text(0.5, 0.04 / height, text, ha="center", va="bottom", fontsize=6.5, color="0.25")
    if legend:
        anchor = 0.5, (caption_inches - 0.05) / height
        place: Any = {"loc": "lower center", "bbox_to_anchor": anchor}
        figure.legend(legend.values(), legend, **style, **place)
    for axes in figure.axes:
        axes.tick_params(which="both", labelsize=7.5)


def legend_of(panels: Iterable[Axes]) -> dict[str, Any]:
    return {label: each for a in panels for each, label in zip(*a.get_legend_handles_labels())}


def spaced(ticks: Mapping[float, str], is_log: bool = False) -> dict[float, str]:
    """Those of some ticks whose labels do not collide on an axis of one column."""
    places = {at: math.log(at) if is_log else at for at in sorted(ticks)}
    span = max(places.values()) - min(places.values())
    room = span * (2 + max(map(len, ticks.values()))) / 40
    kept: list[float] = []
    for at, place in places.items():
        if not kept or place - places[kept[-1]] >= room:
            kept.append(at)
    return {at: ticks[at] for at in kept}
