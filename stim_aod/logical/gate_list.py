"""The one list of gates that every reader gives, and the limits of reading."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from stim_aod.errors import InputError
from stim_aod.logical.circuits import PAULIS, LogicalGate, Parity

MAX_READ_GATES = 1_000_000  # With every loop and definition written out.
MAX_READ_QUBITS = 1_000
MAX_COMPILED_GATES = 5_000_000  # With every Toffoli and rotation in Clifford and T gates.

ONE_QUBIT_CLIFFORDS = ("I", "H", "S", "S_DAG", *PAULIS)
CLIFFORDS = (*ONE_QUBIT_CLIFFORDS, "CX", "CZ", "SWAP")
T_GATES = ("T", "T_DAG")
TOFFOLIS = ("CCX", "CCZ")
ROTATIONS = ("R_X", "R_Y", "R_Z")
UNITARIES = (*CLIFFORDS, *T_GATES, *TOFFOLIS, *ROTATIONS)


class CheckedParity(NamedTuple):
    """An observable or a detector, with the line that completes it."""

    parity: Parity
    line: int


class GateList(NamedTuple):
    """A logical circuit of any length, before it is encoded.

    As a reader gives it, it may hold any of the CLIFFORDS, T_GATES, TOFFOLIS and
    ROTATIONS, resets, readouts and TICKs. A Pauli may be feedback or an error, and any of those
    gates may have a condition. `compiled` leaves no SWAP, Toffoli, rotation or condition, and
    puts a TICK wherever the patches take rounds.

    Each readout has the number of its result, so gates can be reordered or cut out of the list.

    Attributes:
        names: The user's name for each qubit. Qubits are numbered from 0, and all are used.
        gates: In the order in which they act.
        parities: The observables, and then the detectors.
        is_literal: Whether the gates between two TICKs are meant to run just as they stand, as in
            Stim. In OpenQASM they are a compiler's to merge.
        open_conditions: How many conditions `compiled` had to fix, as their results are random.
    """

    names: Sequence[str]
    gates: list[LogicalGate]
    parities: Sequence[CheckedParity] = ()
    is_literal: bool = False
    open_conditions: int = 0

    @property
    def t_count(self) -> int:
        """A Toffoli counts as seven, and a rotation as none."""
        t_gates = sum(gate.name in T_GATES for gate in self.gates)
        toffolis = sum(gate.name in TOFFOLIS for gate in self.gates)
        return t_gates + 7 * toffolis

    @property
    def layers(self) -> int:
        return sum(gate.name == "TICK" for gate in self.gates)


def placed(gates: Iterable[LogicalGate], qubits: Sequence[int]) -> list[LogicalGate]:
    """Gates that are written for the qubits 0, 1, 2 and so on, moved to these qubits."""
    return [gate.on(tuple([qubits[index] for index in gate.patches])) for gate in gates]


def renumbered(gates: list[LogicalGate], used: Sequence[int]) -> list[LogicalGate]:
    """The gates with their qubits numbered from 0. `used` lists those qubits in order."""
    index_of = {qubit: index for index, qubit in enumerate(used)}
    if all(qubit == index for qubit, index in index_of.items()):
        return gates
    return [gate.on(tuple([index_of[qubit] for qubit in gate.patches])) for gate in gates]


def require_readable_length(gates: int) -> None:
    if gates > MAX_READ_GATES:
        raise InputError(
            f"a logical circuit is limited to {MAX_READ_GATES:,} gates, with its loops and "
            "definitions written out; give a part of it"
        )


def require_compilable_length(gates: int) -> None:
    if gates > MAX_COMPILED_GATES:
        raise InputError(
            f"in Clifford and T gates it would have about {gates:,} gates, over the limit of "
            f"{MAX_COMPILED_GATES:,}; give a part of it, such as one Trotter step"
        )


def require_readable_width(qubits: int) -> None:
    if qubits == 0:
        raise InputError("the circuit acts on 0 qubits; give it at least one")
    if qubits > MAX_READ_QUBITS:
        raise InputError(
            f"the circuit acts on {qubits:,} qubits, over the limit of {MAX_READ_QUBITS:,}; "
            "give a part of it"
        )
