"""The winner in each cell of a grid of two keys."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from stim_aod.errors import InputError
from stim_aod.reports.crossovers import Crossover, axes_of, mark_of
from stim_aod.reports.tables import factor_text
from stim_aod.viz.figures import finish, legend_of, new_figure
from stim_aod.viz.labels import Quantity, caption_of, literal, title_of
from stim_aod.viz.styles import Style, styles_of

_MARKS = "A cell has its winner, and the runner-up's error over the winner's."


def crossover_figure(result: Crossover, has_caption: bool) -> Figure:
    (_, x_values), (_, y_values) = axes_of(result)
    height = min(30, 0.9 + 0.62 * len(y_values))
    columns = 1 if len(x_values) <= 3 else min(16, len(x_values) // 2)
    figure = new_figure(height, columns)
    axes = figure.subplots()
    draw_crossover(axes, [result])
    common = result.context.common(verdict.setting for verdict in result.verdicts)
    caption = caption_of(common, _MARKS) if has_caption else ""
    finish(figure, title_of("Best scheme", common), caption, legend_of([axes]))
    return figure


def draw_crossover(axes: Axes, results: Sequence[Crossover]) -> None:
    """A cell for each setting, whose colour deepens with the winner's margin."""
    if len(results) > 1:
        raise InputError("a map of winners would hide the one in these axes; give each its own ax")
    [result] = results
    (x_key, x_values), (y_key, y_values) = axes_of(result)
    styles = styles_of(row.scheme for row in result.rows)
    for verdict in result.verdicts:
        x = x_values.index(verdict.setting.get(x_key))
        y = y_values.index(verdict.setting.get(y_key))
        cell = Rectangle((x - 0.48, y - 0.47), 0.96, 0.94)
        mark = mark_of(result, verdict)
        if verdict.winner is None:
            cell.set(facecolor="white", edgecolor="0.7", lw=0.8, ls=":")
            text = f"not resolved{mark}"
        else:
            margin = next(iter(verdict.ratios.values()))  # The runner-up's.
            _fill(cell, styles[verdict.winner], depth=0.2 + 0.4 * min(1, math.log(margin.value)))
            text = f"{literal(verdict.winner)}{mark}\n" + factor_text(margin).replace(" [", "\n[")
        axes.add_patch(cell)
        backing = {"facecolor": "white", "alpha": 0.85, "lw": 0, "pad": 1.5}
        axes.text(x, y, text, ha="center", va="center", fontsize=6.5, bbox=backing)
    axes.set(xlim=(-0.5, len(x_values) - 0.5), ylim=(-0.5, len(y_values) - 0.5))
    _label(axes.xaxis, x_key, x_values)
    _label(axes.yaxis, y_key, y_values)

    winners = {verdict.winner for verdict in result.verdicts}
    for scheme, style in styles.items():
        if scheme in winners:
            legend_entry = Rectangle((0, 0), 0, 0, label=literal(f"{scheme} wins"))
            _fill(legend_entry, style, depth=0.5)
            axes.add_patch(legend_entry)
    if any(row.sampled_d for row in result.rows):
        axes.add_patch(Rectangle((0, 0), 0, 0, label="* extrapolated", fill=False, lw=0))


def _label(axis: Axis, key: str, values: Sequence[object]) -> None:
    quantity = Quantity(key, values)
    axis.set_ticks(range(len(values)), [quantity.text(value) for value in values])
    axis.set_label_text(quantity.label)


def _fill(cell: Rectangle, style: Style, depth: float) -> None:
    cell.set(
        facecolor=to_rgba(style.colour, depth), edgecolor=style.colour, hatch=style.hatch, lw=0
    )
