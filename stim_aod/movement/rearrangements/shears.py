"""The shear, and the rotations made of shears (Paeth's decomposition).

A shear slides each line along itself, so no two atoms can meet, and it takes about log2 of the
number of lines in strokes. The quarter turn (x, y) → (H−1−y, x) is three shears:

    x += a − y,    y += x − a,    x += H−1−a − y.

This holds for any reference line a, which is the row that the first shear leaves still, and it ends
in place with no correcting stroke.
"""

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
    axis = Y if clockwise else X
    if how.name == "sequential":
        move_one_by_one(draft, target)
    elif how.name == TWO_AOD:
        # Reflections in two lines that meet at 45° make a quarter turn.
        reflect_in_diagonal(draft, how)
        if how.rounds:
            draft.steps.append(Rounds())
        mirror(draft, axis, int(target[:, axis].max()), how)
    else:
        turn(draft, target, how, axis)
    return draft.finish(target, how)


def turning_scheme(text: str) -> Scheme:
    """The scheme that `text` spells, if a turn can take it."""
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
    new_x = y if clockwise else y.max() - y
    new_y = x.max() - x if clockwise else x
    turned: Ints = np.column_stack([new_x, new_y]) + corner
    return turned


def turn(draft: Draft, target: Ints, scheme: Scheme, axis: int = X, sense: int = 1) -> None:
    """Three shears that reach `target`, which is a quarter turn away, translated or not.

    The first shear slides each line by its distance from the reference line, which is by default
    the middle one. The second then puts every atom on its target's line, and the third slides it
    along that line to its target.

    `subdivided` is the paper's Remark 2. The second half of the lines takes its own first line for
    reference, so the two halves ride the same strokes, and their displacements span half as much.
    That leaves the second half too high by ⌊lines/2⌋, in columns of its own, and one more stroke
    lowers it.

    Args:
        draft: It gains the strokes, and any rounds that the scheme asks for.
        target: Where each atom must end.
        scheme: The stroke lists and the modifiers.
        axis: The axis along which the outer shears slide. X turns anticlockwise, and Y clockwise.
        sense: With −1 the outer shears slide the other way, which reverses the turn.
    """
    across = 1 - axis
    line = draft.sites[:, across] - draft.sites[:, across].min()
    line_count = int(line.max()) + 1
    half = line_count // 2
    if scheme.name == "subdivided":
        reference = 0
        too_high_by = np.where(line >= line_count - half, half, 0)
    else:
        reference = half
        too_high_by = np.zeros_like(line)
    if scheme.reference is not None:
        reference = whole_number("the reference line", scheme.reference, 0, line_count - 1)
    outer_list = scheme.stroke_list
    middle_list = scheme.middle or scheme.stroke_list

    first = sense * (reference + too_high_by - line)
    _shear_with_rounds(draft, axis, first, outer_list, scheme)
    second = target[:, across] + too_high_by - draft.sites[:, across]
    _shear_with_rounds(draft, across, second, middle_list, scheme)
    third = target[:, axis] - draft.sites[:, axis]
    _shear_with_rounds(draft, axis, third, outer_list, scheme, is_last=True)
    draft.shear(across, -too_high_by, "line")


def axis_index(axis: str) -> int:
    """X or Y, from its name."""
    return "xy".index(one_of("axis", axis, "xy"))


def _shear_with_rounds(
    draft: Draft,
    axis: int,
    displacements: Ints,
    stroke_list: str,
    scheme: Scheme,
    *,
    is_last: bool = False,
) -> None:
    """One shear of a turn, cut into `scheme.rounds` nearly equal parts with rounds after each.

    No rounds follow a part that moves nothing, or the end of the turn's last shear.
    """
    parts = max(1, scheme.rounds)
    done = np.zeros_like(displacements)
    for part in range(1, parts + 1):
        due = np.sign(displacements) * (abs(displacements) * part // parts)
        draft.shear(axis, due - done, stroke_list, scheme.order)
        ends_the_turn = is_last and part == parts
        if scheme.rounds and (due != done).any() and not ends_the_turn:
            draft.steps.append(Rounds())
        done = due


def _in_two_shears(draft: Draft, target: Ints, scheme: Scheme) -> Schedule:
    """The schedule that reaches `target` by sliding the rows, and then the columns."""
    if scheme.name == "sequential":
        move_one_by_one(draft, target)
    else:
        for axis in X, Y:
            draft.shear(axis, target[:, axis] - draft.sites[:, axis], scheme.name, scheme.order)
    return draft.finish(target, scheme)
