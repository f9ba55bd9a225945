"""A machine's figures, validated, with its presets and TOML files."""

import json
import re
import shlex
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from dataclasses import fields as dataclass_fields
from math import inf
from pathlib import Path
from typing import Any

from stim_aod.documents import check_version, fields
from stim_aod.errors import InputError, located, one_of, warn
from stim_aod.files import PathLike, read_text
from stim_aod.hardware.keys import (
    Key,
    PauliError,
    channel,
    checked_number,
    choice,
    count,
    loss,
    motion_law,
    number,
    positive,
)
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

# Release 1.4 wrote this line for a key that was not set. It does not ask for perfect states.
_UNSET_MAGIC_ERROR = re.compile(r"^\s*magic_error = 0\.0\s+# assumption\s*$", re.MULTILINE)

# What several keys need, if they are to have an effect. `effects.py` defines each word.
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

    motion: str = motion_law("stroke travel_cost", *MOTION_LAWS)
    spacing_um: float = positive(5.0, "distance between adjacent lattice sites", f"sites {_PACE}")
    jerk_um_per_us3: float | None = positive(None, "for constant-jerk and minimum-jerk", _PACE)
    acceleration_um_per_us2: float | None = positive(None, "for constant-acceleration", _PACE)
    speed_um_per_us: float | None = positive(None, "for constant-speed", _PACE)
    t1_us: float = positive(inf, "relaxation time", "time")
    t2_us: float = positive(inf, "coherence time, at most 2 * t1_us", "time")
    transport_error_per_us: float = number(
        0.0, "Pauli error rate of a moving atom", _TRAVEL, high=1
    )
    transport_z_bias: float = number(1.0, "P(Z) / P(X) in transport", f"transport {_TRAVEL}", low=1)
    transfer_error: PauliError = channel("depolarizing error of a pick-up or a release", "stroke")
    transfer_us: float = number(0.0, "duration of a pick-up or a release", "stroke decay")
    one_qubit_error: PauliError = channel("Pauli error of a one-qubit gate", "gate_noise one_qubit")
    one_qubit_us: float = number(0.0, "duration of a one-qubit gate", "gate_noise one_qubit decay")
    two_qubit_error: PauliError = channel(
        "Pauli error of a two-qubit gate", "gate_noise two_qubit", paulis=15
    )
    two_qubit_us: float = number(0.0, "duration of a two-qubit gate", "gate_noise two_qubit decay")
    gate_z_bias: float = number(1.0, "P(Z) / P(X) in gates", "gate_noise total_error", low=1)
    reset_error: float = number(0.0, "probability of a wrong reset", "gate_noise reset", high=0.5)
    reset_us: float = number(0.0, "duration of a reset", "gate_noise reset decay")
    readout_error: float = number(
        0.0, "probability of a wrong result", "gate_noise readout", high=0.5
    )
    readout_us: float = number(0.0, "duration of a readout", "gate_noise readout decay")
    idle_layer_error: PauliError = channel(
        "error of an atom that sits out a layer", "gate_noise layer"
    )
    two_qubit_loss: float = loss("just before its two-qubit gate", "gate_noise two_qubit")
    transfer_loss: float = loss("in a pick-up or a release", "stroke")
    readout_loss: float = loss("just before its readout", "gate_noise readout")
    transport_loss_per_us: float = number(0.0, "loss rate of a moving atom", _TRAVEL, high=1)
    lifetime_us: float = positive(inf, "vacuum lifetime of an atom", "time")
    loss_check: str = choice("when a loss shows", "loss round", "readout", "round", "swap")
    check_error: PauliError = channel("depolarizing error of a data atom's loss check", _CHECK)
    check_loss: float = loss("just before its loss check", _CHECK)
    check_us: float = number(0.0, "duration of a loss check", f"{_CHECK} decay")
    trap_frequency_khz: float | None = positive(None, "for heating: radial frequency", _TRAVEL)
    zero_point_um: float | None = positive(None, "for heating: zero-point size", _TRAVEL)
    trap_depth_quanta: float | None = positive(None, "for heating: the trap's depth", _TRAVEL)
    recooling: str = choice("when heat is removed", f"heating {_TRAVEL} round", "reset", "round")
    side_steps: str = choice("how moving atoms pass resting ones", _PACE, "overlap", "on", "off")
    blockade_um: float = positive(3.0, "a pulse joins atoms closer than this", "pulse")
    lone_atom_error: PauliError = channel(
        "Pauli error of an atom that a pulse lights alone", "pulse"
    )
    lone_atom_loss: float = loss("that a pulse lights alone", "pulse")
    pulses: str = choice("whom a pulse lights", "own_pulses two_qubit", "addressed", "global")
    pair_um: float = positive(2.0, "the partners' distance in a global pulse", f"hop {_PACE}")
    readout_zone_um: float = number(0.0, "how far atoms travel to be read", "readout zone_cost")
    zone_speed_um_per_us: float | None = positive(None, "mean speed to the zone", f"trip {_PACE}")
    move_error: PauliError = channel("Pauli error of an atom that moves", "stroke")
    bystander_error: PauliError = channel("Pauli error of an atom that rests meanwhile", "stroke")
    basis_changes: str = choice(
        "what a CX's H gates are", "h_cost gate_noise gate", "free", "gates"
    )
    echoes: int = count(0, "Y gates in each round", "h_cost gate_noise two_qubit", high=100)
    reset_loss: float = loss("in a reset", "gate_noise reset")
    ancilla_path: str = choice(
        "how ancillas reach partners", "hop surface_round move_cost", "auto", "hops", "tour"
    )
    move_error_per: str = choice("what pays move_error", "stroke move_errors", "leg", "move")
    zone_wait_us: float = number(0.0, "time at rest in each one-way trip to the zone", "trip decay")
    magic_error: float | None = number(
        None, "probability of a magic state's Z error", "magic", high=0.5
    )
    reaction_us: float = number(
        0.0, "least time from a logical readout to a gate that depends on it", "reaction"
    )
    aods: int = count(1, "how many AODs can move patches at once", "trips", high=100)
    max_speed_um_per_us: float | None = positive(None, "the peak speed of any leg", _PACE)
    field_um: float | None = positive(None, "the side of the square that tweezers reach", "")
    noise_scale: float = number(
        1.0, "multiplies the mean of every error and loss, but not magic_error", "noise", high=1_000
    )
    name: str = field(default="custom", compare=False)
    base: str = field(default="ideal", compare=False)  # The preset that the values started from.
    # The keys that were given to `updated` by name.
    _given: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    # If it was read from a file: the path, the machine that the file described, and whether the
    # file names a preset.
    _file: "tuple[str, Hardware] | None" = field(default=None, compare=False, repr=False)
    _names_preset: bool = field(default=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name, key in _KEY_OF.items():
            object.__setattr__(self, name, key.checked(name, getattr(self, name)))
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
        missing = [key for key in HEATING_KEYS if getattr(self, key) is None]
        if 0 < len(missing) < len(HEATING_KEYS):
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
            values = _values_in(text)
            names_preset = "preset" in values
            preset = Hardware.preset(values.pop("preset", "ideal"))
            found = preset.updated(**values)

        # In a file from before `zone_wait_us` existed, the speed held the wait too.
        has_only_speed = "zone_speed_um_per_us" in values and "zone_wait_us" not in values
        if preset.zone_wait_us and has_only_speed:
            found = replace(found, zone_wait_us=0)
            warn(
                f"{path} has zone_speed_um_per_us and no zone_wait_us, so that speed covers the "
                f"whole trip; add zone_wait_us = {preset.zone_wait_us:g} for the preset's wait"
            )
        left_out = sorted(set(GATE_ERRORS) - values.keys())
        if left_out and not names_preset and "p" not in values:
            warn(
                f"{path} names no preset, so {', '.join(left_out)} and all else that it leaves "
                'out are noiseless; add a line such as preset = "paper", or preset = "ideal"'
            )
        return replace(
            found,
            name=Path(path).stem,
            _given=frozenset(),
            _file=(str(path), found),
            _names_preset=names_preset,
        )

    def updated(self, /, **changes: Value) -> "Hardware":
        """A copy with some keys changed. `p` sets all gate, reset, readout and layer errors."""
        values = fields(changes, KEYS, kind="hardware key")
        given = self._given
        uniform: dict[str, Any] = {}
        if "p" in values:
            uniform = dict.fromkeys(UNIFORM_KEYS, checked_number("p", values.pop("p"), 0, 0.5))
            given = given.difference(UNIFORM_KEYS)
        return replace(self, **(uniform | values), _given=given.union(values))

    def with_free_movement(self) -> "Hardware":
        """The same machine, if strokes and transfers took no time and caused no error."""
        return replace(
            self,
            motion="instant",
            transfer_us=0,
            transfer_error=0,
            transfer_loss=0,
            zone_wait_us=0,
            move_error=0,
            bystander_error=0,
        )

    def stroke_us(self, sites: float) -> float:
        """How long the tweezers take to travel so many lattice sites."""
        law = MOTION_LAWS[self.motion]
        limit = getattr(self, law.key) if law.key else 0
        return max(law.duration(sites * self.spacing_um, limit), self._us_at_top_speed(sites))

    def _us_at_top_speed(self, sites: float) -> float:
        """The time of a stroke whose peak speed is just `max_speed_um_per_us`."""
        peak = MOTION_LAWS[self.motion].peak
        return peak * sites * self.spacing_um / (self.max_speed_um_per_us or inf)

    def changes(self) -> dict[str, Value]:
        """The keys that differ from the preset that these values started from."""
        changed = _differences(self, Hardware.preset(self.base))
        is_uniform = len({getattr(self, key) for key in UNIFORM_KEYS}) == 1
        if is_uniform and self.idle_layer_error:
            changed = {key: value for key, value in changed.items() if key not in UNIFORM_KEYS}
            changed["p"] = self.idle_layer_error
        return changed

    def __repr__(self) -> str:
        changes = "".join(f", {key}={value!r}" for key, value in self.changes().items())
        return f"<stim_aod.Hardware {self.base!r}{changes}>"

    def to_toml(self) -> str:
        """An editable file with every key, its meaning and its source."""
        changed = _differences(self, Hardware.preset(self.base))
        lines = [f"version = {VERSION}", f'preset = "{self.base}"  # Supplies any key left out.']
        for name, key in _KEY_OF.items():
            lines += ["", f"# {key.meaning}"]
            value = getattr(self, name)
            if value is None:
                lines.append(f"# {name} =")
                continue
            _, source = PRESETS[self.base].get(name, (None, "assumption"))
            if name in changed:
                source = "set by the user"
            text = json.dumps(value) if isinstance(value, str | tuple) else repr(value)
            lines.append(f"{name} = {text}  # {source}")
        return "\n".join(lines) + "\n"


_KEY_OF: dict[str, Key] = {
    declared.name: declared.metadata["key"]
    for declared in dataclass_fields(Hardware)
    if declared.metadata
}
KEYS = (*_KEY_OF, "p")
NEEDS = {name: key.needs.split() for name, key in _KEY_OF.items()} | {"p": ["gate_noise", "op"]}

HardwareLike = Hardware | PathLike


def as_hardware(source: HardwareLike) -> Hardware:
    """The hardware that a preset's name or a TOML file's path stands for."""
    if isinstance(source, Hardware):
        return source
    is_preset = isinstance(source, str) and source.strip().lower() in PRESETS
    if not is_preset and (Path(source).suffix or Path(source).is_file()):
        return Hardware.from_file(source)
    return Hardware.preset(str(source))


def overridden(hardware: Hardware, changes: Mapping[str, Value]) -> Hardware:
    """The hardware with changes laid over it, in which `p` yields to keys that were set by name."""
    changes = fields(changes, KEYS, kind="hardware key")
    for key in sorted(hardware._given & changes.keys()):
        warn(f"{key} is both set and varied; the varied values are used")
    if "p" not in changes:
        return hardware.updated(**changes)

    named = {key: getattr(hardware, key) for key in UNIFORM_KEYS if key in hardware._given}
    named |= changes
    found = hardware.updated(**named)
    before = {key: getattr(hardware, key) for key in UNIFORM_KEYS if key not in named}
    replaced = [key for key, value in before.items() if value != getattr(found, key)]
    was_uniform = len(set(before.values())) == 1  # Then it is no surprise.
    if replaced and not was_uniform:
        keys = ", ".join(replaced)
        warn(f"p replaces {hardware.name}'s {keys}; use --set for any that should stay")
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
    for key, value in _differences(hardware, start).items():
        words += ["--set", f"{key}={as_json(value)}"]
    return shlex.join(words)


def keys_set_on(hardware: Hardware) -> frozenset[str]:
    """Those that were changed after the machine was read from its preset or its file."""
    return hardware._given | {"p"}


def as_json(value: Value) -> Value:
    """JSON has neither tuples nor infinity."""
    if isinstance(value, tuple):
        return list(value)
    return "inf" if value == inf else value


def _differences(hardware: Hardware, start: Hardware) -> dict[str, Value]:
    values = {name: getattr(hardware, name) for name in _KEY_OF}
    return {name: value for name, value in values.items() if value != getattr(start, name)}


def _values_in(text: str) -> dict[str, Any]:
    """The keys that a hardware file sets, with its `preset` if it names one."""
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
    return values
