"""A machine's figures, validated, with its presets and TOML files."""

import json
import re
import shlex
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from dataclasses import fields as dataclass_fields
from math import inf, nan
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from stim_aod.documents import check_version, fields
from stim_aod.errors import InputError, located, one_of, shown, warn
from stim_aod.files import PathLike, read_text
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.hardware.presets import (
    GATE_ERRORS,
    GATE_LOSS_KEYS,
    HEATING_KEYS,
    PRESETS,
    UNIFORM_KEYS,
    Value,
)

VERSION = 1

_TINY, _HUGE = 1e-12, 1e12
Error = float | tuple[float, ...]
_MOST_ECHOES, _MOST_AODS = 100, 100
_TRIP_KEYS = {"zone_speed_um_per_us", "zone_wait_us"}
_LISTS = {3: "a list [px, py, pz]", 15: "a list of 15 in Stim's order, from IX to ZZ"}
# Release 1.4 wrote this line for a key that was not set. It does not ask for perfect states.
_UNSET_MAGIC_ERROR = re.compile(r"^\s*magic_error = 0\.0\s+# assumption\s*$", re.MULTILINE)
_SWITCHES = {"true": "on", "yes": "on", "1": "on", "false": "off", "no": "off", "0": "off"}


def _key(default: Any, meaning: str, needs: str, low: float = 0, high: float = _HUGE) -> Any:
    """`needs` names the conditions, in `effects.py`, without which the key has no effect."""
    metadata = {"meaning": meaning, "needs": needs, "range": (low, high)}
    return field(default=default, metadata=metadata)


def _error(meaning: str, needs: str, paulis: int = 3) -> Any:
    """A total probability, or a list with one for each Pauli."""
    return field(
        default=0.0, metadata=_key(0, meaning, needs, 0, 0.5).metadata | {"paulis": paulis}
    )


def _loss(when: str, needs: str) -> Any:
    return _key(0.0, f"probability of losing an atom {when}", needs, high=1)


def _choice(meaning: str, needs: str, *options: str) -> Any:
    metadata = {"meaning": meaning, "needs": needs, "options": options}
    return field(default=options[0], metadata=metadata)


