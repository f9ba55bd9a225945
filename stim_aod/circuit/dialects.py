"""What other simulators write in Stim's tags, and what a circuit with loss may hold."""

import re
from dataclasses import replace

import numpy as np
import stim

from stim_aod.arrays import Mask
from stim_aod.circuit import operations as ops
from stim_aod.circuit.operations import LOSS, Loop, Operation
from stim_aod.errors import InputError, warn

PARITIES = ("DETECTOR", "OBSERVABLE_INCLUDE")
MAX_LOSS_OPERATIONS = 5_000_000
POST_SELECT = "post-select"
_POST_SELECT = re.compile(r"post[-_ ]?select(ed|ion)?")
_NOT_CLIFFORD = re.compile(r"t|t_dag|(r_?(x|y|z|xx|yy|zz|pauli)|u3?)\s*\(.*\)")


def is_not_clifford(operation: Operation) -> bool:
    """Whether its tag is one that Bloqade gives to a T gate or a rotation."""
    return bool(operation.gate.is_unitary and _NOT_CLIFFORD.fullmatch(operation.label))


def require_native_gates(items: list[Operation | Loop]) -> None:
    for each in ops.operations_in(items):
        if each.name == "I" and each.label in ("ccz", "ccx"):
            raise InputError(
                f"{each.tag} acts on three atoms at once, which cannot be routed; write it with T "
                "gates and CNOTs or, if the circuit is a logical one, pass --encode"
            )


def is_postselected(operation: Operation) -> bool:
    """Whether its tag is LightStim's `post-select`, however that is spelt."""
    return bool(_POST_SELECT.fullmatch(operation.label))


def postselected_detectors(circuit: stim.Circuit) -> Mask:
    """For each detector, whether its tag says to discard the shots in which it fires."""
    if not _POST_SELECT.search(str(circuit).lower()):
        return np.zeros(circuit.num_detectors, dtype=bool)
    detectors = (each for each in ops.unrolled(ops.operations(circuit)) if each.name == "DETECTOR")
    return np.fromiter(map(is_postselected, detectors), dtype=bool)


def postselected_observables(circuit: stim.Circuit) -> Mask:
    """For each observable, whether its tag says to discard the shots in which it is decoded odd."""
    found = np.zeros(circuit.num_observables, dtype=bool)
    for tag, index in re.findall(r"OBSERVABLE_INCLUDE\[(.*?)\]\((\d+)\)", str(circuit)):
        found[int(index)] |= bool(_POST_SELECT.fullmatch(tag.strip().lower()))
    return found


def postselecting_by_coordinate(items: list[Operation | Loop]) -> list[Operation | Loop]:
    """The items with that tag on each detector whose fourth coordinate is not 0, as in sinter."""

    def tagged(item: Operation) -> Operation:
        if not any(item.arguments[3:4]) or item.name not in ("DETECTOR", "SHIFT_COORDS"):
            return item
        if item.name == "SHIFT_COORDS":
            raise InputError("SHIFT_COORDS shifts the fourth coordinate; flatten the circuit first")
        return _postselecting(item)

    places = [each.arguments for each in ops.operations_in(items) if each.name == "DETECTOR"]
    fourths = {(*place[:2], *place[3:]) for place in places}
    if not any(any(place[3:4]) for place in places):
        warn("no detector has a fourth coordinate other than 0, so none is postselected by it")
    elif all(each[2:] in ((0,), (1,), (2,)) for each in fourths) and len(fourths) < len(places):
        warn(
            "if stim-aod wrote this circuit, its fourth coordinates are bases, and all Z detectors "
            "and heralds are now postselected; tag those that you mean [post-select] instead"
        )
    return ops.rewritten(items, tagged)


def postselecting_all(items: list[Operation | Loop]) -> list[Operation | Loop]:
    return ops.rewritten(items, lambda op: _postselecting(op) if op.name == "DETECTOR" else op)


def _postselecting(detector: Operation) -> Operation:
    return replace(detector, tag=POST_SELECT, brackets=f"[{POST_SELECT}]")


def warn_of_ignored_tags(items: list[Operation | Loop]) -> None:
    """Name each tag that changes the circuit elsewhere, and would not here."""
    for operation in {(each.name, each.tag): each for each in ops.operations_in(items)}.values():
        written = operation.name + operation.brackets
        if operation.name in ("I_ERROR", "II_ERROR") and not operation.is_loss:
            warn(f"{written} has no effect; if it loses atoms, write I_ERROR[{LOSS}]")
        elif is_postselected(operation) and operation.name not in PARITIES:
            raise InputError(f"{written} cannot be postselected; write its parity as a DETECTOR")
        elif is_not_clifford(operation) and not operation.is_t:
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
    everything = ops.unrolled_size(items, lambda operation: 1 + len(operation.targets))
    if ops.unrolled_size(items, on_atoms) > most or everything > 6 * most:
        raise InputError(
            f"with loss, a circuit is limited to {most:,} operations on atoms, and {6 * most:,} "
            "targets in all; lower the distance or the rounds"
        )
