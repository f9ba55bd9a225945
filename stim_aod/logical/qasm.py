"""OpenQASM and Qiskit circuits as logical Stim circuits. Qiskit does the parsing."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

import stim

from stim_aod.errors import InputError, shown, warn
from stim_aod.files import PathLike
from stim_aod.logical.reading import MAX_GATES, MAX_PATCHES

_COMMENTS = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_HEADER = re.compile(r"\s*OPENQASM\s+(\d)", re.IGNORECASE)
_REGISTER_SIZE = re.compile(r"\b(?:[qc]reg\s+\w+|(?:qu)?bit)\s*\[\s*(\d+)")
_NAMES = {"id": "I", "sdg": "S_DAG", "sx": "SQRT_X", "sxdg": "SQRT_X_DAG", "reset": "R"}
_NAMES |= {name: name.upper() for name in ("h", "s", "x", "y", "z", "cx", "cy", "cz", "swap")}

Line = tuple[str, list[int], int | None]  # A Stim gate, its qubits, and a bit that it uses.


def is_qasm(text: str, path: PathLike) -> bool:
    return Path(path).suffix.lower().startswith(".qasm") or bool(
        _HEADER.match(_COMMENTS.sub("", text))
    )


def from_qasm(text: str) -> str:
    text = _COMMENTS.sub("", text)
    if not text.strip():
        raise InputError("it holds no circuit; begin with a line such as OPENQASM 2.0;")
    if any(len(size) > 6 or int(size) > MAX_GATES for size in _REGISTER_SIZE.findall(text)):
        raise InputError(f"a register is too large; encode 1 to {MAX_PATCHES} qubits")
    header = _HEADER.match(text)
    try:
        from qiskit import qasm2, qasm3
        from qiskit.exceptions import MissingOptionalLibraryError
    except ImportError:
        raise InputError('OpenQASM needs Qiskit; run `pip install "stim_aod[qasm]"`') from None
    try:
        if header and header[1] == "2":
            known = qasm2.LEGACY_CUSTOM_INSTRUCTIONS
            circuit = qasm2.loads(text, include_path=(), custom_instructions=known)
        else:
            circuit = qasm3.loads(text)
    except MissingOptionalLibraryError:
        raise InputError('OpenQASM 3 needs more; run `pip install "stim_aod[qasm]"`') from None
    except Exception as error:  # The parsers have no common class of error.
        raise InputError(f"not valid OpenQASM ({str(error)[:200] or 'a syntax error'})") from None
    return from_qiskit(circuit)


def from_qiskit(circuit: Any) -> str:
    """Qubits start in |0⟩, as in Qiskit, and barriers are TICKs."""
    if not hasattr(circuit, "find_bit"):
        raise InputError(
            f"cannot encode {shown(circuit)}; give a Stim or Qiskit circuit, or a file"
        )
    if not 0 < circuit.num_qubits <= MAX_PATCHES:
        raise InputError(
            f"the circuit has {circuit.num_qubits:,} qubits; encode 1 to {MAX_PATCHES}"
        )
    found = (_lines_of(circuit, each, range(circuit.num_qubits)) for each in circuit.data)
    lines = list(islice(chain.from_iterable(found), MAX_GATES + 1))
    if len(lines) > MAX_GATES:
        raise InputError(f"a logical circuit is limited to {MAX_GATES:,} gates; shorten it")
    if not any(name == "TICK" for name, _, _ in lines):
        warn("the circuit has no barrier, so its gates were laid in layers, with a TICK after each")
        lines = _in_layers(lines)
    first_gate = {qubit: name for name, qubits, _ in reversed(lines) for qubit in qubits}
    fresh = [qubit for qubit in range(circuit.num_qubits) if first_gate.get(qubit) != "R"]
    return "\n".join(_as_stim([("R", fresh, None), *lines] if fresh else lines))


def _lines_of(circuit: Any, instruction: Any, qubit_of: Sequence[int]) -> Iterator[Line]:
    operation, name = instruction.operation, instruction.operation.name
    qubits = [qubit_of[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
    if name == "barrier":
        yield "TICK", [], None
    elif name == "measure":
        yield "M", qubits, circuit.find_bit(instruction.clbits[0]).index
    elif name == "if_else":
        yield from _feedback(circuit, operation, qubits)
    elif name in _NAMES and (name == "reset" or instruction.is_standard_gate()):
        yield _NAMES[name], qubits, None
    elif instruction.clbits or instruction.is_control_flow() or name == "delay":
        raise InputError(f"{name} cannot be encoded; write it with gates, measure and reset")
    elif len(qubits) > 2 and operation.definition is not None:
        try:
            for inner in operation.definition.data:
                yield from _lines_of(operation.definition, inner, qubits)
        except InputError:
            raise _not_clifford(name) from None
    elif qubits:
        for gate in _tableau_of(operation).to_circuit():
            for group in gate.target_groups():
                yield gate.name, [qubits[target.value] for target in group], None


def _tableau_of(operation: Any) -> stim.Tableau:
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Operator

    if operation.num_qubits > 2:
        raise _not_clifford(operation.name)
    try:
        unitary = Operator(operation)
        tableau = stim.Tableau.from_unitary_matrix(unitary.data, endian="little")
    except (QiskitError, ValueError, TypeError):
        raise _not_clifford(operation.name) from None
    # Stim takes a small rotation for the nearest Clifford gate.
    if not Operator(tableau.to_unitary_matrix(endian="little")).equiv(unitary, atol=1e-6):
        raise _not_clifford(operation.name)
    return tableau


def _not_clifford(name: str) -> InputError:
    return InputError(f"the gate {name} is not Clifford, so Stim cannot sample it; remove it")


def _feedback(circuit: Any, operation: Any, qubits: list[int]) -> Iterator[Line]:
    """Paulis that depend on one bit are tracked in software."""
    body, *others = operation.blocks
    bits, value = operation.condition if isinstance(operation.condition, tuple) else ([], 0)
    bits = list(bits) if hasattr(bits, "__len__") else [bits]
    lines = [line for inner in body.data for line in _lines_of(body, inner, qubits)]
    if others or len(bits) != 1 or any(name not in ("X", "Y", "Z") for name, _, _ in lines):
        raise InputError("an if can be encoded only with one bit and Pauli gates, and no else")
    for name, targets, _ in lines:
        yield f"C{name}", targets, circuit.find_bit(bits[0]).index
        if not value:
            yield name, targets, None


def _in_layers(lines: Sequence[Line]) -> list[Line]:
    """Each gate as early as its qubits and bits allow."""
    layers: list[list[Line]] = []
    free_at: dict[int, int] = {}
    for line in lines:
        _, qubits, bit = line
        wires = qubits if bit is None else [*qubits, ~bit]
        depth = max(free_at.get(wire, 0) for wire in wires)
        layers += [[]] if depth == len(layers) else []
        layers[depth].append(line)
        free_at |= dict.fromkeys(wires, depth + 1)
    return [line for layer in layers for line in (*layer, ("TICK", [], None))]


def _as_stim(lines: Sequence[Line]) -> Iterator[str]:
    result_in: dict[int | None, int] = {}
    results = 0
    for name, qubits, bit in lines:
        targets = " ".join(map(str, qubits))
        if name == "M":
            result_in[bit], results = results, results + 1
        elif bit is not None:
            if bit not in result_in:  # It is still 0.
                continue
            targets = f"rec[{result_in[bit] - results}] {targets}"
        yield f"{name} {targets}"
