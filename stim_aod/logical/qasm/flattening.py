"""A Qiskit circuit as a flat list of operations, with every gate's definition written out."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import stim

from stim_aod.errors import InputError
from stim_aod.logical.circuits import MAX_GATES, PAULIS
from stim_aod.logical.cliffords import cheapest, tableau_of, word_of
from stim_aod.logical.qasm.text import MAX_NESTING, TOO_DEEP, TOO_LONG
from stim_aod.logical.reading import ONLY_CLIFFORD_AND_T

UNITARY = "U"
MENTION = "mention"  # It does nothing, but its qubits are in use.
ONE_QUBIT_CLIFFORDS = ("I", "H", "S", "S_DAG", *PAULIS)
_NAMES = {"id": "I", "sdg": "S_DAG", "tdg": "T_DAG"}
_NAMES |= {name: name.upper() for name in (*"hstxyz", "cx", "cz", "swap", "ccx", "ccz")}
_ONLY_PAULIS = "an if can be encoded only if it holds Pauli gates, and asks for a parity of bits"


class Op(NamedTuple):
    """A readout writes its `bit`, and a Pauli with a bit is feedback.

    A UNITARY is a gate on one qubit with this `matrix`. Its `place` names it for the user.
    """

    name: str
    qubits: tuple[int, ...] = ()
    bit: int | None = None
    matrix: Any = None
    place: str = ""


def flattened(circuit: Any) -> list[Op]:
    ops = list(islice(_Flattener(circuit).ops(), MAX_GATES + 1))
    if len(ops) > MAX_GATES:
        raise InputError(TOO_LONG)
    return ops


def clifford_of(matrix: Any) -> stim.Tableau | None:
    try:
        tableau = stim.Tableau.from_unitary_matrix(matrix, endian="little")
    except ValueError:
        return None
    # Stim takes a small rotation for the nearest Clifford gate.
    own = tableau.to_unitary_matrix(endian="little")
    overlap = np.vdot(own, matrix) / len(matrix)
    return tableau if np.allclose(overlap * own, matrix, rtol=0, atol=1e-6) else None


class _Flattener:
    def __init__(self, circuit: Any) -> None:
        self._circuit, self._written = circuit, set[int]()

    def ops(self) -> Iterator[Op]:
        circuit = self._circuit
        qubits, bits = range(circuit.num_qubits), range(circuit.num_clbits)
        for number, instruction in enumerate(circuit.data, 1):
            yield from self._of(circuit, instruction, qubits, bits, [f"operation {number}"])

    def _body(
        self, body: Any, qubits: Sequence[int], bits: Sequence[int], within: list[str]
    ) -> Iterator[Op]:
        if len(within) > MAX_NESTING + 1:
            raise InputError(TOO_DEEP)
        for instruction in body.data:
            yield from self._of(body, instruction, qubits, bits, within)

    def _of(
        self,
        circuit: Any,
        instruction: Any,
        qubit_of: Sequence[int],
        bit_of: Sequence[int],
        within: list[str],
    ) -> Iterator[Op]:
        operation, name = instruction.operation, instruction.operation.name
        qubits = tuple(qubit_of[circuit.find_bit(each).index] for each in instruction.qubits)
        bits = [bit_of[circuit.find_bit(each).index] for each in instruction.clbits]
        inside = [*within, f"in {name}"]
        if name == "barrier":
            yield Op("TICK")
        elif name in ("measure", "reset"):
            self._written.update(bits)
            yield Op(name[0].upper(), qubits, *bits)
        elif name == "if_else":
            parity = self._parity(operation.condition, lambda b: bit_of[circuit.find_bit(b).index])
            bodies = [list(self._body(each, qubits, bits, inside)) for each in operation.blocks]
            yield from _feedback(qubits, *parity, *bodies)
        elif name in ("for_loop", "box"):
            turns, variable = operation.params[:2] if name == "for_loop" else ([0], None)
            for turn in islice(turns, MAX_GATES + 1):
                body = operation.blocks[0]
                body = body.assign_parameters({variable: turn}, strict=False) if variable else body
                yield from self._body(body, qubits, bits, inside)
        elif name in _NAMES and instruction.is_standard_gate():
            yield Op(_NAMES[name], qubits)
        elif instruction.is_control_flow() or name in ("delay", "store"):
            raise InputError(f"{name} cannot be encoded; write it with gates, measure and reset")
        elif qubits:
            place = f"{_spelled(operation)} on {self._names(qubits)} ({', '.join(within)})"
            is_primitive = instruction.is_standard_gate() or name == "unitary"
            matrix = _matrix_of(operation) if is_primitive and len(qubits) < 3 else None
            if matrix is not None and (tableau := clifford_of(matrix)) is not None:
                gates = cheapest(tableau) or [("I", (0,))]
                yield from (Op(gate, tuple(qubits[i] for i in on)) for gate, on in gates)
            elif matrix is not None and len(qubits) == 1:
                yield Op(UNITARY, qubits, matrix=matrix, place=place)
            elif len(qubits) == 1 and is_primitive or (body := _definition(operation)) is None:
                raise InputError(f"the gate {place} {ONLY_CLIFFORD_AND_T}")
            else:  # A standard gate is refused by its own name, and not by those of its parts.
                parts = self._body(body, qubits, bits, inside)
                yield from (each._replace(place=place) if is_primitive else each for each in parts)

    def _names(self, qubits: Sequence[int]) -> str:
        found = (self._circuit.find_bit(self._circuit.qubits[qubit]) for qubit in qubits)
        homes = ((each.index, each.registers[:1]) for each in found)
        return ", ".join(f"{r[0][0].name}[{r[0][1]}]" if r else f"qubit {i}" for i, r in homes)

    def _parity(self, condition: Any, index_of: Any) -> tuple[frozenset[int], bool]:
        """The bits whose sum the condition is, and whether 1 is added. A bit starts as 0."""
        kind = getattr(getattr(condition, "op", None), "name", "")
        if isinstance(condition, tuple):
            held, value = condition
            bits = list(map(index_of, held if hasattr(held, "__len__") else [held]))
            written = [place for place, bit in enumerate(bits) if bit in self._written]
            if int(value) & ~sum(1 << place for place in written):
                return frozenset(), False
            if len(written) < 2:
                return frozenset(bits[place] for place in written), not value
        elif hasattr(condition, "var"):
            parity, is_zero = self._parity((condition.var, 0), index_of)
            return parity, not is_zero
        elif hasattr(condition, "value"):
            return frozenset(), bool(condition.value)
        elif hasattr(condition, "operand"):
            parity, is_negated = self._parity(condition.operand, index_of)
            return parity, is_negated ^ kind.endswith("NOT")
        elif (
            kind in ("EQUAL", "NOT_EQUAL")
            and hasattr(condition.left, "var")
            and hasattr(condition.right, "value")
        ):
            parity, is_negated = self._parity((condition.left.var, condition.right.value), index_of)
            return parity, is_negated ^ (kind == "NOT_EQUAL")
        elif kind in ("BIT_XOR", "EQUAL", "NOT_EQUAL") and str(condition.left.type) == "Bool()":
            one = self._parity(condition.left, index_of)
            other = self._parity(condition.right, index_of)
            return one[0] ^ other[0], one[1] ^ other[1] ^ (kind == "EQUAL")
        raise InputError(f"{_ONLY_PAULIS}; write an if for each bit")


def _feedback(
    qubits: Sequence[int],
    bits: frozenset[int],
    is_negated: bool,
    body: list[Op],
    other: Sequence[Op] = (),
) -> Iterator[Op]:
    """Paulis that depend on a parity are tracked in software."""
    yield Op(MENTION, tuple(qubits))
    yield from body if is_negated else other
    if not bits:
        return
    for block in body, other:
        is_local = all(op.name in ONE_QUBIT_CLIFFORDS and op.bit is None for op in block)
        for qubit in dict.fromkeys(op.qubits[:1] for op in block):
            names = (op.name for op in block if op.qubits == qubit)
            if not is_local or not set(word := word_of(tableau_of(*names))) <= set(PAULIS):
                raise InputError(f"{_ONLY_PAULIS}; take the other gates out of it")
            yield from (Op(name, qubit, bit) for name in word for bit in sorted(bits))


def _spelled(operation: Any) -> str:
    angles = [each for each in getattr(operation, "params", ()) if np.ndim(each) == 0]
    texts = (f"{each:.4g}" if isinstance(each, float) else str(each) for each in angles)
    return str(operation.name) + (f"({', '.join(texts)})" if angles else "")


def _matrix_of(operation: Any) -> Any:
    try:
        return operation.to_matrix()
    except TypeError:  # It has a parameter with no value.
        return None


def _definition(operation: Any) -> Any:
    if operation.name == "clifford":
        return operation.to_circuit()
    if operation.name == "permutation" and hasattr(operation, "pattern"):
        from qiskit.synthesis import synth_permutation_basic

        return synth_permutation_basic(operation.pattern)
    return getattr(operation, "definition", None)
