"""The winner in each cell of a grid of two keys."""

import math
from typing import Any

from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from stim_aod.analysis.reports.crossovers import Crossover, axes_of
from stim_aod.analysis.reports.tables import common_setting, factor_text
from stim_aod.viz.figures import entitle, literal
from stim_aod.viz.styles import Quantity, Style, styles_of, title_of

_UNDECIDED: dict[str, Any] = {"facecolor": "white", "edgecolor": "0.7", "lw": 0.8, "ls": ":"}


def crossover_figure(result: Crossover) -> Figure:
    (x, xs), (y, ys) = axes_of(result)
    size = min(30, 3.2 + 1.35 * len(xs)), min(30, 1.8 + 0.8 * len(ys))
    figure = Figure(figsize=size, layout="constrained")
    axes, styles = figure.subplots(), styles_of(row.scheme for row in result.rows)
    for verdict in result.verdicts:
        i, j = xs.index(verdict.setting.get(x)), ys.index(verdict.setting.get(y))
        style, text = _UNDECIDED, "not resolved"
        if verdict.winner is not None:
            margin = next(iter(verdict.ratios.values()))
            style = _fill(styles[verdict.winner], 0.2 + 0.4 * min(1, math.log(margin.value)))
            text = f"{literal(verdict.winner)}\n" + factor_text(margin).replace(" [", "\n[")
        axes.add_patch(Rectangle((i - 0.48, j - 0.47), 0.96, 0.94, **style))
        backing = {"facecolor": "white", "alpha": 0.85, "lw": 0, "pad": 1.5}
        axes.text(i, j, text, ha="center", va="center", fontsize=8, bbox=backing)
    axes.set(xlim=(-0.5, len(xs) - 0.5), ylim=(-0.5, len(ys) - 0.5))
    for axis, key, values in (axes.xaxis, x, xs), (axes.yaxis, y, ys):
        quantity = Quantity(key, values)
        axis.set_ticks(range(len(values)), list(map(quantity.text, values)))
        axis.set_label_text(quantity.label)
    winners = [name for name in styles if any(v.winner == name for v in result.verdicts)]
    if winners:
        handles = [
            Patch(label=literal(f"{name} wins"), **_fill(styles[name], 0.5)) for name in winners
        ]
        figure.legend(handles=handles, loc="outside right center", frameon=False)
    common = common_setting([verdict.setting for verdict in result.verdicts])
    caption = "The runner-up's error over the winner's, with its interval." * bool(winners)
    entitle(figure, title_of(common), caption)
    return figure


def _fill(style: Style, depth: float) -> dict[str, Any]:
    return {
        "facecolor": to_rgba(style.colour, depth),
        "edgecolor": style.colour,
        "hatch": style.hatch,
        "lw": 0,
    }
