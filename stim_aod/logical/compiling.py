"""From the gates that a reader gives to Clifford and T gates in layers.

Every format comes through here, and each step takes a time that is linear in the gates.
"""

from collections.abc import Iterable
from typing import NamedTuple

from stim_aod.logical.branches import without_conditions
from stim_aod.logical.circuits import LogicalGate
from stim_aod.logical.cliffords import COSTS
from stim_aod.logical.gate_list import (
    ROTATIONS,
    T_GATES,
    TOFFOLIS,
    GateList,
    require_compilable_length,
)
from stim_aod.logical.layers import (
    MOST_GATES_IN_A_ROW,
    gates_in_a_row,
    in_layers,
    joined,
    stretches,
)
from stim_aod.logical.merging import merged
from stim_aod.logical.rotations import (
    EXACT,
    ROUNDED,
    as_clifford_and_t,
    is_exact,
    with_fewest_rotations,
)
from stim_aod.logical.synthesis import Synthesis
from stim_aod.logical.t_gates import without_toffolis

_GATES_OF_A_TOFFOLI = len(without_toffolis([LogicalGate("CCX", (0, 1, 2))]))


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
    circuit = _in_one_branch(circuit, opposite=opposite)
    rules = _Rules(circuit.is_literal, circuit.layers > 0, as_written, ROUNDED)
    layers = []
    for stretch in stretches(circuit.gates):
        layers += rules.layers_of(stretch)
    return circuit._replace(gates=rules.joined(layers))


def compiled_with_synthesis(
    circuit: GateList, synthesis: Synthesis, *, opposite: bool = False
) -> GateList:
    """As `compiled`, but a rotation may have any angle.

    The rotations of each stretch are merged, and those that are still inexact are synthesised.
    """
    require_compilable_length(_length_without_toffolis(circuit.gates))
    circuit = circuit._replace(gates=synthesis.without_rounding(circuit.gates))
    circuit = _in_one_branch(circuit, opposite=opposite)
    rules = _Rules(circuit.is_literal, circuit.layers > 0, as_written=False, tolerance=EXACT)
    written = list(stretches(circuit.gates))
    to_synthesise: dict[int, list[LogicalGate]] = {}  # By the stretch's place.
    angles = []
    other_gates = 0
    for place, stretch in enumerate(written):
        if _inexact_angles(stretch):
            stretch = with_fewest_rotations(without_toffolis(stretch), EXACT)
            to_synthesise[place] = stretch
            angles += _inexact_angles(stretch)
        other_gates += _length_without_toffolis(stretch)
    synthesis.plan(angles, other_gates)

    layers = []
    for place, stretch in enumerate(written):
        if place in to_synthesise:
            gates = synthesis.replaced(to_synthesise.pop(place))
            layers += rules.laid(gates, has_toffoli=_has_toffoli(stretch))
        else:
            layers += rules.layers_of(stretch)
    return circuit._replace(gates=rules.joined(layers))


class _Rules(NamedTuple):
    """How the stretches of one circuit become layers, as `compiled` describes."""

    is_literal: bool
    has_ticks: bool
    as_written: bool
    tolerance: float

    @property
    def lays_all(self) -> bool:
        """Whether the circuit says nothing of rounds, so that all of it is laid in layers."""
        return not self.has_ticks and not (self.as_written and self.is_literal)

    def layers_of(self, written: list[LogicalGate]) -> list[list[LogicalGate]]:
        stretch = without_toffolis(written)
        if self.as_written and self.is_literal:
            stretch = as_clifford_and_t(stretch)
        elif self.lays_all or _is_long(stretch):
            stretch = self._simplified(stretch)
        elif self.is_literal:
            stretch = as_clifford_and_t(stretch)
        else:
            stretch = min(stretch, self._simplified(stretch), key=_cost)
        return self.laid(stretch, has_toffoli=_has_toffoli(written))

    def laid(self, stretch: list[LogicalGate], *, has_toffoli: bool) -> list[list[LogicalGate]]:
        """The layers of a stretch whose gates are settled."""
        if self.lays_all or has_toffoli or (_is_long(stretch) and not self.as_written):
            return in_layers(stretch)
        return [stretch]

    def joined(self, layers: list[list[LogicalGate]]) -> list[LogicalGate]:
        return joined([*layers, []] if self.lays_all else layers)

    def _simplified(self, stretch: list[LogicalGate]) -> list[LogicalGate]:
        return merged(as_clifford_and_t(with_fewest_rotations(stretch, self.tolerance)))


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


def _in_one_branch(circuit: GateList, *, opposite: bool = False) -> GateList:
    """The circuit with no condition and no SWAP."""
    branch = without_conditions(circuit.gates, opposite=opposite)
    gates = without_swaps(branch.gates)
    return circuit._replace(gates=gates, open_conditions=branch.open_conditions)


def _inexact_angles(stretch: list[LogicalGate]) -> list[float]:
    rotations = [gate for gate in stretch if gate.name in ROTATIONS]
    return [gate.eighths for gate in rotations if not is_exact(gate, EXACT)]


def _length_without_toffolis(gates: list[LogicalGate]) -> int:
    """At most so many gates are left when each Toffoli is written out."""
    toffolis = sum(gate.name in TOFFOLIS for gate in gates)
    return len(gates) + toffolis * (_GATES_OF_A_TOFFOLI - 1)


def _has_toffoli(stretch: list[LogicalGate]) -> bool:
    return any(gate.name in TOFFOLIS for gate in stretch)


def _cost(stretch: list[LogicalGate]) -> tuple[int, int, int]:
    """The rotations, the T gates, and the cost of the other gates."""
    rotations = sum(gate.name in ROTATIONS for gate in stretch)
    t_gates = sum(gate.name in T_GATES for gate in stretch)
    return rotations, t_gates, sum(COSTS.get(gate.name, 0) for gate in stretch)


def _is_long(stretch: list[LogicalGate]) -> bool:
    return gates_in_a_row(stretch) > MOST_GATES_IN_A_ROW
