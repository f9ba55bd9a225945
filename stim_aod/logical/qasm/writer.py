"""Collects the statements of OpenQASM or Qiskit in a list of gates."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from stim_aod.errors import InputError, warn
from stim_aod.logical.circuits import PAULIS, TICK, LogicalGate, Parity
from stim_aod.logical.cliffords import cheapest_word, gates_of
from stim_aod.logical.gate_list import (
    ONE_QUBIT_CLIFFORDS,
    ROTATIONS,
    UNITARIES,
    GateList,
    renumbered,
    require_readable_length,
    require_readable_width,
)
from stim_aod.logical.qasm import conditions
from stim_aod.logical.qasm.gates import GateExpander, QiskitGate, on_qubits

_FIRST_WORK_QUBIT = 10**9  # Past any qubit of the user's.


class GateWriter:
    """A reader tells it what happens, and gets the list from `finished`.

    Args:
        qubit_names: The name of each declared qubit, by its number. It may still grow.
        expander: What writes out the gates.
    """

    def __init__(self, qubit_names: Mapping[int, str], expander: GateExpander) -> None:
        self._qubit_names = qubit_names
        self._expander = expander
        self._gates: list[LogicalGate] = []
        self._result_in: dict[Hashable, int] = {}  # By bit.
        self._results = 0
        self._measure_all_results: set[int | None] = set()

    def gate(self, gate: QiskitGate, uses: Sequence[tuple[int, ...]], place: str) -> None:
        """A gate, with the qubits of each use. The `place`, as `line 7`, is for a later refusal."""
        parts = self._expander.parts_of(gate)
        require_readable_length(len(self._gates) + len(parts) * len(uses))
        if parts and parts == [LogicalGate(parts[0].name, tuple(range(gate.num_qubits)))]:
            # Most gates are just one of ours, so this case is kept quick.
            self._gates += [LogicalGate(parts[0].name, qubits) for qubits in uses]
            return
        for qubits in uses:
            for part in on_qubits(parts, qubits, _FIRST_WORK_QUBIT):
                if part.name in ROTATIONS:
                    origin = f"{part.origin} on {self._name_of(part.patches[0])} ({place})"
                    part = part._replace(origin=origin)
                self._gates.append(part)

    def barrier(self) -> None:
        self._append(TICK)

    def reset(self, qubit: int) -> None:
        self._append(LogicalGate("R", (qubit,)))

    def measure(self, qubit: int, bit: Hashable, register: str) -> None:
        """Read the qubit into a bit, whose register has this name."""
        self._append(LogicalGate("M", (qubit,), self._results))
        self._result_in[bit] = self._results
        if register.rstrip("0123456789") == "meas":
            self._measure_all_results.add(self._results)
        self._results += 1

    def value_of(self, bit: Hashable) -> Parity:
        """The last result that the bit was given. Before any, it is 0."""
        if bit not in self._result_in:
            return conditions.ZERO
        return Parity(frozenset([self._result_in[bit]]))

    @contextmanager
    def only_if(self, condition: Parity) -> Iterator[None]:
        """The gates that are written inside act only when the condition is 1."""
        start = len(self._gates)
        yield
        if condition != conditions.ONE:
            self._gates[start:] = _conditioned(self._gates[start:], condition)
            require_readable_length(len(self._gates))

    def finished(self) -> GateList:
        """Each qubit starts in |0⟩. Those that nothing acts on are left out, unless all are."""
        gates = self._without_the_barrier_of_measure_all()
        first_gate_of: dict[int, str] = {}
        for gate in gates:
            for qubit in gate.patches:
                first_gate_of.setdefault(qubit, gate.name)
        used = sorted(first_gate_of or self._qubit_names)
        require_readable_width(len(used))
        own_used = sum(qubit < _FIRST_WORK_QUBIT for qubit in used)
        if own_used < len(self._qubit_names):
            declared = len(self._qubit_names)
            warn(f"only {own_used} of {declared} qubits are used, and only those get patches")

        resets = [LogicalGate("R", (qubit,)) for qubit in used if first_gate_of.get(qubit) != "R"]
        names = [self._name_of(qubit) for qubit in used]
        return GateList(names, renumbered(resets + gates, used))

    def _append(self, gate: LogicalGate) -> None:
        self._gates.append(gate)
        require_readable_length(len(self._gates))

    def _name_of(self, qubit: int) -> str:
        if qubit >= _FIRST_WORK_QUBIT:
            return f"work {qubit - _FIRST_WORK_QUBIT}"
        return self._qubit_names[qubit]

    def _without_the_barrier_of_measure_all(self) -> list[LogicalGate]:
        """Qiskit's `measure_all` adds a barrier and the register `meas`, and asks for no rounds."""
        if not self._measure_all_results or TICK not in self._gates:
            return self._gates
        barrier = self._gates.index(TICK)
        after = self._gates[barrier + 1 :]
        if all(gate.name == "M" and gate.result in self._measure_all_results for gate in after):
            return self._gates[:barrier] + after
        return self._gates


def _conditioned(body: Sequence[LogicalGate], condition: Parity) -> list[LogicalGate]:
    """Where the body does only a Pauli to a qubit, that is feedback, which is exact."""
    words: dict[int, list[str]] = defaultdict(list)  # The names of each qubit's gates.
    for gate in body:
        if gate.name not in UNITARIES or gate.result is not None or gate.condition is not None:
            raise InputError(
                "an if can be encoded only if it holds Clifford gates alone, and estimated if it "
                "holds any gates; take any readout, reset, barrier or if out of it"
            )
        for qubit in gate.patches:
            words[qubit].append(gate.name)

    feedback = []
    corrected = set()
    for qubit, word in words.items():
        if not set(word) <= set(ONE_QUBIT_CLIFFORDS):
            continue
        paulis = cheapest_word(tuple(word))
        if not set(paulis) <= set(PAULIS):
            continue
        corrected.add(qubit)
        for pauli in gates_of(paulis, qubit):
            if condition.is_negated:
                feedback.append(pauli)
            feedback += [pauli._replace(result=result) for result in sorted(condition.results)]
    others = [gate for gate in body if gate.patches[0] not in corrected]
    return feedback + [gate._replace(condition=condition) for gate in others]
