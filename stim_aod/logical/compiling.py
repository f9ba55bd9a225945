"""From the gates that a reader gives to Clifford and T gates in layers.

Every format comes through here, and each step takes a time that is linear in the gates.
"""

from collections.abc import Iterable

from stim_aod.logical.branches import without_conditions
from stim_aod.logical.circuits import TICK, LogicalGate
from stim_aod.logical.cliffords import COSTS
from stim_aod.logical.gate_list import ROTATIONS, T_GATES, TOFFOLIS, GateList
from stim_aod.logical.layers import (
    MOST_GATES_IN_A_ROW,
    gates_in_a_row,
    in_layers,
    joined,
    stretches,
)
from stim_aod.logical.merging import merged
from stim_aod.logical.rotations import as_clifford_and_t, with_fewest_rotations
from stim_aod.logical.t_gates import without_toffolis


def compiled(circuit: GateList, *, as_written: bool = False, opposite: bool = False) -> GateList:
    """The circuit in the gates that patches can do, with a TICK wherever they take rounds.

    A *stretch* is the gates between two TICKs. A circuit with no TICK is laid in layers, and so is
    a stretch in which a patch takes over four gates. One-qubit gates are merged first, except in a
    literal circuit's short stretches, which run just as they stand.

    Args:
        circuit: What a reader gives.
        as_written: Whether to add no TICK, apart from those inside a stretch with a Toffoli. An
            OpenQASM circuit with no barrier says nothing of rounds, and is still laid in layers.
        opposite: Whether each `if` on a random result goes the other way than in the seeded branch.
    """
    branch = without_conditions(circuit.gates, opposite=opposite)
    circuit = circuit._replace(open_conditions=branch.open_conditions)
    gates = without_swaps(branch.gates)
    keeps_its_gates = as_written and circuit.is_literal
    if not circuit.layers and not keeps_its_gates:
        layers = in_layers(_simplified(without_toffolis(gates)))
        return circuit._replace(gates=[*joined(layers), TICK])

    layers = []
    for stretch in stretches(gates):
        has_toffoli = any(gate.name in TOFFOLIS for gate in stretch)
        stretch = without_toffolis(stretch)
        if keeps_its_gates:
            stretch = as_clifford_and_t(stretch)
        elif _is_long(stretch):
            stretch = _simplified(stretch)
        elif circuit.is_literal:
            stretch = as_clifford_and_t(stretch)
        else:
            stretch = min(stretch, _simplified(stretch), key=_cost)
        if has_toffoli or (_is_long(stretch) and not as_written):
            layers += in_layers(stretch)
        else:
            layers.append(stretch)
    return circuit._replace(gates=joined(layers))


def without_swaps(gates: Iterable[LogicalGate]) -> list[LogicalGate]:
    """A SWAP moves no atom. The two qubits exchange their patches for all later gates."""
    patch_of: dict[int, int] = {}  # Only for the qubits that have been swapped.
    found = []
    for gate in gates:
        if gate.name == "SWAP":
            first, second = gate.patches
            patch_of |= {first: patch_of.get(second, second), second: patch_of.get(first, first)}
        elif patch_of:
            found.append(gate.on(tuple([patch_of.get(qubit, qubit) for qubit in gate.patches])))
        else:
            found.append(gate)
    return found


def _simplified(stretch: list[LogicalGate]) -> list[LogicalGate]:
    return merged(as_clifford_and_t(with_fewest_rotations(stretch)))


def _cost(stretch: list[LogicalGate]) -> tuple[int, int, int]:
    """The rotations, the T gates, and the cost of the other gates."""
    rotations = sum(gate.name in ROTATIONS for gate in stretch)
    t_gates = sum(gate.name in T_GATES for gate in stretch)
    return rotations, t_gates, sum(COSTS.get(gate.name, 0) for gate in stretch)


def _is_long(stretch: list[LogicalGate]) -> bool:
    return gates_in_a_row(stretch) > MOST_GATES_IN_A_ROW
