"""Which of the keys that a user has set cannot change a circuit, and why.

Each key of `Hardware` declares the conditions that it needs. They are defined here.
"""

from collections.abc import Collection
from math import inf
from typing import NamedTuple

from stim_aod.errors import InputError, Kind, Note, warn
from stim_aod.hardware import channels
from stim_aod.hardware.loss import loses_atoms
from stim_aod.hardware.model import NEEDS, Hardware, keys_set_on
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.hardware.presets import HEATING_KEYS

# What a machine notes that it has done, and how a message calls each.
_ACTIVITIES = {
    "stroke": "stroke",
    "one_qubit": "one-qubit gate",
    "two_qubit": "two-qubit gate",
    "reset": "reset",
    "readout": "readout",
    "round": "round of readouts",
    "surface_round": "round of a planar surface gadget",
    "lattice": "stroke on the lattice",
    "pulse": "global or compiler's pulse",
    "hop": "global pulse on the lattice",
    "trip": "trip to a readout zone",
    "magic": "logical T gate",
    "reaction": "logical gate that depends on a readout",
    "trips": "layer of logical gates that takes several trips",
}
# The files of earlier releases spell these out, though their users never chose them.
_IN_STORED_FILES = (("side_steps", "off"), ("ancilla_path", "hops"))
_GATES = ("one_qubit", "two_qubit")
_OPERATIONS = (*_GATES, "reset", "readout")
_TRAVEL_KEYS = ("transport_error_per_us", "transport_loss_per_us", *HEATING_KEYS)
_MOVE_KEYS = ("transfer_error", "transfer_loss", "move_error", "bystander_error")
_TIMELESS = "time costs nothing while t1_us and t2_us are inf"


class _Condition(NamedTuple):
    holds: object  # Only its truth counts.
    otherwise: str  # Why a key that needs it has no effect, if it does not hold.


def warn_of_inert_keys(
    hardware: Hardware, activities: Collection[str] = _ACTIVITIES, *, gate_noise: bool = True
) -> None:
    """Name each key that was set to no effect, on a machine that does only these things."""
    conditions = _conditions(hardware, activities, gate_noise=gate_noise)
    for key, value in hardware.changes().items():
        was_chosen = key in keys_set_on(hardware) or (key, value) not in _IN_STORED_FILES
        reason = _why_inert(hardware, key, conditions)
        if reason and was_chosen:
            warn(Note.of(Kind.INERT_KEY, f"{key} has no effect on the noise, because {reason}"))
        if key != "p" and isinstance(value, tuple) and len(value) == 3:
            _warn_if_not_independent(key, value)


def require_movement_noise(hardware: Hardware) -> None:
    """Refuse to sample a machine whose moves are free only because its file leaves keys out."""
    if hardware._names_preset or hardware._file is None:
        return
    decays = min(hardware.t1_us, hardware.t2_us, hardware.lifetime_us) < inf
    if not decays and not _sets_any(hardware, *_TRAVEL_KEYS, *_MOVE_KEYS):
        path, _ = hardware._file
        raise InputError(
            f"{path} names no preset and gives movement no noise, so every move would be free; "
            'add preset = "paper" or a key such as t2_us, or preset = "ideal" if you mean that'
        )


def _why_inert(hardware: Hardware, key: str, conditions: dict[str, _Condition]) -> str | None:
    laws = [name for name, law in MOTION_LAWS.items() if law.key == key]
    if laws and hardware.motion not in laws:
        return f"motion is {hardware.motion}; set motion={laws[0]} to use it"
    for need in NEEDS[key]:
        if not conditions[need].holds:
            return conditions[need].otherwise
    return None


def _warn_if_not_independent(key: str, probabilities: tuple[float, ...]) -> None:
    means = channels.listed_means(probabilities)
    if means.min() < 0:
        nearest = ", ".join(f"{p:.3g}" for p in channels.pauli_probabilities(means.clip(0)))
        warn(f"{key} is no set of independent flips; [{nearest}] is, and differs at second order")


