"""From a logical circuit's parities to the observables of its physical circuit."""

from collections.abc import Sequence

from stim_aod import gf2
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.states import measure_ideally
from stim_aod.circuit.tracking import KnownPauli, pauli
from stim_aod.codes.patch import X_BASIS, Z_BASIS
from stim_aod.gf2 import Vector
from stim_aod.logical.circuits import LogicalCircuit, Parity
from stim_aod.logical.floor import Floor
from stim_aod.logical.pauli_frame import ALWAYS_ONE, PauliFrame
from stim_aod.logical.steps import Program

_BASES_OF = {"X": [X_BASIS], "Y": [X_BASIS, Z_BASIS], "Z": [Z_BASIS]}


class ObservableWriter:
    """Ends the circuit of a `program` that has been run, and that has left this `frame`."""

    def __init__(self, builder: Builder, floor: Floor, program: Program, frame: PauliFrame) -> None:
        self._builder = builder
        self._floor = floor
        self._program = program
        self._frame = frame

    def write(self, circuit: LogicalCircuit) -> None:
        """Declare each of the circuit's parities, after a noiseless end if they need one."""
        parities = circuit.observables
        observables = list(map(self._on_atoms, parities))
        postselected = [index for index, parity in enumerate(parities) if parity.is_postselected]
        if circuit.scores_its_state:
            first = len(postselected)  # Such a circuit names no others, and its stabilizers follow.
            if parities[first].pauli or any(observable.pauli for observable in observables):
                observables[first:] = self._read_ideally(observables[first:])
        self._builder.declare([], self._with_real_ones(observables), postselected)

    def _on_atoms(self, parity: Parity) -> KnownPauli:
        """Its physical Pauli and records. A patch that was read has its value in the frame."""
        frame = self._frame
        patches = len(frame.records)
        paulis: list[Vector] = []
        records = [frame.results[index] for index in parity.results]
        for qubit, letter in enumerate(parity.pauli):
            for basis in _BASES_OF.get(letter, []):
                if qubit >= patches:
                    paulis.append(pauli(basis, [frame.references[qubit - patches]]))
                    continue
                records.append(frame.records[qubit][basis])
                if qubit in self._program.live:
                    patch = self._floor.patch(qubit, self._program.duals)
                    paulis += self._builder.logicals(patch, basis)
        if parity.is_negated:
            records.append(ALWAYS_ONE)
        return KnownPauli(gf2.total(paulis), gf2.total(records))

    def _read_ideally(self, stabilizers: Sequence[KnownPauli]) -> list[KnownPauli]:
        """Take a noiseless round of the live patches, and measure the stabilizers' Paulis."""
        independent = _independent(stabilizers)
        products = [stabilizer for stabilizer in independent if stabilizer.pauli]
        of_results = [stabilizer for stabilizer in independent if not stabilizer.pauli]
        if self._program.live:
            code = self._floor.code(self._program.live, self._program.duals)
            detectors, products = measure_ideally(self._builder, code, products)
            self._builder.declare(detectors)
        elif products:
            products = self._builder.measure_exactly(products)
        return [*products, *of_results]

    def _with_real_ones(self, observables: list[KnownPauli]) -> list[KnownPauli]:
        """A negated observable needs a real record that is always 1, in place of the stand-in."""
        if not any(observable.records >= ALWAYS_ONE for observable in observables):
            return observables
        exchange = KnownPauli(frozenset(), ALWAYS_ONE | {self._builder.constant()})
        return [
            observable.times([exchange]) if observable.records >= ALWAYS_ONE else observable
            for observable in observables
        ]


def _independent(stabilizers: Sequence[KnownPauli]) -> list[KnownPauli]:
    """Some say only that a patch holds the result that it gave. On atoms, they repeat others."""
    span = gf2.Span()
    independent = []
    for stabilizer in stabilizers:
        # Records get negative coordinates, to keep them apart from the Pauli's symbols.
        records = [-1 - record for record in stabilizer.records - ALWAYS_ONE]
        if span.add([*stabilizer.pauli, *records]):
            independent.append(stabilizer)
    return independent
