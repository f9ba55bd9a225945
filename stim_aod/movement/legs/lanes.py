"""One stroke's way past the resting atoms: into a lane between their lines, along it, and back.

An AOD's two axes ramp independently, so each side step runs during the stroke. The first starts
just early enough to clear the nearest atom ahead, and the second ends just late enough.

All the atoms of a stroke move as one. So we follow a single point from the origin, among
*obstacles*: the places of the resting atoms as seen from any of the moving ones. Points are
complex numbers, whose real part is along the stroke and whose imaginary part is across it.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stim_aod.arrays import Floats
from stim_aod.movement.legs.paths import PIECES_OF_A_BEND, Pace, Progress, delayed, end_us
from stim_aod.movement.replay import Ramp
from stim_aod.movement.steps import X, Y

Points = NDArray[np.complex128]

_SIGHT = 1.25  # No atom further than this from a stroke's line can touch one of its lanes.
_SLACK = 1e-5
_LEADS = np.linspace(0, 1, 65)  # The head starts that are tried, as shares of a side step's time.
_PIECES_OF_A_CURVE = 24


class Lanes(NamedTuple):
    """Distances from a stroke's line, in sites and in order of preference.

    Attributes:
        to_travel: Where atoms may pass the resting ones.
        to_hover: Where they may wait, if their stroke ends over resting ones.
    """

    to_travel: Sequence[float]
    to_hover: Sequence[float]


MIDDLE_LANES = Lanes(to_travel=(1 / 2, -1 / 2, 1 / 3, -1 / 3), to_hover=(1 / 2, -1 / 2))


class Way(NamedTuple):
    """The ramps of a path, and how far aside from the stroke's own end it leaves the atoms."""

    ramps: Sequence[Ramp]
    aside: Floats


class Journey(NamedTuple):
    """A stroke to find a way for. Lengths are in sites.

    Attributes:
        starts: Where each moving atom would start, if it stood on the stroke's line.
        aside: How far from there they all stand, if they hover beside resting atoms.
        shift: The stroke's displacement.
        may_hover: Whether the atoms stay in the tweezers at the end, and so may stop aside.
        is_trip: Whether it goes at the speed of a trip to the readout zone.
    """

    starts: Floats
    aside: Floats
    shift: Floats
    may_hover: bool = False
    is_trip: bool = False


def ways(journey: Journey, resting: Floats, pace: Pace, lanes: Lanes) -> Iterator[Way]:
    """The paths that keep clear of the resting atoms: the straight one, and then the lanes'."""
    yield from _ways_along_line(journey, resting, pace, lanes)
    if journey.shift.all():  # The lines of atoms may be too close together at this slant.
        yield from _ways_round_corner(journey, resting, pace)


def _ways_along_line(journey: Journey, resting: Floats, pace: Pace, lanes: Lanes) -> Iterator[Way]:
    length = float(np.hypot(*journey.shift))
    along = journey.shift / length
    across = np.array([-along[Y], along[X]])
    if across.sum() < 0:  # A lane is on the same side for the way there and the way back.
        across = -across
    frame = along + 1j * across
    start = complex(journey.aside @ frame)
    obstacles = _obstacles(journey.starts @ frame, resting @ frame, start.real, length)

    hovers = lanes.to_hover if journey.may_hover else ()
    for end_aside in (0, *hovers):
        end = complex(length, end_aside)
        if _distance(obstacles, end, end) < pace.clearance - _SLACK:
            continue
        for lane in dict.fromkeys([end_aside, start.imag, *lanes.to_travel]):
            steps = _steps(obstacles, start, lane, end, pace, is_trip=journey.is_trip)
            if steps is not None:
                ramps = [
                    Ramp(start_us, us, (step.real * along + step.imag * across)[None])
                    for start_us, us, step in steps
                ]
                yield Way(ramps, end_aside * across)


def _ways_round_corner(journey: Journey, resting: Floats, pace: Pace) -> Iterator[Way]:
    """Along x, and then along y."""
    in_x, in_y = np.diag(journey.shift)
    to_corner = journey._replace(shift=in_x, may_hover=True)
    for first in _ways_along_line(to_corner, resting, pace, MIDDLE_LANES):
        onward = journey._replace(starts=journey.starts + in_x, aside=first.aside, shift=in_y)
        for second in _ways_along_line(onward, resting, pace, MIDDLE_LANES):
            yield Way([*first.ramps, *delayed(second.ramps, end_us(first.ramps))], second.aside)


