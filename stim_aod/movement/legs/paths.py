"""Where a leg's atoms are while it is under way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.movement.replay import Ramp

CLEARANCE_UM = 1.5  # The least distance between two atoms, but for partners at their gate.
PIECES_OF_A_BEND = 4  # So many straight pieces stand for a bend, where a format has no curves.

Progress = Callable[[Floats], Floats]  # From the share of a ramp's time to the share of its length.


@dataclass(frozen=True)
class Pace:
    """What planning a path needs to know of a machine.

    Attributes:
        travel_us: The time to go so many sites, on a trip to the readout zone or otherwise.
        progress: The shape of the motion law.
        clearance: How far apart atoms must stay, in sites.
    """

    travel_us: Callable[[float, bool], float]
    progress: Progress
    clearance: float


def end_us(ramps: Sequence[Ramp]) -> float:
    """When the last of the ramps is over."""
    return max(ramp.start_us + ramp.duration_us for ramp in ramps)


def delayed(ramps: Sequence[Ramp], us: float) -> list[Ramp]:
    return [ramp._replace(start_us=ramp.start_us + us) for ramp in ramps]


def offsets_at(ramps: Sequence[Ramp], times_us: Floats, progress: Progress) -> Floats:
    """How far the atoms have come, by time, atom and axis. Atoms that move as one share a row."""
    offsets: Floats = np.zeros((len(times_us), 1, 2))
    for ramp in ramps:
        shares = np.clip((times_us - ramp.start_us) / ramp.duration_us, 0, 1)
        offsets = offsets + progress(shares)[:, None, None] * ramp.shifts
    return offsets


def waypoint_times(ramps: Sequence[Ramp]) -> Floats:
    """The times, after the start, at which straight pieces that follow the path end.

    The path bends only while two ramps run at once.
    """
    starts = np.array([ramp.start_us for ramp in ramps]).round(9)
    ends = np.array([ramp.start_us + ramp.duration_us for ramp in ramps]).round(9)
    times: list[float] = []
    for early, late in pairwise(np.unique([starts, ends])):
        running = np.count_nonzero((starts <= early) & (late <= ends))
        pieces = PIECES_OF_A_BEND if running > 1 else 1
        times.extend(np.linspace(early, late, pieces + 1)[1:])
    return np.array(times)