_TRAVEL = "slow stroke"
_PACE = "slow stroke travel_cost"
_CHECK = "checking gate_noise round"


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """A machine's times, lengths and error rates.

    Start from `preset` or `from_file`, and then call `updated`.

    Args:
        **keys: The hardware keys, which `stim-aod hardware` lists with their meanings.

    Examples:
    >>> slow = Hardware.preset("paper").updated(spacing_um=40)
    >>> round(slow.stroke_us(1) / Hardware.preset("paper").stroke_us(1), 6)
    2.0
    """

    motion: str = _key("constant-jerk", f"one of {', '.join(MOTION_LAWS)}", "stroke travel_cost")
    spacing_um: float = _key(
        5.0, "distance between adjacent lattice sites", f"sites {_PACE}", _TINY
    )
    jerk_um_per_us3: float | None = _key(None, "for constant-jerk and minimum-jerk", _PACE, _TINY)
    acceleration_um_per_us2: float | None = _key(None, "for constant-acceleration", _PACE, _TINY)
    speed_um_per_us: float | None = _key(None, "for constant-speed", _PACE, _TINY)
    t1_us: float = _key(inf, "relaxation time", "time", _TINY, inf)
    t2_us: float = _key(inf, "coherence time, at most 2 * t1_us", "time", _TINY, inf)
    transport_error_per_us: float = _key(0.0, "Pauli error rate of a moving atom", _TRAVEL, high=1)
    transport_z_bias: float = _key(1.0, "P(Z) / P(X) in transport", f"transport {_TRAVEL}", 1)
    transfer_error: Error = _error("depolarizing error of a pick-up or a release", "stroke")
    transfer_us: float = _key(0.0, "duration of a pick-up or a release", "stroke decay")
    one_qubit_error: Error = _error("Pauli error of a one-qubit gate", "gate_noise one_qubit")
    one_qubit_us: float = _key(0.0, "duration of a one-qubit gate", "gate_noise one_qubit decay")
    two_qubit_error: Error = _error("Pauli error of a two-qubit gate", "gate_noise two_qubit", 15)
    two_qubit_us: float = _key(0.0, "duration of a two-qubit gate", "gate_noise two_qubit decay")
    gate_z_bias: float = _key(1.0, "P(Z) / P(X) in gates", "gate_noise total_error", 1)
    reset_error: float = _key(0.0, "probability of a wrong reset", "gate_noise reset", high=0.5)
    reset_us: float = _key(0.0, "duration of a reset", "gate_noise reset decay")
    readout_error: float = _key(0.0, "probability of a wrong result", "gate_noise readout", 0, 0.5)
    readout_us: float = _key(0.0, "duration of a readout", "gate_noise readout decay")
    idle_layer_error: Error = _error("error of an atom that sits out a layer", "gate_noise layer")
    two_qubit_loss: float = _loss("just before its two-qubit gate", "gate_noise two_qubit")
    transfer_loss: float = _loss("in a pick-up or a release", "stroke")
    readout_loss: float = _loss("just before its readout", "gate_noise readout")
    transport_loss_per_us: float = _key(0.0, "loss rate of a moving atom", _TRAVEL, high=1)
    lifetime_us: float = _key(inf, "vacuum lifetime of an atom", "time", _TINY, inf)
    loss_check: str = _choice("when a loss shows", "loss round", "readout", "round", "swap")
    check_error: Error = _error("depolarizing error of a data atom's loss check", _CHECK)
    check_loss: float = _loss("just before its loss check", _CHECK)
    check_us: float = _key(0.0, "duration of a loss check", f"{_CHECK} decay")
    trap_frequency_khz: float | None = _key(None, "for heating: radial frequency", _TRAVEL, _TINY)
    zero_point_um: float | None = _key(None, "for heating: zero-point size", _TRAVEL, _TINY)
    trap_depth_quanta: float | None = _key(None, "for heating: the trap's depth", _TRAVEL, _TINY)
    recooling: str = _choice("when heat is removed", f"heating {_TRAVEL} round", "reset", "round")
    side_steps: str = _choice(
        "how moving atoms pass resting ones", f"lattice {_PACE}", "overlap", "on", "off"
    )
    blockade_um: float = _key(3.0, "a pulse joins atoms closer than this", "pulse", _TINY)
    lone_atom_error: Error = _error("Pauli error of an atom that a pulse lights alone", "pulse")
    lone_atom_loss: float = _loss("that a pulse lights alone", "pulse")
    pulses: str = _choice("whom a pulse lights", "own_pulses two_qubit", "addressed", "global")
    pair_um: float = _key(2.0, "the partners' distance in a global pulse", f"hop {_PACE}", _TINY)
    readout_zone_um: float = _key(0.0, "how far atoms travel to be read", "readout zone_cost")
    zone_speed_um_per_us: float | None = _key(
        None, "mean speed to the zone", f"trip {_PACE}", _TINY
    )
    move_error: Error = _error("Pauli error of an atom that moves", "stroke")
    bystander_error: Error = _error("Pauli error of an atom that rests meanwhile", "stroke")
    basis_changes: str = _choice(
        "what a CX's H gates are", "h_cost gate_noise gate", "free", "gates"
    )
    echoes: int = _key(0, "Y gates in each round", "h_cost gate_noise two_qubit", high=_MOST_ECHOES)
    reset_loss: float = _loss("in a reset", "gate_noise reset")
    ancilla_path: str = _choice(
        "how ancillas reach partners", "hop surface_round move_cost", "auto", "hops", "tour"
    )
    move_error_per: str = _choice("what pays move_error", "stroke move_errors", "leg", "move")
    zone_wait_us: float = _key(0.0, "time at rest in each one-way trip to the zone", "trip decay")
    magic_error: float | None = _key(
        None, "probability of a magic state's Z error", "magic", 0, 0.5
    )
    aods: int = _key(1, "how many AODs can move patches at once", "trips", 1, _MOST_AODS)
    max_speed_um_per_us: float | None = _key(None, "the peak speed of any leg", _PACE, _TINY)
    field_um: float | None = _key(None, "the side of the square that tweezers reach", "", _TINY)
    noise_scale: float = _key(
        1.0, "multiplies the mean of every error and loss, but not magic_error", "noise", 0, 1_000
    )
    name: str = field(default="custom", compare=False)
    base: str = field(default="ideal", compare=False)  # The preset that the values started from.
    _given: frozenset[str] = field(default=frozenset(), compare=False, repr=False)  # To `updated`.
    # If it was read from a file: the path, and the machine that the file described.
    _file: "tuple[str, Hardware] | None" = field(default=None, compare=False, repr=False)

    _names_preset: bool = field(default=True, compare=False, repr=False)  # Its file does, if any.

    def __post_init__(self) -> None:
        motion = str(self.motion).strip().replace("_", "-").replace(" ", "-")
        object.__setattr__(self, "motion", one_of("motion law", motion, MOTION_LAWS))
        for key in _FIELDS[1:]:
            value = getattr(self, key.name)
            if "options" in key.metadata:
                value = _SWITCHES.get(str(value).strip().lower(), value)
                object.__setattr__(self, key.name, one_of(key.name, value, key.metadata["options"]))
            elif "paulis" in key.metadata:
                checked_error = _pauli_error(key.name, value, key.metadata["paulis"])
                object.__setattr__(self, key.name, checked_error)
            elif value is not None or key.default is not None:
                number = _number(key.name, value, *key.metadata["range"])
                object.__setattr__(self, key.name, number)
        for name in "echoes", "aods":
            if (count := getattr(self, name)) % 1:
                raise InputError(f"{name} must be a whole number, not {count:g}")
            object.__setattr__(self, name, int(count))
        self._require_consistent()

    def _require_consistent(self) -> None:
        if self.pulses == "global" and self.pair_um >= self.blockade_um:
            raise InputError(
                f"pair_um = {self.pair_um:g} is not within blockade_um = {self.blockade_um:g}, so "
                "a global pulse would join no partners; lower pair_um or raise blockade_um"
            )
        if self.pulses == "global" and self.blockade_um > self.spacing_um:
            raise InputError(
                f"blockade_um = {self.blockade_um:g} is over spacing_um = {self.spacing_um:g}, so "
                "a global pulse would join resting neighbours; lower it or raise spacing_um"
            )
        needed = MOTION_LAWS[self.motion].key
        if needed and getattr(self, needed) is None:
            raise InputError(f"the motion law {self.motion} needs {needed}; set it too")
        if 0 < len(missing := [key for key in HEATING_KEYS if getattr(self, key) is None]) < 3:
            raise InputError(
                f"heating needs all of {', '.join(HEATING_KEYS)}; set {' and '.join(missing)} too"
            )
        if self.t2_us > 2 * self.t1_us:
            raise InputError(
                f"t2_us = {self.t2_us:g} is more than twice t1_us = {self.t1_us:g}, which no qubit "
                "allows (T2 <= 2*T1); lower t2_us or raise t1_us"
            )

    @staticmethod
    def preset(name: str) -> "Hardware":
        """Returns the named machine: paper, gemini, harvard, zoned, lossy, uniform or ideal."""
        name = one_of("hardware preset", name, PRESETS)
        values: dict[str, Any] = {key: value for key, (value, _) in PRESETS[name].items()}
        return Hardware(name=name, base=name, **values)

    @staticmethod
    def from_file(path: PathLike) -> "Hardware":
        """The hardware in a TOML file. Missing keys come from its `preset`, or else `ideal`."""
        text = read_text(path)
        with located(path):
            try:
                document = tomllib.loads(text)
            except (ValueError, RecursionError) as error:
                raise InputError(f"not valid TOML ({error}); fix the syntax there") from None
            check_version(document, VERSION)
            values = fields(document, ["version", "preset", *KEYS], kind="hardware key")
            values.pop("version", None)
            if _UNSET_MAGIC_ERROR.search(text):
                values.pop("magic_error", None)
            if not values:
                raise InputError("it sets nothing; start from `stim-aod hardware paper`")
            start = Hardware.preset(values.get("preset", "ideal"))
            found = start.updated(**{k: v for k, v in values.items() if k != "preset"})
        if start.zone_wait_us and values.keys() & _TRIP_KEYS == {"zone_speed_um_per_us"}:
            found = replace(found, zone_wait_us=0)  # Before that key, a speed held the wait too.
            warn(
                f"{path} has zone_speed_um_per_us and no zone_wait_us, so that speed covers the "
                f"whole trip; add zone_wait_us = {start.zone_wait_us:g} for the preset's wait"
            )
        if not {"preset", "p"} & values.keys() and (left := set(GATE_ERRORS) - values.keys()):
            warn(
                f"{path} names no preset, so {', '.join(sorted(left))} and all else that it leaves "
                'out are noiseless; add a line such as preset = "paper", or preset = "ideal"'
            )
        return replace(
            found,
            name=Path(path).stem,
            _given=frozenset(),
            _file=(str(path), found),
            _names_preset="preset" in values,
        )

    def updated(self, /, **changes: Value) -> "Hardware":
        """A copy with some keys changed. `p` sets all gate, reset, readout and layer errors."""
        values = fields(changes, KEYS, kind="hardware key")
        given = self._given - set(UNIFORM_KEYS if "p" in values else ()) | values.keys() - {"p"}
        if "p" in values:
            values = dict.fromkeys(UNIFORM_KEYS, _number("p", values.pop("p"), 0, 0.5)) | values
        return replace(self, **values, _given=given)

    def with_free_movement(self) -> "Hardware":
        """The same machine, if strokes and transfers took no time and caused no error."""
        free = replace(self, motion="instant", transfer_us=0, transfer_loss=0, zone_wait_us=0)
        return replace(free, transfer_error=0, move_error=0, bystander_error=0)

    def stroke_us(self, sites: float) -> float:
        """How long the tweezers take to travel so many lattice sites."""
        law = MOTION_LAWS[self.motion]
        us = law.duration(sites * self.spacing_um, getattr(self, law.key) if law.key else 0)
        return max(us, self._us_at_top_speed(sites))

    def _us_at_top_speed(self, sites: float) -> float:
        peak = MOTION_LAWS[self.motion].peak
        return peak * sites * self.spacing_um / (self.max_speed_um_per_us or inf)

    def changes(self) -> dict[str, Value]:
        """The keys that differ from the preset that these values started from."""
        start = Hardware.preset(self.base)
        values = {key.name: getattr(self, key.name) for key in _FIELDS}
        changed = {key: value for key, value in values.items() if value != getattr(start, key)}
        if len({getattr(self, key) for key in UNIFORM_KEYS}) == 1 and self.idle_layer_error:
            changed = {key: value for key, value in changed.items() if key not in UNIFORM_KEYS}
            changed["p"] = self.idle_layer_error
        return changed

    def __repr__(self) -> str:
        changes = "".join(f", {key}={value!r}" for key, value in self.changes().items())
        return f"<stim_aod.Hardware {self.base!r}{changes}>"

    def to_toml(self) -> str:
        """An editable file with every key, its meaning and its source."""
        start = Hardware.preset(self.base)
        lines = [f"version = {VERSION}", f'preset = "{self.base}"  # Supplies any key left out.']
        for key in _FIELDS:
            value = getattr(self, key.name)
            options = ", ".join(key.metadata.get("options", ()))
            lines += ["", f"# {key.metadata['meaning']}" + (options and f": {options}")]
            if value is None:
                lines.append(f"# {key.name} =")
                continue
            _, source = PRESETS[self.base].get(key.name, (None, "assumption"))
            source = source if value == getattr(start, key.name) else "set by the user"
            text = json.dumps(value) if isinstance(value, str | tuple) else repr(value)
            lines.append(f"{key.name} = {text}  # {source}")
        return "\n".join(lines) + "\n"


