"""What other simulators write in Stim's tags, and which such circuits can be sampled."""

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
MAX_LOSS_TARGETS = 30_000_000
POST_SELECT = "post-select"

_POST_SELECT = re.compile(r"post[-_ ]?select(ed|ion)?")
# An instruction without its targets.
_TAGGED_OR_IDENTITY_ERROR = re.compile(
    r"^ *(?!REPEAT)(?:\w+\[[^\]\n]*\]|II?_ERROR)(?:\([^)\n]*\))?", re.M
)
_KINDS_OF_OUR_DETECTORS = (0, 1, 2)  # The fourth coordinates of X checks, Z checks and heralds.


def is_not_clifford(operation: Operation) -> bool:
    """Whether its tag is one that tsim and Bloqade give to a T gate or a rotation."""
    is_t_like = operation.has_t_tag or operation.label in ("t", "t_dag")
    return operation.is_rotation or bool(operation.gate.is_unitary and is_t_like)


def require_routable(items: list[Operation | Loop]) -> None:
    """Refuse the tags that mean nothing in a physical circuit."""
    for operation in ops.operations_in(items):
        if operation.name == "I" and operation.label in ("ccz", "ccx"):
            raise InputError(
                f"{operation.tag} acts on three atoms at once, which cannot be routed; write it "
                "with T gates and CNOTs or, if the circuit is a logical one, pass --encode"
            )
        if is_postselected(operation) and operation.name not in PARITIES:
            raise InputError(
                f"{operation.name}{operation.brackets} cannot be postselected; "
                "write its parity as a DETECTOR"
            )


def require_known_effects(text: str) -> None:
    """Refuse to sample a circuit with an instruction that only another simulator would act on."""
    heads = dict.fromkeys(_TAGGED_OR_IDENTITY_ERROR.findall(text))
    for operation in ops.operations_in(ops.operations(stim.Circuit("\n".join(heads)))):
        written = operation.name + operation.brackets
        if _is_unknown_noise(operation):
            raise InputError(
                f"{written} would be sampled as no noise; if it loses atoms, write "
                f"I_ERROR[{LOSS}], and otherwise remove it or write it as a Pauli channel"
            )
        if is_not_clifford(operation) and not operation.is_t:
            raise InputError(
                f"{written} is no T gate, and would be sampled as a plain {operation.name}; "
                "compile it to Clifford+T"
            )


def _is_unknown_noise(operation: Operation) -> bool:
    """Some tools put the probability in the tag, as in `I_ERROR[leakage: 0.1]`."""
    if operation.name not in ("I_ERROR", "II_ERROR") or operation.is_loss:
        return False
    return any(operation.arguments) if operation.arguments else bool(operation.tag)


def require_small_for_loss(items: list[Operation | Loop]) -> None:
    """Loss is followed operation by operation, with every loop unrolled."""

    def targets_on_atoms(operation: Operation) -> int:
        acts = operation.is_physical or operation.is_virtual or operation.is_refill
        return len(operation.targets) if acts else 0

    on_atoms = ops.unrolled_size(items, targets_on_atoms)
    if on_atoms > MAX_LOSS_OPERATIONS or ops.unrolled_words(items) > MAX_LOSS_TARGETS:
        raise InputError(
            f"with loss, a circuit is limited to {MAX_LOSS_OPERATIONS:,} operations on atoms, and "
            f"{MAX_LOSS_TARGETS:,} targets in all; lower the distance or the rounds"
        )


# Postselection.


def is_postselected(operation: Operation) -> bool:
    """Whether its tag is LightStim's `post-select`, however that is spelt."""
    return bool(_POST_SELECT.fullmatch(operation.label))


def postselected_detectors(circuit: stim.Circuit) -> Mask:
    """For each detector, whether its tag says to discard the shots in which it fires."""
    if not _POST_SELECT.search(str(circuit).lower()):
        return np.zeros(circuit.num_detectors, dtype=bool)
    unrolled = ops.unrolled(ops.operations(circuit))
    detectors = (operation for operation in unrolled if operation.name == "DETECTOR")
    return np.fromiter(map(is_postselected, detectors), dtype=bool)


def postselected_observables(circuit: stim.Circuit) -> Mask:
    """For each observable, whether its tag says to discard the shots in which it is decoded odd."""
    discards = np.zeros(circuit.num_observables, dtype=bool)
    for tag, index in re.findall(r"OBSERVABLE_INCLUDE\[(.*?)\]\((\d+)\)", str(circuit)):
        if _POST_SELECT.fullmatch(tag.strip().lower()):
            discards[int(index)] = True
    return discards


def postselecting_all(items: list[Operation | Loop]) -> list[Operation | Loop]:
    """The items with the tag `post-select` on every detector."""

    def tagged(operation: Operation) -> list[Operation]:
        return [_postselecting(operation) if operation.name == "DETECTOR" else operation]

    return ops.rewritten(items, tagged)


def postselecting_by_coordinate(items: list[Operation | Loop]) -> list[Operation | Loop]:
    """The items with that tag on each detector whose fourth coordinate is not 0, as in sinter."""

    def tagged(operation: Operation) -> list[Operation]:
        has_fourth_coordinate = any(operation.arguments[3:4])
        if has_fourth_coordinate and operation.name == "SHIFT_COORDS":
            raise InputError("SHIFT_COORDS shifts the fourth coordinate; flatten the circuit first")
        if has_fourth_coordinate and operation.name == "DETECTOR":
            return [_postselecting(operation)]
        return [operation]

    operations = ops.operations_in(items)
    coordinates = [operation.arguments for operation in operations if operation.name == "DETECTOR"]
    if not any(any(place[3:4]) for place in coordinates):
        warn("no detector has a fourth coordinate other than 0, so none is postselected by it")
    elif _look_like_ours(coordinates):
        warn(
            "if stim-aod wrote this circuit, its fourth coordinates are bases, and all Z detectors "
            "and heralds are now postselected; tag those that you mean [post-select] instead"
        )
    return ops.rewritten(items, tagged)


def _look_like_ours(coordinates: list[list[float]]) -> bool:
    """Our detectors are at (x, y, time, kind), and each check recurs at several times."""
    if not all(len(place) == 4 and place[3] in _KINDS_OF_OUR_DETECTORS for place in coordinates):
        return False
    checks = {(x, y, kind) for x, y, _, kind in coordinates}
    return len(checks) < len(coordinates)


def _postselecting(detector: Operation) -> Operation:
    return replace(detector, tag=POST_SELECT, brackets=f"[{POST_SELECT}]")
