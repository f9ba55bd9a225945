"""The mirror and the fold of a diamond, whose line of symmetry is row 0. Both move whole rows.

A diamond is a patch laid at 45°, so its diagonal reflection is r → −r on the rows from −top to top.
The plans here label their riders by the row on which they start.

Where several plans take as many strokes, the one with least travel wins. Travel is the atoms' time
in motion at constant jerk, in which a stroke of l sites counts l^(1/3) for each atom aboard. Row r
is taken to hold top + 1 − |r| atoms, so the rows near the middle count most.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.errors import InputError
from stim_aod.movement.draft import Draft
from stim_aod.movement.rearrangements.mirrors import mirror
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import Gates, Site, Stroke, X, Y, as_array
from stim_aod.movement.stroke_lists import STROKE_LISTS, Ride, Rides

DIAMOND_SCHEMES = ("line", "block", "binary", "two-sided")
_SQUARE_SCHEMES = (
    *STROKE_LISTS,
    "sequential",
    "subdivided",
    TWO_AOD,
    "binary-compact",
    "trimmed-compact",
)


class _Option(NamedTuple):
    """A plan, with the travel by which it is ranked."""

    travel: float
    plan: Rides


def diamond_scheme(
    text: str, others: Sequence[str] = (), *, of_circuit: Sequence[str] = ()
) -> Scheme:
    """The scheme that `text` spells, if a diamond can take it or its name is among `others`.

    A logical circuit takes the modifiers `of_circuit` too.
    """
    name, *modifiers = (part.strip().lower() for part in str(text).split("+"))
    if name in _SQUARE_SCHEMES and name not in DIAMOND_SCHEMES:
        raise InputError(
            f"a diamond's rows are reflected, and {name} is no scheme for that; "
            f"use {', '.join(DIAMOND_SCHEMES)} or auto, or --layout square"
        )
    for modifier in modifiers:
        if modifier == "spread" and modifier not in of_circuit:
            raise InputError("+spread is for a logical circuit; drop it, or pass --encode")
        if modifier not in ("hold", *of_circuit):
            raise InputError(
                f"+{modifier} is for a square's shears and turns, and a diamond has none; "
                "drop it, or use --layout square"
            )
    return Scheme.parse(text, [*DIAMOND_SCHEMES, *others], of_circuit=of_circuit)


def mirror_rows(sites: Sequence[Site], scheme: str) -> Schedule:
    """The schedule that takes each row r to −r."""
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
    """The schedule that holds each upper row just above its mirror image, gates, and goes home.

    Args:
        sites: All the diamond's atoms.
        gated: The sites that take a gate, each with its mirror image.
        scheme: `line` carries each row there and back alone, and `block` lowers the upper half
            from stop to stop. The others reverse the upper rows, and lower them all at once.
        is_global: Whether a pulse lights every atom. It would then also join the rows that wait
            their turn, so `block` reverses the rows too, and has one stop.
    """
    how = diamond_scheme(scheme)
    draft = Draft(as_array(sites))
    atom_at = {site: atom for atom, site in enumerate(sites)}
    pairs = as_array((atom_at[x, y], atom_at[x, -y]) for x, y in gated if y > 0)
    if how.name == "line":
        _gate_each_row_alone(draft, pairs)
    elif how.name == "block" and not is_global:
        _gate_from_stop_to_stop(draft, pairs)
    else:
        _gate_at_one_stop(draft, pairs, how)
    return draft.finish(draft.start, how)


def _gate_each_row_alone(draft: Draft, pairs: Ints) -> None:
    """Carry row r down to row 1 − r, gate it, and carry it back, for each upper row in turn."""
    rows = draft.start[:, Y]
    row_of_pair = rows[pairs[:, 0]]
    for row in range(1, int(rows.max()) + 1):
        drop = 2 * row - 1
        _move_rows(draft, rows == row, -drop, hold=True)
        draft.steps.append(Gates(pairs[row_of_pair == row]))
        _move_rows(draft, rows == row, drop)


def _gate_from_stop_to_stop(draft: Draft, pairs: Ints) -> None:
    """Lower the whole upper half. Row r is gated when the half has come down by 2r − 1."""
    rows = draft.start[:, Y]
    row_of_pair = rows[pairs[:, 0]]
    lowered_by = 0
    for row in range(1, int(rows.max()) + 1):
        drop = 2 * row - 1
        _move_rows(draft, rows > 0, lowered_by - drop, hold=True)
        draft.steps.append(Gates(pairs[row_of_pair == row]))
        lowered_by = drop
    if lowered_by:
        _move_rows(draft, rows > 0, lowered_by)


def _gate_at_one_stop(draft: Draft, pairs: Ints, scheme: Scheme) -> None:
    """Reverse the upper rows, lower them all together, gate, and retrace.

    Reversing them about a centre c takes row r to 2c − r. A drop of 2c − 1 then takes it to 1 − r,
    just above its mirror image.
    """
    rows = draft.start[:, Y]
    top = int(rows.max())
    if scheme.name == "block":
        centre = top
        for step in range(1, top):
            _move_rows(draft, (rows > 0) & (rows <= top - step), 2, hold=step < top - 1)
    else:
        plan, centre = _fold_plan(top)
        draft.follow(plan, Y, rows)
    _move_rows(draft, rows > 0, 1 - 2 * centre, hold=True)
    way_in = list(draft.steps)
    draft.steps.append(Gates(pairs))
    draft.undo(way_in, draft.start)


def _move_rows(draft: Draft, chosen: Mask, length: int, *, hold: bool = False) -> None:
    """Shift the chosen atoms' rows up by `length`.

    Every column stays selected, so that no empty trap is switched off over a resting atom.
    """
    columns = np.unique(draft.sites[:, X])
    rows = np.unique(draft.sites[chosen, Y])
    draft.steps.append(Stroke(columns, rows, (0, length), hold=hold))
    draft.sites[chosen, Y] += length


def _least_travel(options: Iterable[_Option]) -> _Option:
    return min(options, key=lambda option: option.travel)


def _mirror_plan(top: int) -> Rides:
    """Powers of two reflect the rows with any signs (the paper's Proposition 1), so choose them."""
    rows = np.arange(-top, top + 1)
    return _least_travel(_signed_plans(rows, 0, (2 * top).bit_length())).plan


def _two_sided_plan(top: int) -> Rides:
    """Powers of two in both directions, so that few rows overshoot.

    Rows that are equal modulo a stroke's length have a lattice of that pitch to themselves. Each
    such class can therefore go up or down as it likes, and lands on no other row. All the classes
    that choose the same signed length then share one stroke.
    """
    to_go = {row: -2 * row for row in range(-top, top + 1)}
    riders_by_length: dict[int, frozenset[int]] = defaultdict(frozenset)
    for length, riders in _plan_for_class(to_go, 1, top).plan:
        riders_by_length[length] |= riders
    short_first = sorted(riders_by_length, key=lambda length: (abs(length), length))
    return [Ride(length, riders_by_length[length]) for length in short_first]


def _plan_for_class(to_go: dict[int, int], modulus: int, top: int) -> _Option:
    """The plan of least travel for rows that are equal modulo a power of two.

    `to_go` has the displacement that each row still lacks. Those are all even multiples of the
    modulus, or all odd ones. If they are odd, the class rides a stroke of that length, up or down.
    It then splits into two classes of twice the modulus.
    """
    if not any(to_go.values()):
        return _Option(0, [])
    atom_count = sum(top + 1 - abs(row) for row in to_go)
    if len(to_go) == 1:  # A row that is alone in its class goes straight to its place.
        [rest] = to_go.values()
        return _Option(atom_count * abs(rest) ** (1 / 3), [Ride(rest, frozenset(to_go))])

    must_ride = min(to_go.values()) % (2 * modulus) != 0
    lengths = [modulus, -modulus] if must_ride else [0]
    options = []
    for length in lengths:
        travel = atom_count * abs(length) ** (1 / 3)
        plan = [Ride(length, frozenset(to_go))] if must_ride else []
        for parity in 0, 1:
            half = {
                row: rest - length for row, rest in to_go.items() if row // modulus % 2 == parity
            }
            best_for_half = _plan_for_class(half, 2 * modulus, top)
            travel += best_for_half.travel
            plan += best_for_half.plan
        options.append(_Option(travel, plan))
    return _least_travel(options)


def _fold_plan(top: int) -> tuple[Rides, int]:
    """Strokes that reverse the upper rows while they stay above row 0, and the centre of that.

    A lower centre shortens the drop that follows, so the drop counts towards a plan's travel.
    """
    rows = np.arange(1, top + 1)
    candidates = []
    for centre in range(top // 2 + 1, top + 1):
        travel_of_drop = (2 * centre - 1) ** (1 / 3)
        for travel, plan in _signed_plans(rows, centre, (top - 1).bit_length()):
            candidates.append((travel + travel_of_drop, plan, centre))
    for _, plan, centre in sorted(candidates, key=lambda candidate: candidate[0]):
        upward_first = sorted(plan, key=lambda ride: ride.length < 0)
        for ordered_plan in plan, upward_first:
            if _stays_clear(ordered_plan, rows.tolist()):
                return ordered_plan, centre
    raise AssertionError("strokes that all go up never collide")


def _signed_plans(rows: Ints, centre: int, stroke_count: int) -> Iterator[_Option]:
    """Each way to reflect the rows about a centre by strokes of ±2, ±4, ±8…, and its mean travel.

    Row r must go by m = centre − r, in units of two sites. Let the bits of D mark the strokes that
    go down. Riding just those gives −D, and each bit that is changed from there adds its weight. So
    row r rides the bits of (m + D) xor D, and D is possible if every m + D has no more bits than
    there are strokes.
    """
    in_units = centre - rows
    atom_counts = abs(rows).max() + 1 - abs(rows)
    lowest = max(0, -in_units.min())
    limit = 2**stroke_count - max(0, in_units.max())
    for downward in range(lowest, limit):
        ridden = (in_units + downward) ^ downward
        travel = 0.0
        plan = []
        for bit in range(stroke_count):
            weight = 1 << bit
            is_aboard = (ridden & weight) != 0
            travel += (2 * weight) ** (1 / 3) * atom_counts[is_aboard].sum() / atom_counts.sum()
            length = -2 * weight if downward & weight else 2 * weight
            plan.append(Ride(length, frozenset(rows[is_aboard].tolist())))
        yield _Option(travel, plan)


def _stays_clear(plan: Rides, rows: list[int]) -> bool:
    """Whether no row ever lands on another, or on the half that rests."""
    places = rows
    for length, riders in plan:
        places = [place + length if row in riders else place for row, place in zip(rows, places)]
        if len(set(places)) < len(places) or min(places) < 1:
            return False
    return True
