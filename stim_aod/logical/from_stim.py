"""Stim text as a list of logical gates."""

import re
from collections.abc import Iterator
from functools import cache

import stim

from stim_aod import gf2
from stim_aod.circuit.dialects import PARITIES, is_not_clifford, is_postselected
from stim_aod.circuit.operations import (
    Loop,
    Operation,
    feedback_of,
    operations,
    operations_in,
    records_in,
    unrolled,
    unrolled_size,
)
from stim_aod.circuit.rotations import as_clifford_and_t
from stim_aod.errors import InputError, located
from stim_aod.logical.circuits import MAX_OBSERVABLES, PAULIS, READOUTS, TICK, LogicalGate, Parity
from stim_aod.logical.cliffords import cheapest
from stim_aod.logical.gate_list import (
    TOFFOLIS,
    CheckedParity,
    GateList,
    placed,
    require_readable_length,
    require_readable_width,
)
from stim_aod.logical.rotations import ONLY_CLIFFORD_AND_T, rotation

_NATIVE = ("H", "S", "S_DAG", *PAULIS, "CX", "CZ", "SWAP")
_COLLAPSES = {
    "R": ["R"],
    "RX": ["RX"],
    "RY": ["RX", "S"],
    "M": ["M"],
    "MX": ["MX"],
    "MY": ["S_DAG", "MX", "S"],
    "MR": ["M", "R"],
    "MRX": ["MX", "RX"],
    "MRY": ["S_DAG", "MX", "RX", "S"],
}
_ERRORS = {"X_ERROR": "X", "Y_ERROR": "Y", "Z_ERROR": "Z", "DEPOLARIZE1": "XYZ"}
_IGNORED = ("QUBIT_COORDS", "SHIFT_COORDS")
_ROTATION = re.compile(r"r_?([xyz])\(theta=(-?\d{0,9}\.?\d+)\*pi\)")
_END_OF_LINE = "end of line "  # With the line's number, the tag of a TICK that we add there.
_NO_PARITY = CheckedParity(Parity(frozenset()), line=0)


