"""Running a program on the machine, and following the Pauli frame to each observable.

Logical Paulis, feedback, and the signs that gates leave, are all kept in the frame: the records
that each patch's X̄ and Z̄ must be multiplied by. They take no gate and no time.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import chain, product

from stim_aod import gf2
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import run_rounds
from stim_aod.circuit.states import entangle, measure_ideally, read_patches, reset_patches
from stim_aod.circuit.timeline import Movement, Timeline, added
from stim_aod.circuit.tracking import KnownPauli, pauli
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
from stim_aod.logical.circuits import MAGIC, PAULIS, LogicalCircuit, LogicalGate, Parity
from stim_aod.logical.floor import Floor

_ONE = frozenset({-1})  # Stands for a record that is always 1.


class Encoder:
    def __init__(self, floor: Floor, builder: Builder) -> None:
        self._floor, self._builder = floor, builder
        self._records: dict[int, list[Vector]] = {}  # What each readout, fold and mirror gave.
        self._arrivals: dict[int, deque[tuple[int, Vector]]] = defaultdict(deque)  # By patch.
        self._references: list[int] = []  # In the order of the logical circuit.
        self.in_gates, self.in_rounds = Movement(), Movement()
        self.taken: list[tuple[steps.LogicalStep, Timeline]] = []

    def encode(self, circuit: LogicalCircuit, program: steps.Program) -> None:
        builder, frames = self._builder, [[frozenset[int]()] * 2 for _ in range(circuit.patches)]
        if circuit.t_count:
            builder.array.activities.add("magic")
        if circuit.entangled:
            pairs = entangle(builder, self._floor.code(circuit.entangled, ()))
            for patch, xx in zip(circuit.entangled, pairs[::2]):
                frames[patch][X_BASIS] = xx.records
            self._references += builder.references
        for step in chain.from_iterable(map(self._floor.in_parts, program.steps)):
            timeline = self.take(step)
            self.taken.append((step, timeline))
            if isinstance(step, steps.Reset | steps.Readout) or (
                isinstance(step, steps.Checks) and not step.moves
            ):
                self.in_rounds = added(self.in_rounds, timeline.movement)
            else:
                self.in_gates = added(self.in_gates, timeline.movement)
        results = self._follow(circuit.gates, frames)
        found = [
            self._observable(each, circuit, program, frames, results)
            for each in circuit.observables
        ]
        asked = sum(each.is_postselected for each in circuit.observables)  # Before stabilizers.
        if circuit.scores_its_state and (
            circuit.observables[asked].pauli or any(each.pauli for each in found)
        ):
            found[asked:] = self._read_ideally(found[asked:], program)
        if any(each.records >= _ONE for each in found):
            # A negated observable needs a real record that is always 1, in place of the stand-in.
            exchange = KnownPauli(frozenset(), _ONE | {builder.constant()})
            found = [each.times([exchange]) if each.records >= _ONE else each for each in found]
        postselected = [i for i, each in enumerate(circuit.observables) if each.is_postselected]
        builder.declare([], found, postselected)

    def take(self, step: steps.LogicalStep) -> Timeline:
        with self._builder.array.watched() as timeline:
            self._take(step)
        return timeline

    def _take(self, step: steps.LogicalStep) -> None:
        builder, floor = self._builder, self._floor
        patches = [floor.patch(index, step.duals) for index in step.patches]
        match step:
            case steps.Checks() if step.moves:
                self._round_with_gates(patches, step)
            case steps.Checks():
                run_rounds(builder, together(patches), step.rounds)
            case steps.Reset():
                reset_patches(builder, list(zip(patches, step.bases)))
            case steps.Readout():
                results = read_patches(builder, list(zip(patches, step.bases)))
                self._records |= {gate: [records] for gate, records in zip(step.gates, results)}
            case steps.Arrival():
                pairs = entangle(builder, together(patches))
                references = builder.references[-len(patches) :]
                for index, reference, xx in zip(step.patches, references, pairs[::2]):
                    self._arrivals[index].append((reference, xx.records))
            case steps.Hadamards():
                transversal_h(builder, patches)
            case steps.QuarterTurn():
                waves = floor.waves(Move.TURN, step.patches)
                stops = floor.tile.turn_has_rounds
                quarter_turn_of(builder, patches, waves.parts[0] if stops else waves)
            case steps.Visit():
                transversal_gate(builder, patches, floor.waves(Move.VISIT, step.patches), step.gate)

    def _round_with_gates(self, patches: list[Patch], step: steps.Checks) -> None:
        """Each image of X̄ and Z̄ comes times some of the round's records, which the frame takes."""
        builder, floor, tracked = self._builder, self._floor, self._builder.tracked
        moves = {
            move: SharedMove([floor.patch(i, step.duals) for i in some], floor.waves(move, some))
            for move, some in step.moves.items()
        }

        def logicals() -> Iterator[tuple[Move, Vector, Vector]]:
            for move, shared in moves.items():
                code = together(shared.patches)
                xs, zs = (builder.logicals(code, basis) for basis in (X_BASIS, Z_BASIS))
                yield from ((move, x, z) for x, z in zip(xs, zs))

        tracked.observables = [KnownPauli(each) for _, x, z in logicals() for each in (x, z)]
        gates_in_round(builder, patches, fold=moves.get(Move.FOLD), mirror=moves.get(Move.TURN))
        images = (floor.tile.encoding.images(*each) for each in logicals())
        found = tracked.release_observables(list(chain(*images)))
        for place, gate in enumerate(g for some in step.moves.values() for g in some.values()):
            self._records[gate] = found[2 * place : 2 * place + 2]
        tracked.restate(builder.checks(together(patches)))

    def _follow(self, gates: list[LogicalGate], frames: list[list[Vector]]) -> list[Vector]:
        """Take the frames through the circuit. Returns the records of each logical result."""
        results: list[Vector] = []
        for index, gate in enumerate(gates):
            name, patches, control = gate.name, gate.patches, gate.result
            is_inverted, probability = gate.is_inverted, gate.probability
            if not patches:
                continue
            frame, other = frames[patches[0]], frames[patches[-1]]
            if name == MAGIC:
                reference, records = self._arrivals[patches[0]].popleft()
                self._references.append(reference)
                error = self._builder.array.hardware.magic_error or 0
                frame[X_BASIS] = records ^ self._error(error, "magic")
                frame[Z_BASIS] = frozenset()
            elif name in PAULIS:
                flip = _ONE if control is None else results[control]
                flip = flip if probability is None else self._error(probability, "own")
                for basis in (basis for basis in (X_BASIS, Z_BASIS) if name != "XZ"[basis]):
                    frame[basis] ^= flip
            elif name == "H":
                for basis, records in enumerate(self._records.get(index, ())):  # Of a mirror.
                    frame[basis] ^= records
                frame.reverse()
            elif name == "CX":
                frame[X_BASIS] ^= other[X_BASIS]
                other[Z_BASIS] ^= frame[Z_BASIS]
            elif name == "CZ":
                frame[X_BASIS] ^= other[Z_BASIS]
                other[X_BASIS] ^= frame[Z_BASIS]
            elif name in ("S", "S_DAG"):
                of_x, of_z = self._records[index]
                frame[Z_BASIS] ^= of_z
                frame[X_BASIS] ^= frame[Z_BASIS] ^ of_x
                if name == "S_DAG":
                    frame[X_BASIS] ^= _ONE
            else:
                basis = X_BASIS if name.endswith("X") else Z_BASIS
                is_readout = name.startswith("M")
                frame[basis] = frame[basis] ^ self._records[index][0] if is_readout else frozenset()
                frame[1 - basis] = frozenset()
                if is_readout:
                    results.append(frame[basis] ^ _ONE if is_inverted else frame[basis])
        return results

    def _error(self, probability: float, cause: str) -> Vector:
        """A logical error, which no check sees, is a record in the frame."""
        return frozenset([self._builder.chance(probability, cause)] if probability else [])

    def _observable(
        self,
        parity: Parity,
        circuit: LogicalCircuit,
        program: steps.Program,
        frames: list[list[Vector]],
        results: list[Vector],
    ) -> KnownPauli:
        paulis, records = list[Vector](), [results[index] for index in parity.results]
        for (qubit, letter), basis in product(enumerate(parity.pauli), (X_BASIS, Z_BASIS)):
            if letter not in ("XZ"[basis], "Y"):
                continue
            if qubit >= circuit.patches:
                paulis.append(pauli(basis, [self._references[qubit - circuit.patches]]))
                continue
            records.append(frames[qubit][basis])
            if qubit in program.live:
                paulis += self._builder.logicals(self._floor.patch(qubit, program.duals), basis)
        if parity.is_negated:
            records.append(_ONE)
        return KnownPauli(gf2.total(paulis), gf2.total(records))

    def _read_ideally(
        self, stabilizers: list[KnownPauli], program: steps.Program
    ) -> list[KnownPauli]:
        """Some say only that a patch holds the result that it gave, and are dropped."""
        span = gf2.Span()
        as_vectors = ([*each.pauli, *(-2 - r for r in each.records - _ONE)] for each in stabilizers)
        kept = [each for each, vector in zip(stabilizers, as_vectors) if span.add(vector)]
        products = [each for each in kept if each.pauli]
        if program.live:
            code = self._floor.code(program.live, program.duals)
            detectors, products = measure_ideally(self._builder, code, products)
            self._builder.declare(detectors)
        elif products:
            products = self._builder.measure_exactly(products)
        return [*products, *(each for each in kept if not each.pauli)]
