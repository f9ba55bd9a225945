"""Stim text as a list of logical gates."""

import re
from functools import cache

import stim

from stim_aod import gf2
from stim_aod.circuit.dialects import PARITIES, is_not_clifford, is_postselected
from stim_aod.circuit.operations import (
    Operation,
    feedback_of,
    operations,
    operations_in,
    records_in,
    unrolled,
    unrolled_size,
)
from stim_aod.circuit.rotations import as_clifford_and_t, rotation_in
from stim_aod.errors import InputError
from stim_aod.logical.circuits import MAX_OBSERVABLES, PAULIS, READOUTS, TICK, LogicalGate, Parity
from stim_aod.logical.cliffords import cheapest
from stim_aod.logical.gate_list import (
    TOFFOLIS,
    CheckedParity,
    GateList,
    placed,
    renumbered,
    require_readable_length,
    require_readable_width,
)
from stim_aod.logical.rotations import EXACT, ROUNDED, about_product, rotation

_NATIVE = ("H", "S", "S_DAG", *PAULIS, "CX", "CZ", "SWAP")
_PLAIN_WIDTHS = {name: 2 if stim.gate_data(name).is_two_qubit_gate else 1 for name in _NATIVE}
_T_GATES = {"S": "T", "S_DAG": "T_DAG"}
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
_PHASINGS = {"SPP": 1, "SPP_DAG": -1}  # The sign of the angle in the tag.
_IGNORED = ("QUBIT_COORDS", "SHIFT_COORDS")
_HARMLESS_LINE = re.compile(r"\s*(?:(?:[HSXYZRM]|S_DAG|S(?:_DAG)?\[T\]|CX|CZ|TICK)(?: [\d ]*)?)?")
_MARKER = "stim_aod line "  # With a line's number, the tag of a TICK that we put before it.
_INSTRUCTIONS_AT_ONCE = 1_000  # An `Operation` takes far more memory than its gates do.
_NO_PARITY = CheckedParity(Parity(frozenset()), line=0)