_FIELDS = [key for key in dataclass_fields(Hardware) if key.metadata]
KEYS = (*(key.name for key in _FIELDS), "p")

NEEDS = {key.name: key.metadata["needs"].split() for key in _FIELDS} | {"p": ["gate_noise", "op"]}
HardwareLike = Hardware | PathLike


def as_hardware(source: HardwareLike) -> Hardware:
    """The hardware that a preset's name or a TOML file's path stands for."""
    if isinstance(source, Hardware):
        return source
    named = str(source).strip().lower() in PRESETS and isinstance(source, str)
    is_file = not named and (Path(source).suffix or Path(source).is_file())
    return Hardware.from_file(source) if is_file else Hardware.preset(str(source))


def overridden(hardware: Hardware, changes: Mapping[str, Value]) -> Hardware:
    """The hardware with changes laid over it, in which `p` yields to keys that were set by name."""
    changes = fields(changes, KEYS, kind="hardware key")
    for key in sorted(hardware._given & changes.keys()):
        warn(f"{key} is both set and varied; the varied values are used")
    if "p" not in changes:
        return hardware.updated(**changes)
    kept = {key: getattr(hardware, key) for key in UNIFORM_KEYS if key in hardware._given}
    found = hardware.updated(**kept | changes)
    before = {key: getattr(hardware, key) for key in UNIFORM_KEYS if key not in {*kept, *changes}}
    changed = [key for key, value in before.items() if value != getattr(found, key)]
    if changed and len(set(before.values())) > 1:  # On a uniform machine, that is no surprise.
        warn(
            f"p replaces {hardware.name}'s {', '.join(changed)}; use --set for any that should stay"
        )
    return found


