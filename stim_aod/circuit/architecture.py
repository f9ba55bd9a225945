"""The architecture: how pairs are brought together, and atoms read, with legs and pulses.

Gadgets, users' circuits and compilers' moves all reach the machine through it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import stim

from stim_aod.arrays import Ints
from stim_aod.circuit.atom_array import AtomArray, Instruction
from stim_aod.circuit.bases import Bases
from stim_aod.circuit.operations import VIRTUAL, axes_of
from stim_aod.circuit.timeline import Pulse, Timeline
from stim_aod.circuit.writers import FusedWriter
from stim_aod.errors import InputError, warn
from stim_aod.hardware import channels
from stim_aod.hardware.model import Hardware, keys_set_on
from stim_aod.movement.legs.hops import Hop
from stim_aod.movement.legs.side_steps import with_side_steps
from stim_aod.movement.legs.tours import Stop, Tours
from stim_aod.movement.legs.traffic import NoLaneError, steered
from stim_aod.movement.legs.tweezers import Tweezers
from stim_aod.movement.replay import Event, Leg, renumbered
from stim_aod.movement.routing.router import Router
from stim_aod.movement.schedule import Schedule, gated_pairs
from stim_aod.movement.steps import Rounds, X, as_array
from stim_aod.movement.waves import Waves, in_lockstep

Fire = Callable[[Ints], None]  # Performs the gates of these pairs, which stand together.


LikeGates = tuple[Instruction, Ints]  # Like gates on distinct atoms, with a row of atoms for each.
_PULSES_BETWEEN_ECHOES = 2


class _Work(NamedTuple):
    """One AOD's schedule, and the atoms of the array that it is about."""

    schedule: Schedule
    atoms: Ints


