"""Rates by distance or along a key: footprints, thresholds, and a machine's gates."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stim_aod.errors import InputError
from stim_aod.estimators.statistics import Interval
from stim_aod.experiment.identity import USUAL_VARIANT
from stim_aod.hardware.improving import worsening
from stim_aod.reports.answers import GateTable, Threshold, ThresholdRow
from stim_aod.reports.footprints import Footprint
from stim_aod.viz.figures import finish, legend_of, new_figure
from stim_aod.viz.labels import (
    Quantity,
    caption_of,
    joined,
    literal,
    names_of_results,
    number_text,
    setting_words,
    title_of,
)
from stim_aod.viz.rate_axes import (
    choose_y_scale,
    draw_curve,
    draw_ring,
    set_log_ticks,
    spaced_ticks,
)
from stim_aod.viz.styles import dashes_at, marker_of, style_at, styles_of

Curves = Footprint | Threshold | GateTable

_MOST_COLUMNS = 3
_TITLES_AND_MARKS = {
    Footprint: ("Distance needed", "A ring marks the least distance that is enough."),
    Threshold: ("Threshold", "The band is the threshold's interval."),
    GateTable: ("Error of each logical gate", "Each gate is followed by its error correction."),
}


class _Setting(NamedTuple):
    """The rows of one setting of a result. Settings that share axes differ in name and dashes."""

    result: Curves
    rows: list[Any]
    name: str = ""
    dashes: str = "-"


def curves_figure(result: Curves, has_caption: bool) -> Figure:
    """A panel for each setting."""
    settings = _rows_by_setting(result)
    lines = math.ceil(len(settings) / _MOST_COLUMNS)
    columns = math.ceil(len(settings) / lines)
    figure = new_figure(0.4 + 2.2 * lines, columns)
    grid = figure.subplots(lines, columns, sharey=isinstance(result, Footprint), squeeze=False)
    panels = grid.ravel(order="F")
    for spare in panels[len(settings) :]:
        spare.remove()
    for axes, (name, rows) in zip(panels, settings.items()):
        _draw(axes, [_Setting(result, rows)])
        axes.set_title(name)
    for axes in grid[:, 1:].flat:
        axes.set_ylabel("")
    common = result.context.common(row.metadata for row in result.rows)
    title, marks = _TITLES_AND_MARKS[type(result)]
    if isinstance(result, Threshold) and not any(row.threshold for row in result.rows):
        marks = "No threshold was found."
    caption = caption_of(common, f"Bars are 95% intervals. {marks}") if has_caption else ""
    finish(figure, title_of(title, common), caption, legend_of(panels[: len(settings)]))
    return figure


def draw_curves(axes: Axes, results: Sequence[Curves]) -> None:
    """Every setting of results of one kind."""
    settings: list[_Setting] = []
    result_names = names_of_results([result.rows for result in results], along="d")
    for result, result_name in zip(results, result_names):
        own = _rows_by_setting(result)
        for setting_name, rows in own.items():
            is_alone = len(own) == 1 and len(results) == 1
            name = "" if is_alone else joined(setting_name, result_name)
            settings.append(_Setting(result, rows, name, dashes_at(len(settings))))
    _draw(axes, settings)


def _rows_by_setting(result: Curves) -> dict[str, list[Any]]:
    keys = [key for key in result.keys if key != "d"]
    if not isinstance(result, Footprint) and result.rows[0].scheme != "none":
        keys.append("scheme")
    rows = defaultdict(list)
    for row in result.rows:
        rows[setting_words({**USUAL_VARIANT, **row.metadata}, keys)].append(row)
    return rows


def _draw(axes: Axes, settings: Sequence[_Setting]) -> None:
    if isinstance(settings[0].result, Threshold):
        _draw_thresholds(axes, settings)
    elif isinstance(settings[0].result, Footprint):
        _draw_footprints(axes, settings)
    else:
        _draw_gates(axes, settings)
    axes.grid(alpha=0.25)


def _draw_footprints(axes: Axes, settings: Sequence[_Setting]) -> None:
    distances: set[int] = set()
    for result, rows, name, dashes in settings:
        assert isinstance(result, Footprint)
        styles = styles_of(row.scheme for row in result.rows)
        axes.axhline(result.target, color="0.3", ls=":", label="target")
        for row in rows:
            style = styles[row.scheme]
            label = joined("sampled" if row.scheme == "none" else literal(row.scheme), name)
            markers = marker_of(style, row.scheme)
            draw_curve(axes, list(row.rates.items()), label=label, ls=dashes, **markers)
            if row.d:
                draw_ring(axes, row.d, row.rate, style.colour)
            distances.update(row.rates)
    _label_by_distance(axes, distances, "shot")


def _draw_gates(axes: Axes, settings: Sequence[_Setting]) -> None:
    all_rows = [row for setting in settings for row in setting.rows]
    gates = list(dict.fromkeys(row.gate for row in all_rows))
    for _, rows, name, dashes in settings:
        for index, gate in enumerate(gates):
            points = sorted((row.metadata["d"], row.rate) for row in rows if row.gate == gate)
            markers = marker_of(style_at(index))
            draw_curve(axes, points, label=joined(gate, name), ls=dashes, **markers)
    _label_by_distance(axes, [row.metadata["d"] for row in all_rows], "gate")


def _label_by_distance(axes: Axes, distances: Iterable[int], per: str) -> None:
    axes.set(xlabel="code distance d", ylabel=f"logical error per {per}", yscale="log")
    axes.set_xticks(list(spaced_ticks({d: f" {d}" for d in distances})))


def _draw_thresholds(axes: Axes, settings: Sequence[_Setting]) -> None:
    """A curve for each distance, with marks at the crossing and at the machine's own value."""
    rows: list[ThresholdRow] = [setting.rows[0] for setting in settings]
    keys = sorted({row.key for row in rows})
    if len(keys) > 1:
        raise InputError(f"thresholds in {' and '.join(keys)} share no axis; give each its own ax")
    all_values = sorted(value for row in rows for value in _values_to_draw(row))
    quantity = Quantity(keys[0], all_values)
    distances = list(dict.fromkeys(d for row in rows for d in row.curves))
    findings = []
    for row, (_, _, name, dashes) in zip(rows, settings):
        values = _values_to_draw(row)
        for d, rates in row.curves.items():
            points = [(value / quantity.scale, rates[value]) for value in values]
            markers = marker_of(style_at(distances.index(d))) | {"markersize": 3}
            draw_curve(axes, points, label=joined(f"d = {d}", name), ls=dashes, **markers)
        if row.threshold:
            threshold = Interval(*(value / quantity.scale for value in row.threshold))
            findings.append(_mark_threshold(axes, threshold, name, dashes))
        if values and row.value and values[0] <= row.value <= values[-1]:
            axes.axvline(row.value / quantity.scale, color="0.3", ls=":", label="the machine")
    if findings:
        _write_in_free_corner(axes, "\n".join(findings), is_rising=worsening(keys[0]) > 0)

    axes.set(xlabel=quantity.label, ylabel="logical error per shot")
    if all_values and all_values[-1] > 5 * all_values[0]:
        axes.set_xscale("log")
        set_log_ticks(axes.xaxis, all_values[0], all_values[-1])
    else:
        axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter(lambda value, _: number_text(value, 4))
    choose_y_scale(axes, is_rate=True)


