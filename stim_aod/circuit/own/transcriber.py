"""Giving a user's operations to the machine, with their qubits and results renamed."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.architecture import Architecture, LikeGates
from stim_aod.circuit.atom_array import Instruction
from stim_aod.circuit.coordinates import shift_of
from stim_aod.circuit.operations import QUBIT, RECORD, Operation, records_in
from stim_aod.circuit.own.layers import Gate, atoms_of, disjoint_runs, those_on
from stim_aod.circuit.scheduler import Scheduler
from stim_aod.circuit.writers import Writer
from stim_aod.errors import InputError
from stim_aod.movement.steps import as_sites


class Records:
    def __init__(self, writer: Writer) -> None:
        self._writer, self._places = writer, dict[int, int]()
        self.count = 0  # Of the user's results before the operation at hand.

    def add(self, count: int) -> None:
        """So many of the user's results have just been written."""
        self._places |= {self.count + i: self._writer.records + i for i in range(count)}
        self.count, self._writer.records = self.count + count, self._writer.records + count

    def renamed(self, text: str) -> str:
        places = (self._places[record] for record in records_in(text, self.count))
        return RECORD.sub(lambda _: f"rec[{next(places) - self._writer.records}]", text)


class Transcriber:
    """Without `own_noise`, the circuit's noise is left out, so that tags name every cause.

    With `refills_ends`, lost atoms are found and replaced before each ideal measurement.
    """

    def __init__(
        self,
        architecture: Architecture,
        qubits: list[int],
        *,
        own_noise: bool,
        refills_ends: bool,
        reorders_results: bool = False,
    ) -> None:
        array = architecture.array
        self.architecture = architecture
        self.scheduler = Scheduler(architecture)
        self._array, self._qubits = array, qubits
        self._homes = dict(zip(qubits, as_sites(array.sites)))
        self._own_noise, self._refills_ends = own_noise, refills_ends
        self.renumbers = array.heralds or refills_ends or reorders_results
        self._records = Records(array.writer) if self.renumbers else None
        self._atom_of = {qubit: atom for atom, qubit in enumerate(qubits)}
        self._is_renamed = False
        self._measured: set[int] = set()  # The atoms read in this round.

    def runs(self, operation: Operation) -> Iterator[list[Gate]]:
        """A physical operation as runs of gates on distinct atoms."""
        texts = (self._renamed(operation, text) for text, _ in operation.groups)
        atoms = (tuple(self._atom(operation, q) for q in qubits) for _, qubits in operation.groups)
        return disjoint_runs(Gate(operation, *each) for each in zip(texts, atoms))

    def fire(self, gates: list[Gate]) -> None:
        """Perform gates on distinct atoms, which stand where they must."""
        alike = groupby(gates, lambda g: self._instruction(g.operation, []))
        runs = [list(run) for _, run in alike]
        if all(gate.operation.gate.is_unitary and len(gate.atoms) == 2 for gate in gates) and gates:
            self.architecture.pulse([self._batch(run) for run in runs])
            return
        for run in runs:
            self.architecture.perform(*self._batch(run))
            if run[0].operation.gate.produces_measurements:
                self._measured.update(atoms_of(run).ravel().tolist())
            self._count_results(run[0].operation, len(run))

    def queue(self, layer: list[Gate]) -> None:
        """Perform two-qubit gates once the scheduler has brought their atoms together."""
        self.scheduler.add(atoms_of(layer), lambda pairs: self.fire(those_on(pairs, layer)))

    def fetch(self, readouts: Iterable[Operation]) -> None:
        """These readouts come next, and can share a trip."""
        runs = (run for readout in readouts for run in self.runs(readout))
        self.architecture.fetch([(Instruction(r[0].operation.name), atoms_of(r)) for r in runs])

    def pass_on(self, operation: Operation) -> None:
        """Write an operation that the machine does nothing for."""
        if operation.is_noise and not self._own_noise:
            return
        if operation.name == "SHIFT_COORDS":
            self._array.writer.coordinate_shift += shift_of(operation)
        texts = [self._renamed(operation, text) if q else text for text, q in operation.groups]
        instruction = self._instruction(operation, texts)
        if operation.is_noise:
            self.architecture.own_noise(instruction, partial(self._atoms_by_target, operation))
        else:
            known = [self._atom_of[qubit] for qubit in operation.qubits if qubit in self._atom_of]
            atoms = np.array(list(dict.fromkeys(known)), dtype=np.int64)
            is_end = operation.is_virtual and operation.gate.produces_measurements
            if is_end and self._refills_ends and len(atoms):
                self._array.refill(atoms)
            self.architecture.ideal(instruction, atoms)
        self._count_results(operation, len(texts))

    def seek(self, results: int) -> None:
        """The next operation follows so many results in the circuit, whatever has been written."""
        assert self._records is not None
        self._records.count = results

    def end_round(self) -> None:
        """A tick or a turn of a loop that read some atoms counts as a round."""
        self.architecture.bring_back()
        self._array.end_layer()
        if self._measured:
            self._array.end_round(np.setdiff1d(self._array.everyone, list(self._measured)))
            self._measured = set()

    def follow_sites(self) -> None:
        """From now on, a qubit's index means the atom that now stands on its first site."""
        atom_at = {site: atom for atom, site in enumerate(as_sites(self._array.sites))}
        self._atom_of = {q: atom_at[site] for q, site in self._homes.items() if site in atom_at}
        self._is_renamed = True

    def _batch(self, run: list[Gate]) -> LikeGates:
        return self._instruction(run[0].operation, [gate.text for gate in run]), atoms_of(run)

    def _atoms_by_target(self, operation: Operation) -> list[Ints]:
        """A qubit that is no atom gets −1."""
        qubits = (QUBIT.findall(text) for text, _ in operation.groups)
        return [
            np.array([self._atom_of.get(int(q), -1) for q in each], np.int64) for each in qubits
        ]

    def _count_results(self, operation: Operation, count: int) -> None:
        if self._records and operation.gate.produces_measurements:
            self._records.add(count)

    def _instruction(self, operation: Operation, targets: list[str]) -> Instruction:
        text = self._records.renamed(" ".join(targets)) if self._records else " ".join(targets)
        if self._own_noise or operation.is_refill or not operation.gate.produces_measurements:
            return Instruction(operation.name, operation.brackets, operation.arguments, text)
        return Instruction(operation.name, targets=text)

    def _atom(self, operation: Operation, qubit: int) -> int:
        if qubit in self._atom_of:
            return self._atom_of[qubit]
        if qubit in self._homes:
            raise InputError(
                f"{operation.name} targets the site {self._homes[qubit]} of qubit {qubit}, which "
                "the schedule left empty; let targets mean atoms, or refill the site"
            )
        raise InputError(
            f"qubit {qubit}, which {operation.name} acts on, has no coordinates; "
            f"add QUBIT_COORDS(x, y) {qubit}, or pass --place"
        )

    def _renamed(self, operation: Operation, text: str) -> str:
        def atom_name(match: re.Match[str]) -> str:
            qubit = int(match[0])
            return str(
                self._qubits[self._atom(operation, qubit)] if qubit in self._homes else qubit
            )

        return QUBIT.sub(atom_name, text) if self._is_renamed else text