class Architecture:
    """A machine that `tracks_echoes` allows for them in the sense of its T gates, so that only
    their noise and time are left."""

    def __init__(
        self, array: AtomArray, tours: Tours | None = None, *, tracks_echoes: bool = False
    ) -> None:
        self._echo_gate = Instruction("I" if tracks_echoes else "Y")
        self.array, hardware = array, array.hardware
        self._is_global = hardware.pulses == "global"
        self._zone = hardware.readout_zone_um / hardware.spacing_um  # Its distance, in sites.
        self._has_detours = self._is_global or self._zone > 0 or hardware.loss_check == "swap"
        gap = hardware.pair_um / hardware.spacing_um
        blockade = hardware.blockade_um / hardware.spacing_um
        self._overlaps = hardware.side_steps == "overlap"
        self._pace = channels.pace_of(hardware)
        # A hop ends beside its partner, however near that is.
        self._hop_pace = replace(self._pace, clearance=min(self._pace.clearance, gap))
        clearance = self._hop_pace.clearance if self._overlaps else 0
        self._tweezers = Tweezers(array.places, gap=gap, blockade=blockade, clearance=clearance)
        self._tours = tours
        self._stop: Stop | None = None  # Where the ancillas are, while they are on a tour.
        self._bases = Bases(array) if hardware.basis_changes == "gates" else None
        self._pulses = self._echoes = 0  # Since the last readout.

    @property
    def counts_pulses(self) -> bool:
        """Whether it matters that a layer's gates are given all at once."""
        return self._is_global or self.array.hardware.echoes > 0 or self._bases is not None

    @property
    def is_reading(self) -> bool:
        """Whether some atoms are in the readout zone."""
        return bool(len(self._tweezers.away))

    def state(self) -> bytes:
        """All that a loop must leave as it was, for its turns to be alike."""
        turned = b"" if self._bases is None else bytes(self._bases.is_turned)
        places = bytes(self.array.places.round(6) + 0) if self._tours else b""
        counts = f"{self._pulses} {self._echoes}".encode()
        return bytes(self._tweezers.aboard) + turned + places + counts

    # Operations.

    def perform(self, instruction: Instruction, atoms: Ints, *, discards: bool = False) -> None:
        """Like gates on distinct atoms, with a row of `atoms` for each.

        A measurement that `discards` leaves its atoms unused until their reset.
        """
        gate = stim.gate_data(instruction.name)
        if gate.produces_measurements:
            self._read(instruction, atoms, discards=discards)
            return
        if self._stop is None:
            self.bring_back()
        if gate.is_reset:
            self.array.reset(self._in_z(instruction), atoms.ravel(), _flip(self._in_z(instruction)))
            if self._bases is not None:
                self._bases.is_turned[atoms] = instruction.name == "RX"
        elif atoms.shape[1] == 2:
            self.pulse([(instruction, atoms)])
        elif gate.is_two_qubit_gate:  # Feedback, which is done in software, in the Pauli frame.
            self.ideal(instruction, atoms.ravel())
        else:
            (self._bases or self.array).one_qubit_gate(instruction, atoms.ravel())

    def pulse(self, gates: Sequence[LikeGates]) -> None:
        """Two-qubit gates on disjoint pairs of neighbours."""
        if self._stop is None:
            self.bring_back()
        if self._bases is None:
            self._fire(gates)
        else:
            in_y = self._bases.before_gates(gates)
            self._fire([(Instruction("CZ", gate.tag), pairs) for gate, pairs in gates])
            self._bases.exchange_y_and_z(in_y)
        if echoes := self.array.hardware.echoes:
            self._pulses += 1
            if self._pulses % _PULSES_BETWEEN_ECHOES == 0 and self._echoes < echoes - 1:
                self._echo()

    def tour(self, gate: Instruction, layers: Sequence[Ints], riders: Ints) -> bool:
        """Do a round's layers as a tour, if the machine can. It lasts until a readout or a move."""
        array = self.array
        if not self._tours or not (stops := self._tours.stops(array.sites, riders, layers)):
            return False
        self.bring_back()
        self._clear_lanes_for(riders)
        offsets = self._tours.rest_offsets(array.sites[riders])
        self._make(self._tweezers.set_aside(riders, offsets))
        for stop in stops:
            self._stop = stop
            self.pulse([(gate, stop.pairs)])
            array.tick()
        return True

    def ideal(self, instruction: Instruction, atoms: Ints) -> None:
        """An instruction on the qubits of these atoms that takes no time and adds no noise."""
        if self._bases is None or instruction.name in ("HERALDED_ERASE", "I", "II"):
            self.array.ideal(instruction, atoms)
        else:
            self._bases.ideal_h(atoms)
            self.array.ideal(instruction, atoms)
            self._bases.ideal_h(atoms)

    def own_noise(self, channel: Instruction, groups: Callable[[], list[Ints]]) -> None:
        """A user's channel, with the atoms of each target. It commutes with pending noise."""
        for each in self._bases.as_on_atoms(channel, groups()) if self._bases else [channel]:
            self.array.ideal(each, np.arange(0))

    def fetch(self, readouts: Sequence[LikeGates]) -> None:
        """Prepare readouts that come together: their bases, one trip, and the last echoes."""
        atoms = np.concatenate([each.ravel() for _, each in readouts])
        if self._bases is not None:
            in_x = np.concatenate([np.full(each.size, _flip(r) == "Z") for r, each in readouts])
            atoms, first = np.unique(atoms, return_index=True)
            self._bases.turn(atoms, in_x[first])
        zone = self._zone
        if self._stop is not None:
            self._end_tour(self._stop)
            self._stop = None
        elif zone and len(atoms := np.setdiff1d(atoms, self._tweezers.away)):
            self._go_to_zone(atoms)
        if zone:
            self.array.activities.add("trip")
            is_set = "readout_zone_um" in keys_set_on(self.array.hardware)
            if is_set and self._tweezers.furthest > zone + 1e-6:
                warn("atoms travel further than readout_zone_um, to clear an array that is wider")
        while self._pulses and self._echoes < self.array.hardware.echoes:
            self._echo()
        self._pulses = self._echoes = 0

    def bring_back(self) -> None:
        """Atoms that went to be read return, or fresh ones in their place."""
        self._stop = None
        self._make(self._tweezers.bring_back())

    def replace_atoms(self, atoms: Ints) -> None:
        """Fresh atoms stand in these places, at no cost."""
        self.array.writer.forget(atoms)
        self.array.renew(atoms)
        if self._bases is not None:
            self._bases.is_turned[atoms] = False

    def set_down(self) -> None:
        """Leave no atom away from its site, or in the AOD."""
        self.bring_back()
        self._make(self._tweezers.set_down())

    def exchange(self, pairs: Ints) -> None:
        """Neighbours trade sites."""
        self.array.activities.add("lattice")
        self._put_on_sites()
        keeps_clear = self.array.hardware.side_steps != "off"
        self._make(self._tweezers.exchange(pairs, keeps_clear=keeps_clear))

    def finish(self, *, ideally: bool = False) -> None:
        """Leave every atom on its site, as the qubit that it stands for."""
        self.bring_back()
        if self._bases is not None and ideally:
            self._bases.ideal_h(self.array.everyone[self.array.in_use])
            self._bases.is_turned[:] = False
        elif self._bases is not None:
            self._bases.turn(self.array.everyone)
            self.array.end_layer()

    # Strokes.

    def routed(
        self, layers: Sequence[Ints], scheme: str = "auto", travellers: Ints | None = None
    ) -> Schedule:
        """Strokes that bring each layer's pairs together in turn, and end where they start."""
        array = self.array
        movable = None if travellers is None else bytes(np.isin(array.everyone, travellers))
        return _router(array.sites.tobytes(), scheme, movable).round_trip(layers)

    def run(self, moves: Schedule | Waves, fire: Fire) -> None:
        """Make the strokes with the atoms on their sites, and the gates."""
        array = self.array
        is_shared = isinstance(moves, Waves)
        waves = moves.waves if isinstance(moves, Waves) else [[moves]]
        crews = [[_Work(schedule, array.at(schedule.atoms)) for schedule in wave] for wave in waves]
        if sum(map(len, waves)) > 1:
            array.activities.add("trips")
        has_fired = False
        for crew in crews:
            for event in self._events_of_wave(crew, amid_all=is_shared):
                if isinstance(event, Leg):
                    self.follow([event])
                elif isinstance(event, Rounds):
                    array.record(event)
                elif event.pairs:
                    if has_fired:
                        array.end_step()
                    fire(as_array(event.pairs))
                    has_fired = True

    def _events_of_wave(self, crew: Sequence[_Work], *, amid_all: bool) -> Iterator[Event]:
        """What some AODs do together. Those that would wall each other in go in a later wave."""
        if self._tours and any(self._needs_sites(*work) for work in crew):
            self._put_on_sites()
        timelines = [self._events(*work, amid_all=amid_all) for work in crew]
        if not self._overlaps:
            yield from in_lockstep(timelines)
            return
        try:
            events = self._steered(in_lockstep(timelines), [work.atoms for work in crew])
        except NoLaneError:
            if len(self._resting_aside()):
                self._put_on_sites()
                yield from self._events_of_wave(crew, amid_all=amid_all)
            elif len(crew) > 1:
                half = (len(crew) + 1) // 2
                yield from self._events_of_wave(crew[:half], amid_all=amid_all)
                yield from self._events_of_wave(crew[half:], amid_all=amid_all)
            else:
                raise
        else:
            yield from events

    def _events(self, schedule: Schedule, atoms: Ints, *, amid_all: bool) -> list[Event]:
        """Its timeline on these atoms, with any side steps that are legs of their own."""
        array = self.array
        if schedule.strokes:
            array.activities.add("lattice")
        if channels.idle(array.hardware, 1).any():
            array.writer.expect_idling(len(schedule.steps))
        events = [renumbered(event, atoms) for event in schedule.timeline]
        if array.hardware.side_steps != "on":
            return events
        if amid_all:
            return list(with_side_steps(array.sites, events))
        own = with_side_steps(as_array(schedule.atoms), schedule.timeline)
        return [renumbered(event, atoms) for event in own]

    def follow(self, legs: Iterable[Leg]) -> None:
        """Make a schedule's or a compiler's legs."""
        for leg in legs:
            self.bring_back()
            for made in self._tweezers.follow(leg) if self._has_detours else [leg]:
                self.array.leg(made)

    def _make(self, legs: Iterable[Leg]) -> None:
        """Make the machine's own legs. Any whose atoms part ways was planned on a clear path."""
        for leg in legs:
            if self._overlaps and leg.is_rigid and leg.reach:
                pace = self._pace if leg.is_trip else self._hop_pace
                [around] = steered([leg], self.array.places, pace)
                assert isinstance(around, Leg)
                self.array.leg(around)
            else:
                self.array.leg(leg)

    def _steered(self, events: Iterable[Event], loads: Sequence[Ints] = ()) -> list[Event]:
        """The events with overlapping side steps, once all atoms are back from their detours."""
        places = self._tweezers.without_detours(self.array.places)
        return steered(events, places, self._pace, loads)

    def _has_lanes(self, trips: Sequence[Hop]) -> bool:
        try:
            self._steered(trip.leg for trip in trips)
        except NoLaneError:
            return False
        return True

    def _go_to_zone(self, atoms: Ints) -> None:
        trips = self._tweezers.trips(atoms, self._zone)
        if self._overlaps and len(self._resting_aside()) and not self._has_lanes(trips):
            self._put_on_sites()
            trips = self._tweezers.trips(atoms, self._zone)
        self._make(self._tweezers.carry(trips))

    def _end_tour(self, last: Stop) -> None:
        """Go to be read: straight from the last stop if that way is free, and else from rest."""
        if not self._zone:
            self.bring_back()
            return
        trip = self._tweezers.trip_from_tour(last.hop.movers, self._zone)
        is_free = last.is_in_lane
        if is_free and self._overlaps:
            [from_rest] = self._steered([trip.leg])
            is_free = isinstance(from_rest, Leg) and not from_rest.ramps
        if not is_free:
            self.bring_back()
        self._make(self._tweezers.go_on(trip))

    def _clear_lanes_for(self, riders: Ints) -> None:
        """Other patches' ancillas go to their sites, if they rest in the riders' way to be read."""
        assert self._tours is not None
        array = self.array
        others = np.setdiff1d(self._resting_aside(), riders)
        if not (self._overlaps and self._zone and len(others)):
            return
        places = array.places.copy()
        places[riders] = array.sites[riders] + self._tours.rest_offsets(array.sites[riders])
        try:
            steered([self._tweezers.trip_from_tour(riders, self._zone).leg], places, self._pace)
        except NoLaneError:
            self._make(self._tweezers.set_aside(others, np.zeros((len(others), 2))))

    def _resting_aside(self) -> Ints:
        """The ancillas that wait beside their sites between tours."""
        if not self._tours:
            return np.arange(0)
        places = self._tweezers.without_detours(self.array.places)
        return np.flatnonzero(abs(places - places.round()).max(axis=1) > 1e-6)

    def _needs_sites(self, schedule: Schedule, atoms: Ints) -> bool:
        """Whether ancillas that rest aside must first go to their sites.

        They need not if the schedule leaves them alone, or only carries their rows up and down.
        """
        array = self.array
        is_aside = abs(array.places - array.sites)[atoms].max(axis=1) > 1e-6
        legs = [event for event in schedule.timeline if isinstance(event, Leg)]
        if array.hardware.side_steps == "on" or any(leg.is_diagonal for leg in legs):
            return True
        gated = [atom for pair in gated_pairs(schedule) for atom in pair]
        if not (is_aside[gated].any() or any(is_aside[leg.moved].any() for leg in legs)):
            return False
        columns = {x for x, _ in schedule.atoms}
        return bool(gated) or any(
            s.shift[X] or not columns <= {*s.columns} for s in schedule.strokes
        )

    def _put_on_sites(self) -> None:
        if self._tours:
            self.bring_back()
            everyone = self.array.everyone
            self._make(self._tweezers.set_aside(everyone, np.zeros((len(everyone), 2))))

    def _fire(self, gates: Sequence[LikeGates]) -> None:
        array = self.array
        if not self._is_global:
            for gate, pairs in gates:
                array.two_qubit_gate(gate, pairs, axes_of(gate.name) or "ZZ")
            array.record(Pulse(np.concatenate([pairs for _, pairs in gates])))
            return
        array.activities.add("hop")
        if self._stop is not None:
            self._make(self._tweezers.go_on(self._stop.hop))
            self._light(gates, self._stop.pairs)
            return
        everyone = np.concatenate([pairs for _, pairs in gates])
        for chosen, hops in self._tweezers.pulses(everyone):
            self._make(self._tweezers.carry(hops))
            self._light(gates, everyone[chosen])
            self.bring_back()

    def _light(self, gates: Sequence[LikeGates], joined: Ints) -> None:
        """One global pulse, which does the gates of the pairs that now stand together."""
        array = self.array
        for gate, pairs in gates:
            if len(due := pairs[np.isin(pairs[:, 0], joined)]):
                array.two_qubit_gate(gate._replace(targets=None), due, axes_of(gate.name) or "ZZ")
        array.record(Pulse(joined))
        array.lit_alone(np.setdiff1d(np.flatnonzero(array.in_use), joined))

    def _read(self, readout: Instruction, atoms: Ints, *, discards: bool) -> None:
        if atoms.shape[1] == 2 and (self._is_global or self._bases):
            raise InputError(
                f"{readout.name} on two atoms is no native operation of a machine with global "
                "pulses or real basis changes; write it with gates or, if it is ideal, "
                f"tag it [{VIRTUAL}]"
            )
        self.fetch([(readout, atoms)])
        readout, resets = self._in_z(readout), stim.gate_data(readout.name).is_reset
        if resets or discards:
            self.array.readout(readout, atoms.ravel(), _flip(readout), resets=resets)
        else:
            self.array.measurement(readout, atoms)

    def _in_z(self, collapse: Instruction) -> Instruction:
        """A reset or a readout as it is on a turned atom."""
        name = collapse.name if self._bases is None else collapse.name.removesuffix("X")
        return collapse._replace(name=name)

    def _echo(self) -> None:
        """Y is the same gate on a turned atom."""
        self._echoes += 1
        self.array.one_qubit_gate(self._echo_gate, np.flatnonzero(self.array.in_use))


def timeline_of(schedule: Schedule, hardware: Hardware) -> Timeline:
    """The legs and pulses in which a machine makes a schedule."""
    writer = FusedWriter(range(len(schedule.atoms)))
    bare = hardware.updated(noise_scale=0, basis_changes="free", echoes=0)
    architecture = Architecture(AtomArray(schedule.atoms, bare, writer, heralds=False))
    with architecture.array.watched() as timeline:
        architecture.run(schedule, partial(architecture.perform, Instruction("CZ")))
        architecture.set_down()
        architecture.array.end_step()
    return timeline


def _flip(collapse: Instruction) -> str:
    """The Pauli that spoils a reset or a readout."""
    return "Z" if collapse.name.endswith("X") else "X"


@lru_cache(maxsize=16)
def _router(sites: bytes, scheme: str, movable: bytes | None) -> Router:
    """Many schemes and machines have the same rounds, so routers outlive their circuit."""
    home = np.frombuffer(sites, np.int64).reshape(-1, 2)
    return Router(home, scheme, None if movable is None else np.frombuffer(movable, bool))