def _values_to_draw(row: ThresholdRow) -> list[float]:
    """The values near the threshold and the machine. Others would hide the crossing."""
    values = list(next(iter(row.curves.values())))
    if not row.threshold:
        return values
    low, high = sorted([row.threshold.value, row.value or row.threshold.value])
    return [value for value in values if low / 2 < value < 2 * high]


def _mark_threshold(axes: Axes, threshold: Interval, name: str, dashes: str) -> str:
    """Draw the threshold in its interval, and return it in words."""
    label = joined("threshold", name)
    axes.axvspan(threshold.low, threshold.high, color="0.85", lw=0, zorder=0)
    axes.axvline(threshold.value, color="0.2", lw=0.8, ls=dashes, label=label)
    value, low, high = (number_text(number, 3) for number in threshold)
    heading = f"{label}:" if name else label
    return f"{heading} {value}\n[{low}, {high}]"


def _write_in_free_corner(axes: Axes, text: str, *, is_rising: bool) -> None:
    axes.text(
        0.03 if is_rising else 0.97,
        0.96,
        text,
        transform=axes.transAxes,
        ha="left" if is_rising else "right",
        va="top",
        fontsize=7,
        bbox={"facecolor": "white", "alpha": 0.85, "lw": 0, "pad": 1.5},
    )
