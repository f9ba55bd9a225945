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
    """Where each of the user's results is in the written record, which may have heralds too.

    Attributes:
        count: How many of the user's results come before the operation at hand.
    """

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._written_index: dict[int, int] = {}
        self.count = 0

    def add(self, count: int) -> None:
        """So many of the user's results have just been written."""
        for result in range(count):
            self._written_index[self.count + result] = self._writer.records + result
        self.count += count
        self._writer.records += count

    def renamed(self, targets: str) -> str:
        """The targets, with each `rec` looking back to where its result was written."""
        indices = (self._written_index[result] for result in records_in(targets, self.count))
        return RECORD.sub(lambda _: f"rec[{next(indices) - self._writer.records}]", targets)


class Transcriber:
    """Performs a user's operations on the machine, once their atoms stand where they must.

    Args:
        architecture: The machine.
        qubits: The qubit that each atom starts as.
        own_noise: Whether the circuit's noise is written. Without it, tags name every cause.
        refills_ends: Whether lost atoms are found and replaced before each ideal measurement.
        reorders_results: Whether the caller may perform measurements out of their order.

    Attributes:
        renumbers: Whether the written record can differ from the user's, so that no loop is kept.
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
        self.renumbers = array.heralds or refills_ends or reorders_results
        self._array = array
        self._qubits = qubits
        self._homes = dict(zip(qubits, as_sites(array.sites)))
        self._own_noise = own_noise
        self._refills_ends = refills_ends
        self._records = Records(array.writer) if self.renumbers else None
        self._atom_of = {qubit: atom for atom, qubit in enumerate(qubits)}
        self._is_renamed = False  # Whether a qubit's index may mean another atom than at first.
        self._measured: set[int] = set()  # The atoms read in this round.

    def runs(self, operation: Operation) -> Iterator[list[Gate]]:
        """A physical operation as runs of gates on distinct atoms."""
        gates = (self._gate(operation, text, qubits) for text, qubits in operation.groups)
        return disjoint_runs(gates)

    def fire(self, gates: list[Gate]) -> None:
        """Perform gates on distinct atoms, which stand where they must."""
        alike = groupby(gates, lambda gate: self._instruction(gate.operation, []))
        runs = [list(run) for _, run in alike]
        if gates and all(map(_is_two_qubit_unitary, gates)):
            self.architecture.pulse([self._like_gates(run) for run in runs])
            return
        for run in runs:
            instruction, atoms = self._like_gates(run)
            self.architecture.perform(instruction, atoms)
            operation = run[0].operation
            if operation.gate.produces_measurements:
                self._measured.update(atoms.ravel().tolist())
            self._count_results(operation, len(run))

    def queue(self, layer: list[Gate]) -> None:
        """Perform two-qubit gates once the scheduler has brought their atoms together."""
        self.scheduler.add(atoms_of(layer), lambda pairs: self.fire(those_on(pairs, layer)))

    def fetch(self, readouts: Iterable[Operation]) -> None:
        """These readouts come next, and can share a trip."""
        runs = [run for readout in readouts for run in self.runs(readout)]
        like_readouts = [(Instruction(run[0].operation.name), atoms_of(run)) for run in runs]
        self.architecture.fetch(like_readouts)

    def pass_on(self, operation: Operation) -> None:
        """Write an operation that the machine does nothing for."""
        if operation.is_noise and not self._own_noise:
            return
        if operation.name == "SHIFT_COORDS":
            self._array.writer.coordinate_shift += shift_of(operation)
        targets = [
            self._renamed(operation, text) if qubits else text for text, qubits in operation.groups
        ]
        instruction = self._instruction(operation, targets)
        if operation.is_noise:
            self.architecture.own_noise(instruction, partial(self._atoms_by_target, operation))
        else:
            known = [self._atom_of[qubit] for qubit in operation.qubits if qubit in self._atom_of]
            atoms = np.array(list(dict.fromkeys(known)), dtype=np.int64)
            is_ideal_measurement = operation.is_virtual and operation.gate.produces_measurements
            if is_ideal_measurement and self._refills_ends and len(atoms):
                self._array.refill(atoms)
            self.architecture.ideal(instruction, atoms)
        self._count_results(operation, len(targets))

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

    def _gate(self, operation: Operation, text: str, qubits: list[int]) -> Gate:
        is_product_gate = operation.name in ("SPP", "SPP_DAG") and len(qubits) == 2
        if is_product_gate and self._array.hardware.pulses == "global":
            raise InputError(
                f"{operation.name} {text} is no gate that a global pulse makes; "
                "write it with two-qubit gates"
            )
        atoms = tuple(self._atom(operation, qubit) for qubit in qubits)
        return Gate(operation, self._renamed(operation, text), atoms)

    def _like_gates(self, run: list[Gate]) -> LikeGates:
        return self._instruction(run[0].operation, [gate.text for gate in run]), atoms_of(run)

    def _atoms_by_target(self, operation: Operation) -> list[Ints]:
        """The atoms of each target or pair of a channel. A qubit that is no atom gets −1."""
        groups = []
        for text, _ in operation.groups:
            atoms = [self._atom_of.get(int(qubit), -1) for qubit in QUBIT.findall(text)]
            groups.append(np.array(atoms, dtype=np.int64))
        return groups

    def _count_results(self, operation: Operation, count: int) -> None:
        if self._records and operation.gate.produces_measurements:
            self._records.add(count)

    def _instruction(self, operation: Operation, targets: list[str]) -> Instruction:
        """The operation as it is written, on some of its targets."""
        text = " ".join(targets)
        if self._records:
            text = self._records.renamed(text)
        may_flip_results = operation.gate.produces_measurements and not operation.is_refill
        if may_flip_results and not self._own_noise:
            return Instruction(operation.name, targets=text)
        return Instruction(operation.name, operation.brackets, operation.arguments, text)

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
        """The targets, with each qubit's index replaced by the first one of its present atom."""
        if not self._is_renamed:
            return text

        def first_index(match: re.Match[str]) -> str:
            qubit = int(match[0])
            if qubit not in self._homes:
                return match[0]
            return str(self._qubits[self._atom(operation, qubit)])

        return QUBIT.sub(first_index, text)


def _is_two_qubit_unitary(gate: Gate) -> bool:
    return bool(gate.operation.gate.is_unitary) and len(gate.atoms) == 2
