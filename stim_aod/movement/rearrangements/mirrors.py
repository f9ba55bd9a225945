"""Reversing the order of lines of atoms: along an axis or, with a second AOD, along a diagonal."""

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.errors import InputError
from stim_aod.movement.draft import Draft
from stim_aod.movement.rearrangements.lines import move_lines, safe_plan
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import DIAGONALS, Site, Stroke, X, Y
from stim_aod.movement.stroke_lists import ordered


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
    digits = "negabinary" if scheme.name == "negabinary" else "binary"
    plan = safe_plan({c: total - 2 * c for c in np.unique(lines).tolist()}, [digits], scheme.order)
    assert plan is not None, "the paper's Proposition 1 holds for any signs"
    draft.follow(plan, axis, total - 2 * lines)


def reflect_in_diagonal(draft: Draft, scheme: Scheme, *, has_lanes: bool = False) -> None:
    """(x, y) → (y, x), by reversing the lines of equal x − y. Lanes are the sites of odd x + y."""
    if has_lanes:
        mirror_by_halves(draft, np.ones(len(draft.sites), dtype=bool), 0, scheme, diagonal=True)
        return
    lines = Draft(draft.sites @ DIAGONALS)
    mirror(lines, Y, 0, scheme)
    for step in lines.steps:
        assert isinstance(step, Stroke)
        shift = step.shift[Y] // 2, -step.shift[Y] // 2
        draft.steps.append(Stroke(step.columns, step.rows, shift, diagonal=True))
    draft.sites = draft.sites[:, ::-1].copy()


def mirror_by_halves(
    draft: Draft, movers: Mask, total: int, scheme: Scheme, *, diagonal: bool
) -> None:
    """One half steps into a free lane while the other passes, so that no atom moves backwards."""
    lines = (draft.sites @ DIAGONALS)[:, Y] if diagonal else draft.sites[:, X].copy()
    ahead, lane = total - 2 * lines, (1, 0) if diagonal else (0, 1)
    first = movers & (ahead > 0)
    _move(draft, first, lane, diagonal)
    for half in movers & (ahead < 0), first:
        ride_by_bits(draft, half, ahead, scheme, diagonal=diagonal)
    _move(draft, first, (-lane[X], -lane[Y]), diagonal)


def ride_by_bits(
    draft: Draft, movers: Mask, ahead: Ints, scheme: Scheme, *, diagonal: bool
) -> None:
    """Lines that all go one way ride the powers of two in their distances, and never collide."""
    shifts = set(ahead[movers].tolist())
    unit = int(np.gcd.reduce(ahead[movers])) * int(np.sign(ahead[movers][0]))
    bits = range(max(n // unit for n in shifts).bit_length())
    plan = [(unit << bit, frozenset(n for n in shifts if n // unit >> bit & 1)) for bit in bits]
    for length, values in ordered(plan, scheme.order):
        shift = (length // 2, -length // 2) if diagonal else (length, 0)
        _move(draft, movers & np.isin(ahead, list(values)), shift, diagonal, among=movers)


def _move(
    draft: Draft, chosen: Mask, shift: Site, diagonal: bool, among: Mask | None = None
) -> None:
    if not diagonal:
        draft.move(chosen, shift)
    elif chosen.any():
        sums, differences = (draft.sites @ DIAGONALS).T
        columns = sums[chosen if among is None else among]
        draft.steps.append(Stroke(columns, differences[chosen], shift, diagonal=True))
        draft.sites[chosen] += shift


def fold_by_reflection(draft: Draft, pairs: Ints, scheme: Scheme) -> None:
    """Stand each upper atom one site right of its mirror image."""
    is_upper = np.isin(np.arange(len(draft.sites)), pairs[:, 0])
    ahead = -2 * (draft.sites @ DIAGONALS)[:, Y]
    _move(draft, is_upper, (1, 0), True)
    ride_by_bits(draft, is_upper, ahead, scheme, diagonal=True)
