"""Carrying out a plan on the machine, and following the Pauli frame to each observable.

Logical Paulis, feedback, and the signs that gates leave, are all kept in the frame: the records
that each patch's X̄ and Z̄ must be multiplied by. They take no gate and no time.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, product

from stim_aod import gf2
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.machine import Movement, added
from stim_aod.circuit.rounds import run_rounds
from stim_aod.circuit.states import entangle, measure_ideally, read_patches, reset_patches
from stim_aod.circuit.tracking import KnownPauli, pauli
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Patch, together
from stim_aod.gadgets.gates import (
    Move,
    gates_in_round,
    quarter_turn_of,
    transversal_gate,
    transversal_h,
)
from stim_aod.gf2 import Vector
from stim_aod.logical.floor import Floor
from stim_aod.logical.ordering import LogicalStep, Plan
from stim_aod.logical.reading import LogicalCircuit, LogicalGate, Parity

_ONE = frozenset({-1})  # Stands for a record that is always 1.


class Encoder:
    def __init__(self, floor: Floor, builder: Builder) -> None:
        self._floor, self._builder = floor, builder
        self._records: dict[int, list[Vector]] = {}  # What each readout, fold and mirror gave.
        self.in_gates, self.in_rounds = Movement(), Movement()

    def encode(self, circuit: LogicalCircuit, plan: Plan) -> None:
        builder, frames = self._builder, [[frozenset[int]()] * 2 for _ in range(circuit.patches)]
        if circuit.entangled:
            pairs = entangle(builder, self._floor.code(circuit.entangled, ()))
            for patch, xx in zip(circuit.entangled, pairs[::2]):
                frames[patch][X_BASIS] = xx.records
        for step in plan.steps:
            builder.machine.movement = Movement()
            self._take(step)
            if step.kind in ("rounds", "reset", "read") and not step.inside:
                self.in_rounds = added(self.in_rounds, builder.machine.movement)
            else:
                self.in_gates = added(self.in_gates, builder.machine.movement)
        results = self._follow(circuit.gates, frames)
        found = [
            self._observable(each, circuit, plan, frames, results) for each in circuit.observables
        ]
        if circuit.observables and circuit.observables[0].pauli:
            found = self._read_ideally(found, plan)
        if any(each.records >= _ONE for each in found):
            # A negated observable needs a real record that is always 1, in place of the stand-in.
            exchange = KnownPauli(frozenset(), _ONE | {builder.constant()})
            found = [each.times([exchange]) if each.records >= _ONE else each for each in found]
        builder.declare([], found)

    def _take(self, step: LogicalStep) -> None:
        builder = self._builder
        patches = [self._floor.patch(index, step.duals) for index in step.patches]
        if step.inside or step.kind == "fold":
            self._round_with_gates(patches, step.inside or (step,))
        elif step.kind == "rounds":
            run_rounds(builder, together(patches), step.rounds)
        elif step.kind == "reset":
            reset_patches(builder, list(zip(patches, step.bases)))
        elif step.kind == "read":
            results = read_patches(builder, list(zip(patches, step.bases)))
            self._records |= {gate: [records] for gate, records in zip(step.gates, results)}
        elif step.kind == "H":
            transversal_h(builder, patches)
        elif step.kind == "turn":
            quarter_turn_of(builder, patches, self._floor.schedule(step))

        else:
            transversal_gate(builder, patches, self._floor.schedule(step), step.kind)

    def _round_with_gates(self, patches: list[Patch], steps: Sequence[LogicalStep]) -> None:
        """A fold takes X̄ and Z̄ to Ȳ and Z̄, and a mirror to Z̄ and X̄.

        Each image comes times some of the round's records, which are kept for the frame.
        """
        builder, tracked = self._builder, self._builder.tracked
        moves: dict[str, Move] = {}
        for step in steps:
            own = [self._floor.patch(index, step.duals) for index in step.patches]
            moves[step.kind] = Move(own, self._floor.schedule(step))

        def logicals() -> Iterator[tuple[str, Vector, Vector]]:
            for kind, move in moves.items():
                code = together(move.patches)
                xs, zs = (builder.logicals(code, basis) for basis in (X_BASIS, Z_BASIS))
                yield from ((kind, x, z) for x, z in zip(xs, zs))

        tracked.observables = [KnownPauli(each) for _, x, z in logicals() for each in (x, z)]
        gates_in_round(builder, patches, fold=moves.get("fold"), mirror=moves.get("turn"))
        images = ([x ^ z, z] if kind == "fold" else [z, x] for kind, x, z in logicals())
        found = tracked.release_observables(list(chain(*images)))
        for place, gate in enumerate(gate for step in steps for gate in step.gates):
            self._records[gate] = found[2 * place : 2 * place + 2]
        tracked.restate(builder.checks(together(patches)))

    def _follow(self, gates: list[LogicalGate], frames: list[list[Vector]]) -> list[Vector]:
        """Take the frames through the circuit. Returns the records of each logical result."""
        results: list[Vector] = []
        for index, (name, patches, control, is_inverted) in enumerate(gates):
            if not patches:
                continue
            frame, other = frames[patches[0]], frames[patches[-1]]
            if name in ("X", "Y", "Z"):
                flip = _ONE if control is None else results[control]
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

    def _observable(
        self,
        parity: Parity,
        circuit: LogicalCircuit,
        plan: Plan,
        frames: list[list[Vector]],
        results: list[Vector],
    ) -> KnownPauli:
        paulis, records = list[Vector](), [results[index] for index in parity.results]
        first_reference = len(self._builder.machine.sites) - circuit.patches
        for (qubit, letter), basis in product(enumerate(parity.pauli), (X_BASIS, Z_BASIS)):
            if letter not in ("XZ"[basis], "Y"):
                continue
            if qubit >= circuit.patches:
                paulis.append(pauli(basis, [first_reference + qubit]))
                continue
            records.append(frames[qubit][basis])
            if qubit in plan.live:
                paulis += self._builder.logicals(self._floor.patch(qubit, plan.duals), basis)
        if parity.is_negated:
            records.append(_ONE)
        return KnownPauli(gf2.total(paulis), gf2.total(records))

    def _read_ideally(self, stabilizers: list[KnownPauli], plan: Plan) -> list[KnownPauli]:
        """Some say only that a patch holds the result that it gave, and are dropped."""
        span = gf2.Span()
        as_vectors = ([*each.pauli, *(-2 - r for r in each.records - _ONE)] for each in stabilizers)
        kept = [each for each, vector in zip(stabilizers, as_vectors) if span.add(vector)]
        products = [each for each in kept if each.pauli]
        if plan.live:
            code = self._floor.code(plan.live, plan.duals)
            detectors, products = measure_ideally(self._builder, code, products)
            self._builder.declare(detectors)
        elif products:
            products = self._builder.measure_exactly(products)
        return [*products, *(each for each in kept if not each.pauli)]
