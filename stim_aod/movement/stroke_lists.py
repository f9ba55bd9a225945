"""Stroke lists: how a set of displacements along one axis splits into shared strokes."""

from collections.abc import Callable, Iterable
from math import gcd

# A stroke's signed length, and the displacements whose atoms ride it.
Ride = tuple[int, frozenset[int]]
Rides = list[Ride]

ORDERS = ("short-first", "long-first", "chained")


def plans(displacements: Iterable[int], stroke_list: str) -> list[Rides]:
    """The ways in which a stroke list reaches all the displacements, cheapest first.

    One of them may begin by shifting everything, which leaves less to make up.
    """
    wanted = frozenset(displacements)
    shifts = [0]
    if wanted and 0 not in wanted and stroke_list != "line":
        shifts += sorted({min(wanted, key=abs), min(wanted), max(wanted)})
    found = []
    for shift in shifts:
        unit = gcd(*(value - shift for value in wanted)) or 1
        rides = STROKE_LISTS[stroke_list](sorted((value - shift) // unit for value in wanted))
        plan = [(shift, wanted)] + [
            (length * unit, frozenset(value * unit + shift for value in values))
            for length, values in rides
        ]
        found.append([(length, values) for length, values in plan if length and values])
    return sorted(found, key=plan_cost)


def plan_cost(plan: Rides) -> tuple[int, int]:
    """Strokes, then distance."""
    return len(plan), sum(abs(length) for length, _ in plan)


def ordered(plan: Rides, order: str) -> Rides:
    """The plan's strokes in one of the ORDERS. `chained` keeps riders aboard, which suits hold."""
    if order != "chained":
        return plan if order == "short-first" else plan[::-1]
    waiting = sorted(plan, key=lambda ride: len(ride[1]))
    chain: Rides = []
    while waiting:
        aboard = chain[-1][1] if chain else frozenset()
        chain.append(max(waiting, key=lambda ride: len(ride[1] & aboard)))
        waiting.remove(chain[-1])
    return chain


def _line(values: list[int]) -> Rides:
    return [(value, frozenset([value])) for value in values]


def _block(values: list[int]) -> Rides:
    plan = []
    for sign in 1, -1:
        stops = sorted(value * sign for value in values if value * sign > 0)
        for index, (start, stop) in enumerate(zip([0, *stops], stops)):
            plan.append((sign * (stop - start), frozenset(sign * s for s in stops[index:])))
    return plan


def _binary(values: list[int]) -> Rides:
    low, high = _window(values)
    return _signed([1 << bit for bit in range((high - low).bit_length())], values)


def _trimmed(values: list[int]) -> Rides:
    low, high = _window(values)
    lengths = [1 << bit for bit in range((high - low).bit_length() - 1)]
    return _signed([*lengths, high - low - sum(lengths)], values)


def _two_sided(values: list[int]) -> Rides:
    """A trimmed list for each direction, so that no atom ever moves backwards."""
    return _trimmed([v for v in values if v > 0]) + _trimmed([v for v in values if v < 0])


def _negabinary(values: list[int]) -> Rides:
    low, high = _window(values)
    digits = 0
    while True:
        for sign in 1, -1:
            lengths = [sign * (-2) ** digit for digit in range(digits)]
            if sum(n for n in lengths if n < 0) <= low and high <= sum(n for n in lengths if n > 0):
                return _rides(lengths, values)
        digits += 1


def _window(values: list[int]) -> tuple[int, int]:
    return min([0, *values]), max([0, *values])


def _signed(lengths: list[int], values: list[int]) -> Rides:
    """Negating a subset that sums to the lowest value slides the list's reach down to it."""
    negated = _smallest_subsets(lengths)[-_window(values)[0]]
    return _rides([-n if negated >> i & 1 else n for i, n in enumerate(lengths)], values)


def _rides(lengths: list[int], values: list[int]) -> Rides:
    subsets = _smallest_subsets(lengths)
    return [
        (length, frozenset(value for value in values if subsets[value] >> index & 1))
        for index, length in enumerate(lengths)
    ]


def _smallest_subsets(lengths: list[int]) -> dict[int, int]:
    """For each reachable sum, the fewest lengths that make it, as a bit mask."""
    subsets = {0: 0}
    for index, length in enumerate(lengths):
        for total, mask in list(subsets.items()):
            known = subsets.get(total + length)
            if known is None or mask.bit_count() + 1 < known.bit_count():
                subsets[total + length] = mask | 1 << index
    return subsets


STROKE_LISTS: dict[str, Callable[[list[int]], Rides]] = {
    "line": _line,
    "block": _block,
    "binary": _binary,
    "negabinary": _negabinary,
    "trimmed": _trimmed,
    "two-sided": _two_sided,
}
