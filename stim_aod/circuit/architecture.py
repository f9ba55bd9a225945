"""The architecture: how a circuit's operations become a machine's pulses, readouts and legs.

Gadgets, users' circuits and compilers' moves all reach the machine through it.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial

import numpy as np
import stim

from stim_aod.arrays import Floats, Ints, indices_except
from stim_aod.circuit.atom_array import AtomArray, Instruction
from stim_aod.circuit.bases import Bases
from stim_aod.circuit.operations import VIRTUAL, axes_of
from stim_aod.circuit.timeline import Pulse, Timeline
from stim_aod.circuit.transport import Assignment, Transport
from stim_aod.circuit.writers import FusedWriter
from stim_aod.errors import InputError
from stim_aod.hardware.model import Hardware
from stim_aod.movement.legs.tours import Tours
from stim_aod.movement.replay import NO_ATOMS, Leg
from stim_aod.movement.routing.router import Router
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Rounds, as_array
from stim_aod.movement.waves import Waves

Fire = Callable[[Ints], None]  # Performs the gates of these pairs, which stand together.
LikeGates = tuple[Instruction, Ints]  # Like gates on distinct atoms, with a row of atoms for each.

_PULSES_BETWEEN_ECHOES = 2
_ALIKE_IN_ANY_BASIS = ("HERALDED_ERASE", "I", "II")


class Architecture:
    """Takes operations on qubits, and has the array do what the machine needs for them.

    That is changes of basis, echoes, and the hops, tours and trips that `Transport` plans.

    Args:
        array: The atoms.
        tours: The planner of a surface code's tours, if the machine takes any.
        tracks_echoes: Whether the caller allows for echoes in the sense of its T gates. Only their
            noise and their time are then written.
        spans: The width and height of the whole array in sites, if these atoms are only a part.
    """

    def __init__(
        self,
        array: AtomArray,
        tours: Tours | None = None,
        *,
        tracks_echoes: bool = False,
        spans: Floats | Ints | None = None,
    ) -> None:
        self.array = array
        self._transport = Transport(array, tours, spans)
        self._is_global = array.hardware.pulses == "global"
        self._bases = Bases(array) if array.hardware.basis_changes == "gates" else None
        self._echo_gate = Instruction("I" if tracks_echoes else "Y")
        self._pulses_since_readout = 0  # Counted only if there are echoes.
        self._echoes_since_readout = 0

    @property
    def counts_pulses(self) -> bool:
        """Whether it matters that a layer's gates are given all at once."""
        return self._is_global or self.array.hardware.echoes > 0 or self._bases is not None

    @property
    def is_reading(self) -> bool:
        """Whether some atoms are in the readout zone."""
        return self._transport.has_atoms_away

    def state(self) -> bytes:
        """All that a loop must leave as it was, for its turns to be alike."""
        turned = b"" if self._bases is None else bytes(self._bases.is_turned)
        counts = f"{self._pulses_since_readout} {self._echoes_since_readout}".encode()
        return self._transport.state() + turned + counts

    # Operations.

    def perform(self, instruction: Instruction, atoms: Ints, *, discards: bool = False) -> None:
        """Like gates on distinct atoms, with a row of `atoms` for each.

        A measurement that `discards` leaves its atoms unused until their reset.
        """
        gate = stim.gate_data(instruction.name)
        if gate.produces_measurements:
            self._read(instruction, atoms, discards=discards)
            return
        self._bring_back_unless_touring()
        if gate.is_reset:
            reset = self._on_turned_atoms(instruction)
            self.array.reset(reset, atoms.ravel(), _spoiling_flip(reset))
            if self._bases is not None:
                self._bases.is_turned[atoms] = instruction.name == "RX"
        elif atoms.shape[1] == 2:
            self.pulse([(instruction, atoms)])
        elif gate.is_two_qubit_gate:  # Feedback, which is done in software, in the Pauli frame.
            self.ideal(instruction, atoms.ravel())
        elif self._bases is not None:
            self._bases.one_qubit_gate(instruction, atoms.ravel())
        else:
            self.array.one_qubit_gate(instruction, atoms.ravel())

    def pulse(self, gates: Sequence[LikeGates]) -> None:
        """Two-qubit gates on disjoint pairs of neighbours."""
        self._bring_back_unless_touring()
        if self._bases is None:
            self._fire(gates)
        else:
            in_y = self._bases.before_gates(gates)
            self._fire([(Instruction("CZ", gate.tag), pairs) for gate, pairs in gates])
            self._bases.exchange_y_and_z(in_y)
        echoes = self.array.hardware.echoes
        if echoes:
            self._pulses_since_readout += 1
            is_due = self._pulses_since_readout % _PULSES_BETWEEN_ECHOES == 0
            if is_due and self._echoes_since_readout < echoes - 1:  # The last awaits the readout.
                self._echo()

    def tour(self, gate: Instruction, layers: Sequence[Ints], riders: Ints) -> bool:
        """Do a round's layers as a tour, if the machine can. It lasts until a readout or a move."""
        stops = self._transport.begin_tour(layers, riders)
        for stop in stops:
            self._transport.stop = stop
            self.pulse([(gate, stop.pairs)])
            self.array.tick()
        return bool(stops)

    def ideal(self, instruction: Instruction, atoms: Ints) -> None:
        """An instruction on the qubits of these atoms that takes no time and adds no noise."""
        if self._bases is None or instruction.name in _ALIKE_IN_ANY_BASIS:
            self.array.ideal(instruction, atoms)
        else:
            self._bases.ideal_h(atoms)
            self.array.ideal(instruction, atoms)
            self._bases.ideal_h(atoms)

    def own_noise(self, channel: Instruction, groups: Callable[[], list[Ints]]) -> None:
        """A user's channel, with the atoms of each target. It commutes with pending noise."""
        written = [channel] if self._bases is None else self._bases.as_on_atoms(channel, groups())
        for instruction in written:
            self.array.ideal(instruction, NO_ATOMS)

    def fetch(self, readouts: Sequence[LikeGates]) -> None:
        """Prepare readouts that come together: their bases, one trip, and the last echoes."""
        atoms = np.concatenate([targets.ravel() for _, targets in readouts])
        if self._bases is not None:
            in_x = [np.full(targets.size, _is_in_x(readout)) for readout, targets in readouts]
            atoms, first_readout = np.unique(atoms, return_index=True)
            self._bases.turn(atoms, np.concatenate(in_x)[first_readout])
        self._transport.fetch(atoms)
        if self._pulses_since_readout:
            while self._echoes_since_readout < self.array.hardware.echoes:
                self._echo()
        self._pulses_since_readout = 0
        self._echoes_since_readout = 0

    def bring_back(self) -> None:
        """Atoms that went to be read return, or fresh ones in their place."""
        self._transport.bring_back()

    def replace_atoms(self, atoms: Ints) -> None:
        """Fresh atoms stand in these places, at no cost."""
        self.array.writer.forget(atoms)
        self.array.renew(atoms)
        if self._bases is not None:
            self._bases.is_turned[atoms] = False

    def abandon(self) -> None:
        """Atoms that went to be read are spent, and nobody brings them back."""
        self._transport.abandon()

    def start_elsewhere(self, atoms: Ints, sites: Floats | Ints) -> None:
        """Fresh atoms on these sites take the numbers of spent ones, at no cost."""
        self.bring_back()
        self._transport.relocate(atoms, sites - self.array.places[atoms])

    def set_down(self) -> None:
        """Leave no atom away from its site, or in the AOD."""
        self._transport.set_down()

    def exchange(self, pairs: Ints) -> None:
        """Neighbours trade sites."""
        self.array.activities.add("lattice")
        self._transport.exchange(pairs)

    def finish(self) -> None:
        """Leave every atom on its site, as the qubit that it stands for."""
        self.bring_back()
        if self._bases is not None:
            self._bases.turn(self.array.everyone)
            self.array.end_layer()

    def unturn_ideally(self, atoms: Ints) -> None:
        """Make these atoms the qubits that they stand for, with no noise and no time."""
        if self._bases is not None:
            self._bases.ideal_h(np.sort(atoms))
            self._bases.is_turned[atoms] = False

    # Strokes.

    def routed(
        self, layers: Sequence[Ints], scheme: str = "auto", travellers: Ints | None = None
    ) -> Schedule:
        """Strokes that bring each layer's pairs together in turn, and end where they start."""
        array = self.array
        movable = None if travellers is None else bytes(np.isin(array.everyone, travellers))
        return _router(array.sites.tobytes(), scheme, movable).round_trip(layers)

    def run(self, moves: Schedule | Waves, fire: Fire) -> None:
        """Make the strokes of one schedule, or of waves of schedules that AODs make together.

        A schedule names sites, and moves whichever atoms stand on them now. At each of its gate
        steps, `fire` is called with the pairs of atoms that meet. Its steps of rounds are only
        noted in the timeline, as the caller runs those.
        """
        array = self.array
        is_of_floor = isinstance(moves, Waves)
        waves = []
        for schedules in moves.waves if isinstance(moves, Waves) else [[moves]]:
            waves.append([Assignment(part, array.at(part.atoms)) for part in schedules])
        if sum(map(len, waves)) > 1:
            array.activities.add("trips")  # So the hardware key `aods` can have an effect.
        has_fired = False
        for wave in waves:
            for event in self._transport.events(wave, is_of_floor=is_of_floor):
                if isinstance(event, Leg):
                    self._transport.follow(event)
                elif isinstance(event, Rounds):
                    array.record(event)
                elif event.pairs:
                    if has_fired:  # Two gate steps never run at the same time.
                        array.end_step()
                    fire(as_array(event.pairs))
                    has_fired = True

    def follow(self, legs: Iterable[Leg]) -> None:
        """Make a compiler's legs."""
        for leg in legs:
            self._transport.follow(leg)

    def _bring_back_unless_touring(self) -> None:
        if self._transport.stop is None:
            self.bring_back()

    def _fire(self, gates: Sequence[LikeGates]) -> None:
        array = self.array
        all_pairs = np.concatenate([pairs for _, pairs in gates])
        if self._is_global:
            array.activities.add("hop")
            for joined in self._transport.gatherings(all_pairs):
                self._global_pulse(gates, joined)
        else:
            for gate, pairs in gates:
                array.two_qubit_gate(gate, pairs, axes_of(gate.name) or "ZZ")
            array.record(Pulse(all_pairs))

    def _global_pulse(self, gates: Sequence[LikeGates], joined: Ints) -> None:
        """One pulse, which does the gates of the pairs that now stand together."""
        array = self.array
        for gate, pairs in gates:
            due = pairs[np.isin(pairs[:, 0], joined)]
            if len(due):
                array.two_qubit_gate(gate._replace(targets=None), due, axes_of(gate.name) or "ZZ")
        array.record(Pulse(joined))
        array.lit_alone(indices_except(array.in_use, joined))

    def _read(self, readout: Instruction, atoms: Ints, *, discards: bool) -> None:
        if atoms.shape[1] == 2 and (self._is_global or self._bases):
            raise InputError(
                f"{readout.name} on two atoms is no native operation of a machine with global "
                "pulses or real basis changes; write it with gates or, if it is ideal, "
                f"tag it [{VIRTUAL}]"
            )
        self.fetch([(readout, atoms)])
        resets = stim.gate_data(readout.name).is_reset
        readout = self._on_turned_atoms(readout)
        if resets or discards:
            self.array.readout(readout, atoms.ravel(), _spoiling_flip(readout), resets=resets)
        else:
            self.array.measurement(readout, atoms)

    def _on_turned_atoms(self, collapse: Instruction) -> Instruction:
        """With real changes of basis, a reset or a readout in X is one in Z on a turned atom."""
        if self._bases is None:
            return collapse
        return collapse._replace(name=collapse.name.removesuffix("X"))

    def _echo(self) -> None:
        """Y is the same gate on a turned atom."""
        self._echoes_since_readout += 1
        self.array.echo(self._echo_gate)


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


def _is_in_x(collapse: Instruction) -> bool:
    return collapse.name.endswith("X")


def _spoiling_flip(collapse: Instruction) -> str:
    """The Pauli that spoils a reset or a readout."""
    return "Z" if _is_in_x(collapse) else "X"


@lru_cache(maxsize=16)
def _router(sites: bytes, scheme: str, movable: bytes | None) -> Router:
    """Many schemes and machines have the same rounds, so routers outlive their circuit."""
    home = np.frombuffer(sites, np.int64).reshape(-1, 2)
    return Router(home, scheme, None if movable is None else np.frombuffer(movable, bool))
