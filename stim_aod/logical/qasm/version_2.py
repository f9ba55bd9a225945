"""OpenQASM 2, through Qiskit's parser. Its size is checked first, as that parser checks none."""

import re
from collections.abc import Mapping

from qiskit import qasm2
from qiskit.exceptions import QiskitError

from stim_aod.errors import InputError
from stim_aod.logical.gate_list import GateList, require_readable_length, require_readable_width
from stim_aod.logical.qasm.gates import STANDARD_GATES
from stim_aod.logical.qasm.limits import require_few_declared, require_shallow
from stim_aod.logical.qasm.qiskit_circuits import from_circuit

_REGISTER = re.compile(r"\b[qc]reg\s+(\w+)\s*\[\s*(\d+)\s*\]")
_DEFINITION = re.compile(r"\bgate\s+(\w+)[^{};]*\{([^{}]*)\}")
_OPAQUE = re.compile(r"\bopaque\s+(\w+)")
_CONDITION = re.compile(r"\bif\s*\([^()]*\)")
_UNINDEXED_NAME = re.compile(r"\b[A-Za-z_]\w*\b(?!\s*\[)")
_MOST_DIGITS = 12  # More than any limit has.
_NOT_GATES = ("measure", "reset", "delay", "global_phase")


def from_version_2(text: str, tolerance: float) -> GateList:
    """The text has no comments."""
    widths = {name: int(size[:_MOST_DIGITS]) for name, size in _REGISTER.findall(text)}
    require_few_declared(sum(widths.values()))
    sizes = _sizes_of_definitions(text)
    require_readable_length(_gates_in(_DEFINITION.sub("", text), sizes, widths))
    own_names = {*widths, *sizes, *_OPAQUE.findall(text)}
    try:
        circuit = qasm2.loads(text, include_path=(), custom_instructions=_built_in_gates(own_names))
    except (QiskitError, RecursionError, TypeError) as error:  # The last, for missing angles.
        raise InputError(f"not valid OpenQASM ({str(error)[:200]})") from None
    return from_circuit(circuit, tolerance, names_are_unique=True)


def _built_in_gates(own_names: set[str]) -> list[qasm2.CustomInstruction]:
    """All of Qiskit's gates, as other tools use them undefined, unless the file takes the name."""
    gates = {gate.name: gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS}
    for name, gate in STANDARD_GATES.items():
        if name not in gates and name not in _NOT_GATES:
            gates[name] = qasm2.CustomInstruction(
                name, len(gate.params), gate.num_qubits, gate.base_class, builtin=True
            )
    return [gate for name, gate in gates.items() if name not in own_names]


def _sizes_of_definitions(text: str) -> dict[str, int]:
    """For each gate that the text defines, the number of built-in gates that it stands for."""
    sizes: dict[str, int] = {}
    depths: dict[str, int] = {}
    for name, body in _DEFINITION.findall(text):
        sizes[name] = max(1, _gates_in(body, sizes, widths={}))
        inner_depths = [depths.get(inner, 0) for inner in _UNINDEXED_NAME.findall(body)]
        depths[name] = 1 + max(inner_depths, default=0)
        require_shallow(depths[name])
    return sizes


def _gates_in(statements: str, sizes: Mapping[str, int], widths: Mapping[str, int]) -> int:
    """A gate on a whole register counts once for each of its qubits."""
    total = 0
    for statement in _CONDITION.sub("", statements).split(";"):
        names = _UNINDEXED_NAME.findall(statement)
        if not names or names[0] in ("OPENQASM", "include", "qreg", "creg"):
            continue
        gate, *arguments = names
        width = max([widths.get(name, 1) for name in arguments], default=1)
        if gate == "barrier":
            total += 1
        else:
            require_readable_width(max(1, width))
            total += width * sizes.get(gate, 1)
    return total
