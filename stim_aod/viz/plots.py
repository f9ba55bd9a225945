"""The figure that suits a result."""

from collections.abc import Callable
from functools import partial

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stim_aod.errors import InputError, located, shown, warn
from stim_aod.files import FIGURE_KINDS, PathLike, file_kind
from stim_aod.heartbeat import doing
from stim_aod.reports.answers import Sensitivity
from stim_aod.reports.budgets import Budget, has_causes
from stim_aod.reports.comparison import Comparison
from stim_aod.reports.crossovers import Crossover, is_a_map
from stim_aod.reports.grouping import stored_order
from stim_aod.reports.report import Report
from stim_aod.running.results import read_results
from stim_aod.viz.bars import bars_figure, draw_bars
from stim_aod.viz.comparison_plot import comparison_figure, draw_comparison
from stim_aod.viz.crossover_plot import crossover_figure, draw_crossover
from stim_aod.viz.curves import curves_figure, draw_curves
from stim_aod.viz.figures import FONTS, legend_of, save
from stim_aod.viz.gap_plot import draw_gaps, gap_figure, has_gaps


@doing("plotting")
def plot(
    result: Report | PathLike,
    out: PathLike | None = None,
    *,
    x: str | None = None,
    ax: Axes | None = None,
    no_caption: bool = False,
) -> Figure:
    """Returns the Matplotlib figure of a result, sized for a journal's column or page.

    Args:
        result: What a question returned, or a sinter CSV.
        out: A PNG, SVG or PDF file to save it in.
        x: The metadata key along a comparison's axis. By default a varied one, or the scheme.
        ax: Your own axes to draw in. They get every setting, and no ratios, title or caption.
        no_caption: Whether to leave out the settings, which stand under the figure.
    """
    if out is not None:
        file_kind(out, FIGURE_KINDS)
    report = result if isinstance(result, Report) else _stored(result)
    whole, draw = _drawers(report, x)
    if ax is None:
        with matplotlib.rc_context(FONTS):
            figure = whole(report, has_caption=not no_caption)
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not {shown(ax)}")
    else:
        draw(ax, report)
        if legend := legend_of([ax]):
            ax.legend(legend.values(), legend, frameon=False, fontsize="small")
        figure = ax.figure.figure
    if out is not None:
        save(figure, out)
    return figure


def _drawers(report: Report, x: str | None) -> tuple[Callable[..., Figure], Callable[..., None]]:
    """What makes a report's whole figure, and what draws it in given axes."""
    if isinstance(report, Crossover) and x is None:
        return crossover_figure, draw_crossover
    if isinstance(report, Comparison) and has_gaps(report) and x is None:
        return gap_figure, draw_gaps
    if isinstance(report, Comparison):
        return partial(comparison_figure, x=x), partial(draw_comparison, x=x)
    if x is not None:
        warn(f"x has no effect on a {type(report).__name__.lower()}'s figure")
    if isinstance(report, Budget | Sensitivity):
        return bars_figure, draw_bars
    return curves_figure, draw_curves


def _stored(path: PathLike) -> Report:
    stats = read_results(path)
    with located(path):
        is_budget, order = stats and all(map(has_causes, stats)), stored_order(stats)
        report = Budget(stats) if is_budget else Comparison(stats, order=order)
    for note in report.notes:
        warn(note)
    is_map = isinstance(report, Comparison) and is_a_map(report)
    return Crossover(stats, order=order) if is_map else report
