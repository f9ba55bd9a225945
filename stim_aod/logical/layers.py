"""Layers: the gates that patches take between one round of error correction and the next."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from stim_aod.logical.circuits import AWAIT, PAULIS, READOUTS, RESETS, TICK, LogicalGate

MOST_GATES_IN_A_ROW = 4  # If a patch takes more with no round, errors pile up at any distance.

# The gates that move atoms.
MOVING_GATES = frozenset({"H", "S", "S_DAG", "CX", "CZ", "T", "T_DAG"})


def stretches(gates: Iterable[LogicalGate]) -> Iterator[list[LogicalGate]]:
    """The gates before each TICK, and then those after the last."""
    stretch: list[LogicalGate] = []
    for gate in gates:
        if gate.name == "TICK":
            yield stretch
            stretch = []
        else:
            stretch.append(gate)
    yield stretch


def joined(layers: Iterable[Sequence[LogicalGate]]) -> list[LogicalGate]:
    """The layers with a TICK between each and the next. This undoes `stretches`."""
    gates: list[LogicalGate] = []
    for layer in layers:
        gates += layer
        gates.append(TICK)
    return gates[:-1]


def gates_in_a_row(stretch: Iterable[LogicalGate]) -> int:
    """The most gates that one patch takes. Paulis, waits, resets and readouts do not count."""
    taken = Counter(
        patch for gate in stretch if gate.name in MOVING_GATES for patch in gate.patches
    )
    return max(taken.values(), default=0)


def in_layers(stretch: Iterable[LogicalGate]) -> list[list[LogicalGate]]:
    """Each gate in the earliest layer after those of its patches' last gates, and of its result.

    What is done in software takes no layer, and nor does the reset with which a patch starts. Those
    come first in their layer. The gates are then in the order of their patches, so the layers are
    the same in whatever order independent gates were written.
    """
    free_gates: list[list[LogicalGate]] = [[]]  # Both lists are by layer.
    timed_gates: list[list[LogicalGate]] = [[]]
    next_layer_of: dict[int, int] = {}  # By patch.
    layer_after: dict[int | None, int] = {}  # By result.
    for gate in stretch:
        is_start = gate.name in RESETS and gate.patches[0] not in next_layer_of
        is_free = is_start or gate.name in PAULIS or gate.name == AWAIT
        layer = max([next_layer_of.get(patch, 0) for patch in gate.patches])
        if gate.name in READOUTS:
            layer_after[gate.result] = layer + 1
        elif gate.result is not None:
            layer = max(layer, layer_after.get(gate.result, 0))
        if layer == len(timed_gates):
            free_gates.append([])
            timed_gates.append([])
        if is_free:
            free_gates[layer].append(gate)
        else:
            timed_gates[layer].append(gate)
        for patch in gate.patches:
            next_layer_of[patch] = layer if is_free else layer + 1

    layers = [_by_patch(free) + _by_patch(timed) for free, timed in zip(free_gates, timed_gates)]
    if len(layers) > 1 and not timed_gates[-1]:  # The last Paulis need no round of their own.
        last_paulis = layers.pop()
        layers[-1] += last_paulis
    return layers


def _by_patch(gates: list[LogicalGate]) -> list[LogicalGate]:
    return sorted(gates, key=lambda gate: gate.patches)
