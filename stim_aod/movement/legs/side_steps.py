"""Side steps as legs of their own, for `side_steps=on`: aside, along the stroke, and back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.movement.replay import MAX_SPAN, NO_ATOMS, Event, Leg
from stim_aod.movement.steps import DIAGONALS, X, Y


def with_side_steps(start: Ints, timeline: Sequence[Event]) -> Iterator[Event]:
    """A stroke that would pass through an atom steps aside first, and back before it lets go.

    An atom stays aside while it is held over a resting one, or if its next stroke follows at once.
    """
    sites = start - start.min(axis=0)  # Where the schedule takes each atom to be.
    aside = np.zeros(start.shape)  # How far it really is from there.
    for leg, following in zip(timeline, [*timeline[1:], None]):
        if not isinstance(leg, Leg) or not len(leg.moved):
            yield leg
            continue
        moved = leg.moved
        # A diagonal stroke is an ordinary one in the frame of its own AOD.
        frame = DIAGONALS if leg.is_diagonal else np.eye(2, dtype=np.int64)
        shift = leg.displacements[0] @ frame
        along = X if shift[X] else Y
        across = 1 - along
        passes, hovers = _meetings(sites @ frame, moved, along, int(shift[along]))
        if shift.all():  # It is short, and goes between the lines.
            passes = hovers = np.zeros(len(moved), dtype=bool)
        sites[moved] += leg.displacements

        off_line = aside[moved] @ frame
        is_blocked = passes.any() or hovers.any() or off_line[:, along].any()
        is_in_lane = off_line[:, across].all()
        picked = leg.picked
        if is_blocked and not is_in_lane:
            lane = np.linalg.inv(frame)[across] / 2
            yield _side_step(moved, lane - aside[moved], picked=picked)
            aside[moved] = lane
            picked = NO_ATOMS

        goes_on = isinstance(following, Leg) and not (len(leg.released) or len(following.picked))
        stays_aside = hovers | goes_on
        back = np.where(stays_aside[:, None], 0, -aside[moved])
        if back.any():
            yield replace(leg, picked=picked, released=NO_ATOMS)
            yield _side_step(moved, back, released=leg.released)
            aside[moved] += back
        else:
            yield replace(leg, picked=picked)


def _side_step(
    moved: Ints, displacements: Floats, *, picked: Ints = NO_ATOMS, released: Ints = NO_ATOMS
) -> Leg:
    reach = float(np.hypot(*displacements.T).max())
    return Leg(picked, moved, displacements, released, reach)


def _meetings(sites: Ints, moved: Ints, axis: int, length: int) -> tuple[Mask, Mask]:
    """Which moved atoms pass through a resting one, and which end over one."""
    # These keys put the sites in order, line by line, with room to spare between two lines.
    keys = sites[:, 1 - axis] * 4 * MAX_SPAN + sites[:, axis]
    resting = np.sort(np.delete(keys, moved))
    starts = keys[moved]
    ends = starts + length
    first_between = resting.searchsorted(np.minimum(starts, ends), "right")
    first_beyond = resting.searchsorted(np.maximum(starts, ends), "left")
    return first_between < first_beyond, np.isin(ends, resting)
