"""How magic states get from the floor's edge to their patches.

States wait just outside one edge, on further lines of the floor's grid. Those that one AOD
selection holds wait in the pattern of their patches, so that one stroke takes them all in.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from stim_aod.movement.steps import Site, along

Selections = Callable[[Sequence[int]], list[list[int]]]


class Entrance(NamedTuple):
    """The edge of a floor by which magic states come in.

    Attributes:
        axis: X or Y, along which they travel.
        direction: +1 if they travel up that axis, and −1 if they travel down it.
        line: The first column or row outside the edge.
        room: On how many lines they may wait.
    """

    axis: int
    direction: int
    line: int
    room: int

    def depth_of(self, place: Site) -> int:
        """How many places lie on the way from outside the edge to this one, with itself."""
        return (place[self.axis] - self.line) * self.direction


class Delivery(NamedTuple):
    """States that one stroke takes to their `patches`, over this `way` in columns and rows."""

    way: Site
    patches: list[int]


def deliveries(
    patches: Sequence[int],
    places: Sequence[Site],
    entrance: Entrance,
    selections: Selections,
    aods: int,
) -> list[list[Delivery]]:
    """The waves that bring a state to each of these patches.

    Deliveries share a wave only if they come along different lines, and so cannot meet.
    """
    by_band: dict[int, list[int]] = defaultdict(list)  # A band is as deep as there is room to wait.
    for patch in patches:
        by_band[(entrance.depth_of(places[patch]) - 1) // entrance.room].append(patch)
    groups = [group for band in by_band.values() for group in selections(band)]
    depths = [max(entrance.depth_of(places[patch]) for patch in group) for group in groups]

    waves: list[list[Delivery]] = []
    lines_of_waves: list[set[int]] = []
    for depth, group in sorted(zip(depths, groups), reverse=True):
        delivery = Delivery(along(entrance.axis, entrance.direction * depth), group)
        lines = {places[patch][1 - entrance.axis] for patch in group}
        for wave, taken in zip(waves, lines_of_waves):
            if len(wave) < aods and taken.isdisjoint(lines):
                wave.append(delivery)
                taken |= lines
                break
        else:
            waves.append([delivery])
            lines_of_waves.append(lines)
    return waves
