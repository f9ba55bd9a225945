"""Stroke lists: how a set of displacements along one axis splits into shared strokes.

An atom's displacement is the sum of the strokes that it rides. A stroke list is a rule that chooses
lengths whose subsets sum to every wanted displacement. For the displacements 0 to 4:

    line      1, 2, 3, 4    Each displacement has a stroke to itself.
    block     1, 1, 1, 1    All that have further to go ride on.
    binary    1, 2, 4       Each rides the bits of its displacement.
    trimmed   1, 2, 1       As few strokes as binary, and as little distance as block.

Nothing here knows where atoms stand, so a plan may land one atom on another. That cannot happen in
a shear. For other moves, `rearrangements.lines` finds the plans that are safe.
"""

from collections.abc import Callable, Iterable
from math import gcd
from typing import NamedTuple


class Ride(NamedTuple):
    """One stroke of a plan.

    Attributes:
        length: Its signed length, in sites.
        riders: The labels of the atoms that ride it. In this module, those are displacements.
    """

    length: int
    riders: frozenset[int]


Rides = list[Ride]  # A plan: strokes along one axis, in order.

ORDERS = ("short-first", "long-first", "chained")


def plans(displacements: Iterable[int], stroke_list: str) -> list[Rides]:
    """The ways in which a stroke list reaches all the displacements, cheapest first.

    If no atom stays still, a plan may begin by shifting them all, which leaves less to make up.
    The shifts tried are the displacement nearest to zero, the lowest and the highest.
    """
    wanted = frozenset(displacements)
    common_shifts = [0]
    if wanted and 0 not in wanted and stroke_list != "line":
        common_shifts += sorted({min(wanted, key=abs), min(wanted), max(wanted)})
    options = [_plan(wanted, common_shift, stroke_list) for common_shift in common_shifts]
    return sorted(options, key=plan_cost)


def plan_cost(plan: Rides) -> tuple[int, int]:
    """Strokes, then distance."""
    return len(plan), sum(abs(ride.length) for ride in plan)


def ordered(plan: Rides, order: str) -> Rides:
    """The plan's strokes in one of the ORDERS.

    `short-first` is the stroke list's own order, and `long-first` its reverse. `chained` starts
    with the stroke that has fewest riders, and always goes on to the one that keeps most of them
    aboard. With hold, that saves transfers.
    """
    if order == "short-first":
        return plan
    if order == "long-first":
        return plan[::-1]
    waiting = sorted(plan, key=lambda ride: len(ride.riders))
    chain: Rides = []
    aboard: frozenset[int] = frozenset()
    while waiting:
        following = max(waiting, key=lambda ride: len(ride.riders & aboard))
        waiting.remove(following)
        chain.append(following)
        aboard = following.riders
    return chain


def _plan(wanted: frozenset[int], common_shift: int, stroke_list: str) -> Rides:
    """Shift everything, and make up the rest in units of its greatest common divisor."""
    unit = gcd(*(displacement - common_shift for displacement in wanted)) or 1
    in_units = sorted((displacement - common_shift) // unit for displacement in wanted)
    plan = [Ride(common_shift, wanted)]
    for length, riders in STROKE_LISTS[stroke_list](in_units):
        in_sites = frozenset(rider * unit + common_shift for rider in riders)
        plan.append(Ride(length * unit, in_sites))
    return [ride for ride in plan if ride.length and ride.riders]


def _line(displacements: list[int]) -> Rides:
    """A stroke for each displacement, so that no atom rides twice."""
    return [Ride(displacement, frozenset([displacement])) for displacement in displacements]


def _block(displacements: list[int]) -> Rides:
    """In each direction, all set out together, and each gets off as it arrives."""
    plan = []
    for sign in 1, -1:
        stops = sorted((shift for shift in displacements if shift * sign > 0), key=abs)
        reached = 0
        for index, stop in enumerate(stops):
            plan.append(Ride(stop - reached, frozenset(stops[index:])))
            reached = stop
    return plan


def _binary(displacements: list[int]) -> Rides:
    """The fewest powers of two that span the displacements."""
    low, high = _extremes(displacements)
    powers = [2**bit for bit in range((high - low).bit_length())]
    return _with_signs(powers, displacements)


def _trimmed(displacements: list[int]) -> Rides:
    """Powers of two, with the last cut short so that the lengths sum to the span.

    The last is no longer than the power that it replaces, so the sums still leave no gap. For
    consecutive displacements, this meets both lower bounds of the paper's Lemma 1.
    """
    low, high = _extremes(displacements)
    span = high - low
    powers = [2**bit for bit in range(span.bit_length() - 1)]
    return _with_signs([*powers, span - sum(powers)], displacements)


def _two_sided(displacements: list[int]) -> Rides:
    """A trimmed list for each direction, so that no atom ever moves backwards."""
    forward = [displacement for displacement in displacements if displacement > 0]
    backward = [displacement for displacement in displacements if displacement < 0]
    return _trimmed(forward) + _trimmed(backward)


def _negabinary(displacements: list[int]) -> Rides:
    """The fewest of the lengths 1, −2, 4, −8…, or of their negatives, that reach both extremes."""
    low, high = _extremes(displacements)
    digits = 0
    while True:
        for sign in 1, -1:
            lengths = [sign * (-2) ** digit for digit in range(digits)]
            lowest_sum = sum(length for length in lengths if length < 0)
            highest_sum = sum(length for length in lengths if length > 0)
            if lowest_sum <= low and high <= highest_sum:
                return _rides(lengths, displacements)
        digits += 1


def _extremes(displacements: list[int]) -> tuple[int, int]:
    """The lowest and the highest displacement, counting the zero of an atom that rides nothing."""
    return min([0, *displacements]), max([0, *displacements])


def _with_signs(lengths: list[int], displacements: list[int]) -> Rides:
    """Rides on positive lengths whose sums are 0…n, turned so that they reach down to the lowest.

    Negating a length l lowers the whole range of sums by l: the atoms that rode that stroke now sit
    it out, and the others ride it backwards. So negate a subset that sums to −low.
    """
    low, _ = _extremes(displacements)
    negated = _smallest_subsets(lengths)[-low]
    signed = [-length if _has(negated, index) else length for index, length in enumerate(lengths)]
    return _rides(signed, displacements)


def _rides(lengths: list[int], displacements: list[int]) -> Rides:
    """A stroke of each length, with each displacement riding as few of them as it can."""
    subset_for = _smallest_subsets(lengths)
    plan = []
    for index, length in enumerate(lengths):
        riders = frozenset(shift for shift in displacements if _has(subset_for[shift], index))
        plan.append(Ride(length, riders))
    return plan


def _smallest_subsets(lengths: list[int]) -> dict[int, int]:
    """For each reachable sum, the fewest lengths that make it, as a bit mask of their indices."""
    subset_for = {0: 0}
    for index, length in enumerate(lengths):
        for total, subset in list(subset_for.items()):
            extended = subset | (1 << index)
            known = subset_for.get(total + length)
            if known is None or extended.bit_count() < known.bit_count():
                subset_for[total + length] = extended
    return subset_for


def _has(subset: int, index: int) -> bool:
    return subset & (1 << index) != 0


# Each takes distinct displacements in ascending order. Its plan may have strokes that are not
# needed, with no length or no riders.
STROKE_LISTS: dict[str, Callable[[list[int]], Rides]] = {
    "line": _line,
    "block": _block,
    "binary": _binary,
    "negabinary": _negabinary,
    "trimmed": _trimmed,
    "two-sided": _two_sided,
}
