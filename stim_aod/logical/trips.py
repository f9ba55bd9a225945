"""Which pairs of patches can travel together: the trips of one AOD, and the waves of several."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from stim_aod.hardware.timing import pace_of
from stim_aod.logical.selections import Selector
from stim_aod.logical.tile import Tile
from stim_aod.movement.legs.traffic import has_two_lanes
from stim_aod.movement.rearrangements.patches import way_between
from stim_aod.movement.steps import Pair, Site, X, Y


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


def trips_of(pairs: Sequence[Pair], selector: Selector) -> list[Trip]:
    """Pairs share a trip if they have one way, and one selection holds only their travellers.

    The lower patch of a pair travels, or else the left one.
    """
    places = selector.places
    pair_of_traveller: dict[Site, dict[int, Pair]] = defaultdict(dict)
    for first, second in pairs:
        way = way_between(places[first], places[second])
        first_travels = _row_first(places[first]) < _row_first(places[second])
        pair_of_traveller[way][first if first_travels else second] = (first, second)
    trips = []
    for way in sorted(pair_of_traveller, key=_row_first):
        pair_of = pair_of_traveller[way]
        for travellers in selector.selections(list(pair_of)):
            trips.append(Trip(way, [pair_of[patch] for patch in travellers], travellers))
    return trips


class Fleet(NamedTuple):
    """What decides which trips a machine's AODs can make at once.

    Attributes:
        aods: How many there are.
        share_a_hop: Whether one last hop must serve a whole wave, as under a global pulse.
        lanes: How many can pass over one place at once.
    """

    aods: int
    share_a_hop: bool
    lanes: int

    @staticmethod
    def of(tile: Tile) -> "Fleet":
        hardware = tile.hardware
        lanes = 1
        if hardware.side_steps == "off":
            lanes = 2 * hardware.aods  # As many as could be asked for.
        elif hardware.side_steps == "overlap":
            # A square's data atoms stand on every other line, so they have a gap on either side.
            # A global pulse's one hop could not serve travellers in both.
            gaps = 1 if tile.encoding.turns_in_rounds or hardware.pulses == "global" else 2
            lanes = gaps * (2 if has_two_lanes(pace_of(hardware)) else 1)
        return Fleet(hardware.aods, hardware.pulses == "global", lanes)


class _Course(NamedTuple):
    """Where a trip's travellers go, as bits for the places of the floor.

    Attributes:
        stops: The places at the corner of each one's path, and at its end.
        path: Those that they pass in the wave's first stroke and, in higher bits, in its second.
    """

    stops: int
    path: int


class _Crowd(NamedTuple):
    """Trips of one wave whose paths touch, directly or through others."""

    path: int
    lanes_used: int


class _Wave:
    """Trips that are made at once."""

    def __init__(self, stops_below: bool) -> None:
        self.trips: list[Trip] = []
        self.stops_below = stops_below  # Whether they stop below their partners, if that matters.
        self._stops = 0
        self._crowds: list[_Crowd] = []

    def add_if_clear(self, trip: Trip, course: _Course, lanes: int) -> bool:
        if course.stops & self._stops:
            return False
        path = course.path
        # One that stays in its row waits there for its gate, which takes a whole gap.
        lanes_used = 1 if trip.way[Y] else min(2, lanes)
        apart = []
        for crowd in self._crowds:
            if crowd.path & course.path:
                path |= crowd.path
                lanes_used += crowd.lanes_used
            else:
                apart.append(crowd)
        if lanes_used > lanes:
            return False
        self.trips.append(trip)
        self._stops |= course.stops
        self._crowds = [*apart, _Crowd(path, lanes_used)]
        return True


def in_waves(
    trips: Sequence[Trip], places: Sequence[Site], shape: Site, fleet: Fleet
) -> list[list[Trip]]:
    """The trips in waves, each with at most one trip for each AOD.

    Trips of like length share a wave, unless they would stop over one place, or need more lanes
    than there are. Under a global pulse they must also stop on the same side of their partners, so
    that one last hop serves them all.
    """
    if fleet.aods == 1 or len(trips) == 1:
        return [[trip] for trip in trips]
    waves: list[_Wave] = []
    with_room: list[_Wave] = []
    for trip in sorted(trips, key=_length, reverse=True):
        course = _course_of(trip, places, shape)
        stops_below = fleet.share_a_hop and trip.way[Y] > 0
        for wave in with_room:
            if wave.stops_below == stops_below and wave.add_if_clear(trip, course, fleet.lanes):
                break
        else:
            wave = _Wave(stops_below)
            wave.add_if_clear(trip, course, fleet.lanes)
            waves.append(wave)
            with_room.append(wave)
        if len(wave.trips) == fleet.aods:
            with_room.remove(wave)
    return [wave.trips for wave in waves]


def _length(trip: Trip) -> tuple[int, int]:
    """A trip's strokes on the way out, and the places that the first of them spans."""
    across, up = trip.way
    if across and up:
        return 2, abs(across)
    return 1, abs(across) + up


def _course_of(trip: Trip, places: Sequence[Site], shape: Site) -> _Course:
    columns, rows = shape
    across, up = trip.way
    along_row = (2 << abs(across)) - 1
    up_column = _column_bits(columns, up + 1)
    stops = 0
    path = 0
    for traveller in trip.travellers:
        column, row = places[traveller]
        start = row * columns + column
        corner = start + across
        stops |= 1 << corner | 1 << corner + up * columns
        path |= along_row << min(start, corner) if across else up_column << start
        if up:
            path |= up_column << corner + columns * rows
    return _Course(stops, path)


@cache
def _column_bits(columns: int, length: int) -> int:
    """So many places, one above the other."""
    return sum(1 << row * columns for row in range(length))


def _row_first(place: Site) -> Site:
    return place[Y], place[X]
