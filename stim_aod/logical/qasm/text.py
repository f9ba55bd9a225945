"""OpenQASM text as a Qiskit circuit. Its size is checked first, as Qiskit's parsers check none."""

import re
from pathlib import Path
from typing import Any

from stim_aod.errors import InputError
from stim_aod.files import PathLike
from stim_aod.logical.circuits import (
    MAX_GATES,
    MAX_PATCHES,
    MAX_T_GATES,
    USE_THE_GATE_TABLE,
    in_layers,
)
from stim_aod.logical.reading import too_large

MAX_NESTING = 50  # Of gates that are defined by other gates.
MAX_DECLARED = 20_000  # Qubits and bits, whether they are used or not.
TOO_LONG = f"a logical circuit is limited to {MAX_GATES:,} gates; {USE_THE_GATE_TABLE}"
TOO_WIDE = (
    f"its registers are too large: it may declare {MAX_DECLARED:,} qubits and bits; "
    f"encode 1 to {MAX_PATCHES} qubits"
)
TOO_DEEP = f"its gates are defined over {MAX_NESTING} deep, which is the limit; flatten some"
NEEDS_QISKIT = 'OpenQASM needs Qiskit; run `pip install "stim_aod[qasm]"`'

_COMMENTS = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_HEADER = re.compile(r"\s*OPENQASM\s+(\d)", re.IGNORECASE)
_OLD_REGISTER = re.compile(r"\b[qc]reg\s+(\w+)\s*\[\s*(\d+)\s*\]")
_REGISTER = re.compile(r"\b(?:qu)?bit\s*\[\s*(\d+)\s*\]\s*(\w+)")
_DEFINITION = re.compile(r"\bgate\s+(\w+)[^{};]*\{([^{}]*)\}")
_WHOLE_NAME = re.compile(r"\b\w+\b(?!\s*\[)")
_QUBIT = re.compile(r"\b\w+\[\d+\]|\$\d+")
_CALL = re.compile(rf"\s*(?![qc]reg)(\w+(?:\([^()]*\))?)\s+((?:(?:{_QUBIT.pattern})[\s,]*)+)")
_T_COUNTS = {"t": 1, "tdg": 1, "rz(pi/4)": 1, "rz(-pi/4)": 1, "ccx": 7, "ccz": 7}


def is_qasm(text: str, path: PathLike) -> bool:
    has_header = _HEADER.match(_COMMENTS.sub("", text))
    return Path(path).suffix.lower().startswith(".qasm") or bool(has_header)


def parsed(text: str) -> Any:
    text = _COMMENTS.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    if not text.strip():
        raise InputError("it holds no circuit; begin with a line such as OPENQASM 2.0;")
    own_gates = _require_small(text)
    header = _HEADER.match(text)
    try:
        from qiskit import qasm2

        if header and header[1] == "2":
            built_in = qasm2.LEGACY_CUSTOM_INSTRUCTIONS
            known = [each for each in built_in if each.name not in own_gates]
            return qasm2.loads(text, include_path=(), custom_instructions=known)
        from stim_aod.logical.qasm.version_3 import converted

        return converted(text)
    except ImportError:
        raise InputError(NEEDS_QISKIT) from None
    except InputError:
        raise
    except Exception as error:  # The parsers have no common class of error.
        raise InputError(f"not valid OpenQASM ({str(error)[:200] or 'a syntax error'})") from None


def _require_small(text: str) -> set[str]:
    """Count the gates that its definitions stand for. Returns the names that it defines."""
    if text.count(";") > MAX_GATES:
        raise InputError(TOO_LONG)
    registers = [*_OLD_REGISTER.findall(text), *(each[::-1] for each in _REGISTER.findall(text))]
    widths = {name: int(size[:12]) for name, size in registers}
    physical = max((int(index[:12]) for index in re.findall(r"\$(\d+)", text)), default=0)
    if sum(widths.values()) + physical > MAX_DECLARED:
        raise InputError(TOO_WIDE)
    sizes: dict[str, int] = {}
    depths: dict[str, int] = {}

    def size_of(statement: str, whole: dict[str, int]) -> int:
        names = _WHOLE_NAME.findall(statement)
        width = 1 if "barrier" in names else max((whole.get(n, 1) for n in names), default=0)
        return width * max((sizes.get(name, 1) for name in names), default=0)

    for name, body in _DEFINITION.findall(text):
        sizes[name] = max(1, sum(size_of(statement, {}) for statement in body.split(";")))
        depths[name] = 1 + max((depths.get(n, 0) for n in _WHOLE_NAME.findall(body)), default=0)
        if sizes[name] > MAX_GATES or depths[name] > MAX_NESTING:
            raise InputError(TOO_LONG if sizes[name] > MAX_GATES else TOO_DEEP)
    statements = _DEFINITION.sub("", text).split(";")
    _require_few_t_gates(statements)
    if sum(size_of(each, widths) for each in statements) > MAX_GATES:
        raise InputError(TOO_LONG)
    return set(sizes)


def _require_few_t_gates(statements: list[str]) -> None:
    """A compiled algorithm can take minutes to parse, so its plain gates are counted as text."""
    calls = [call for each in statements if (call := _CALL.fullmatch(each))]
    t_count = sum(_T_COUNTS.get(call[1], 0) for call in calls)
    if t_count > 2 * MAX_T_GATES:  # Some may yet cancel.
        wires = [_QUBIT.findall(call[2]) for call in calls]
        stays = [call[1] in (*_T_COUNTS, "cx", "cz") for call in calls]  # No merging removes these.
        barriers = sum(each.split()[:1] == ["barrier"] for each in statements)
        layers = barriers if barriers > 1 else sum(map(any, in_layers(zip(stays, wires, stays))))
        raise too_large(t_count, layers, len(set().union(*wires)), "has at least")
