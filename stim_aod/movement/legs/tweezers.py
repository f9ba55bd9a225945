"""The AOD's tweezers, when the machine makes hops and trips between a schedule's strokes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from stim_aod.arrays import Floats, Ints, indices_except, key_of
from stim_aod.movement.legs.hops import (
    Hop,
    PlannedPulse,
    PulseLengths,
    pair_offsets,
    pulses_for,
    translations,
)
from stim_aod.movement.replay import NO_ATOMS, Leg
from stim_aod.movement.steps import X, Y


class Tweezers:
    """Turns hops, trips and a schedule's strokes into legs, with only the transfers they need.

    A *detour* is a hop or a trip from which the atoms have yet to come back. Atoms stay aboard
    after any leg, until another must go without them. Lengths are in sites. The methods that yield
    legs follow the atoms as they do so, and must be run to their end.

    Attributes:
        aboard: Whether each atom is in the AOD.
    """

    def __init__(
        self, places: Floats, lengths: PulseLengths, spans: Floats | Ints | None = None
    ) -> None:
        self._given_spans = spans  # Of a larger array, of which these atoms are a part.
        self._places = places.copy()
        self._lengths = lengths
        self.aboard = np.zeros(len(places), dtype=bool)
        self._held = self.aboard.copy()  # Those that the schedule takes to be aboard.
        self._detours: list[Hop] = []
        self._hops_aside: dict[tuple[bytes, ...], list[Hop]] = {}  # Rounds need them many times.

    @property
    def away(self) -> Ints:
        """The atoms that are on a detour."""
        return np.concatenate([NO_ATOMS, *(hop.movers for hop in self._detours)])

    @property
    def furthest(self) -> float:
        """How far those atoms have gone."""
        return max((float(abs(hop.displacements).max()) for hop in self._detours), default=0)

    def without_detours(self, places: Floats) -> Floats:
        """Where atoms that now have these places will be, once they are brought back."""
        home = places.copy()
        for hop in self._detours:
            home[hop.movers] -= hop.displacements
        return home.round(12)

    # Plans.

    def pulses(self, pairs: Ints) -> list[PlannedPulse]:
        return pulses_for(self._places, pairs, self.aboard, self._lengths)

    def trips(self, atoms: Ints, zone: float) -> list[Hop]:
        """The hops to a readout zone so far away, across the array's narrower side."""
        width, height = self._spans()
        shift = self._way_to_zone(X if width < height else Y, zone)
        first, *others = translations(self._places, atoms, shift, is_trip=True)
        return [first._replace(waits=True), *others]

    def trip_from_tour(self, riders: Ints, zone: float) -> Hop:
        """The hop of a tour's ancillas along their rows, to a readout zone so far away."""
        shifts = np.tile(self._way_to_zone(X, zone), (len(riders), 1))
        return Hop(riders, shifts, is_trip=True, waits=True)

    # Legs.

    def follow(self, leg: Leg) -> Iterator[Leg]:
        """A leg of a schedule, or of a compiler."""
        self._held[leg.picked] = True
        yield from self._with_transfers(np.flatnonzero(self._held), leg)
        self._held[leg.released] = False

    def carry(self, hops: Iterable[Hop]) -> Iterator[Leg]:
        """Detours. The atoms of each but the last are parked in static traps where it ends."""
        for hop in hops:
            self._detours.append(hop)
            yield from self._hop(hop)

    def go_on(self, hop: Hop) -> Iterator[Leg]:
        """The next leg of a tour. The hop is measured from where its atoms rest."""
        so_far = self._detours.pop().displacements if self._detours else 0
        self._detours.append(hop)
        yield from self._hop(hop._replace(displacements=hop.displacements - so_far))

    def bring_back(self) -> Iterator[Leg]:
        """Undo every detour, the last first."""
        while self._detours:
            hop = self._detours.pop()
            yield from self._hop(hop._replace(displacements=-hop.displacements))

    def set_aside(self, atoms: Ints, offsets: Floats) -> Iterator[Leg]:
        """Put atoms at these offsets from their sites, in selections that land on no other atom."""
        key = key_of(self._places, atoms, offsets)
        if key not in self._hops_aside:
            self._hops_aside[key] = list(self._hops_to(atoms, offsets))
        for hop in self._hops_aside[key]:
            yield from self._hop(hop)

    def exchange(self, pairs: Ints, *, keeps_clear: bool) -> Iterator[Leg]:
        """Neighbours trade sites. The first of each waits halfway while the second passes.

        If it `keeps_clear`, it waits beside the way, by half the way's length. That is always on
        the upper side, or else on the right, so no two pairs choose one place.
        """
        ways, way_of = np.unique(pair_offsets(self._places, pairs), axis=0, return_inverse=True)
        aside = np.zeros(ways.shape)
        if keeps_clear:
            to_the_left = ways[:, ::-1] * [-0.5, 0.5]
            aside = to_the_left * np.sign(to_the_left @ [1, 2])[:, None]
        firsts, seconds = pairs.T
        stages = [(firsts, ways / 2 + aside), (seconds, -ways), (firsts, ways / 2 - aside)]
        for atoms, shifts in stages:
            for way, shift in enumerate(shifts):
                for hop in translations(self._places, atoms[way_of.ravel() == way], shift):
                    yield from self._hop(hop)

    def relocate(self, atoms: Ints, displacements: Floats) -> None:
        """These atoms now stand in static traps so far away."""
        self._places[atoms] = (self._places[atoms] + displacements).round(12)
        self.aboard[atoms] = False

    def abandon(self) -> list[Hop]:
        """End every detour with no way back. Returns them."""
        detours = self._detours
        self._detours = []
        return detours

    def set_down(self) -> Iterator[Leg]:
        yield from self._release_all_but(NO_ATOMS)

    def _hops_to(self, atoms: Ints, offsets: Floats) -> Iterator[Hop]:
        sites = self._places.round()
        shifts = (sites[atoms] + offsets - self._places[atoms]).round(9)
        for shift in np.unique(shifts[shifts.any(axis=1)], axis=0):
            yield from translations(sites, atoms[(shifts == shift).all(axis=1)], shift)

    def _spans(self) -> Floats:
        """The array's width and height, with every atom back from its detours."""
        if self._given_spans is not None:
            return self._given_spans.astype(float)
        spans: Floats = np.ptp(self.without_detours(self._places), axis=0).round(6)
        return spans

    def _way_to_zone(self, axis: int, zone: float) -> Floats:
        """Left or down, and further than the zone's distance if that would not clear the array."""
        shift = np.zeros(2)
        shift[axis] = -max(zone, self._spans()[axis] + 1)
        return shift

    def _hop(self, hop: Hop) -> Iterator[Leg]:
        yield from self._with_transfers(hop.movers, hop.leg)

    def _with_transfers(self, carried: Ints, leg: Leg) -> Iterator[Leg]:
        """The leg, after those transfers which leave just the `carried` atoms aboard."""
        yield from self._release_all_but(carried)
        leg = replace(leg, picked=carried[~self.aboard[carried]])
        self.aboard[carried] = True
        self.aboard[leg.released] = False
        self._places[leg.moved] = (self._places[leg.moved] + leg.displacements).round(12)
        yield leg

    def _release_all_but(self, kept: Ints) -> Iterator[Leg]:
        released = indices_except(self.aboard, kept)
        if len(released):
            self.aboard[released] = False
            yield Leg(NO_ATOMS, NO_ATOMS, np.zeros((0, 2)), released, reach=0)
