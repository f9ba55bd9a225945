"""An algorithm's error, time and atoms, against the distance."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from stim_aod.reports.estimate import TIME_UNITS, Estimate, EstimateRow, time_unit
from stim_aod.viz.figures import finish, legend_of, new_figure
from stim_aod.viz.labels import caption_of, joined, literal, names_of_results, title_of
from stim_aod.viz.rate_axes import (
    choose_y_scale,
    draw_curve,
    draw_ring,
    set_log_ticks,
    spaced_ticks,
)
from stim_aod.viz.styles import Style, marker_of, style_at

# Each part of the error, with its name and its line.
_PARTS: dict[str, tuple[str, dict[str, Any]]] = {
    "error_gates": ("from gates and waits", {"ls": "--", "marker": "x", "ms": 3.5, "lw": 0.7}),
    "error_magic": ("from magic states", {"ls": "-.", "marker": "+", "ms": 4.5, "lw": 0.7}),
    "error_synthesis": ("from synthesis", {"ls": ":", "marker": "1", "ms": 5, "lw": 0.7}),
}
_PATCHES: dict[str, Any] = {"ls": (0, (8, 2)), "marker": "_", "ms": 6, "lw": 0.7}
_DEEPEST_PART = 1e-4  # The error's axis goes no further below the least total, for a small part.
_WIDEST_LINEAR_RANGE = 20


class _Curve(NamedTuple):
    """One machine's rows by distance, and the distances of those that the table has."""

    name: str
    rows: list[EstimateRow]
    listed: list[int]
    style: Style


def estimate_figure(result: Estimate, has_caption: bool) -> Figure:
    """A panel for the error, if there were shots, and one each for the time and the atoms."""
    curves = _curves([result])
    has_rates = _has_rates(curves)
    figure = new_figure(2.7, 2 + has_rates)
    panels = list(figure.subplots(1, 2 + has_rates))
    *_, time_axes, atom_axes = panels
    if has_rates:
        _draw_errors(panels[0], curves, [result])
    _draw_times(time_axes, curves)
    _draw_atoms(atom_axes, curves)
    for axes in panels:
        _label_distances(axes, curves)

    marks = ["Bars are 95% intervals."] if has_rates else ["No shots were taken."]
    if any(row.is_extrapolated for curve in curves for row in curve.rows):
        marks.append("Ringed points are extrapolated.")
    if _mark_choices(panels, curves):
        marks.append("A band marks the distance that was chosen.")
    for row in result.rows:
        if row.d is None:
            marks.append(f"No design meets the target on {literal(row.hardware)}.")
    caption = caption_of(result.setting, " ".join(marks)) if has_caption else ""
    title = "Error, time and atoms" if has_rates else "Time and atoms"
    finish(figure, title_of(title, result.setting), caption, _legend(panels, curves))
    return figure


def draw_estimates(axes: Axes, results: Sequence[Estimate]) -> None:
    """The errors, or the times if there were no shots."""
    curves = _curves(results)
    if _has_rates(curves):
        _draw_errors(axes, curves, results)
    else:
        _draw_times(axes, curves)
    _label_distances(axes, curves)


def _curves(results: Sequence[Estimate]) -> list[_Curve]:
    curves: list[_Curve] = []
    result_names = names_of_results([result.rows for result in results], along="hardware")
    for result, result_name in zip(results, result_names):
        for machine, rows in result.by_machine():
            listed = [row.d for row in result.rows if row.hardware == machine and row.d]
            name = joined(literal(machine), result_name)
            if rows:
                curves.append(_Curve(name, rows, listed, style_at(len(curves))))
    return curves


def _has_rates(curves: Sequence[_Curve]) -> bool:
    return any(row.rate is not None for curve in curves for row in curve.rows)


def _points(curve: _Curve, key: str, unit: float = 1) -> tuple[list[int], list[float]]:
    """The distances at which the rows have a figure above zero, and that figure in this unit."""
    rows = [row for row in curve.rows if getattr(row, key)]
    return [row.d or 0 for row in rows], [getattr(row, key) / unit for row in rows]


