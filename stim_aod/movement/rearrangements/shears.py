"""The shear, and the rotations made of shears (Paeth's decomposition)."""

from itertools import pairwise

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.errors import InputError, one_of, whole_number
from stim_aod.movement.draft import MAX_SIDE, Draft, Size, dimensions, grid
from stim_aod.movement.rearrangements.mirrors import mirror, reflect_in_diagonal
from stim_aod.movement.rearrangements.sequential import move_one_by_one
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import Rounds, X, Y
from stim_aod.movement.stroke_lists import STROKE_LISTS

SHEAR_SCHEMES = ("sequential", *STROKE_LISTS)
ROTATION_SCHEMES = (*SHEAR_SCHEMES, "subdivided")


def shear(
    size: Size, scheme: str = "binary", *, rate: int = 1, axis: str = "x", reference: int = 0
) -> Schedule:
    """Returns the schedule of the shear x += rate·(y − reference).

    Args:
        size, scheme: As for `rotate`.
        rate, reference: The sites by which each line outruns the last, and the line that rests.
        axis: `y` shears y += rate·(x − reference) instead.

    Examples:
        >>> [stroke.length for stroke in shear(5, "binary").strokes]
        [1, 2, 4]
    """
    how = Scheme.parse(scheme, SHEAR_SCHEMES)
    sliding = axis_index(axis)
    rate = whole_number("rate", rate, -MAX_SIDE, MAX_SIDE)
    reference = whole_number("reference", reference, -MAX_SIDE, MAX_SIDE)
    draft = Draft(grid(*dimensions(size)))
    target = draft.sites.copy()
    target[:, sliding] += rate * (target[:, 1 - sliding] - reference)
    return _in_two_shears(draft, target, how)


def rotate(size: Size, scheme: str = "binary", *, clockwise: bool = False) -> Schedule:
    """Returns the schedule of the quarter turn (x, y) → (H−1−y, x).

    Args:
        size: The array's side, or its width W and height H.
        scheme: A name from `stim-aod list schemes`, with any modifiers, as `binary+hold`.
        clockwise: Whether to turn (x, y) → (y, W−1−x) instead.

    Examples:
        >>> costs = rotate(9, "trimmed").check()
        >>> costs.strokes, costs.distance, costs.min_distance
        (13, 32, 32)
    """
    return rotate_sites(grid(*dimensions(size)), scheme, clockwise=clockwise)


def rotate45(size: Size, scheme: str = "binary") -> Schedule:
    """Returns the schedule of the eighth turn x −= y − ⌊H/2⌋, and then y += ⌊(x − ⌊W/2⌋)/2⌋.

    Args:
        size, scheme: As for `rotate`.
    """
    how = Scheme.parse(scheme, SHEAR_SCHEMES)
    width, height = dimensions(size)
    draft = Draft(grid(width, height))
    target = draft.sites.copy()
    target[:, X] -= target[:, Y] - height // 2
    target[:, Y] += (target[:, X] - width // 2) // 2
    return _in_two_shears(draft, target, how)


def rotate_sites(sites: Ints, scheme: str, *, clockwise: bool = False) -> Schedule:
    """The quarter turn of any atoms whose bounding box starts at the origin."""
    how = turning_scheme(scheme)
    draft = Draft(sites)
    target = quarter_turn(sites, clockwise=clockwise)
    if how.name == "sequential":
        move_one_by_one(draft, target)
    elif how.name == TWO_AOD:
        reflect_in_diagonal(draft, how)
        if how.rounds:
            draft.steps.append(Rounds())
        axis = Y if clockwise else X
        mirror(draft, axis, int(target[:, axis].max()), how)
    else:
        turn(draft, target, how, axis=Y if clockwise else X)
    return draft.finish(target, how)


def turning_scheme(text: str) -> Scheme:
    scheme = Scheme.parse(text, (*ROTATION_SCHEMES, TWO_AOD), rotates=True)
    if scheme.rounds and scheme.name == "sequential":
        raise InputError("sequential has no shears to measure between; drop +rounds")
    if scheme.name == TWO_AOD and (
        scheme.rounds > 1
        or scheme.reference is not None
        or scheme.middle not in (None, "two-sided")
    ):
        raise InputError(f"{TWO_AOD} takes only +hold, +order, +rounds and +middle:two-sided")
    return scheme


def quarter_turn(sites: Ints, *, clockwise: bool = False) -> Ints:
    """Where a quarter turn takes each site, keeping the corner of the bounding box."""
    corner = sites.min(axis=0)
    x, y = (sites - corner).T
    turned: Ints = np.stack([y, x.max() - x] if clockwise else [y.max() - y, x], axis=1) + corner
    return turned


def turn(draft: Draft, target: Ints, scheme: Scheme, axis: int = X, sense: int = 1) -> None:
    """Three shears that reach `target`, which is a quarter turn away, translated or not.

    The outer shears slide along `axis`: X turns anticlockwise, Y clockwise. A `sense` of −1
    slides them the other way, and so reverses that.
    """
    across = 1 - axis
    line = draft.sites[:, across] - draft.sites[:, across].min()
    count = int(line.max()) + 1
    reference, raised = count // 2, np.zeros_like(line)
    if scheme.name == "subdivided":
        # The two halves shear side by side, which leaves the second too high until the end.
        reference, raised = 0, np.where(line >= count - count // 2, count // 2, 0)
    if scheme.reference is not None:
        reference = whole_number("the reference line", scheme.reference, 0, count - 1)
    outer, middle = scheme.stroke_list, scheme.middle or scheme.stroke_list
    parts = max(1, scheme.rounds)

    def shear_along(
        axis: int, displacements: Ints, stroke_list: str, *, is_last: bool = False
    ) -> None:
        reached = [
            np.sign(displacements) * (abs(displacements) * i // parts) for i in range(parts + 1)
        ]
        for before, after in pairwise(reached):
            draft.shear(axis, after - before, stroke_list, scheme.order)
            if scheme.rounds and (after != before).any() and not (is_last and after is reached[-1]):
                draft.steps.append(Rounds())

    shear_along(axis, sense * (reference + raised - line), outer)
    shear_along(across, target[:, across] + raised - draft.sites[:, across], middle)
    shear_along(axis, target[:, axis] - draft.sites[:, axis], outer, is_last=True)
    draft.shear(across, -raised, "line")


def axis_index(axis: str) -> int:
    """X or Y, from its name."""
    return "xy".index(one_of("axis", axis, "xy"))


def _in_two_shears(draft: Draft, target: Ints, scheme: Scheme) -> Schedule:
    if scheme.name == "sequential":
        move_one_by_one(draft, target)
    else:
        for axis in X, Y:
            draft.shear(axis, target[:, axis] - draft.sites[:, axis], scheme.name, scheme.order)
    return draft.finish(target, scheme)
