"""Rates with their intervals on a pair of axes, and the scales and ticks that suit them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullFormatter

from stim_aod.estimators.statistics import Interval
from stim_aod.viz.labels import number_text, scientific_text

_CHARACTERS_PER_AXIS = 40  # Of tick labels, in a figure of one column.


def draw_curve(axes: Axes, points: Sequence[tuple[float, Interval]], **style: Any) -> None:
    """Draw points with error bars. One at which no error was seen is a triangle at its bound."""
    if not points:
        return
    places = np.array([place for place, _ in points])
    value, low, high = np.array([interval for _, interval in points]).T
    is_seen = (value > 0) & np.isfinite(high)
    is_bound = (value == 0) & np.isfinite(high)
    reach = np.abs([value[is_seen] - low[is_seen], high[is_seen] - value[is_seen]])
    axes.errorbar(places[is_seen], value[is_seen], reach, lw=1.1, capsize=2.5, **style)
    if is_bound.any():
        axes.plot(places[is_bound], high[is_bound], "v", color=style["color"], mfc="none")


def draw_ring(axes: Axes, place: float, rate: Interval, colour: str) -> None:
    """Mark one point of a curve."""
    axes.plot(place, rate.value or rate.high, "o", ms=11, mfc="none", mec=colour)


def choose_y_scale(axes: Axes, *, is_rate: bool) -> None:
    """Make the scale logarithmic, unless all that is drawn lies within a factor of four."""
    low, high = axes.dataLim.intervaly
    if high < 4 * low or not 0 < high < np.inf:
        if is_rate:
            axes.yaxis.set_major_formatter(lambda value, _: number_text(value, 4))
        return
    axes.set_yscale("log")
    set_log_ticks(axes.yaxis, low, high)
    is_moderate_ratio = not is_rate and 1e-3 < low <= high < 1e4
    tick_text = number_text if is_moderate_ratio else scientific_text
    axes.yaxis.set_major_formatter(lambda value, _: tick_text(value))


def set_log_ticks(axis: Axis, low: float, high: float) -> None:
    """Label the powers of ten, and on a short axis their doubles and halves too."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 60 * low else (1,)))
    axis.set_minor_formatter(NullFormatter())


def spaced_ticks(ticks: Mapping[float, str], *, is_log: bool = False) -> dict[float, str]:
    """Those of some ticks whose labels do not collide on an axis of one column."""
    places = {tick: math.log(tick) if is_log else tick for tick in sorted(ticks)}
    span = max(places.values()) - min(places.values())
    longest_label = max(map(len, ticks.values()))
    room = span * (2 + longest_label) / _CHARACTERS_PER_AXIS
    kept: list[float] = []
    for tick, place in places.items():
        if not kept or place - places[kept[-1]] >= room:
            kept.append(tick)
    return {tick: ticks[tick] for tick in kept}
