"""The figure that suits a result."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.container import Container
from matplotlib.figure import Figure

from stim_aod.errors import InputError, located, shown, warn
from stim_aod.files import FIGURE_KINDS, PathLike, file_kind
from stim_aod.heartbeat import doing
from stim_aod.reports.answers import Sensitivity
from stim_aod.reports.budgets import Budget, has_causes
from stim_aod.reports.comparison import Comparison
from stim_aod.reports.crossovers import Crossover, is_a_map
from stim_aod.reports.estimate import Estimate
from stim_aod.reports.grouping import stored_order
from stim_aod.reports.report import Report
from stim_aod.running.results import read_results
from stim_aod.viz.bars import bars_figure, draw_bars
from stim_aod.viz.comparison_plot import comparison_figure, draw_comparisons
from stim_aod.viz.crossover_plot import crossover_figure, draw_crossover
from stim_aod.viz.curves import curves_figure, draw_curves
from stim_aod.viz.estimate_plot import draw_estimates, estimate_figure
from stim_aod.viz.figures import legend_of, save
from stim_aod.viz.gap_plot import draw_gaps, gap_figure, has_gaps

_DRAWING = "_stim_aod_drawing"  # The attribute in which a user's axes keep our `_Drawing`.


class _Plot(NamedTuple):
    """A kind of plot: its name, what makes its whole figure, and what draws it in given axes."""

    name: str
    make_figure: Callable[..., Figure]
    draw: Callable[..., None]


class _Drawing(NamedTuple):
    """What the calls of `plot` so far have put into a user's axes."""

    plot_name: str
    reports: list[Report]
    x: str | None
    artists: list[Artist]
    containers: list[Container]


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
            Results of one kind may share them, and the legend then says how they differ.
        no_caption: Whether to leave out the settings, which stand under the figure.
    """
    if out is not None:
        file_kind(out, FIGURE_KINDS)
    report = result if isinstance(result, Report) else _stored_report(result)
    if x is not None and not isinstance(report, Comparison):
        warn(f"x has no effect on this {type(report).__name__.lower()}'s figure")
    if ax is None:
        with matplotlib.rc_context({"font.size": 8, "axes.titlesize": 8}):
            figure = _plot_for(report, x).make_figure(report, has_caption=not no_caption)
    elif isinstance(ax, Axes):
        _add_to_axes(ax, report, x)
        figure = ax.figure.figure  # The whole figure, even if the axes are in a subfigure.
    else:
        raise InputError(f"ax must be one Matplotlib Axes, not {shown(ax)}")
    if out is not None:
        save(figure, out)
    return figure


def _plot_for(report: Report, x: str | None) -> _Plot:
    if isinstance(report, Crossover) and x is None:
        return _Plot("map of winners", crossover_figure, draw_crossover)
    if isinstance(report, Comparison) and has_gaps(report) and x is None:
        return _Plot("plot of gaps", gap_figure, draw_gaps)
    if isinstance(report, Comparison):
        return _Plot("comparison", partial(comparison_figure, x=x), partial(draw_comparisons, x=x))
    if isinstance(report, Estimate):
        return _Plot("plot of an estimate", estimate_figure, draw_estimates)
    if isinstance(report, Budget | Sensitivity):
        return _Plot(type(report).__name__, bars_figure, draw_bars)
    return _Plot(type(report).__name__, curves_figure, draw_curves)


def _add_to_axes(axes: Axes, report: Report, x: str | None) -> None:
    """Draw the report together with those that the axes already show.

    Places, units, ticks, colours and labels all depend on every report in the axes. So the earlier
    reports are drawn again, and their old marks are taken out. The user's own marks stay.
    """
    earlier = _drawing_in(axes)
    reports = [report]
    if earlier:
        reports = [*earlier.reports, report]
        x = x or earlier.x
    kind = _plot_for(report, x)
    if earlier and earlier.plot_name != kind.name:
        raise InputError(
            f"these axes hold a {earlier.plot_name}, and have no scale for a {kind.name}; "
            "give each its own ax"
        )
    if earlier:
        kind.draw(Figure().subplots(), reports)  # If this refuses, nothing has been erased.
        _erase(axes, earlier)

    other_artists = set(axes.get_children())
    other_containers = len(axes.containers)
    kind.draw(axes, reports)
    artists = [artist for artist in axes.get_children() if artist not in other_artists]
    containers = axes.containers[other_containers:]
    setattr(axes, _DRAWING, _Drawing(kind.name, reports, x, artists, containers))
    legend = legend_of([axes])
    if legend:
        axes.legend(legend.values(), legend, frameon=False, fontsize="small")


def _drawing_in(axes: Axes) -> _Drawing | None:
    """Our drawing, unless the user has since cleared the axes."""
    drawing: _Drawing | None = getattr(axes, _DRAWING, None)
    if drawing and set(drawing.artists) & set(axes.get_children()):
        return drawing
    return None


def _erase(axes: Axes, drawing: _Drawing) -> None:
    for artist in set(drawing.artists) & set(axes.get_children()):
        artist.remove()
    axes.containers[:] = [held for held in axes.containers if held not in drawing.containers]
    axes.relim()


def _stored_report(path: PathLike) -> Report:
    """The report of the command that wrote this result file."""
    stats = read_results(path)
    report: Budget | Comparison
    with located(path):
        order = stored_order(stats)
        if stats and all(map(has_causes, stats)):
            report = Budget(stats)
        else:
            report = Comparison(stats, order=order)
    for note in report.notes:
        warn(note)
    if isinstance(report, Comparison) and is_a_map(report):
        return Crossover(stats, order=order)
    return report