def without_gate_noise(hardware: Hardware) -> Hardware:
    """The same machine, if gates, resets and readouts took no time and caused no error."""
    durations = [key.replace("_error", "_us") for key in GATE_ERRORS]
    keys = [*UNIFORM_KEYS, *durations, *GATE_LOSS_KEYS, "echoes"]
    return hardware.updated(**dict.fromkeys(keys, 0), basis_changes="free")


def for_compilers(hardware: Hardware) -> Hardware:
    """The same machine, for moves that are in µm and bring their own pulses."""
    return hardware.updated(spacing_um=1, pulses="addressed")


def describe(hardware: Hardware) -> Mapping[str, Value]:
    """The hardware as JSON-safe metadata: its name and its changes."""
    changes = {key: as_json(value) for key, value in hardware.changes().items()}
    origin = {} if hardware.name == hardware.base else {"preset": hardware.base}
    return {"hardware": hardware.name, **origin, **changes}


def command_line_options(hardware: Hardware) -> str:
    """The options that give a command this machine, as `--hardware lossy --set t2_us=1e+06`."""
    name, start = hardware._file or (hardware.base, Hardware.preset(hardware.base))
    words = ["--hardware", name]
    for key in _FIELDS:
        value = getattr(hardware, key.name)
        if value != getattr(start, key.name):
            words += ["--set", f"{key.name}={as_json(value)}"]
    return shlex.join(words)


