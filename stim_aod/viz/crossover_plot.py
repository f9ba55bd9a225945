"""The winner in each cell of a grid of two keys."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from stim_aod.reports.crossovers import Crossover, axes_of
from stim_aod.reports.tables import factor_text
from stim_aod.viz.figures import finish, legend_of, literal, new_figure
from stim_aod.viz.styles import Quantity, Style, caption_of, styles_of, title_of

_UNDECIDED: dict[str, Any] = {"facecolor": "white", "edgecolor": "0.7", "lw": 0.8, "ls": ":"}


def crossover_figure(result: Crossover, has_caption: bool) -> Figure:
    (_, xs), (_, ys) = axes_of(result)
    figure = new_figure(min(30, 0.9 + 0.62 * len(ys)), 1 if len(xs) <= 3 else min(16, len(xs) // 2))
    draw_crossover(axes := figure.subplots(), result)
    common = result.context.common(verdict.setting for verdict in result.verdicts)
    marks = "A cell has its winner, and the runner-up's error over the winner's."
    caption = caption_of(common, marks) * has_caption
    finish(figure, title_of("Best scheme", common), caption, legend_of([axes]))
    return figure


def draw_crossover(axes: Axes, result: Crossover) -> None:
    (x, xs), (y, ys) = axes_of(result)
    styles = styles_of(row.scheme for row in result.rows)
    for verdict in result.verdicts:
        i, j = xs.index(verdict.setting.get(x)), ys.index(verdict.setting.get(y))
        style, text = _UNDECIDED, "not resolved"
        if verdict.winner is not None:
            margin = next(iter(verdict.ratios.values()))
            style = _fill(styles[verdict.winner], 0.2 + 0.4 * min(1, math.log(margin.value)))
            text = f"{literal(verdict.winner)}\n" + factor_text(margin).replace(" [", "\n[")
        axes.add_patch(Rectangle((i - 0.48, j - 0.47), 0.96, 0.94, **style))
        backing = {"facecolor": "white", "alpha": 0.85, "lw": 0, "pad": 1.5}
        axes.text(i, j, text, ha="center", va="center", fontsize=6.5, bbox=backing)
    axes.set(xlim=(-0.5, len(xs) - 0.5), ylim=(-0.5, len(ys) - 0.5))
    for axis, key, values in (axes.xaxis, x, xs), (axes.yaxis, y, ys):
        quantity = Quantity(key, values)
        axis.set_ticks(range(len(values)), list(map(quantity.text, values)))
        axis.set_label_text(quantity.label)
    for name in (name for name in styles if any(v.winner == name for v in result.verdicts)):
        label = literal(f"{name} wins")
        axes.add_patch(Rectangle((0, 0), 0, 0, label=label, **_fill(styles[name], 0.5)))


def _fill(style: Style, depth: float) -> dict[str, Any]:
    fill = to_rgba(style.colour, depth)
    return {"facecolor": fill, "edgecolor": style.colour, "hatch": style.hatch, "lw": 0}
