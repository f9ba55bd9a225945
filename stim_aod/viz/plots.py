"""The figure that suits a result."""

from matplotlib.figure import Figure

from stim_aod.analysis.reports.budgets import Budget, has_causes
from stim_aod.analysis.reports.comparison import Comparison
from stim_aod.analysis.reports.crossovers import Crossover, is_a_map
from stim_aod.analysis.reports.footprints import Footprint
from stim_aod.analysis.reports.grouping import stored_order
from stim_aod.analysis.reports.report import Report
from stim_aod.analysis.running.results import read_results
from stim_aod.errors import located, warn
from stim_aod.files import FIGURE_KINDS, PathLike, file_kind
from stim_aod.heartbeat import doing
from stim_aod.viz.budget_plot import budget_figure
from stim_aod.viz.comparison_plot import comparison_figure
from stim_aod.viz.crossover_plot import crossover_figure
from stim_aod.viz.figures import save
from stim_aod.viz.footprint_plot import footprint_figure


@doing("plotting")
def plot(result: Report | PathLike, out: PathLike | None = None, *, x: str | None = None) -> Figure:
    """Returns the Matplotlib figure of a result.

    Args:
        result: A Comparison, Budget, Crossover or Footprint, or a sinter CSV.
        out: A PNG, SVG or PDF file to save it in.
        x: The metadata key along a comparison's axis. By default a varied one, or the scheme.
    """
    if out is not None:
        file_kind(out, FIGURE_KINDS)
    report = result if isinstance(result, Report) else _stored(result)
    if isinstance(report, Budget):
        if x is not None:
            warn("x has no effect on a budget's figure")
        figure = budget_figure(report)
    elif isinstance(report, Footprint):
        if x is not None:
            warn("x has no effect on a footprint's figure")
        figure = footprint_figure(report)
    elif isinstance(report, Crossover) and x is None:
        figure = crossover_figure(report)
    else:
        assert isinstance(report, Comparison)
        figure = comparison_figure(report, x)
    if out is not None:
        save(figure, out)
    return figure


def _stored(path: PathLike) -> Report:
    stats = read_results(path)
    with located(path):
        is_budget, order = stats and all(map(has_causes, stats)), stored_order(stats)
        report = Budget(stats) if is_budget else Comparison(stats, order=order)
    for note in report.notes:
        warn(note)
    is_map = isinstance(report, Comparison) and is_a_map(report)
    return Crossover(stats, order=order) if is_map else report
