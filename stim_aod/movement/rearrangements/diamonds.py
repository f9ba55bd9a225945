"""The mirror and the fold of a diamond, whose line of symmetry is row 0. Both move whole rows."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.errors import InputError
from stim_aod.movement.draft import Draft
from stim_aod.movement.rearrangements.mirrors import mirror
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import Gates, Site, Stroke, X, Y, as_array
from stim_aod.movement.stroke_lists import STROKE_LISTS, Rides

DIAMOND_SCHEMES = ("line", "block", "binary", "two-sided")


def diamond_scheme(text: str, others: Sequence[str] = ()) -> Scheme:
    """The scheme that `text` spells, if a diamond can take it."""
    name, *modifiers = (part.strip().lower() for part in str(text).split("+"))
    compact = "binary-compact", "trimmed-compact"
    known = (*STROKE_LISTS, "sequential", "subdivided", TWO_AOD, *compact)
    if name in known and name not in DIAMOND_SCHEMES:
        raise InputError(
            f"a diamond's rows are reflected, and {name} is no scheme for that; "
            f"use {', '.join(DIAMOND_SCHEMES)} or auto, or --layout square"
        )
    if extra := [each for each in modifiers if each != "hold"]:
        raise InputError(
            f"+{extra[0]} is for a square's shears and turns, and a diamond has none; "
            "drop it, or use --layout square"
        )
    return Scheme.parse(text, [*DIAMOND_SCHEMES, *others])


def mirror_rows(sites: Sequence[Site], scheme: str) -> Schedule:
    """Take each row r to −r."""
    how = diamond_scheme(scheme)
    draft = Draft(as_array(sites))
    rows = draft.start[:, Y]
    top = int(rows.max())
    if how.name == "line":
        mirror(draft, Y, 0, how)
    elif how.name == "binary":
        draft.follow(_mirror_plan(top), Y, rows)
    elif how.name == "two-sided":
        draft.follow(_two_sided_plan(top), Y, rows)
    else:
        # The lower half leaps over the upper one. Both then step down together, and each row is
        # released as it arrives.
        draft.move(rows < 0, (0, 2 * top + 2))
        steps_left = np.where(rows < 0, top + 1 + rows, rows)
        for step in range(1, top + 1):
            _move_rows(draft, steps_left >= step, -2, hold=step < top)
    return draft.finish(draft.start * (1, -1), how)


def fold_rows(
    sites: Sequence[Site], gated: Collection[Site], scheme: str, *, is_global: bool = False
) -> Schedule:
    """Hold each upper row just above its mirror image, gate the `gated` atoms, and go home.

    A global pulse would also join the rows that wait their turn, so `block` then has one stop.
    """
    how = diamond_scheme(scheme)
    draft = Draft(as_array(sites))
    rows = draft.start[:, Y]
    top = int(rows.max())
    atom_at = {site: atom for atom, site in enumerate(sites)}
    pairs = as_array((atom_at[x, y], atom_at[x, -y]) for x, y in gated if y > 0)
    if how.name == "line" or (how.name == "block" and not is_global):
        _gate_row_by_row(draft, pairs, is_alone=how.name == "line")
        return draft.finish(draft.start, how)
    if how.name == "block":
        drop = 2 * top - 1
        for step in range(1, top):
            _move_rows(draft, (rows > 0) & (rows <= top - step), 2, hold=step < top - 1)
    else:
        plan, drop = _fold_plan(top)
        draft.follow(plan, Y, rows)
    _move_rows(draft, rows > 0, -drop, hold=True)
    way_in = list(draft.steps)
    draft.steps.append(Gates(pairs))
    draft.undo(way_in, draft.start)
    return draft.finish(draft.start, how)


def _gate_row_by_row(draft: Draft, pairs: Ints, *, is_alone: bool) -> None:
    """Carry each row there and back alone, or else lower them all from stop to stop."""
    rows = draft.start[:, Y]
    top = int(rows.max())
    for row in range(1, top + 1):
        riders = rows == row if is_alone else rows > 0
        _move_rows(draft, riders, 1 - 2 * row if is_alone or row == 1 else -2, hold=True)
        draft.steps.append(Gates(pairs[rows[pairs[:, 0]] == row]))
        if is_alone or row == top:
            _move_rows(draft, riders, 2 * row - 1)


def _move_rows(draft: Draft, chosen: Mask, length: int, *, hold: bool = False) -> None:
    """Every column stays selected, so that no empty trap is switched off over a resting atom."""
    columns, rows = np.unique(draft.sites[:, X]), np.unique(draft.sites[chosen, Y])
    draft.steps.append(Stroke(columns, rows, (0, length), hold=hold))
    draft.sites[chosen, Y] += length


def _mirror_plan(top: int) -> Rides:
    """Powers of two reflect the rows with any signs (the paper's Proposition 1), so choose them."""
    rows = np.arange(-top, top + 1)
    return min(_signed_plans(rows, 0, (2 * top).bit_length()), key=lambda each: each[0])[1]


def _two_sided_plan(top: int) -> Rides:
    """Powers of two in both directions, so that few rows overshoot.

    Rows that are equal modulo a stroke's length have a lattice of that pitch to themselves. Each
    such class can therefore go up or down as it likes, and lands on no other row.
    """

    def best(ahead: dict[int, int], length: int) -> tuple[float, Rides]:
        """The least travel of a class, whose rows have still to go so far, and its rides."""
        if not any(ahead.values()):
            return 0, []
        if len(ahead) == 1:
            [(row, rest)] = ahead.items()
            return (top + 1 - abs(row)) * abs(rest) ** (1 / 3), [(rest, frozenset(ahead))]
        options = []
        for shift in (length, -length) if min(ahead.values()) % (2 * length) else (0,):
            travel = sum(top + 1 - abs(row) for row in ahead) * abs(shift) ** (1 / 3)
            rides = [(shift, frozenset(ahead))] if shift else []
            for half in (0, 1):
                rests = {row: n - shift for row, n in ahead.items() if row // length % 2 == half}
                more_travel, more_rides = best(rests, 2 * length)
                travel, rides = travel + more_travel, rides + more_rides
            options.append((travel, rides))
        return min(options, key=lambda option: option[0])

    riders: dict[int, frozenset[int]] = defaultdict(frozenset)
    for length, rows in best({row: -2 * row for row in range(-top, top + 1)}, 1)[1]:
        riders[length] |= rows
    return sorted(riders.items(), key=lambda ride: (abs(ride[0]), ride[0]))


def _fold_plan(top: int) -> tuple[Rides, int]:
    """Strokes that reverse the upper rows above row 0, and the drop that then folds them."""
    rows = np.arange(1, top + 1)
    options = [
        (travel + (2 * centre - 1) ** (1 / 3), plan, 2 * centre - 1)
        for centre in range(top // 2 + 1, top + 1)
        for travel, plan in _signed_plans(rows, centre, (top - 1).bit_length())
    ]
    for _, plan, drop in sorted(options, key=lambda option: option[0]):
        for order in plan, sorted(plan, key=lambda ride: ride[0] < 0):
            if _stays_clear(order, rows.tolist()):
                return order, drop
    raise AssertionError("strokes that all go up never collide")


def _signed_plans(rows: Ints, centre: int, strokes: int) -> Iterator[tuple[float, Rides]]:
    """Each way to reflect the rows about a centre by strokes of ±2, ±4, ±8…, and its mean travel.

    The travel is an atom's time in motion at constant jerk. Rows near row 0 have the most atoms.
    """
    pairs_of_sites = centre - rows
    atoms = abs(rows).max() + 1 - abs(rows)
    for downward in range(-pairs_of_sites.min(), 2**strokes - pairs_of_sites.max()):
        if not 0 <= downward < 2**strokes:
            continue
        rides = (pairs_of_sites + downward) ^ downward  # Bit k is set for those that ride stroke k.
        travel, plan = 0.0, []
        for bit in range(strokes):
            is_aboard = rides >> bit & 1 == 1
            travel += (2 << bit) ** (1 / 3) * atoms[is_aboard].sum() / atoms.sum()
            length = (2 << bit) * (-1 if downward >> bit & 1 else 1)
            plan.append((length, frozenset(rows[is_aboard].tolist())))
        yield travel, plan


def _stays_clear(plan: Rides, rows: list[int]) -> bool:
    """Whether no row ever lands on another, or on the half that rests."""
    places = rows
    for length, riders in plan:
        places = [place + length * (row in riders) for row, place in zip(rows, places)]
        if len(set(places)) < len(places) or min(places) < 1:
            return False
    return True