def _draw_errors(axes: Axes, curves: Sequence[_Curve], results: Sequence[Estimate]) -> None:
    lows = []
    for curve in curves:
        rates = [(row.d or 0, row.rate) for row in curve.rows if row.rate is not None]
        draw_curve(axes, rates, label=curve.name, **marker_of(curve.style))
        lows += [rate.low or rate.high for _, rate in rates]
        for row in curve.rows:
            if row.is_extrapolated and row.rate is not None:
                draw_ring(axes, row.d or 0, row.rate, curve.style.colour)
    for key, (label, line) in _PARTS.items():
        parts = [(curve, _points(curve, key)) for curve in curves]
        for curve, points in parts:
            axes.plot(*points, color=curve.style.colour, **line)
        if any(distances for _, (distances, _) in parts):
            axes.plot([], [], color="0.3", label=label, **line)
    for target in {result.target for result in results}:
        if target is not None:
            axes.axhline(target, color="0.1", lw=0.8, label="target")
            axes.update_datalim([(0, target)], updatex=False)
            lows.append(target)
    axes.set_ylabel("logical error of one run")
    choose_y_scale(axes, is_rate=True)
    if axes.get_yscale() == "log":
        axes.autoscale_view()
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, _DEEPEST_PART * min(lows)), top)


def _draw_times(axes: Axes, curves: Sequence[_Curve]) -> None:
    durations_us = [row.duration_us for curve in curves for row in curve.rows if row.duration_us]
    unit = time_unit(min(durations_us, default=0))
    for curve in curves:
        points = _points(curve, "duration_us", TIME_UNITS[unit])
        axes.plot(*points, lw=1.1, label=curve.name, **marker_of(curve.style))
    axes.set_ylabel(f"time of one run ({unit})")
    _scale_for_sizes(axes)


def _draw_atoms(axes: Axes, curves: Sequence[_Curve]) -> None:
    has_factories = any(row.atoms_factories for curve in curves for row in curve.rows)
    for place, curve in enumerate(curves):
        key = "atoms" if any(row.atoms for row in curve.rows) else "atoms_patches"
        # Machines often need the same atoms, so each marker is smaller than the one under it.
        markers = marker_of(curve.style)
        markers["markersize"] += 1.5 * (len(curves) - 1 - place)
        axes.plot(*_points(curve, key), lw=1.1, **markers)
        if has_factories:
            patches = _points(curve, "atoms_patches")
            axes.plot(*patches, color=curve.style.colour, **_PATCHES)
    if has_factories:
        axes.plot([], [], color="0.3", label="atoms in patches", **_PATCHES)
    axes.set_ylabel("atoms")
    _scale_for_sizes(axes)


def _scale_for_sizes(axes: Axes) -> None:
    """Linear from zero, unless the values span too wide a range for that."""
    low, high = axes.dataLim.intervaly
    if 0 < _WIDEST_LINEAR_RANGE * low < high:
        axes.set_yscale("log")
        set_log_ticks(axes.yaxis, low, high)
    elif high > 0:
        axes.set_ylim(0, 1.1 * high)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")


def _label_distances(axes: Axes, curves: Sequence[_Curve]) -> None:
    distances = {row.d for curve in curves for row in curve.rows if row.d}
    axes.set_xlabel("code distance d")
    axes.grid(alpha=0.25)
    if distances:
        axes.set_xticks(list(spaced_ticks({d: f"  {d}" for d in distances})))
        axes.set_xlim(min(distances) - 1, max(distances) + 1)
    else:
        axes.set(xticks=[], yticks=[])


def _mark_choices(panels: Sequence[Axes], curves: Sequence[_Curve]) -> bool:
    """Shade each distance that was picked from among others, and say whether any was."""
    chosen = [curve for curve in curves if len(curve.listed) == 1 < len(curve.rows)]
    for curve in chosen:
        [d] = curve.listed
        for axes in panels:
            axes.axvspan(d - 0.4, d + 0.4, color=curve.style.colour, alpha=0.15, lw=0)
    return bool(chosen)


def _legend(panels: Sequence[Axes], curves: Sequence[_Curve]) -> dict[str, Artist]:
    """The machines come first, and then what the other lines mean."""
    machines: dict[str, Artist] = {
        curve.name: Line2D([], [], lw=1.1, **marker_of(curve.style)) for curve in curves
    }
    others = {label: line for label, line in legend_of(panels).items() if label not in machines}
    return machines | others
