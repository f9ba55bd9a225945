"""All the legs that a machine makes: a schedule's strokes, and its own hops, tours and trips."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints, key_of
from stim_aod.circuit.atom_array import AtomArray
from stim_aod.errors import warn
from stim_aod.hardware import channels
from stim_aod.hardware.model import keys_set_on
from stim_aod.hardware.timing import pace_of
from stim_aod.movement.legs.hops import Hop, PulseLengths
from stim_aod.movement.legs.side_steps import with_side_steps
from stim_aod.movement.legs.tours import Stop, Tours
from stim_aod.movement.legs.traffic import NoLaneError, steered, steered_leg
from stim_aod.movement.legs.tweezers import Tweezers
from stim_aod.movement.replay import NO_ATOMS, Event, Leg, renumbered
from stim_aod.movement.schedule import Schedule, gated_pairs
from stim_aod.movement.steps import X, as_array
from stim_aod.movement.waves import in_lockstep

_SLACK = 1e-6


class Assignment(NamedTuple):
    """One AOD's schedule, and which atom of the array each of the schedule's atoms is."""

    schedule: Schedule
    atoms: Ints


class Transport:
    """Decides how atoms get where they are needed, and has the array make those legs.

    On a machine that tours, ancillas rest beside their sites between rounds. They are put on their
    sites whenever something else needs them there, or needs the lanes in which they stand.

    Attributes:
        stop: Where the ancillas are, while they are on a tour.
    """

    def __init__(self, array: AtomArray, tours: Tours | None, spans: Floats | Ints | None) -> None:
        hardware = array.hardware
        self._array = array
        self._tours = tours
        self.stop: Stop | None = None
        self._zone = hardware.readout_zone_um / hardware.spacing_um  # Its distance, in sites.
        self._has_own_legs = (
            hardware.pulses == "global" or self._zone > 0 or hardware.loss_check == "swap"
        )
        self._overlaps = hardware.side_steps == "overlap"
        self._pace = pace_of(hardware)
        pair = hardware.pair_um / hardware.spacing_um
        # A hop ends beside its partner, however near that is.
        self._hop_pace = replace(self._pace, clearance=min(self._pace.clearance, pair))
        lengths = PulseLengths(
            pair=pair,
            blockade=hardware.blockade_um / hardware.spacing_um,
            clearance=self._hop_pace.clearance if self._overlaps else 0,
        )
        self._tweezers = Tweezers(array.places, lengths, spans)
        self._steered_legs: dict[Hashable, Leg] = {}

    @property
    def has_atoms_away(self) -> bool:
        return len(self._tweezers.away) > 0

    def state(self) -> bytes:
        """Who is in the AOD and, if ancillas may rest aside, where every atom is."""
        places = self._array.places.round(6) + 0  # The sum turns −0 into 0.
        return bytes(self._tweezers.aboard) + (bytes(places) if self._tours else b"")

    def bring_back(self) -> None:
        """End any tour, hop or trip."""
        self.stop = None
        self._make(self._tweezers.bring_back())

    def set_down(self) -> None:
        """Leave no atom on a detour, or in the AOD."""
        self.bring_back()
        self._make(self._tweezers.set_down())

    def relocate(self, atoms: Ints, displacements: Floats) -> None:
        """Spent atoms give their numbers to others, which stand so far from them."""
        self._tweezers.relocate(atoms, displacements)
        self._array.relocate(atoms, displacements)

    def abandon(self) -> None:
        """Spent atoms do not come back from the readout zone. Their places count as filled."""
        for trip in self._tweezers.abandon():
            self.relocate(trip.movers, -trip.displacements)

    def exchange(self, pairs: Ints) -> None:
        """Neighbours trade sites."""
        self._put_on_sites()
        keeps_clear = self._array.hardware.side_steps != "off"
        self._make(self._tweezers.exchange(pairs, keeps_clear=keeps_clear))

    # Global pulses.

    def begin_tour(self, layers: Sequence[Ints], riders: Ints) -> list[Stop]:
        """Take the riders to where their tour starts. Returns its stops, or none if none fit."""
        sites = self._array.sites
        stops = self._tours.stops(sites, riders, layers) if self._tours else None
        if not (self._tours and stops):
            return []
        self.bring_back()
        offsets = self._tours.rest_offsets(sites[riders])
        self._clear_way_to_zone(riders, sites[riders] + offsets)
        self._make(self._tweezers.set_aside(riders, offsets))
        return stops

    def gatherings(self, pairs: Ints) -> Iterator[Ints]:
        """Bring these pairs together for global pulses. Yields those that stand together for each.

        On a tour, they are the pairs of `stop`. Otherwise atoms hop, and hop back afterwards.
        """
        if self.stop is not None:
            self._make(self._tweezers.go_on(self.stop.hop))
            yield self.stop.pairs
            return
        for pulse in self._tweezers.pulses(pairs):
            self._make(self._tweezers.carry(pulse.hops))
            yield pulse.pairs
            self.bring_back()

    # Readouts.

    def fetch(self, atoms: Ints) -> None:
        """Take atoms to the readout zone, if there is one. That ends any tour."""
        if not self._zone:
            if self.stop is not None:
                self.bring_back()
            return
        if self.stop is not None:
            self._leave_tour_for_zone(self.stop)
        else:
            self._go_to_zone(np.setdiff1d(atoms, self._tweezers.away))
        self._array.activities.add("trip")
        is_set = "readout_zone_um" in keys_set_on(self._array.hardware)
        if is_set and self._tweezers.furthest > self._zone + _SLACK:
            warn("atoms travel further than readout_zone_um, to clear an array that is wider")

    def _go_to_zone(self, atoms: Ints) -> None:
        if not len(atoms):
            return
        trips = self._tweezers.trips(atoms, self._zone)
        may_be_blocked = self._overlaps and len(self._resting_aside())
        if may_be_blocked and not self._has_lanes(trips, self._places_at_rest()):
            self._put_on_sites()
            trips = self._tweezers.trips(atoms, self._zone)
        self._make(self._tweezers.carry(trips))

    def _leave_tour_for_zone(self, last: Stop) -> None:
        """Straight from the last stop if that way is free, and else from where the riders rest."""
        trip = self._tweezers.trip_from_tour(last.hop.movers, self._zone)
        is_free = last.is_in_lane
        if is_free and self._overlaps:
            is_free = self._steered(trip.leg, self._places_at_rest()).is_straight
        if not is_free:
            self.bring_back()
        self._make(self._tweezers.go_on(trip))
        self.stop = None

    def _clear_way_to_zone(self, riders: Ints, rests: Floats) -> None:
        """Other patches' ancillas go to their sites, if they would block a tour's trip."""
        others = np.setdiff1d(self._resting_aside(), riders)
        if not (self._overlaps and self._zone and len(others)):
            return
        places = self._array.places.copy()
        places[riders] = rests
        if not self._has_lanes([self._tweezers.trip_from_tour(riders, self._zone)], places):
            self._make(self._tweezers.set_aside(others, np.zeros((len(others), 2))))

    def _has_lanes(self, trips: Sequence[Hop], places: Floats) -> bool:
        try:
            steered([trip.leg for trip in trips], places, self._pace)
        except NoLaneError:
            return False
        return True

    # Schedules.

    def events(self, wave: Sequence[Assignment], *, is_of_floor: bool) -> Iterator[Event]:
        """What some AODs do together, with their side steps. Each event must be made in its turn.

        AODs that would wall each other in are split into two waves.
        """
        if self._tours and any(map(self._needs_sites, wave)):
            self._put_on_sites()
        timelines = [self._timeline(assignment, is_of_floor=is_of_floor) for assignment in wave]
        events: Iterable[Event] = in_lockstep(timelines)
        if self._overlaps:
            loads = [assignment.atoms for assignment in wave]
            try:
                events = steered(events, self._places_at_rest(), self._pace, loads)
            except NoLaneError:
                if len(self._resting_aside()):
                    self._put_on_sites()
                    waves = [wave]
                elif len(wave) > 1:
                    half = (len(wave) + 1) // 2
                    waves = [wave[:half], wave[half:]]
                else:
                    raise
                for retried in waves:
                    yield from self.events(retried, is_of_floor=is_of_floor)
                return
        yield from events

    def follow(self, leg: Leg) -> None:
        """Make a schedule's or a compiler's leg, on the path that it has."""
        self.bring_back()
        for with_transfers in self._tweezers.follow(leg) if self._has_own_legs else [leg]:
            self._array.leg(with_transfers)

    def _timeline(self, assignment: Assignment, *, is_of_floor: bool) -> list[Event]:
        """The schedule's events on the array's atoms, with any side steps that are legs.

        A floor's schedule lists only some patches, so it must step round the other atoms too.
        """
        array = self._array
        schedule, atoms = assignment
        if schedule.strokes:
            array.activities.add("lattice")
        if channels.idle(array.hardware, 1).any():
            array.writer.expect_idling(len(schedule.steps))
        has_legs_aside = array.hardware.side_steps == "on"
        own_events: Iterable[Event] = schedule.timeline
        if has_legs_aside and not is_of_floor:
            own_events = with_side_steps(as_array(schedule.atoms), schedule.timeline)
        events = [renumbered(event, atoms) for event in own_events]
        if has_legs_aside and is_of_floor:
            return list(with_side_steps(array.sites, events))
        return events

    def _needs_sites(self, assignment: Assignment) -> bool:
        """Whether ancillas that rest aside must first go to their sites.

        They need not if the schedule leaves them alone, or only carries their rows up and down.
        """
        array = self._array
        schedule, atoms = assignment
        legs = [event for event in schedule.timeline if isinstance(event, Leg)]
        if array.hardware.side_steps == "on" or any(leg.is_diagonal for leg in legs):
            return True
        is_aside = abs(array.places - array.sites)[atoms].max(axis=1) > _SLACK
        gated = as_array(gated_pairs(schedule))
        if not (is_aside[gated].any() or any(is_aside[leg.moved].any() for leg in legs)):
            return False
        columns = {x for x, _ in schedule.atoms}
        carries_whole_rows = all(
            not stroke.shift[X] and columns.issubset(stroke.columns) for stroke in schedule.strokes
        )
        return len(gated) > 0 or not carries_whole_rows

    # Ancillas that rest aside.

    def _places_at_rest(self) -> Floats:
        return self._tweezers.without_detours(self._array.places)

    def _resting_aside(self) -> Ints:
        """The ancillas that wait beside their sites between tours."""
        if not self._tours:
            return NO_ATOMS
        places = self._places_at_rest()
        return np.flatnonzero(abs(places - places.round()).max(axis=1) > _SLACK)

    def _put_on_sites(self) -> None:
        if self._tours:
            self.bring_back()
            everyone = self._array.everyone
            self._make(self._tweezers.set_aside(everyone, np.zeros((len(everyone), 2))))

    def _make(self, legs: Iterable[Leg]) -> None:
        """Make the machine's own legs. Any whose atoms part ways was planned on a clear path."""
        for leg in legs:
            if self._overlaps and leg.is_rigid and leg.reach:
                leg = self._steered(leg, self._array.places)
            self._array.leg(leg)

    def _steered(self, leg: Leg, places: Floats) -> Leg:
        """A hop or a trip on a clear path. Most rounds repeat an earlier one's, so it is kept."""
        key = (key_of(places, leg.moved, leg.displacements), leg.is_trip)
        if key not in self._steered_legs:
            pace = self._pace if leg.is_trip else self._hop_pace
            self._steered_legs[key] = steered_leg(leg, places, pace)
        path = self._steered_legs[key]
        return replace(leg, displacements=path.displacements, ramps=path.ramps)
