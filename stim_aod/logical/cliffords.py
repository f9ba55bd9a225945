"""Any Clifford gate on one or two qubits in its cheapest form, of H, S, CX, CZ and free gates."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import product

import stim

from stim_aod.logical.circuits import LogicalGate

Word = tuple[str, ...]  # The names of some gates on one qubit, in the order in which they act.

# Costs that rank the forms of a gate, with an H as 1,000. An S holds a round of its own, and a CZ
# needs two turns of one of its patches. Paulis and SWAPs are tracked in software.
COSTS = {"H": 1_000, "S": 1_100, "S_DAG": 1_100, "CZ": 1_900}
_TIE_BREAK = 10  # The cost of any other gate, so that the shorter of two forms wins.

_ONE_QUBIT = ("X", "Y", "Z", "H", "S", "S_DAG")
_LONGEST_WORD = 4  # No Clifford gate on one qubit needs more than H S H and a Pauli.
_UP_TO_PAULIS = ((), ("H",), ("S",), ("H", "S"), ("S", "H"), ("H", "S", "H"))
_JOINING: tuple[list[LogicalGate], ...] = (
    [],
    [LogicalGate("CX", (0, 1))],
    [LogicalGate("CX", (1, 0))],
    [LogicalGate("CZ", (0, 1))],
)
_SWAPPING: tuple[list[LogicalGate], ...] = ([], [LogicalGate("SWAP", (0, 1))])


def cheapest(tableau: stim.Tableau) -> list[LogicalGate]:
    """The cheapest gates for a Clifford gate, on the qubit 0 or on the qubits 0 and 1."""
    if len(tableau) == 1:
        return gates_of(_cheapest_words()[str(tableau)], 0)
    return _cheapest_of_two(str(tableau.to_circuit()))


@cache
def cheapest_word(word: Word) -> Word:
    """The cheapest word that acts like this one, up to a phase."""
    return _cheapest_words()[str(_tableau_of(word))]


def gates_of(word: Iterable[str], qubit: int) -> list[LogicalGate]:
    return [_gate(name, qubit) for name in word]


@cache
def _gate(name: str, qubit: int) -> LogicalGate:
    """One object serves every use of a gate, which keeps a long circuit small."""
    return LogicalGate(name, (qubit,))


def _cost(names: Iterable[str]) -> int:
    return sum(COSTS.get(name, _TIE_BREAK) for name in names)


def _tableau_of(word: Word) -> stim.Tableau:
    tableau = stim.Tableau(1)
    for name in word:
        tableau = tableau.then(stim.Tableau.from_named_gate(name))
    return tableau


@cache
def _cheapest_words() -> dict[str, Word]:
    """For each of the 24 Clifford gates on one qubit, by the text of its tableau."""
    words: list[Word] = []
    for length in range(_LONGEST_WORD + 1):
        words += product(_ONE_QUBIT, repeat=length)
    found: dict[str, Word] = {}
    for word in sorted(words, key=_cost):
        found.setdefault(str(_tableau_of(word)), word)
    return found


@cache
def _cheapest_of_two(circuit: str) -> list[LogicalGate]:
    """It takes a circuit's text, since a tableau cannot be the key of a cache."""
    wanted = stim.Circuit(f"I 0 1\n{circuit}").to_tableau()
    return min(_forms_of(wanted), key=lambda gates: _cost(gate.name for gate in gates))


def _forms_of(wanted: stim.Tableau) -> Iterator[list[LogicalGate]]:
    """Each way to write it as one-qubit gates, a CX or CZ, a SWAP, and one-qubit gates again.

    Every Clifford gate on two qubits has such a form, in which any part may be missing.
    """
    starts = product(_UP_TO_PAULIS, _UP_TO_PAULIS, _JOINING, _SWAPPING)
    for first, second, joining, swapping in starts:
        start = [*gates_of(first, 0), *gates_of(second, 1), *joining, *swapping]
        done = stim.Tableau(2)
        for gate in start:
            done.append(stim.Tableau.from_named_gate(gate.name), gate.patches)
        end = _as_one_qubit_gates(done.inverse().then(wanted))
        if end is not None:
            yield start + end


def _as_one_qubit_gates(tableau: stim.Tableau) -> list[LogicalGate] | None:
    """None if the tableau joins its two qubits."""
    gates = []
    for qubit in (0, 1):
        x_image = tableau.x_output(qubit)
        z_image = tableau.z_output(qubit)
        if x_image.pauli_indices() != [qubit] or z_image.pauli_indices() != [qubit]:
            return None
        alone = stim.Tableau.from_conjugated_generators(
            xs=[x_image.sign * x_image[qubit : qubit + 1]],
            zs=[z_image.sign * z_image[qubit : qubit + 1]],
        )
        gates += gates_of(_cheapest_words()[str(alone)], qubit)
    return gates
