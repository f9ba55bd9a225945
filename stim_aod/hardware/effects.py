"""Which of the keys that a user has set cannot change a circuit, and why.

Each key of `Hardware` declares the conditions that it needs. They are defined here.
"""

from collections.abc import Collection
from math import inf

from stim_aod.errors import InputError, Kind, Note, warn
from stim_aod.hardware import channels
from stim_aod.hardware.loss import loses_atoms
from stim_aod.hardware.model import NEEDS, Hardware, keys_set_on
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.hardware.presets import HEATING_KEYS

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
    "trips": "layer of logical gates that takes several trips",
}
# The files of earlier releases spell these out, though their users never chose them.
_IN_STORED_FILES = (("side_steps", "off"), ("ancilla_path", "hops"))
_GATES = ("one_qubit", "two_qubit")
_OPERATIONS = (*_GATES, "reset", "readout")
_TRAVEL_KEYS = ("transport_error_per_us", "transport_loss_per_us", *HEATING_KEYS)
_MOVE_KEYS = ("transfer_error", "transfer_loss", "move_error", "bystander_error")


def warn_of_inert_keys(
    hardware: Hardware, activities: Collection[str] = _ACTIVITIES, *, gate_noise: bool = True
) -> None:
    """Name each key that was set to no effect, on a machine that does only these things."""
    conditions = _conditions(hardware, activities, gate_noise)
    for key in hardware.changes():
        reasons = [reason for holds, reason in map(conditions.__getitem__, NEEDS[key]) if not holds]
        laws = [name for name, law in MOTION_LAWS.items() if law.key == key]
        if laws and hardware.motion not in laws:
            reasons = [f"motion is {hardware.motion}; set motion={laws[0]} to use it"]
        is_spelled_out = (key, getattr(hardware, key, None)) in _IN_STORED_FILES
        if reasons and (key in keys_set_on(hardware) or not is_spelled_out):
            warn(Note.of(Kind.INERT_KEY, f"{key} has no effect on the noise, because {reasons[0]}"))
        error = getattr(hardware, key, 0)
        if isinstance(error, tuple) and len(error) == 3 and channels.listed_means(error).min() < 0:
            nearest = channels.pauli_probabilities(channels.listed_means(error).clip(0))
            used = ", ".join(f"{p:.3g}" for p in nearest)
            warn(f"{key} is no set of independent flips; [{used}] is, and differs at second order")


def require_movement_noise(hardware: Hardware) -> None:
    """Refuse to sample a machine whose moves are free only because its file leaves keys out."""
    if hardware._names_preset or hardware._file is None:
        return
    decays = min(hardware.t1_us, hardware.t2_us, hardware.lifetime_us) < inf
    if not decays and not any(getattr(hardware, key) for key in (*_TRAVEL_KEYS, *_MOVE_KEYS)):
        path, _ = hardware._file
        raise InputError(
            f"{path} names no preset and gives movement no noise, so every move would be free; "
            'add preset = "paper" or a key such as t2_us, or preset = "ideal" if you mean that'
        )


def _conditions(
    hardware: Hardware, activities: Collection[str], gate_noise: bool
) -> dict[str, tuple[object, str]]:
    """Each condition by its name: whether it holds, and what to say if it does not."""

    def has(*kinds: str) -> tuple[bool, str]:
        names = " or ".join(_ACTIVITIES[kind] for kind in kinds)
        return any(kind in activities for kind in kinds), f"the circuit has no {names}"

    def sets(*keys: str) -> bool:
        return any(getattr(hardware, key) for key in keys)

    timeless = "time costs nothing while t1_us and t2_us are inf"
    decays = channels.idle(hardware, 1).any() or hardware.lifetime_us < inf
    is_slow = hardware.motion != "instant"
    travel_costs = decays or sets(*_TRAVEL_KEYS)
    moves_cost = travel_costs or sets(*_MOVE_KEYS)
    had_zone = hardware.readout_zone_um and Hardware.preset(hardware.base).readout_zone_um
    checks = hardware.loss_check == "round"
    durations = [f"{kind}_us" for kind in _OPERATIONS if kind in activities]
    durations += ["check_us"] if checks and "round" in activities else []
    moves_take_time = "stroke" in activities and (is_slow or hardware.transfer_us)
    errors = [getattr(hardware, f"{kind}_error") for kind in _GATES if kind in activities]
    is_compiled = "pulse" in activities and "hop" not in activities
    pulses_cost = moves_cost or sets("lone_atom_error", "lone_atom_loss")
    found: dict[str, tuple[object, str]] = {kind: has(kind) for kind in _ACTIVITIES}
    found |= {
        "op": has(*_OPERATIONS),
        "gate": has(*_GATES),
        "layer": has("two_qubit", "readout"),
        "sites": has("lattice", "hop"),
        "gate_noise": (
            gate_noise,
            "gate noise is off, as it is by default for a circuit with noise of its own; "
            "pass --gate-noise",
        ),
        "slow": (is_slow, "motion is instant"),
        "decay": (decays, timeless),
        "travel_cost": (travel_costs, timeless),
        "move_cost": (pulses_cost, "legs and lone atoms cost nothing"),
        "move_errors": (sets("move_error", "bystander_error"), "moves have no error of their own"),
        "zone_cost": (travel_costs if had_zone else moves_cost, "travel costs nothing"),
        "time": (moves_take_time or (gate_noise and sets(*durations)), "nothing takes time"),
        "transport": (hardware.transport_error_per_us, "transport_error_per_us is 0"),
        "heating": (hardware.trap_depth_quanta, "the heating keys are not set"),
        "loss": (loses_atoms(hardware) or hardware.loss_check == "swap", "no atom can be lost"),
        "checking": (
            checks,
            f"loss_check is {hardware.loss_check}; set loss_check=round to use it",
        ),
        "own_pulses": (
            pulses_cost and not is_compiled,
            "a compiler brings its own pulses"
            if is_compiled
            else "hops and lone atoms cost nothing",
        ),
        "h_cost": (
            hardware.one_qubit_error or (hardware.one_qubit_us and decays),
            "one-qubit gates cost nothing",
        ),
        "total_error": (
            any(error and not isinstance(error, tuple) for error in errors),
            "the errors of the circuit's gates are 0 or lists",
        ),
    }
    noisy = [key for key in NEEDS if key.endswith(("_error", "_loss")) or key in _TRAVEL_KEYS]
    noisy.remove("magic_error")  # noise_scale leaves it alone.
    is_noisy = any(sets(key) and all(found[need][0] for need in NEEDS[key]) for key in noisy)
    return found | {"noise": (is_noisy or (decays and found["time"][0]), "there is no noise")}
