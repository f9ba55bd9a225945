"""Which patches can move together: the selections of one AOD, and the waves of several.

A *place* is a (column, row) of the floor's grid. An AOD selects columns and rows, and picks up
whatever stands at their crossings.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stim_aod.hardware.model import Hardware
from stim_aod.movement.rearrangements.patches import way_between
from stim_aod.movement.rectangles import rectangles
from stim_aod.movement.steps import Pair, Site, X, Y, as_array


class Trip(NamedTuple):
    """Patches that one selection takes to their partners and back.

    Attributes:
        way: The columns and rows from each traveller to its partner.
        pairs: The pairs of patches, each in the order of its gate's targets.
        travellers: The patch of each pair that goes.
    """

    way: Site
    pairs: list[Pair]
    travellers: list[int]


def selections(patches: Sequence[int], places: Sequence[Site]) -> list[list[int]]:
    """The patches, in their order, in groups whose columns and rows cross at no other patch."""
    if len(patches) == 1:
        return [list(patches)]
    columns = {places[patch][X] for patch in patches}
    rows = {places[patch][Y] for patch in patches}
    if len(columns) * len(rows) == len(patches):  # The commonest case, and quick to see.
        return [list(patches)]
    groups = map(set, rectangles(as_array(places), np.array(patches)))
    return [[patch for patch in patches if patch in group] for group in groups]


def trips_of(pairs: Sequence[Pair], places: Sequence[Site]) -> list[Trip]:
    """Pairs share a trip if they have one way, and one selection holds only their travellers.

    The lower patch of a pair travels, or else the left one.
    """
    pair_of_traveller: dict[Site, dict[int, Pair]] = defaultdict(dict)
    for first, second in pairs:
        way = way_between(places[first], places[second])
        traveller = first if _row_first(places[first]) < _row_first(places[second]) else second
        pair_of_traveller[way][traveller] = (first, second)
    trips = []
    for way in sorted(pair_of_traveller, key=_row_first):
        pair_of = pair_of_traveller[way]
        for travellers in selections(list(pair_of), places):
            trips.append(Trip(way, [pair_of[patch] for patch in travellers], travellers))
    return trips


@dataclass
class _Wave:
    trips: list[Trip]
    stops: set[Site]  # The places over which its travellers stop.
    side: str  # Where they stop, beside their partners.


def in_waves(
    trips: Sequence[Trip], places: Sequence[Site], pitch: Site, hardware: Hardware
) -> list[list[Trip]]:
    """The trips in waves, each with at most one trip for each AOD.

    Trips of like length share a wave, unless they would stop over one place. Under a global pulse
    they must also stop on the same side of their partners, so that one last hop serves them all.
    """
    if hardware.aods == 1:
        return [[trip] for trip in trips]
    waves: list[_Wave] = []
    for trip in sorted(trips, key=lambda trip: _length(trip.way, pitch), reverse=True):
        stops = _stops(trip, places)
        side = "any"
        if hardware.pulses == "global":
            side = "below" if trip.way[Y] else "left"
        for wave in waves:
            if len(wave.trips) < hardware.aods and wave.side == side and not wave.stops & stops:
                wave.trips.append(trip)
                wave.stops |= stops
                break
        else:
            waves.append(_Wave([trip], stops, side))
    return [wave.trips for wave in waves]


def _length(way: Site, pitch: Site) -> tuple[int, int]:
    """A trip's strokes on the way out, and the sites of the first. It stops one site short."""
    across = abs(way[X]) * pitch[X]
    up = way[Y] * pitch[Y]
    if across and up:
        return 2, across
    return 1, across + up - 1


def _stops(trip: Trip, places: Sequence[Site]) -> set[Site]:
    """The places at the corner of each traveller's path, and at its end."""
    across, up = trip.way
    stops = set()
    for traveller in trip.travellers:
        column, row = places[traveller]
        stops.add((column + across, row))
        stops.add((column + across, row + up))
    return stops


def _row_first(place: Site) -> Site:
    return place[Y], place[X]
