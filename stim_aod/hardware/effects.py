"""Which of the keys that a user has set cannot change a circuit, and why."""

import math
from collections.abc import Collection
from typing import Literal

from stim_aod.errors import warn
from stim_aod.hardware import channels
from stim_aod.hardware.loss import loses_atoms
from stim_aod.hardware.model import KEYS, Hardware
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.hardware.presets import HEATING_KEYS

Activity = Literal[
    "stroke",
    "one_qubit",
    "two_qubit",
    "reset",
    "readout",
    "round",
    "lattice",
    "pulse",
    "hop",
    "trip",
]

_ACTIVITY_NAMES: dict[Activity, str] = {
    "stroke": "stroke",
    "one_qubit": "one-qubit gate",
    "two_qubit": "two-qubit gate",
    "reset": "reset",
    "readout": "readout",
    "round": "round of readouts",
    "lattice": "stroke on the lattice",
    "pulse": "global or compiler's pulse",
    "hop": "global pulse on the lattice",
    "trip": "trip to a readout zone",
}
_OPERATIONS: tuple[Activity, ...] = ("one_qubit", "two_qubit", "reset", "readout")
_TRAVEL_KEYS = ("transport_error_per_us", "transport_loss_per_us", *HEATING_KEYS)
_MOVE_KEYS = (*_TRAVEL_KEYS, "transfer_error", "transfer_loss", "move_error", "bystander_error")
_NEEDS: dict[str, Activity] = {
    "blockade_um": "pulse",
    "lone_atom_error": "pulse",
    "lone_atom_loss": "pulse",
    "pair_um": "hop",
    "readout_zone_um": "readout",
    "zone_speed_um_per_us": "trip",
    "move_error": "stroke",
    "bystander_error": "stroke",
}
_LAW_KEYS = {law.key for law in MOTION_LAWS.values()}


def warn_of_inert_keys(
    hardware: Hardware,
    activities: Collection[Activity] = _ACTIVITY_NAMES,
    *,
    gate_noise: bool = True,
) -> None:
    """Name each key that was set to no effect, on a machine that does only these things."""
    for key in hardware.changes():
        if reason := why_inert(key, hardware, activities, gate_noise=gate_noise):
            warn(f"{key} has no effect on the noise, because {reason}")
        error = getattr(hardware, key, 0)
        if isinstance(error, tuple) and len(error) == 3 and channels.listed_doses(error).min() < 0:
            used = ", ".join(
                f"{p:.3g}"
                for p in channels.pauli_probabilities(channels.listed_doses(error).clip(0))
            )
            warn(f"{key} is no set of independent flips; [{used}] is, and differs at second order")


