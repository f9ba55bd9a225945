"""The logical error against the share kept, as the least gap rises."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stim_aod.experiment.identity import USUAL_VARIANT
from stim_aod.reports.comparison import Comparison
from stim_aod.reports.tables import differing_keys, with_layout
from stim_aod.viz.comparison_plot import curve, scale
from stim_aod.viz.figures import finish, legend_of, new_figure
from stim_aod.viz.styles import caption_of, marker_of, setting_words, style_at, styles_of, title_of

_MARKS = (
    "Each point raises the least gap by 5 dB, and a ring marks the one that was asked for. Bars "
    "are 95% intervals. An open triangle is a bound, where no error was seen."
)


def has_gaps(result: Comparison) -> bool:
    return all(row.by_gap for row in result.rows)


def gap_figure(result: Comparison, has_caption: bool) -> Figure:
    figure = new_figure(2.8)
    draw_gaps(axes := figure.subplots(), result)
    common = result.context.common(row.metadata for row in result.rows)
    caption = caption_of(common, _MARKS) * has_caption
    finish(figure, title_of("Error and share kept", common), caption, legend_of([axes]))
    return figure


def draw_gaps(axes: Axes, result: Comparison) -> None:
    keys = differing_keys([with_layout(row.metadata) for row in result.rows])
    styles = styles_of(row.scheme for row in result.rows)
    for index, row in enumerate(result.rows):
        points = [(each.kept.value, each.rate) for each in row.by_gap]
        with_errors = sum(rate.value > 0 for _, rate in points)  # One bound says all there is.
        label = setting_words({**USUAL_VARIANT, **row.metadata}, ["scheme", *keys])
        own = styles[row.scheme] if len(styles) == len(result.rows) else style_at(index)
        style = marker_of(row.scheme, own) | {"ms": 3}
        curve(axes, points[: with_errors + 1], label=label, **style)
        height = row.rate.value or row.rate.high
        axes.plot(row.kept.value, height, "o", ms=10, mfc="none", mec=style["color"])
    axes.set(xlabel="share of shots kept", ylabel="logical error per kept shot")
    scale(axes, is_rate=True)
    axes.grid(alpha=0.25)
