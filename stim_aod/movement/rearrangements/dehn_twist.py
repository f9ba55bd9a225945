"""The Dehn twist: a shear that wraps around a torus.

The paper shears the whole array, and then wraps each row's overhang with a stroke of its own, which
takes ⌊log2(ℓ−1)⌋ + ℓ strokes. Wrapping after every stroke of the shear takes 2⌊log2(ℓ−1)⌋ + 2.
"""

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.movement.draft import Draft, Size, grid, square_side
from stim_aod.movement.rearrangements.sequential import move_one_by_one
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.steps import X, Y, along
from stim_aod.movement.stroke_lists import ORDERS, ordered, plans

TWIST_SCHEMES = ("sequential", "line", "block", "binary", "trimmed")


def dehn_twist(size: Size, scheme: str = "binary") -> Schedule:
    """Returns the schedule of the shear (x, y) → (x + y mod ℓ, y) around a torus.

    Args:
        size: The side ℓ.
        scheme: `binary` is the paper's schedule, and `trimmed` the logarithmic one.

    Examples:
        >>> [dehn_twist(32, scheme).check().strokes for scheme in ("binary", "trimmed")]
        [36, 10]
    """
    how = Scheme.parse(scheme, TWIST_SCHEMES)
    side = square_side(size, "a Dehn twist")
    draft = Draft(grid(side, side))
    x, y = draft.start.T
    target = np.stack([(x + y) % side, y], axis=1)
    if how.name == "sequential":
        move_one_by_one(draft, target)
    elif how.name == "trimmed":
        cycle_lines(draft, X, y, side, how.name, how.order)
    else:
        draft.shear(X, y, how.name, how.order)
        for row in range(1, side):
            overhang = (draft.sites[:, Y] == row) & (draft.sites[:, X] >= side)
            draft.move(overhang, (-side, 0))
    return draft.finish(target, how)


def cycle_lines(
    draft: Draft, axis: int, shifts: Ints, period: int, stroke_list: str, order: str = ORDERS[0]
) -> None:
    """Shift each line cyclically along `axis`, wrapping after every stroke.

    The lines of one stroke all overhang by as much, so their overhang is one selection, and the
    sites that it wraps onto are empty. `shifts` has each atom's shift, from 0 to `period` − 1.
    """
    end = draft.sites[:, axis].min() + period
    cheapest = plans(np.unique(shifts).tolist(), stroke_list)[0]
    for ride in ordered(cheapest, order):
        draft.follow([ride], axis, shifts)
        draft.move(draft.sites[:, axis] >= end, along(axis, -period))
