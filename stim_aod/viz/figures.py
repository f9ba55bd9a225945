"""What all figures share: their size, their title, legend and caption, and saving."""

import math
import textwrap
from collections.abc import Iterable, Mapping

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stim_aod.files import FIGURE_KINDS, PathLike, file_kind, replacing

COLUMN_INCHES = 3.4  # The width of a journal's column,
PAGE_INCHES = 7.0  # and of its page,
PAGE_HEIGHT_INCHES = 9.5  # and the page's height.

_NARROWEST_PANEL_INCHES = 1.75
_CHARACTERS_PER_INCH = 19  # Of a caption or a legend.
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def save(figure: Figure, path: PathLike) -> None:
    """Write PNG, SVG or PDF, the same bytes for the same figure."""
    kind = file_kind(path, FIGURE_KINDS)
    settings = matplotlib.rc_context({"svg.hashsalt": "stim_aod", "pdf.fonttype": 42})
    with settings, replacing(path) as scratch:
        figure.savefig(scratch, format=kind, dpi=200, metadata=_UNDATED.get(kind))


def new_figure(height: float, columns: int = 1) -> Figure:
    """A figure as wide as a journal's column, or its page, or wider still for many panels."""
    width = COLUMN_INCHES if columns == 1 else max(PAGE_INCHES, _NARROWEST_PANEL_INCHES * columns)
    return Figure(figsize=(width, height), layout="constrained")


def finish(figure: Figure, title: str, caption: str, legend: Mapping[str, Artist]) -> None:
    """Put the title above the panels, and add a strip below them for the legend and the caption."""
    line_length = int(figure.get_figwidth() * _CHARACTERS_PER_INCH)
    figure.suptitle(textwrap.fill(title, int(0.75 * line_length)), fontsize=9)

    caption = textwrap.fill(caption, line_length)
    caption_inches = 0.05 + 0.125 * len(caption.splitlines())

    labels = [textwrap.fill(label, line_length - 14) for label in legend]
    entry_length = 8 + max(map(len, labels), default=0)
    columns = max(1, min(len(labels), line_length // entry_length))
    wrapped_lines = sum(label.count("\n") for label in labels)
    legend_inches = 0.16 * math.ceil(len(labels) / columns) + 0.12 * wrapped_lines + 0.05

    strip_inches = caption_inches + legend_inches
    height = figure.get_figheight() + strip_inches
    figure.set_figheight(height)
    strip_share = strip_inches / height
    figure.set_layout_engine("constrained", rect=(0, strip_share, 1, 1 - strip_share))
    figure.text(0.5, 0.04 / height, caption, ha="center", va="bottom", fontsize=6.5, color="0.25")
    if legend:
        figure.legend(
            legend.values(),
            labels,
            loc="lower center",
            bbox_to_anchor=(0.5, (caption_inches - 0.05) / height),
            ncols=columns,
            columnspacing=1.2,
            frameon=False,
            fontsize=7,
        )
    for axes in figure.axes:
        axes.tick_params(which="both", labelsize=7.5)


def legend_of(panels: Iterable[Axes]) -> dict[str, Artist]:
    """One handle for each label in the panels."""
    legend = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        legend.update(dict(zip(labels, handles)))
    return legend
