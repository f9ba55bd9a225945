"""The shear, and the rotations made of shears (Paeth's decomposition)."""

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.errors import one_of, whole_number
from stim_aod.movement.draft import MAX_SIDE, Draft, Size, dimensions, grid
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.sequential import move_one_by_one
from stim_aod.movement.steps import X, Y
from stim_aod.movement.stroke_lists import STROKE_LISTS

SHEAR_SCHEMES = ("sequential", *STROKE_LISTS)
ROTATION_SCHEMES = (*SHEAR_SCHEMES, "subdivided")


def shear(
    size: Size, scheme: str = "binary", *, rate: int = 1, axis: str = "x", reference: int = 0
) -> Schedule:
    """x += rate·(y − reference), or with `axis="y"`, y += rate·(x − reference).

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
    """The quarter turn (x, y) → (H−1−y, x) of a W × H array, or clockwise (x, y) → (y, W−1−x).

    >>> costs = rotate(9, "trimmed").check()
    >>> costs.strokes, costs.distance, costs.min_distance
    (13, 32, 32)
    """
    return rotate_sites(grid(*dimensions(size)), scheme, clockwise=clockwise)


def rotate45(size: Size, scheme: str = "binary") -> Schedule:
    """The stretched eighth turn: x −= y − ⌊H/2⌋, then y += ⌊(x − ⌊W/2⌋)/2⌋."""
    how = Scheme.parse(scheme, SHEAR_SCHEMES)
    width, height = dimensions(size)
    draft = Draft(grid(width, height))
    target = draft.sites.copy()
    target[:, X] -= target[:, Y] - height // 2
    target[:, Y] += (target[:, X] - width // 2) // 2
    return _in_two_shears(draft, target, how)


def rotate_sites(sites: Ints, scheme: str, *, clockwise: bool = False) -> Schedule:
    """The quarter turn of any atoms whose bounding box starts at the origin."""
    how = Scheme.parse(scheme, ROTATION_SCHEMES, rotates=True)
    draft = Draft(sites)
    target = quarter_turn(sites, clockwise=clockwise)
    if how.name == "sequential":
        move_one_by_one(draft, target)
    else:
        turn(draft, target, how, axis=Y if clockwise else X)
    return draft.finish(target, how)


def quarter_turn(sites: Ints, *, clockwise: bool = False) -> Ints:
    """Where a quarter turn takes each site, keeping the corner of the bounding box."""
    corner = sites.min(axis=0)
    x, y = (sites - corner).T
    turned: Ints = np.stack([y, x.max() - x] if clockwise else [y.max() - y, x], axis=1) + corner
    return turned


def turn(draft: Draft, target: Ints, scheme: Scheme, axis: int = X) -> None:
    """Three shears that reach `target`, which is a quarter turn away, translated or not.

    The outer shears slide along `axis`: X turns anticlockwise, Y clockwise.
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
    draft.shear(axis, reference + raised - line, outer, scheme.order)
    draft.shear(across, target[:, across] + raised - draft.sites[:, across], middle, scheme.order)
    draft.shear(axis, target[:, axis] - draft.sites[:, axis], outer, scheme.order)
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