def why_inert(
    key: str, hardware: Hardware, activities: Collection[Activity], *, gate_noise: bool = True
) -> str | None:
    """The reason why changing the key would change no noise, if there is one."""

    def why(other: str) -> str | None:
        return why_inert(other, hardware, activities, gate_noise=gate_noise)

    def absent(*needed: Activity) -> str | None:
        if not gate_noise and "stroke" not in needed:
            return "gates, resets and readouts take hardware noise only with --gate-noise"
        if not any(activity in activities for activity in needed):
            return f"the circuit has no {' or '.join(_ACTIVITY_NAMES[each] for each in needed)}"
        return None

    decays = channels.idle(hardware, 1).any() or hardware.lifetime_us < math.inf
    heats = hardware.trap_depth_quanta is not None
    timeless = None if decays else "time costs nothing while t1_us and t2_us are inf"
    no_round = None if "round" in activities else "the circuit has no round of readouts"
    is_instant = hardware.motion == "instant"
    if key == "p":
        return absent(*_OPERATIONS)
    moves_are_free = timeless and not any(getattr(hardware, k) for k in _MOVE_KEYS)
    if key == "noise_scale":
        doses = (k for k in KEYS if k.endswith(("_error", "_loss")) or k in _TRAVEL_KEYS)
        is_noisy = any(getattr(hardware, k) and not why(k) for k in doses)
        return None if is_noisy or (decays and not why("t2_us")) else "the machine adds no noise"
    if (needed := _NEEDS.get(key)) and needed not in activities:
        return f"the circuit has no {_ACTIVITY_NAMES[needed]}"
    if key == "readout_zone_um" and moves_are_free:
        return "neither moves nor time cost anything"
    if key == "blockade_um" and "hop" in activities:
        return "on the lattice it is only checked against pair_um and spacing_um"
    if key in ("pair_um", "zone_speed_um_per_us"):
        return why("motion")
    if key == "readout_zone_um":
        keeps_zone = hardware.readout_zone_um and Hardware.preset(hardware.base).readout_zone_um
        return why("motion") if keeps_zone else None
    if needed:
        return None
    if key == "pulses":
        if "pulse" in activities and "hop" not in activities:
            return "a compiler's moves bring their own pulses"
        if moves_are_free and not (hardware.lone_atom_error or hardware.lone_atom_loss):
            return "neither moves, time nor lone atoms cost anything"
        return None if "two_qubit" in activities else "the circuit has no two-qubit gate"
    turns_cost = hardware.one_qubit_error or (hardware.one_qubit_us and decays)
    if key in ("basis_changes", "echoes") and not turns_cost:
        return "one-qubit gates cost nothing"
    if key == "basis_changes":
        return absent("one_qubit", "two_qubit")
    if key == "echoes":
        return absent("two_qubit")
    if key == "spacing_um" and "hop" in activities and not is_instant:
        return why("motion")
    if key in ("spacing_um", "side_steps") and "lattice" not in activities:
        return "the circuit has no stroke on the lattice"
    if key in _LAW_KEYS and key != MOTION_LAWS[hardware.motion].key:
        law = next(name for name, law in MOTION_LAWS.items() if law.key == key)
        return f"motion is {hardware.motion}; set motion={law} to use it"
    if key in ("spacing_um", "side_steps", *_TRAVEL_KEYS) and is_instant:
        return "motion is instant"
    if key in ("motion", "spacing_um", "side_steps", *_LAW_KEYS):
        return absent("stroke") or (
            None if any(getattr(hardware, k) for k in _TRAVEL_KEYS) else timeless
        )
    if key == "transport_z_bias" and not hardware.transport_error_per_us:
        return "transport_error_per_us is 0"
    if key == "transport_z_bias":
        return why("transport_error_per_us")
    if key in (*_TRAVEL_KEYS, "transfer_error", "transfer_loss", "transfer_us"):
        return absent("stroke") or (timeless if key == "transfer_us" else None)
    if key == "recooling":
        return why(HEATING_KEYS[0]) or no_round if heats else "the heating keys are not set"
    if key == "loss_check":
        acts = loses_atoms(hardware) or hardware.loss_check == "swap"
        return no_round if acts else "the machine loses no atoms"
    if key.startswith("check_"):
        if hardware.loss_check != "round":
            return f"loss_check is {hardware.loss_check}; set loss_check=round to use it"
        return absent("round") or (timeless if key == "check_us" else None)
    if key in ("t1_us", "t2_us", "lifetime_us"):
        moves = "stroke" in activities and (hardware.transfer_us or not is_instant)
        waits = any(getattr(hardware, f"{op}_us") and not absent(op) for op in _OPERATIONS)
        waits |= bool(hardware.check_us and hardware.loss_check == "round" and not absent("round"))
        return None if moves or waits else "nothing in the circuit takes time"
    if key == "gate_z_bias":
        errors = {op: getattr(hardware, f"{op}_error") for op in _OPERATIONS[:2]}
        noisy = [op for op, error in errors.items() if error and not isinstance(error, tuple)]
        return absent(*noisy) if noisy else "one_qubit_error and two_qubit_error are 0 or lists"
    if key == "idle_layer_error":
        return absent("two_qubit", "readout")
    operation = next(op for op in _OPERATIONS if key.startswith(op))
    return absent(operation) or (timeless if key.endswith("_us") else None)
