"""Any Clifford gate on one or two qubits in its cheapest form, of H, S, CX, CZ and free gates."""

from functools import cache, reduce
from itertools import product

import stim

# A Pauli and a SWAP are tracked in software. A CZ needs two turns of one of its patches.
COSTS = {"H": 1.0, "S": 1.1, "S_DAG": 1.1, "CZ": 1.9}
_ONE_QUBIT = ("X", "Y", "Z", "H", "S", "S_DAG")
_UP_TO_PAULIS = ((), ("H",), ("S",), ("H", "S"), ("S", "H"), ("H", "S", "H"))

Gate = tuple[str, tuple[int, ...]]
_TWO_QUBIT: list[list[Gate]] = [[], [("CX", (0, 1))], [("CX", (1, 0))], [("CZ", (0, 1))]]


def cheapest(tableau: stim.Tableau) -> list[Gate]:
    """Gates on the qubits 0 and 1."""
    if len(tableau) == 1:
        return [(name, (0,)) for name in word_of(tableau)]
    return _cheapest_of_two(str(tableau.to_circuit()))


def word_of(tableau: stim.Tableau) -> tuple[str, ...]:
    """The cheapest gates for a Clifford on one qubit."""
    return _words()[str(tableau)]


@cache
def tableau_of(*word: str) -> stim.Tableau:
    return reduce(stim.Tableau.then, map(stim.Tableau.from_named_gate, word), stim.Tableau(1))


@cache
def _words() -> dict[str, tuple[str, ...]]:
    words = [word for length in range(5) for word in product(_ONE_QUBIT, repeat=length)]
    found: dict[str, tuple[str, ...]] = {}
    for word in sorted(words, key=lambda word: sum(COSTS.get(name, 0.01) for name in word)):
        found.setdefault(str(tableau_of.__wrapped__(*word)), word)
    return found


@cache
def _cheapest_of_two(circuit: str) -> list[Gate]:
    """With a SWAP, every such Clifford needs at most one CX or CZ."""
    wanted, options = stim.Circuit(f"I 0 1\n{circuit}").to_tableau(), []
    for first, second, joining, swaps in product(_UP_TO_PAULIS, _UP_TO_PAULIS, _TWO_QUBIT, (0, 1)):
        gates: list[Gate] = [(n, (q,)) for q, word in enumerate((first, second)) for n in word]
        gates += [*joining, *[("SWAP", (0, 1))] * swaps]
        done = stim.Tableau(2)
        for name, qubits in gates:
            done.append(stim.Tableau.from_named_gate(name), qubits)
        rest = done.inverse().then(wanted)
        images = [(rest.x_output(qubit), rest.z_output(qubit)) for qubit in (0, 1)]
        if all(each.pauli_indices() == [qubit] for qubit in (0, 1) for each in images[qubit]):
            for qubit, both in enumerate(images):
                xs, zs = ([each.sign * each[qubit : qubit + 1]] for each in both)
                alone = stim.Tableau.from_conjugated_generators(xs=xs, zs=zs)
                gates += [(name, (qubit,)) for name in word_of(alone)]
            options.append(gates)
    return min(options, key=lambda gates: sum(COSTS.get(name, 0.01) for name, _ in gates))
