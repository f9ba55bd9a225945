"""The logical error against the share kept, as the least gap rises."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stim_aod.experiment.identity import USUAL_VARIANT
from stim_aod.reports.comparison import Comparison
from stim_aod.reports.tables import differing_keys, with_layout
from stim_aod.viz.figures import finish, legend_of, new_figure
from stim_aod.viz.labels import caption_of, joined, names_of_results, setting_words, title_of
from stim_aod.viz.rate_axes import choose_y_scale, draw_curve, draw_ring
from stim_aod.viz.styles import marker_of, style_at, styles_of

_MARKS = (
    "Each point raises the least gap by 5 dB, and a ring marks the one that was asked for. Bars "
    "are 95% intervals. An open triangle is a bound, where no error was seen."
)


def has_gaps(result: Comparison) -> bool:
    return all(row.by_gap for row in result.rows)


def gap_figure(result: Comparison, has_caption: bool) -> Figure:
    figure = new_figure(2.8)
    axes = figure.subplots()
    draw_gaps(axes, [result])
    common = result.context.common(row.metadata for row in result.rows)
    caption = caption_of(common, _MARKS) if has_caption else ""
    finish(figure, title_of("Error and share kept", common), caption, legend_of([axes]))
    return figure


def draw_gaps(axes: Axes, results: Sequence[Comparison]) -> None:
    """A curve for each row. It has its scheme's colour, unless that would not tell it apart."""
    rows = [row for result in results for row in result.rows]
    styles = styles_of(row.scheme for row in rows)
    for index, (row, label) in enumerate(zip(rows, _labels(results))):
        points = [(at_gap.kept.value, at_gap.rate) for at_gap in row.by_gap]
        with_errors = sum(rate.value > 0 for _, rate in points)
        points = points[: with_errors + 1]  # One bound says all there is.
        style = styles[row.scheme] if len(styles) == len(rows) else style_at(index)
        markers = marker_of(style, row.scheme) | {"markersize": 3}
        draw_curve(axes, points, label=label, **markers)
        draw_ring(axes, row.kept.value, row.rate, style.colour)
    axes.set(xlabel="share of shots kept", ylabel="logical error per kept shot")
    choose_y_scale(axes, is_rate=True)
    axes.grid(alpha=0.25)


def _labels(results: Sequence[Comparison]) -> list[str]:
    """One for each row of each result."""
    labels = []
    for result, name in zip(results, names_of_results([result.rows for result in results])):
        keys = ["scheme", *differing_keys([with_layout(row.metadata) for row in result.rows])]
        for row in result.rows:
            labels.append(joined(setting_words({**USUAL_VARIANT, **row.metadata}, keys), name))
    return labels