def from_stim(text: str) -> GateList:
    """The text is in our spelling: a gate beyond Clifford is a tag, as in `S[T]` and `I[CCX]`."""
    items = _with_line_numbers(text)
    require_readable_length(unrolled_size(items, _gates_in))
    require_readable_length(unrolled_size(items, _instructions_in) // 10)
    acting = [operation for operation in operations_in(items) if operation.name not in _IGNORED]
    qubits = sorted({qubit for operation in acting for qubit in operation.qubits})
    require_readable_width(len(qubits))
    reader = _Reader(qubits)
    for line, operation in _by_line(items):
        with located(f"line {line}"):
            reader.take(line, operation)
        require_readable_length(len(reader.gates))
    names = [f"q{qubit}" for qubit in qubits]
    return GateList(names, reader.gates, reader.parities(), is_literal=True)


def _with_line_numbers(text: str) -> list[Operation | Loop]:
    """Stim keeps no line numbers and joins like lines, so a marker is put after each line."""
    lines = enumerate(text.split("\n"), 1)
    marked = "\n".join(f"{line}\nTICK[{_END_OF_LINE}{number}]" for number, line in lines)
    try:
        circuit = stim.Circuit(marked)
    except (ValueError, IndexError) as error:
        raise InputError(f"not a Stim circuit ({str(error)[:200].strip()})") from None
    return operations(circuit)


def _by_line(items: list[Operation | Loop]) -> Iterator[tuple[int, Operation]]:
    """Each operation as often as it runs, with the number of its line."""
    on_this_line: list[Operation] = []
    for operation in unrolled(items):
        if operation.name == "TICK" and operation.tag.startswith(_END_OF_LINE):
            number = int(operation.tag.removeprefix(_END_OF_LINE))
            yield from ((number, earlier) for earlier in on_this_line)
            on_this_line = []
        else:
            on_this_line.append(operation)


def _gates_in(operation: Operation) -> int:
    if operation.name == "TICK":
        return 0 if operation.tag.startswith(_END_OF_LINE) else 1
    return len(operation.groups)


def _instructions_in(operation: Operation) -> int:
    """Markers and instructions with no target take time to walk, though they give no gate."""
    return 1


@cache
def _cheapest_form(name: str) -> list[LogicalGate]:
    return cheapest(stim.Tableau.from_named_gate(name))


class _Reader:
    """Takes the operations of a circuit one by one."""

    def __init__(self, qubits: list[int]) -> None:
        self.gates: list[LogicalGate] = []
        self._index_of = {qubit: index for index, qubit in enumerate(qubits)}
        self._results = 0
        self._observables: dict[int, CheckedParity] = {}
        self._detectors: list[CheckedParity] = []

    def take(self, line: int, operation: Operation) -> None:
        name = operation.name
        if name in _ERRORS:
            self._error(operation)
        elif operation.is_noise or operation.adds_noise or name in ("I_ERROR", "II_ERROR"):
            raise InputError(
                f"{name} has noise that a logical circuit cannot hold; remove it, or write a "
                f"logical error with {', '.join(_ERRORS)}"
            )
        elif operation.is_t:
            for qubit in operation.qubits:
                self._add("T_DAG" if name == "S_DAG" else "T", [qubit])
        elif name == "I" and operation.label.upper() in TOFFOLIS:
            self._toffolis(operation.label.upper(), operation.qubits)
        elif is_not_clifford(operation):
            self._rotation(line, operation)
        elif name in PARITIES:
            self._parity(line, operation)
        elif name == "TICK":
            self.gates.append(TICK)
        elif name in _COLLAPSES:
            for text, [qubit] in operation.groups:
                self._collapse(name, qubit, is_inverted="!" in text)
        elif operation.gate.is_unitary:
            for text, qubits in operation.groups:
                self._clifford(name, text, qubits)
        elif name not in _IGNORED:
            raise InputError(
                f"{name} cannot be encoded; write it with gates and one-qubit readouts"
            )

    def parities(self) -> list[CheckedParity]:
        """The observables, with an empty one for each number that is skipped, and the detectors."""
        count = max(self._observables, default=-1) + 1
        observables = [self._observables.get(index, _NO_PARITY) for index in range(count)]
        return observables + self._detectors

    def _patches(self, qubits: list[int]) -> tuple[int, ...]:
        return tuple([self._index_of[qubit] for qubit in qubits])

    def _add(self, name: str, qubits: list[int]) -> None:
        self.gates.append(LogicalGate(name, self._patches(qubits)))

    def _toffolis(self, name: str, qubits: list[int]) -> None:
        for start in range(0, len(qubits), 3):
            triple = qubits[start : start + 3]
            if len(set(triple)) != 3:
                raise InputError(
                    f"{name} acts on three different qubits; give its targets in threes"
                )
            self._add(name, triple)

    def _rotation(self, line: int, operation: Operation) -> None:
        """As tsim writes it, such as `I[R_Z(theta=0.25*pi)]`."""
        written = operation.name + operation.brackets
        match = _ROTATION.fullmatch(operation.label.replace(" ", ""))
        if not match or operation.name != "I":  # It is about a product, or has three angles.
            parts = as_clifford_and_t(operation)
            if parts == [operation]:
                raise InputError(f"{written} {ONLY_CLIFFORD_AND_T}")
            for part in parts:
                self.take(line, part)
            return
        axis = match[1].upper()
        eighths = 4 * float(match[2])
        for qubit in operation.qubits:
            origin = f"{written} on qubit {qubit} (line {line})"
            self.gates += rotation(axis, eighths, self._index_of[qubit], origin)

    def _error(self, operation: Operation) -> None:
        paulis = _ERRORS[operation.name]
        [probability] = operation.arguments
        most = 0.5 if len(paulis) == 1 else 0.75
        if probability > most:
            raise InputError(f"a logical {operation.name} is limited to {most}; lower it")
        if len(paulis) > 1:
            # Independent X, Y and Z flips of probability q depolarize by (1 - 2q)² = 1 - 4p/3.
            probability = (1 - (1 - probability / most) ** 0.5) / 2
        for qubit in operation.qubits:
            patches = self._patches([qubit])
            self.gates += [LogicalGate(name, patches, probability=probability) for name in paulis]

    def _collapse(self, name: str, qubit: int, *, is_inverted: bool) -> None:
        for part in _COLLAPSES[name]:
            if part in READOUTS:
                patches = self._patches([qubit])
                self.gates.append(LogicalGate(part, patches, self._results, is_inverted))
                self._results += 1
            else:
                self._add(part, [qubit])

    def _parity(self, line: int, operation: Operation) -> None:
        if operation.qubits:
            raise InputError("an observable must be made of results; measure its Paulis")
        records = records_in(" ".join(operation.targets), self._results)
        results = gf2.total([record] for record in records)
        discards = is_postselected(operation)
        if operation.name == "DETECTOR":
            self._detectors.append(CheckedParity(Parity(results, is_postselected=discards), line))
            return
        index = int(operation.arguments[0])
        if index >= MAX_OBSERVABLES:
            raise InputError(f"a circuit is limited to {MAX_OBSERVABLES:,} observables; keep fewer")
        earlier = self._observables.get(index, _NO_PARITY).parity
        whole = Parity(
            results ^ earlier.results, is_postselected=discards or earlier.is_postselected
        )
        self._observables[index] = CheckedParity(whole, line)

    def _clifford(self, name: str, text: str, qubits: list[int]) -> None:
        """One gate, whose targets are `text`."""
        if "sweep" in text or ("rec" in text and not qubits):
            raise InputError(f"{name} {text} cannot be encoded; control a qubit by a result")
        if "rec" in text:
            pauli, result = feedback_of(name, text, self._results)
            self.gates.append(LogicalGate(pauli, self._patches(qubits), result))
        elif name in _NATIVE:
            self._add(name, qubits)
        elif name.startswith("SPP"):
            decomposed = stim.Circuit(f"{name} {text}").decomposed()
            for part in operations_in(operations(decomposed)):
                for _, part_qubits in part.groups:
                    self._add(part.name, part_qubits)
        else:
            self.gates += placed(_cheapest_form(name), self._patches(qubits))