def _steps(
    obstacles: Points, start: complex, lane: float, end: complex, pace: Pace, *, is_trip: bool
) -> list[tuple[float, float, complex]] | None:
    """The start time, duration and shift of each ramp of the way through a lane, if it is clear."""
    if _distance(obstacles, complex(start.real, lane), complex(end.real, lane)) < (
        pace.clearance - _SLACK
    ):
        return None
    length = end.real - start.real
    step_out = lane - start.imag
    step_back = end.imag - lane
    out_us = pace.travel_us(abs(step_out), False)
    back_us = pace.travel_us(abs(step_back), False)
    stroke_us = max(pace.travel_us(length, is_trip), out_us + back_us)

    def head_start(seen: Points, step: float, step_us: float) -> float | None:
        if not step:
            return 0.0
        near = np.unique(seen[seen.real < length / 2 + 1].round(6))
        stroke = (length, stroke_us)
        return _head_start(near.tobytes(), stroke, (step, step_us), pace.progress, pace.clearance)

    lead_us = head_start(obstacles - start, step_out, out_us)
    # Every motion law is the same backwards, so the step back is a step out from the end.
    lag_us = head_start(-(obstacles - end).conj(), -step_back, back_us)
    if lead_us is None or lag_us is None:
        return None
    steps = [
        (0.0, out_us, 1j * step_out),
        (lead_us, stroke_us, complex(length)),
        (lead_us + stroke_us + lag_us - back_us, back_us, 1j * step_back),
    ]
    return [(start_us, us, step) for start_us, us, step in steps if step]


@lru_cache(maxsize=4096)
def _head_start(
    obstacle_bytes: bytes,
    stroke: tuple[float, float],
    side_step: tuple[float, float],
    progress: Progress,
    clearance: float,
) -> float | None:
    """The least time by which a side step must lead its stroke. None if no lead is enough.

    The `stroke` and the `side_step` are each a length and a duration. The bend must be clear both
    as a curve and as the few straight pieces that an export has for it.
    """
    obstacles = np.frombuffer(obstacle_bytes, dtype=complex)
    length, stroke_us = stroke
    step, step_us = side_step
    for lead_us in _LEADS * step_us:
        bends = []
        for pieces in (PIECES_OF_A_BEND, _PIECES_OF_A_CURVE):
            times = np.append(0, np.linspace(lead_us, step_us, pieces + 1))
            ahead = length * progress(np.maximum(times - lead_us, 0) / stroke_us)
            bends.append(ahead + 1j * step * progress(times / step_us))
        if all(_is_clear(bend, obstacles, clearance) for bend in bends):
            return float(lead_us)
    return None


def _is_clear(bend: Points, obstacles: Points, clearance: float) -> bool:
    """Whether a path from the origin into a lane keeps clear of the obstacles.

    They are only the first atoms of their lines, so it must cross any such line before those.
    """
    if _distance(obstacles, bend[:-1, None], bend[1:, None]) < clearance - _SLACK:
        return False
    lane = bend[-1].imag
    ahead = obstacles[obstacles.real >= 0]
    crossed_by_then = np.interp(ahead.real, bend.real, bend.imag / lane)
    line = ahead.imag / lane
    return not ((crossed_by_then < line) & (line < 1)).any()


def _distance(obstacles: Points, start: complex | Points, end: complex | Points) -> float:
    """The least distance from any obstacle to the straight piece, or pieces, between two points."""
    piece = end - start
    to_obstacle = obstacles - start
    share = (to_obstacle * np.conj(piece)).real / np.maximum(np.abs(piece) ** 2, 1e-18)
    return float(abs(to_obstacle - share.clip(0, 1) * piece).min(initial=np.inf))


def _obstacles(moving: Points, resting: Points, first: float, last: float) -> Points:
    """The obstacles that decide a way from `first` to `last` along the real axis.

    Each moving atom looks at the lines of resting atoms within its sight. Of each line it keeps the
    atoms just before and just after either end of its way. Any other lies between two of those.
    """
    low = complex(moving.real.min() + first, moving.imag.min()) - _SIGHT * (1 + 1j)
    high = complex(moving.real.max() + last, moving.imag.max()) + _SIGHT * (1 + 1j)
    is_along = (low.real < resting.real) & (resting.real < high.real)
    is_across = (low.imag < resting.imag) & (resting.imag < high.imag)
    resting = resting[is_along & is_across]
    if not len(resting):
        return resting

    # One sorted key lists the resting atoms line by line, and in order along each line.
    lines, line_of = np.unique(resting.imag.round(6), return_inverse=True)
    line_length = (high - low).real + 1
    keys = line_of * line_length + resting.real
    order = np.argsort(keys)
    keys = keys[order]

    lowest = lines.searchsorted(moving.imag - _SIGHT)
    beyond = lines.searchsorted(moving.imag + _SIGHT)
    seen_lines = lowest[:, None] + np.arange((beyond - lowest).max())
    viewers, columns = np.nonzero(seen_lines < beyond[:, None])
    own_keys = seen_lines[viewers, columns] * line_length + moving.real[viewers]
    after = keys.searchsorted(own_keys + np.array([[first], [last]]))
    nearest = np.concatenate([after - 1, after]).clip(0, len(keys) - 1)
    obstacles = (resting[order[nearest]] - moving[viewers]).ravel()
    is_near = (obstacles.real > first - _SIGHT) & (obstacles.real < last + _SIGHT)
    found: Points = obstacles[is_near & (abs(obstacles.imag) < _SIGHT)]
    return found
