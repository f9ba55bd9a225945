"""Toffolis as T gates, and T gates as teleportations from magic states.

A T gate is a CX from its qubit to a magic patch, a readout of that patch, and an S if the result is
1. Stim cannot choose a gate by a result, so a circuit follows one fixed branch of the results.
"""

from collections.abc import Iterable, Sequence

from stim_aod.logical.circuits import MAGIC, READOUTS, RESETS, LogicalCircuit, LogicalGate
from stim_aod.logical.gate_list import T_GATES, TOFFOLIS, GateList, placed
from stim_aod.logical.layers import stretches

_MANY_T_GATES = 50  # For each qubit that has any.

# The textbook circuit, with seven T gates and six CX gates.
_CCZ = [
    LogicalGate("CX", (1, 2)),
    LogicalGate("T_DAG", (2,)),
    LogicalGate("CX", (0, 2)),
    LogicalGate("T", (2,)),
    LogicalGate("CX", (1, 2)),
    LogicalGate("T_DAG", (2,)),
    LogicalGate("CX", (0, 2)),
    LogicalGate("T", (1,)),
    LogicalGate("T", (2,)),
    LogicalGate("CX", (0, 1)),
    LogicalGate("T", (0,)),
    LogicalGate("T_DAG", (1,)),
    LogicalGate("CX", (0, 1)),
]
_PARTS = {"CCZ": _CCZ, "CCX": [LogicalGate("H", (2,)), *_CCZ, LogicalGate("H", (2,))]}


def without_toffolis(gates: Iterable[LogicalGate]) -> list[LogicalGate]:
    found = []
    for gate in gates:
        if gate.name in TOFFOLIS:
            found += placed(_PARTS[gate.name], gate.patches)
        else:
            found.append(gate)
    return found


def teleported(circuit: GateList, branch: Sequence[bool]) -> LogicalCircuit:
    """The compiled circuit with each T gate teleported, and its results numbered in their order.

    A layer has a magic patch for each qubit with T gates, and later layers use those again.
    If most qubits take T gates together, and each takes many, each keeps a magic patch of its own.
    That costs a few more patches, but each can then be placed beside its qubit.

    Args:
        circuit: What `compiled` gives, or a part of that. Feedback from a result before the part
            is left out, since it is a Pauli that is known by then, and so is any wait for it.
        branch: For each T gate, whether its result is 1, so that it needs its S.
    """
    qubits = len(circuit.names)
    needs_s = iter(branch)
    magic_patch_of: dict[int, int] = {}  # By qubit.
    keeps_patches = _is_worth_own_patches(circuit)
    magic_patches = 0
    position_of: dict[int | None, int] = {}  # Of each of the circuit's own results, among all.
    results = 0
    gates: list[LogicalGate] = []
    for gate in circuit.gates:
        if gate.name in T_GATES:
            magic_patch = magic_patch_of.setdefault(gate.patches[0], qubits + len(magic_patch_of))
            magic_patches = max(magic_patches, len(magic_patch_of))
            gates += _teleportation(gate, magic_patch, next(needs_s))
            results += 1
        elif gate.name in READOUTS:
            gates.append(gate._replace(result=None))
            position_of[gate.result] = results
            results += 1
        elif gate.name == "TICK":
            gates.append(gate)
            if not keeps_patches:
                magic_patch_of.clear()
        elif gate.result is None:
            gates.append(gate)
        elif gate.result in position_of:
            gates.append(gate._replace(result=position_of[gate.result]))

    observables = []
    for parity, _ in circuit.parities:
        positions = frozenset(position_of[result] for result in parity.results)
        observables.append(parity._replace(results=positions))
    return LogicalCircuit(
        patches=qubits + magic_patches,
        entangled=_not_reset_first(circuit),
        gates=gates,
        observables=observables,
        magic_patches=magic_patches,
        names=circuit.names,
        scores_its_state=all(parity.is_postselected for parity in observables),
        open_conditions=circuit.open_conditions,
    )


def _is_worth_own_patches(circuit: GateList) -> bool:
    in_layers = [
        {gate.patches[0] for gate in layer if gate.name in T_GATES}
        for layer in stretches(circuit.gates)
    ]
    qubits = len(set[int]().union(*in_layers))
    sizes = list(map(len, in_layers))
    return qubits <= 2 * max(sizes) and sum(sizes) >= _MANY_T_GATES * qubits


def _teleportation(t_gate: LogicalGate, magic_patch: int, needs_s: bool) -> list[LogicalGate]:
    is_inverse = t_gate.name == "T_DAG"
    gates = [
        LogicalGate(MAGIC, (magic_patch,), is_inverted=is_inverse),
        LogicalGate("CX", (t_gate.patches[0], magic_patch)),
        LogicalGate("M", (magic_patch,)),
    ]
    if needs_s:
        gates.append(LogicalGate("S_DAG" if is_inverse else "S", t_gate.patches))
    return gates


def _not_reset_first(circuit: GateList) -> tuple[int, ...]:
    first_gate_of: dict[int, str] = {}
    for gate in circuit.gates:
        if gate.probability is None:
            for qubit in gate.patches:
                first_gate_of.setdefault(qubit, gate.name)
    qubits = range(len(circuit.names))
    return tuple(qubit for qubit in qubits if first_gate_of.get(qubit) not in RESETS)
