"""The AOD's tweezers, when the machine makes hops and trips between a schedule's strokes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.movement.legs.hops import Hop, pulses_for, translations
from stim_aod.movement.replay import Leg
from stim_aod.movement.steps import X, Y

_NONE = np.arange(0)


class Tweezers:
    """Turns hops, trips and a schedule's strokes into legs, with only the transfers they need.

    Atoms stay aboard after a hop or a trip, until a leg must go without them. Lengths are in sites:
    partners are brought `gap` apart, and a pulse joins atoms within the `blockade`.
    """

    def __init__(self, places: Floats, *, gap: float, blockade: float, clearance: float) -> None:
        self._clearance = clearance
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
        return pulses_for(
            self._places, pairs, self.aboard, self._gap, self._blockade, self._clearance
        )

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

    def trip_from_tour(self, riders: Ints, length: float) -> Hop:
        """Along the rows to a zone so far away, or further if they must to clear the array."""
        shift = np.tile([-max(length, self._spans()[X] + 1), 0], (len(riders), 1))
        return Hop(riders, shift, is_trip=True, waits=True)

    def without_detours(self, places: Floats) -> Floats:
        """Where atoms that now have these places will be, once they are brought back."""
        home = places.copy()
        for hop in self._detours:
            home[hop.movers] -= hop.displacements
        return home.round(12)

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

    def exchange(self, pairs: Ints, *, keeps_clear: bool) -> Iterator[Leg]:
        """Neighbours trade sites. The first of each waits halfway while the second passes.

        If it `keeps_clear`, it waits beside the way, by half the way's length. That is always on
        the upper side, or else on the right, so no two pairs choose one place.
        """
        offsets = np.diff(self._places[pairs], axis=1)[:, 0]
        kinds, kind_of = np.unique(offsets, axis=0, return_inverse=True)
        aside = np.zeros(kinds.shape)
        if keeps_clear:
            aside = kinds[:, ::-1] * [-0.5, 0.5]
            aside *= np.sign(aside @ [1, 2])[:, None]
        for side, shifts in (0, kinds / 2 + aside), (1, -kinds), (0, kinds / 2 - aside):
            for kind, shift in enumerate(shifts):
                atoms = pairs[kind_of.ravel() == kind, side]
                for hop in translations(self._places, atoms, shift):
                    yield from self._hop(hop)

    def set_down(self) -> Iterator[Leg]:
        yield from self._release_all_but(_NONE)

    def _spans(self) -> Floats:
        """The array's width and height, with every atom back from its detours."""
        spans: Floats = np.ptp(self.without_detours(self._places), axis=0).round(6)
        return spans

    def _hop(self, hop: Hop) -> Iterator[Leg]:
        yield from self._made(hop.movers, hop.leg)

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
