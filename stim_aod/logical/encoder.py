"""Running a program's steps on the atoms of a floor."""

import math
from collections import deque
from collections.abc import Collection, Sequence
from functools import reduce

from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import run_rounds
from stim_aod.circuit.states import entangle, read_patches, reset_patches
from stim_aod.circuit.timeline import Movement, Tally, Timeline, added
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
from stim_aod.movement.steps import as_array
from stim_aod.movement.waves import Waves

TakenStep = tuple[steps.LogicalStep, Timeline]


class Encoder:
    """Gives each step's physical operations to a builder that holds the floor's atoms."""

    def __init__(self, floor: Floor, builder: Builder) -> None:
        self._floor = floor
        self._builder = builder
        self._outcomes = Outcomes()
        self._read_at_us: dict[int, float] = {}  # By a readout's index in the list of gates.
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
        if program.awaits:
            builder.array.activities.add("reaction")
        if circuit.entangled:
            self._start_in_bell_pairs(circuit.entangled, duals=())
        for step in program.steps:
            for part in self._floor.in_parts(step):
                self.taken.append((part, self.take(part)))
        self._write_observables(circuit, program)

    def _write_observables(self, circuit: LogicalCircuit, program: steps.Program) -> None:
        builder = self._builder
        magic_error = builder.array.hardware.magic_error or 0
        frame = PauliFrame(circuit, self._outcomes, magic_error, builder.chance)
        ObservableWriter(builder, self._floor, program, frame).write(circuit)

    def take(self, step: steps.LogicalStep, mid_round: Tally | None = None) -> Timeline:
        """Write one step, which the floor has cut into parts if need be. Returns what it did.

        If these are only some patches of a larger floor, a single round can stop halfway until
        the machine has done `mid_round` there, with any turns and folds of its own.
        """
        builder = self._builder
        patches = [self._floor.patch(index, step.duals) for index in step.patches]
        with builder.array.watched() as timeline:
            match step:
                case steps.Checks() if step.moves or mid_round is not None:
                    self._round_with_gates(patches, step, mid_round)
                case steps.Checks():
                    run_rounds(builder, together(patches), step.rounds)
                case steps.Reset():
                    reset_patches(builder, list(zip(patches, step.bases)))
                case steps.Readout():
                    self._read(patches, step)
                case steps.Pause():
                    self._pause(step)
                case steps.Arrival():
                    self._deliver(step)
                case steps.Hadamards():
                    transversal_h(builder, patches)
                case steps.QuarterTurn():
                    self._quarter_turn(patches, step)
                case steps.Visit():
                    waves = self._floor.waves(Move.VISIT, step.patches)
                    transversal_gate(builder, patches, waves, step.gate)
        return timeline

    def _read(self, patches: list[Patch], step: steps.Readout) -> None:
        in_bases = list(zip(patches, step.bases))
        records = read_patches(self._builder, in_bases, are_spent=step.are_spent)
        self._outcomes.readouts.update(zip(step.gates, records))
        self._read_at_us.update(dict.fromkeys(step.gates, self._builder.last_read_us))

    def _pause(self, step: steps.Pause) -> None:
        """It goes by the array's own clock. No time passes for a readout that it did not make."""
        array = self._builder.array
        end_us = self._read_at_us.get(step.readout_gate, -math.inf) + step.until_us
        if end_us > array.elapsed_us:
            array.wait(Tally(time_us=end_us - array.elapsed_us))
            array.tick()

    def _deliver(self, step: steps.Arrival) -> None:
        """Each state is ideal until it is picked up, with its ancillas, at the floor's edge."""
        builder = self._builder
        floor = self._floor
        for wave in floor.deliveries(step.patches):
            patches = [patch for delivery in wave for patch in delivery.patches]
            self._start_in_bell_pairs(patches, step.duals)
            strokes = Waves([list(map(floor.schedule_of_delivery, wave))])
            atoms = builder.array.at(strokes.final)
            builder.architecture.start_elsewhere(atoms, as_array(strokes.atoms))
            builder.move(strokes)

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

    def _round_with_gates(
        self, patches: list[Patch], step: steps.Checks, mid_round: Tally | None
    ) -> None:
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
        gates_in_round(self._builder, patches, fold=fold, mirror=mirror, meanwhile=mid_round)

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
