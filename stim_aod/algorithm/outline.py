"""What one reading of a long circuit tells of its layers, so that any of them is found at once."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.logical.circuits import AWAIT, MAGIC, PAULIS, READOUTS, LogicalCircuit, LogicalGate

TURNS_AND_FOLDS = ("H", "S", "S_DAG")

_IN_SOFTWARE = (*PAULIS, AWAIT)


class Outline:
    """An index of a circuit's layers. The last layer holds whatever follows the last TICK.

    A qubit is *live* from its first gate until it is read, and again from its next gate. Only live
    qubits take rounds.

    Attributes:
        circuit: The circuit.
        qubits: The number of its own patches, which come before the magic ones.
        live: By layer, how many qubits are live at some time in it.
        gates: By layer, the gates that qubits take. A gate on two qubits counts for each.
        turns: By layer, those of the gates that turn or fold a patch.
        t_gates: By layer, the magic states that it uses.
        written_errors: The mean count of the logical errors that the user wrote into the circuit.
    """

    def __init__(self, circuit: LogicalCircuit) -> None:
        self.circuit = circuit
        self.qubits = circuit.patches - circuit.magic_patches
        self.written_errors = 0.0
        self._first_gates = [0]  # By layer.
        self._starts_live = frozenset(circuit.entangled)
        self._changes: dict[int, list[int]] = defaultdict(list)  # The layers, by qubit.

        live = set(circuit.entangled)
        counts = []
        live_count = len(live)
        gate_count = 0
        turn_count = 0
        t_count = 0
        for index, gate in enumerate(circuit.gates):
            if gate.name == "TICK":
                counts.append((live_count, gate_count, turn_count, t_count))
                self._first_gates.append(index + 1)
                live_count = len(live)
                gate_count = 0
                turn_count = 0
                t_count = 0
            elif gate.name == MAGIC:
                t_count += 1
            elif gate.name in _IN_SOFTWARE:
                self.written_errors -= np.log1p(-gate.probability) if gate.probability else 0
            else:
                turn_count += gate.name in TURNS_AND_FOLDS
                stays_live = gate.name not in READOUTS
                for qubit in gate.patches:
                    if qubit >= self.qubits:
                        continue
                    gate_count += 1
                    if (qubit in live) != stays_live:
                        live ^= {qubit}
                        live_count += stays_live
                        self._changes[qubit].append(len(counts))
        counts.append((live_count if gate_count else 0, gate_count, turn_count, t_count))
        self._first_gates.append(len(circuit.gates))
        table: Floats = np.array(counts, dtype=float)
        self.live, self.gates, self.turns, t_gates = table.T
        self.t_gates: Ints = t_gates.astype(np.int64)

    @property
    def layers(self) -> int:
        """With the last, unless that has no gates."""
        return len(self.live) if self.gates[-1] else len(self.live) - 1

    def is_live(self, qubit: int, layer: int) -> bool:
        """Whether it is live when this layer begins."""
        changes = bisect_left(self._changes.get(qubit, []), layer)
        return (qubit in self._starts_live) != bool(changes % 2)

    def gates_in(self, layer: int) -> Iterator[tuple[int, LogicalGate]]:
        """The gates that atoms do in a layer, each with its index in the circuit."""
        for index in range(self._first_gates[layer], self._first_gates[layer + 1]):
            gate = self.circuit.gates[index]
            if gate.name not in _IN_SOFTWARE and gate.name != "TICK":
                yield index, gate
