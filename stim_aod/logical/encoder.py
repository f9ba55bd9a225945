"""Running a program's steps on the atoms of a floor."""

from collections import deque
from collections.abc import Collection, Sequence
from functools import reduce

from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import run_rounds
from stim_aod.circuit.states import entangle, read_patches, reset_patches
from stim_aod.circuit.timeline import Movement, Timeline, added
from stim_aod.circuit.tracking import KnownPauli
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Patch, together
from stim_aod.gadgets.encoding import Move
from stim_aod.gadgets.gates import (
    SharedMove,
    gates_in_round,
    quarter_turn_of,
    transversal_gate,
    transversal_h,
)
from stim_aod.gf2 import Vector
from stim_aod.logical import steps
from stim_aod.logical.circuits import LogicalCircuit
from stim_aod.logical.floor import Floor
from stim_aod.logical.observables import ObservableWriter
from stim_aod.logical.pauli_frame import BellPair, Outcomes, PauliFrame

TakenStep = tuple[steps.LogicalStep, Timeline]


class Encoder:
    """Gives each step's physical operations to a builder that holds the floor's atoms."""

    def __init__(self, floor: Floor, builder: Builder) -> None:
        self._floor = floor
        self._builder = builder
        self._outcomes = Outcomes()
        self.taken: list[TakenStep] = []

    @property
    def in_gates(self) -> Movement:
        """The movement of the logical gates that were encoded."""
        movements = (timeline.movement for step, timeline in self.taken if step.is_gate)
        return reduce(added, movements, Movement())

    @property
    def in_rounds(self) -> Movement:
        """The movement of the rounds, resets and readouts."""
        movements = (timeline.movement for step, timeline in self.taken if not step.is_gate)
        return reduce(added, movements, Movement())

    def encode(self, circuit: LogicalCircuit, program: steps.Program) -> None:
        """Write the whole circuit, with its observables. `taken` then has what each step did."""
        builder = self._builder
        if circuit.t_count:
            builder.array.activities.add("magic")
        if circuit.entangled:
            self._start_in_bell_pairs(circuit.entangled, duals=())
        for step in program.steps:
            for part in self._floor.in_parts(step):
                self.taken.append((part, self.take(part)))
        magic_error = builder.array.hardware.magic_error or 0
        frame = PauliFrame(circuit, self._outcomes, magic_error, builder.chance)
        ObservableWriter(builder, self._floor, program, frame).write(circuit)

    def take(self, step: steps.LogicalStep) -> Timeline:
        """Write one step, which the floor has cut into parts if need be. Returns what it did."""
        builder = self._builder
        patches = [self._floor.patch(index, step.duals) for index in step.patches]
        with builder.array.watched() as timeline:
            match step:
                case steps.Checks() if step.moves:
                    self._round_with_gates(patches, step)
                case steps.Checks():
                    run_rounds(builder, together(patches), step.rounds)
                case steps.Reset():
                    reset_patches(builder, list(zip(patches, step.bases)))
                case steps.Readout():
                    records = read_patches(builder, list(zip(patches, step.bases)))
                    self._outcomes.readouts.update(zip(step.gates, records))
                case steps.Arrival():
                    self._start_in_bell_pairs(step.patches, step.duals)
                case steps.Hadamards():
                    transversal_h(builder, patches)
                case steps.QuarterTurn():
                    self._quarter_turn(patches, step)
                case steps.Visit():
                    waves = self._floor.waves(Move.VISIT, step.patches)
                    transversal_gate(builder, patches, waves, step.gate)
        return timeline

    def _start_in_bell_pairs(self, patches: Sequence[int], duals: Collection[int]) -> None:
        stabilizers = entangle(self._builder, self._floor.code(patches, duals))
        references = self._builder.references[-len(patches) :]
        for patch, reference, xx in zip(patches, references, stabilizers[::2]):
            pairs = self._outcomes.bell_pairs.setdefault(patch, deque())
            pairs.append(BellPair(reference, xx.records))

    def _quarter_turn(self, patches: list[Patch], step: steps.QuarterTurn) -> None:
        waves = self._floor.waves(Move.TURN, step.patches)
        if self._floor.tile.turn_has_rounds:
            [schedule] = waves.parts  # Such a step holds one selection.
            quarter_turn_of(self._builder, patches, schedule)
        else:
            quarter_turn_of(self._builder, patches, waves)

    def _round_with_gates(self, patches: list[Patch], step: steps.Checks) -> None:
        """Each image of X̄ and Z̄ comes times some of the round's records, which the frame takes."""
        floor = self._floor
        tracked = self._builder.tracked
        moves = {}
        for move, gate_of in step.moves.items():
            moving = [floor.patch(index, step.duals) for index in gate_of]
            moves[move] = SharedMove(moving, floor.waves(move, gate_of))

        for shared in moves.values():
            for x, z in self._logicals(shared.patches):
                tracked.observables += [KnownPauli(x), KnownPauli(z)]
        fold = moves.get(Move.FOLD)
        mirror = moves.get(Move.TURN)
        gates_in_round(self._builder, patches, fold=fold, mirror=mirror)

        images = []  # A mirror has put other atoms on the sites, so the logicals are found again.
        for move, shared in moves.items():
            for x, z in self._logicals(shared.patches):
                images += floor.tile.encoding.images(move, x, z)
        signs = tracked.release_observables(images)
        gates = [gate for gate_of in step.moves.values() for gate in gate_of.values()]
        self._outcomes.signs.update(zip(gates, zip(signs[::2], signs[1::2])))
        tracked.restate(self._builder.checks(together(patches)))

    def _logicals(self, patches: Sequence[Patch]) -> list[tuple[Vector, Vector]]:
        """Each patch's X̄ and Z̄, on the atoms that now stand on its sites."""
        code = together(patches)
        xs = self._builder.logicals(code, X_BASIS)
        zs = self._builder.logicals(code, Z_BASIS)
        return list(zip(xs, zs))
