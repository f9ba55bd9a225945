"""Reversing the order of lines of atoms: along an axis or, with a second AOD, along a diagonal.

The line at c must go to total − c, which is a displacement of total − 2c. Strokes whose lengths are
powers of two, of any signs, do that without a collision (the paper's Proposition 1). Block and
trimmed lists would land one line on another.

The second AOD's columns are the lines of equal x + y, and its rows are those of equal x − y. The
reflection (x, y) → (y, x) keeps x + y and negates x − y, so to that AOD it is a plain mirror.
"""

import math

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.errors import InputError
from stim_aod.movement.draft import Draft
from stim_aod.movement.rearrangements.lines import move_lines, safe_plan
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import DIAGONALS, Site, Stroke, X, Y
from stim_aod.movement.stroke_lists import Ride, ordered


def mirror(draft: Draft, axis: int, total: int, scheme: Scheme) -> None:
    """Take each coordinate c along `axis` to `total` − c."""
    lines = draft.sites[:, axis].copy()
    if scheme.name == "line":
        move_lines(draft, axis, total - lines, [])
        return
    if scheme.name == TWO_AOD and scheme.middle:
        raise InputError(
            "+middle:two-sided needs the free lanes of a rotated surface code; drop it"
        )
    stroke_list = "negabinary" if scheme.name == "negabinary" else "binary"
    reverse_lines(draft, axis, lines, total, stroke_list, scheme.order)


def reverse_lines(
    draft: Draft, axis: int, lines: Ints, total: int, stroke_list: str, order: str
) -> None:
    """Shift each atom by `total` − 2c along `axis`, where c is its entry in `lines`.

    The stroke list must be of powers of two.
    """
    shifts = {line: total - 2 * line for line in np.unique(lines).tolist()}
    plan = safe_plan(shifts, [stroke_list], order)
    assert plan is not None, "the paper's Proposition 1 holds for any signs"
    draft.follow(plan, axis, total - 2 * lines)


def reflect_in_diagonal(draft: Draft, scheme: Scheme, *, has_lanes: bool = False) -> None:
    """Take (x, y) to (y, x) with the second AOD.

    `has_lanes` says that all the sites of odd x + y are free, so that the halves can pass by them.
    """
    if has_lanes:
        everyone = np.ones(len(draft.sites), dtype=bool)
        mirror_by_halves(draft, everyone, 0, scheme, diagonal=True)
        return
    as_the_aod_sees_it = Draft(draft.sites @ DIAGONALS)
    mirror(as_the_aod_sees_it, Y, 0, scheme)
    for step in as_the_aod_sees_it.steps:
        assert isinstance(step, Stroke)
        shift = _across_the_diagonal(step.shift[Y])
        draft.steps.append(Stroke(step.columns, step.rows, shift, diagonal=True))
    draft.sites = draft.sites[:, ::-1].copy()


def mirror_by_halves(
    draft: Draft, movers: Mask, total: int, scheme: Scheme, *, diagonal: bool
) -> None:
    """Mirror the movers so that no atom ever moves backwards.

    Their x, or with `diagonal` their x − y, goes from c to `total` − c. The half that must go
    forward steps aside into the free lanes. The other half crosses, and then the first crosses and
    steps back. The lanes are one site up, or with `diagonal` one site to the right.
    """
    if diagonal:
        lines = draft.sites[:, X] - draft.sites[:, Y]
        into_lanes = (1, 0)
    else:
        lines = draft.sites[:, X]
        into_lanes = (0, 1)
    displacements = total - 2 * lines
    goes_forward = movers & (displacements > 0)
    goes_back = movers & (displacements < 0)
    _move(draft, goes_forward, into_lanes, diagonal=diagonal)
    _ride_by_bits(draft, goes_back, displacements, scheme, diagonal=diagonal)
    _ride_by_bits(draft, goes_forward, displacements, scheme, diagonal=diagonal)
    _move(draft, goes_forward, (-into_lanes[X], -into_lanes[Y]), diagonal=diagonal)


def fold_by_reflection(draft: Draft, pairs: Ints, scheme: Scheme) -> None:
    """Stand the upper atom of each pair one site right of the lower, with the second AOD.

    The pairs are (upper, lower) mirror images, and all the sites of odd x + y must be free.
    """
    is_upper = np.isin(np.arange(len(draft.sites)), pairs[:, 0])
    displacements = -2 * (draft.sites[:, X] - draft.sites[:, Y])
    _move(draft, is_upper, (1, 0), diagonal=True)
    _ride_by_bits(draft, is_upper, displacements, scheme, diagonal=True)


def _ride_by_bits(
    draft: Draft, movers: Mask, displacements: Ints, scheme: Scheme, *, diagonal: bool
) -> None:
    """Lines that all go one way ride the powers of two in their displacements."""
    shifts = set(displacements[movers].tolist())
    direction = 1 if max(shifts) > 0 else -1
    unit = direction * math.gcd(*shifts)
    longest = max(shift // unit for shift in shifts)
    plan = []
    for bit in range(longest.bit_length()):
        riders = frozenset(shift for shift in shifts if (shift // unit) & (1 << bit))
        plan.append(Ride(unit << bit, riders))
    for length, riders in ordered(plan, scheme.order):
        aboard = movers & np.isin(displacements, list(riders))
        shift = _across_the_diagonal(length) if diagonal else (length, 0)
        _move(draft, aboard, shift, diagonal=diagonal, columns_of=movers)


def _across_the_diagonal(length: int) -> Site:
    """The shift that adds an even `length` to x − y, and keeps x + y."""
    return length // 2, -length // 2


def _move(
    draft: Draft, chosen: Mask, shift: Site, *, diagonal: bool, columns_of: Mask | None = None
) -> None:
    """`Draft.move`, on either AOD.

    The second AOD selects the rows of the chosen atoms, and the columns of the atoms `columns_of`,
    which are by default the same.
    """
    if not diagonal:
        draft.move(chosen, shift)
    elif chosen.any():
        columns, rows = (draft.sites @ DIAGONALS).T
        selected_columns = columns[chosen if columns_of is None else columns_of]
        draft.steps.append(Stroke(selected_columns, rows[chosen], shift, diagonal=True))
        draft.sites[chosen] += shift
