"""The AOD's tweezers, when the machine makes hops and trips between a schedule's strokes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.movement.legs.hops import Hop, pulses_for, translations
from stim_aod.movement.legs.tours import Stop
from stim_aod.movement.replay import Leg
from stim_aod.movement.steps import X, Y

_NONE = np.arange(0)


class Tweezers:
    """Turns hops, trips and a schedule's strokes into legs, with only the transfers they need.

    Atoms stay aboard after a hop or a trip, until a leg must go without them. Lengths are in sites:
    partners are brought `gap` apart, and a pulse joins atoms within the `blockade`.
    """

    def __init__(self, places: Floats, *, gap: float, blockade: float) -> None:
        self._places, self._gap, self._blockade = places.copy(), gap, blockade
        self.aboard = np.zeros(len(places), dtype=bool)
        self._held = self.aboard.copy()  # Those that the schedule takes to be aboard.
        self._detours: list[Hop] = []

    @property
    def away(self) -> Ints:
        """The atoms that a hop or a trip has taken from their sites."""
        return np.concatenate([_NONE, *(hop.movers for hop in self._detours)])

    @property
    def furthest(self) -> float:
        """How far those atoms have gone."""
        return max((float(abs(hop.displacements).max()) for hop in self._detours), default=0)

    def pulses(self, pairs: Ints) -> list[tuple[Ints, list[Hop]]]:
        return pulses_for(self._places, pairs, self.aboard, self._gap, self._blockade)

    def trips(self, atoms: Ints, length: float) -> list[Hop]:
        """The hops to a zone so far away, or further if they must to clear the array."""
        spans = self._spans()
        axis = X if spans[X] < spans[Y] else Y
        shift = -np.eye(2)[axis] * max(length, spans[axis] + 1)
        first, *others = translations(self._places, atoms, shift, is_trip=True)
        return [first._replace(waits=True), *others]

    def go_on(self, hop: Hop) -> Iterator[Leg]:
        """The next leg of a tour. The hop is measured from where its atoms rest."""
        so_far = self._detours.pop().displacements if self._detours else 0
        self._detours.append(hop)
        yield from self._hop(hop._replace(displacements=hop.displacements - so_far))

    def end_tour(self, last: Stop, zone: float) -> Iterator[Leg]:
        """Go to be read: along the rows to a zone so far away, or else back to rest."""
        if not (zone and last.is_in_lane):
            yield from self.bring_back()
        if zone:
            riders = last.hop.movers
            shift = np.tile([-max(zone, self._spans()[X] + 1), 0], (len(riders), 1))
            yield from self.go_on(Hop(riders, shift, is_trip=True, waits=True))

    def set_aside(self, atoms: Ints, offsets: Floats) -> Iterator[Leg]:
        """Put atoms at these offsets from their sites, in selections that land on no other atom."""
        sites = self._places.round()
        shifts = (sites[atoms] + offsets - self._places[atoms]).round(9)
        for shift in np.unique(shifts[shifts.any(axis=1)], axis=0):
            for hop in translations(sites, atoms[(shifts == shift).all(axis=1)], shift):
                yield from self._hop(hop)

    def follow(self, leg: Leg) -> Iterator[Leg]:
        """A leg of a schedule, or of a compiler."""
        self._held[leg.picked] = True
        yield from self._made(np.flatnonzero(self._held), leg)
        self._held[leg.released] = False

    def carry(self, hops: Iterable[Hop]) -> Iterator[Leg]:
        """The atoms of each hop but the last are parked in static traps where it ends."""
        for hop in hops:
            self._detours.append(hop)
            yield from self._hop(hop)

    def bring_back(self) -> Iterator[Leg]:
        while self._detours:
            hop = self._detours.pop()
            yield from self._hop(hop._replace(displacements=-hop.displacements))

    def exchange(self, pairs: Ints) -> Iterator[Leg]:
        """Neighbours trade sites. The first of each waits halfway while the second passes."""
        offsets = np.diff(self._places[pairs], axis=1)[:, 0]
        for side, share in (0, 0.5), (1, -1), (0, 0.5):
            for offset in np.unique(offsets, axis=0):
                atoms = pairs[(offsets == offset).all(axis=1), side]
                for hop in translations(self._places, atoms, share * offset):
                    yield from self._hop(hop)

    def set_down(self) -> Iterator[Leg]:
        yield from self._release_all_but(_NONE)

    def _spans(self) -> Floats:
        """The array's width and height, with every atom back from its detours."""
        home = self._places.copy()
        for hop in self._detours:
            home[hop.movers] -= hop.displacements
        spans: Floats = np.ptp(home, axis=0).round(6)
        return spans

    def _hop(self, hop: Hop) -> Iterator[Leg]:
        reach = float(np.hypot(*hop.displacements.T).max())
        leg = Leg(_NONE, hop.movers, hop.displacements, _NONE, reach, hop.is_trip, waits=hop.waits)
        yield from self._made(hop.movers, leg)

    def _made(self, movers: Ints, leg: Leg) -> Iterator[Leg]:
        yield from self._release_all_but(movers)
        leg = replace(leg, picked=movers[~self.aboard[movers]])
        self.aboard[movers], self.aboard[leg.released] = True, False
        self._places[leg.moved] = (self._places[leg.moved] + leg.displacements).round(12)
        yield leg

    def _release_all_but(self, movers: Ints) -> Iterator[Leg]:
        if len(released := np.setdiff1d(np.flatnonzero(self.aboard), movers)):
            self.aboard[released] = False
            yield Leg(_NONE, _NONE, np.zeros((0, 2)), released, 0)