def keys_set_on(hardware: Hardware) -> frozenset[str]:
    """Those that were changed after the machine was read from its preset or its file."""
    return hardware._given | {"p"}


def as_json(value: Value) -> Value:
    return list(value) if isinstance(value, tuple) else "inf" if value == inf else value


def _pauli_error(key: str, value: Any, count: int) -> Error:
    parts = value
    if isinstance(value, str) and re.search(r"[\[(,]", value):
        parts = value.strip().strip("[]()").strip().rstrip(",").split(",")
    elif isinstance(value, np.ndarray):
        parts = value.tolist()
    is_list = isinstance(parts, list | tuple)
    with suppress(InputError):
        if not is_list:
            return _number(key, value, 0, 0.5)
        if len(parts) == count and sum(found := [_number(key, p, 0, 0.5) for p in parts]) <= 0.5:
            return tuple(found) if any(found) else 0.0
    raise InputError(
        f"{key} must be a number at least 0 and at most 0.5, or {_LISTS[count]} with such a sum, "
        f"not {shown(value)}"
    )


def _number(key: str, value: object, low: float, high: float) -> float:
    try:
        is_numeric = isinstance(value, Real | str) and not isinstance(value, bool)
        number = float(value) if is_numeric else nan  # type: ignore[arg-type]
    except (ValueError, OverflowError):
        number = nan
    if not low <= number <= high:
        allowed = "above 0" if low == _TINY else f"at least {low:g}"
        allowed += " (or inf)" if high == inf else f" and at most {high:g}"
        raise InputError(f"{key} must be a number {allowed}, not {shown(value)}")
    return number
