"""Each scheme's rate by distance, against the target."""

import math
from collections import defaultdict
from typing import Any

from matplotlib.figure import Figure

from stim_aod.analysis.reports.footprints import Footprint, FootprintRow
from stim_aod.analysis.reports.tables import common_setting, with_layout
from stim_aod.viz.comparison_plot import curve
from stim_aod.viz.figures import entitle, literal
from stim_aod.viz.styles import marker_of, setting_words, styles_of, title_of

_MOST_ABREAST = 4


def footprint_figure(result: Footprint) -> Figure:
    """A panel for each setting."""
    panels: dict[str, list[FootprintRow]] = defaultdict(list)
    for row in result.rows:
        panels[setting_words(row.metadata, result.keys)].append(row)
    lines = math.ceil(len(panels) / _MOST_ABREAST)
    abreast = math.ceil(len(panels) / lines)
    figure = Figure(figsize=(3 + 3.2 * abreast, 1 + 3.2 * lines), layout="constrained")
    styles, legend = styles_of(row.scheme for row in result.rows), dict[str, Any]()
    grid = figure.subplots(lines, abreast, sharey=True, squeeze=False)
    everyone = grid.ravel(order="F")
    for spare in everyone[len(panels) :]:
        spare.remove()
    for axes, (title, rows) in zip(everyone, panels.items()):
        axes.axhline(result.target, color="0.3", ls=":", label="target")
        for row in rows:
            style = marker_of(row.scheme, styles[row.scheme])
            curve(axes, list(row.rates.items()), label=literal(row.scheme), **style)
            if row.d:
                height = row.rate.value or row.rate.high
                axes.plot(row.d, height, "o", ms=13, mfc="none", mec=style["color"])
        axes.set(title=title, xlabel="code distance d", yscale="log")
        axes.set_xticks(sorted({d for row in rows for d in row.rates}))
        axes.grid(alpha=0.25)
        legend |= {label: each for each, label in zip(*axes.get_legend_handles_labels())}
    for first in grid[:, 0]:
        first.set_ylabel("logical error per shot")
    figure.legend(
        legend.values(), legend, loc="outside right center", frameon=False, fontsize="small"
    )
    common = common_setting([with_layout(row.metadata) for row in result.rows])
    caption = "Bars are 95% intervals. A ring marks the least distance that is enough."
    entitle(figure, title_of(common), caption)
    return figure
