"""The half-site side steps that keep moving atoms clear of resting ones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.movement.replay import MAX_SPAN, Event, Leg
from stim_aod.movement.steps import DIAGONALS, X, Y


def with_side_steps(start: Ints, timeline: Sequence[Event]) -> Iterator[Event]:
    """A stroke that would pass through an atom steps aside first, and back before it lets go.

    An atom that is held on over a resting one stays aside.
    """
    sites, aside, none = start - start.min(axis=0), np.zeros(start.shape), np.arange(0)
    for leg, following in zip(timeline, [*timeline[1:], None]):
        if not isinstance(leg, Leg) or not len(leg.moved):
            yield leg
            continue
        # A diagonal stroke is an ordinary one in the frame of its own AOD.
        moved, frame = leg.moved, DIAGONALS if leg.is_diagonal else np.eye(2, dtype=np.int64)
        shift = leg.displacements[0] @ frame
        axis = X if shift[X] else Y
        passes, hovers = _meetings(sites @ frame, moved, axis, int(shift[axis]))
        sites[moved] += leg.displacements
        if shift.all():  # It is short, and goes between the lines.
            passes = hovers = np.zeros(len(moved), dtype=bool)
        picked, lane = leg.picked, np.linalg.inv(frame)[1 - axis] / 2
        off_line = aside[moved] @ frame
        is_blocked = (passes | hovers).any() or off_line[:, axis].any()
        if is_blocked and not off_line[:, 1 - axis].all():
            yield _leg(picked, moved, lane - aside[moved], none)
            picked, aside[moved] = none, lane
        goes_on = isinstance(following, Leg) and not (len(leg.released) or len(following.picked))
        back = -aside[moved] * ~(hovers | goes_on)[:, None]
        yield replace(leg, picked=picked, released=none if back.any() else leg.released)
        if back.any():
            yield _leg(none, moved, back, leg.released)
            aside[moved] += back


def _leg(picked: Ints, moved: Ints, displacements: np.ndarray, released: Ints) -> Leg:
    return Leg(picked, moved, displacements, released, float(np.hypot(*displacements.T).max()))


def _meetings(sites: Ints, moved: Ints, axis: int, length: int) -> tuple[Mask, Mask]:
    """Which moved atoms pass through a resting one, and which end over one."""
    keys = sites[:, 1 - axis] * 4 * MAX_SPAN + sites[:, axis]
    resting, begins = np.sort(np.delete(keys, moved)), keys[moved]
    low, high = np.minimum(begins, begins + length), np.maximum(begins, begins + length)
    passes = resting.searchsorted(low, "right") < resting.searchsorted(high, "left")
    return passes, np.isin(begins + length, resting)
