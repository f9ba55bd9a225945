"""Any Clifford gate as H, S, CX and Pauli gates, with few of the costly ones."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, reduce
from itertools import product

import stim

_COSTS = {"X": 0.01, "Y": 0.01, "Z": 0.01, "H": 1.0, "S": 1.1, "S_DAG": 1.1}


def decomposed(instruction: str) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Stim's decomposition, with each run of one-qubit gates shortened."""
    waiting: dict[int, stim.Tableau] = defaultdict(lambda: stim.Tableau(1))

    def flushed(qubits: Iterable[int]) -> Iterator[tuple[str, tuple[int, ...]]]:
        for qubit in qubits:
            word = _words()[str(waiting.pop(qubit, stim.Tableau(1)))]
            yield from ((name, (qubit,)) for name in word)

    for gate in stim.Circuit(instruction).decomposed():
        for group in gate.target_groups():
            qubits = tuple(target.value for target in group)
            if len(qubits) == 1:
                waiting[qubits[0]] = waiting[qubits[0]].then(
                    stim.Tableau.from_named_gate(gate.name)
                )
            else:
                yield from flushed(qubits)
                yield gate.name, qubits
    yield from flushed(list(waiting))


@cache
def _words() -> dict[str, tuple[str, ...]]:
    """The cheapest word for each of the 24 one-qubit Cliffords."""
    words = [word for length in range(5) for word in product(_COSTS, repeat=length)]
    found: dict[str, tuple[str, ...]] = {}
    for word in sorted(words, key=lambda word: sum(map(_COSTS.__getitem__, word))):
        tableau = reduce(
            stim.Tableau.then, map(stim.Tableau.from_named_gate, word), stim.Tableau(1)
        )
        found.setdefault(str(tableau), word)
    return found
