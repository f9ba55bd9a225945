"""What other simulators write in Stim's tags, and what a circuit with loss may hold."""

import re

from stim_aod.circuit.operations import LOSS, Loop, Operation, each_once, unrolled_size
from stim_aod.errors import InputError, warn

MAX_LOSS_OPERATIONS = 5_000_000
_NOT_CLIFFORD = re.compile(r"t|t_dag|(r_?(x|y|z|xx|yy|zz|pauli)|u3?)\s*\(.*\)")


def is_not_clifford(operation: Operation) -> bool:
    """Whether its tag is one that Bloqade gives to a T gate or a rotation."""
    return bool(operation.gate.is_unitary and _NOT_CLIFFORD.fullmatch(operation.label))


def warn_of_ignored_tags(items: list[Operation | Loop]) -> None:
    """Name each tag that changes the circuit elsewhere, and would not here."""
    found = (item for item in each_once(items) if isinstance(item, Operation))
    for operation in {(each.name, each.tag): each for each in found}.values():
        written = operation.name + operation.brackets
        if operation.name in ("I_ERROR", "II_ERROR") and not operation.is_loss:
            warn(f"{written} has no effect; if it loses atoms, write I_ERROR[{LOSS}]")
        elif is_not_clifford(operation):
            warn(
                f"{written} seems to stand for a gate that is not Clifford, but is sampled as a "
                f"plain {operation.name}; a rate is then not that of the circuit meant"
            )


def require_small_for_loss(items: list[Operation | Loop]) -> None:
    """Loss is followed operation by operation, with every loop unrolled."""

    def on_atoms(operation: Operation) -> int:
        acts = operation.is_physical or operation.is_virtual or operation.is_refill
        return len(operation.targets) if acts else 0

    most = MAX_LOSS_OPERATIONS
    everything = unrolled_size(items, lambda operation: 1 + len(operation.targets))
    if unrolled_size(items, on_atoms) > most or everything > 6 * most:
        raise InputError(
            f"with loss, a circuit is limited to {most:,} operations on atoms, and {6 * most:,} "
            "targets in all; lower the distance or the rounds"
        )