def _conditions(
    hardware: Hardware, activities: Collection[str], *, gate_noise: bool
) -> dict[str, _Condition]:
    """Each condition by the word that stands for it in a key's `needs`."""
    found = _on_the_circuit(activities)
    found["gate_noise"] = _Condition(
        gate_noise,
        "gate noise is off, as it is by default for a circuit with noise of its own; "
        "pass --gate-noise",
    )
    found |= _on_the_machine(hardware)
    found |= _on_costs(hardware, activities)

    durations = [f"{kind}_us" for kind in _OPERATIONS if kind in activities]
    if hardware.loss_check == "round" and "round" in activities:
        durations.append("check_us")
    moves_take_time = "stroke" in activities and (found["slow"].holds or hardware.transfer_us)
    takes_time = moves_take_time or (gate_noise and _sets_any(hardware, *durations))
    found["time"] = _Condition(takes_time, "nothing takes time")

    # Whether noise_scale has anything to scale. It leaves magic_error alone.
    is_noisy = _decays(hardware) and takes_time
    for key, needs in NEEDS.items():
        is_scaled = key.endswith(("_error", "_loss")) or key in _TRAVEL_KEYS
        if is_scaled and key != "magic_error" and getattr(hardware, key):
            is_noisy = is_noisy or all(found[need].holds for need in needs)
    found["noise"] = _Condition(is_noisy, "there is no noise")
    return found


def _on_the_circuit(activities: Collection[str]) -> dict[str, _Condition]:
    def has(*kinds: str) -> _Condition:
        names = " or ".join(_ACTIVITIES[kind] for kind in kinds)
        return _Condition(any(kind in activities for kind in kinds), f"the circuit has no {names}")

    return {
        **{kind: has(kind) for kind in _ACTIVITIES},
        "op": has(*_OPERATIONS),
        "gate": has(*_GATES),
        "layer": has("two_qubit", "readout"),
        "sites": has("lattice", "hop"),
    }


def _on_the_machine(hardware: Hardware) -> dict[str, _Condition]:
    has_move_errors = _sets_any(hardware, "move_error", "bystander_error")
    minds_loss = loses_atoms(hardware) or hardware.loss_check == "swap"
    return {
        "slow": _Condition(hardware.motion != "instant", "motion is instant"),
        "decay": _Condition(_decays(hardware), _TIMELESS),
        "move_errors": _Condition(has_move_errors, "moves have no error of their own"),
        "transport": _Condition(hardware.transport_error_per_us, "transport_error_per_us is 0"),
        "heating": _Condition(hardware.trap_depth_quanta, "the heating keys are not set"),
        "loss": _Condition(minds_loss, "no atom can be lost"),
        "checking": _Condition(
            hardware.loss_check == "round",
            f"loss_check is {hardware.loss_check}; set loss_check=round to use it",
        ),
    }


def _on_costs(hardware: Hardware, activities: Collection[str]) -> dict[str, _Condition]:
    """A key that adds or reshapes some activity matters only if that activity costs anything."""
    travel_costs = _decays(hardware) or _sets_any(hardware, *_TRAVEL_KEYS)
    legs_cost = travel_costs or _sets_any(hardware, *_MOVE_KEYS)
    pulses_cost = legs_cost or _sets_any(hardware, "lone_atom_error", "lone_atom_loss")
    h_costs = hardware.one_qubit_error or (hardware.one_qubit_us and _decays(hardware))

    # Another distance to the zone changes only the travel. A new zone, or none, changes the legs.
    keeps_zone = hardware.readout_zone_um and Hardware.preset(hardware.base).readout_zone_um
    # A tour has more layers than hops, or addressed gates.
    layers_cost = "surface_round" in activities and hardware.idle_layer_error
    tours_cost = layers_cost and hardware.ancilla_path != "hops"
    own_pulses = _Condition(pulses_cost or tours_cost, "hops and lone atoms cost nothing")
    if "pulse" in activities and "hop" not in activities:
        own_pulses = _Condition(False, "a compiler brings its own pulses")
    gate_errors = [getattr(hardware, f"{kind}_error") for kind in _GATES if kind in activities]
    has_total = any(error and not isinstance(error, tuple) for error in gate_errors)
    return {
        "travel_cost": _Condition(travel_costs, _TIMELESS),
        "move_cost": _Condition(pulses_cost or layers_cost, "legs and lone atoms cost nothing"),
        "zone_cost": _Condition(travel_costs if keeps_zone else legs_cost, "travel costs nothing"),
        "own_pulses": own_pulses,
        "h_cost": _Condition(h_costs, "one-qubit gates cost nothing"),
        "total_error": _Condition(has_total, "the errors of the circuit's gates are 0 or lists"),
    }


def _decays(hardware: Hardware) -> bool:
    """Whether time by itself does harm."""
    return bool(channels.idle(hardware, 1).any()) or hardware.lifetime_us < inf


def _sets_any(hardware: Hardware, *keys: str) -> bool:
    return any(getattr(hardware, key) for key in keys)