def from_stim(text: str, tolerance: float = ROUNDED) -> GateList:
    """The text is in our spelling: a gate beyond Clifford is a tag, as in `S[T]` and `I[CCX]`."""
    circuit = _with_line_numbers(text)
    reader = _Reader(tolerance)
    instructions = 0
    for start in range(0, len(circuit), _INSTRUCTIONS_AT_ONCE):
        items = operations(circuit[start : start + _INSTRUCTIONS_AT_ONCE])
        # An instruction that gives no gate still takes time to walk, so those are limited too.
        instructions += unrolled_size(items, lambda operation: 1)
        require_readable_length(instructions // 10)
        require_readable_length(len(reader.gates) + unrolled_size(items, _gates_in))
        for operation in unrolled(items):
            try:
                reader.take(operation)
            except InputError as error:
                raise InputError(f"line {reader.line}: {error}") from None
    return reader.finished()


def _with_line_numbers(text: str) -> stim.Circuit:
    """Stim keeps no line numbers, so a marker is put before each line that might be refused."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if not _HARMLESS_LINE.fullmatch(line):
            lines.append(f"TICK[{_MARKER}{number}]")
        lines.append(line)
    try:
        return stim.Circuit("\n".join(lines))
    except (ValueError, IndexError) as error:
        raise InputError(f"not a Stim circuit ({str(error)[:200].strip()})") from None


def _is_marker(operation: Operation) -> bool:
    return operation.name == "TICK" and bool(re.fullmatch(rf"{_MARKER}\d+", operation.tag))


def _gates_in(operation: Operation) -> int:
    """At least so many."""
    if operation.name in _PLAIN_WIDTHS:
        return len(operation.targets) // _PLAIN_WIDTHS[operation.name]
    if operation.name == "TICK":
        return 0 if _is_marker(operation) else 1
    if operation.name in PARITIES:
        return len(operation.targets)
    if operation.label.upper() in TOFFOLIS:
        return len(operation.targets) // 3
    return len(operation.groups)


@cache
def _cheapest_form(name: str) -> list[LogicalGate]:
    return cheapest(stim.Tableau.from_named_gate(name))


class _Reader:
    """Takes the operations of a circuit one by one."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self.gates: list[LogicalGate] = []
        self.line = 0  # That of the last marker.
        self._qubits: set[int] = set()
        self._results = 0
        self._observables: dict[int, CheckedParity] = {}
        self._detectors: list[CheckedParity] = []

    def take(self, operation: Operation) -> None:
        name = operation.name
        if name in _IGNORED or self._took_plain_gates(operation):
            return
        if _is_marker(operation):
            self.line = int(operation.tag.removeprefix(_MARKER))
            return
        self._qubits.update(operation.qubits)
        if name in _ERRORS:
            self._error(operation)
        elif operation.is_noise or operation.adds_noise or name in ("I_ERROR", "II_ERROR"):
            raise InputError(
                f"{name} has noise that a logical circuit cannot hold; remove it, or write a "
                f"logical error with {', '.join(_ERRORS)}"
            )
        elif operation.is_t:
            for qubit in operation.qubits:
                self._add(_T_GATES[name], [qubit])
        elif name == "I" and operation.label.upper() in TOFFOLIS:
            self._toffolis(operation.label.upper(), operation.qubits)
        elif is_not_clifford(operation):
            self._rotation(operation)
        elif name in PARITIES:
            self._parity(operation)
        elif name == "TICK":
            self.gates.append(TICK)
        elif name in _COLLAPSES:
            for text, [qubit] in operation.groups:
                self._collapse(name, qubit, is_inverted="!" in text)
        elif operation.gate.is_unitary:
            for text, qubits in operation.groups:
                self._clifford(name, text, qubits)
        else:
            raise InputError(
                f"{name} cannot be encoded; write it with gates and one-qubit readouts"
            )

    def finished(self) -> GateList:
        """An observable whose number is skipped is an empty one."""
        qubits = sorted(self._qubits)
        require_readable_width(len(qubits))
        count = max(self._observables, default=-1) + 1
        observables = [self._observables.get(index, _NO_PARITY) for index in range(count)]
        return GateList(
            names=[f"q{qubit}" for qubit in qubits],
            gates=renumbered(self.gates, qubits),
            parities=observables + self._detectors,
            is_literal=True,
        )

    def _took_plain_gates(self, operation: Operation) -> bool:
        """Most of a long circuit is our own gates on plain qubits, so those are kept quick."""
        name = operation.name
        if name not in _PLAIN_WIDTHS or not all(map(str.isdigit, operation.targets)):
            return False
        width = _PLAIN_WIDTHS[name]
        if operation.tag == "T" and name in _T_GATES:
            name = _T_GATES[name]
        elif operation.tag:
            return False
        qubits = list(map(int, operation.targets))
        self._qubits.update(qubits)
        for start in range(0, len(qubits), width):
            self._add(name, qubits[start : start + width])
        return True

    def _add(self, name: str, qubits: list[int]) -> None:
        self.gates.append(LogicalGate(name, tuple(qubits)))

    def _toffolis(self, name: str, qubits: list[int]) -> None:
        for start in range(0, len(qubits), 3):
            triple = qubits[start : start + 3]
            if len(set(triple)) != 3:
                raise InputError(
                    f"{name} acts on three different qubits; give its targets in threes"
                )
            self._add(name, triple)

    def _rotation(self, operation: Operation) -> None:
        """As tsim writes it, such as `I[R_Z(theta=0.25*pi)]`."""
        written = operation.name + operation.brackets
        kind, angles = rotation_in(operation.label)
        is_whole = all(abs(angle - round(angle)) < EXACT for angle in angles)
        if operation.name == "I" and kind in ("rx", "ry", "rz") and len(angles) == 1:
            self._about_axes(operation, [(kind[1].upper(), angles[0])])
        elif operation.name == "I" and kind == "u3" and len(angles) == 3 and not is_whole:
            theta, phi, lambda_ = angles
            self._about_axes(operation, [("Z", lambda_), ("Y", theta), ("Z", phi)])
        elif operation.name in _PHASINGS and kind == "rpauli" and len(angles) == 1 and not is_whole:
            for product in operation.targets:
                self._about_product(written, product, _PHASINGS[operation.name] * angles[0])
        else:
            parts = as_clifford_and_t(operation)
            if parts == [operation]:
                raise InputError(
                    f"{written} is neither Clifford nor T, nor a rotation that is known; write "
                    "one as in I[R_Z(theta=0.1*pi)] 0"
                )
            for part in parts:
                self.take(part)

    def _about_axes(self, operation: Operation, turns: list[tuple[str, float]]) -> None:
        """Each target takes these rotations, of which each has an axis and an angle."""
        for qubit in operation.qubits:
            origin = f"{operation.name}{operation.brackets} on qubit {qubit} (line {self.line})"
            for axis, eighths in turns:
                self.gates += rotation(axis, eighths, qubit, origin, self._tolerance)

    def _about_product(self, written: str, product: str, eighths: float) -> None:
        """The product is a target such as `!X0*Z1`."""
        factors = re.findall(r"([XYZ])(\d+)", product)
        qubits = list(dict.fromkeys(int(qubit) for _, qubit in factors))
        pauli = stim.PauliString(len(qubits)) * (-1) ** product.count("!")
        for axis, qubit in factors:
            pauli *= stim.PauliString(f"{axis}{qubits.index(int(qubit))}")
        if pauli.sign.imag:
            raise InputError(f"{product} is not Hermitian, so it has no rotation; correct it")
        axes = {qubits[place]: "_XYZ"[pauli[place]] for place in pauli.pauli_indices()}
        if axes:
            origin = f"{written} on {product} (line {self.line})"
            self.gates += about_product(axes, eighths * pauli.sign.real, origin, self._tolerance)
            require_readable_length(len(self.gates))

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
            self.gates += [LogicalGate(name, (qubit,), probability=probability) for name in paulis]

    def _collapse(self, name: str, qubit: int, *, is_inverted: bool) -> None:
        for part in _COLLAPSES[name]:
            if part in READOUTS:
                self.gates.append(LogicalGate(part, (qubit,), self._results, is_inverted))
                self._results += 1
            else:
                self._add(part, [qubit])

    def _parity(self, operation: Operation) -> None:
        if operation.qubits:
            raise InputError("an observable must be made of results; measure its Paulis")
        records = records_in(" ".join(operation.targets), self._results)
        results = gf2.total([record] for record in records)
        discards = is_postselected(operation)
        if operation.name == "DETECTOR":
            self._detectors.append(
                CheckedParity(Parity(results, is_postselected=discards), self.line)
            )
            return
        index = int(operation.arguments[0])
        if index >= MAX_OBSERVABLES:
            raise InputError(f"a circuit is limited to {MAX_OBSERVABLES:,} observables; keep fewer")
        earlier = self._observables.get(index, _NO_PARITY).parity
        whole = Parity(
            results ^ earlier.results, is_postselected=discards or earlier.is_postselected
        )
        self._observables[index] = CheckedParity(whole, self.line)

    def _clifford(self, name: str, text: str, qubits: list[int]) -> None:
        """One gate, whose targets are `text`."""
        if "sweep" in text or ("rec" in text and not qubits):
            raise InputError(f"{name} {text} cannot be encoded; control a qubit by a result")
        if "rec" in text:
            pauli, result = feedback_of(name, text, self._results)
            self.gates.append(LogicalGate(pauli, tuple(qubits), result))
        elif name in _NATIVE:
            self._add(name, qubits)
        elif name.startswith("SPP"):
            decomposed = stim.Circuit(f"{name} {text}").decomposed()
            for part in operations_in(operations(decomposed)):
                for _, part_qubits in part.groups:
                    self._add(part.name, part_qubits)
        else:
            self.gates += placed(_cheapest_form(name), qubits)
