"""A machine's figures, validated, with its presets and TOML files."""

import json
import math
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from dataclasses import fields as dataclass_fields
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
_MOST_ECHOES = 100
_LISTS = {3: "a list [px, py, pz]", 15: "a list of 15 in Stim's order, from IX to ZZ"}
_SWITCHES = {"true": "on", "yes": "on", "1": "on", "false": "off", "no": "off", "0": "off"}


def _key(default: Any, meaning: str, low: float = 0, high: float = _HUGE) -> Any:
    return field(default=default, metadata={"meaning": meaning, "range": (low, high)})


def _error(meaning: str, paulis: int = 3) -> Any:
    """A total probability, or a list with one for each Pauli."""
    return field(default=0.0, metadata={"meaning": meaning, "range": (0, 0.5), "paulis": paulis})


def _choice(meaning: str, *options: str) -> Any:
    return field(default=options[0], metadata={"meaning": meaning, "options": options})


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """Times, lengths and error rates. Start from `preset` or `from_file`, then call `updated`.

    >>> slow = Hardware.preset("paper").updated(spacing_um=40)
    >>> round(slow.stroke_us(1) / Hardware.preset("paper").stroke_us(1), 6)
    2.0
    """

    motion: str = _key("constant-jerk", f"one of {', '.join(MOTION_LAWS)}")
    spacing_um: float = _key(5.0, "distance between adjacent lattice sites", _TINY)
    jerk_um_per_us3: float | None = _key(None, "for constant-jerk and minimum-jerk", _TINY)
    acceleration_um_per_us2: float | None = _key(None, "for constant-acceleration", _TINY)
    speed_um_per_us: float | None = _key(None, "for constant-speed", _TINY)
    t1_us: float = _key(math.inf, "relaxation time", _TINY, math.inf)
    t2_us: float = _key(math.inf, "coherence time, at most 2 * t1_us", _TINY, math.inf)
    transport_error_per_us: float = _key(0.0, "Pauli error rate of a moving atom", high=1)
    transport_z_bias: float = _key(1.0, "P(Z) / P(X) in transport; 1 is depolarizing", 1)
    transfer_error: Error = _error("depolarizing error of a pick-up or a release")
    transfer_us: float = _key(0.0, "duration of a pick-up or a release")
    one_qubit_error: Error = _error("Pauli error of a one-qubit gate")
    one_qubit_us: float = _key(0.0, "duration of a layer of one-qubit gates")
    two_qubit_error: Error = _error("Pauli error of a two-qubit gate", 15)
    two_qubit_us: float = _key(0.0, "duration of a layer of two-qubit gates")
    gate_z_bias: float = _key(1.0, "P(Z) / P(X) in gates; 1 is depolarizing", 1)
    reset_error: float = _key(0.0, "probability that a reset leaves the wrong state", high=0.5)
    reset_us: float = _key(0.0, "duration of a reset")
    readout_error: float = _key(0.0, "probability of a wrong result", high=0.5)
    readout_us: float = _key(0.0, "duration of a readout")
    idle_layer_error: Error = _error("error of an atom that sits out a two-qubit or readout layer")
    two_qubit_loss: float = _key(
        0.0, "probability of losing each atom just before its gate", high=1
    )
    transfer_loss: float = _key(
        0.0, "probability of losing an atom in a pick-up or a release", high=1
    )
    readout_loss: float = _key(0.0, "probability of losing an atom just before its readout", high=1)
    transport_loss_per_us: float = _key(0.0, "loss rate of a moving atom", high=1)
    lifetime_us: float = _key(math.inf, "vacuum lifetime of an atom", _TINY, math.inf)
    loss_check: str = _choice(
        "when a loss shows: at readout; also after each round; or at readout, with a swap of roles",
        "readout",
        "round",
        "swap",
    )
    check_error: Error = _error("depolarizing error of a data atom's loss check")
    check_loss: float = _key(
        0.0, "probability of losing an atom just before its loss check", high=1
    )
    check_us: float = _key(0.0, "duration of a loss check")
    trap_frequency_khz: float | None = _key(
        None, "for heating: a tweezer's radial frequency", _TINY
    )
    zero_point_um: float | None = _key(None, "for heating: an atom's zero-point size", _TINY)
    trap_depth_quanta: float | None = _key(
        None, "for heating: the quanta at which half of the atoms are lost", _TINY
    )
    recooling: str = _choice(
        "when heat is removed: at reset, or also after each round", "reset", "round"
    )
    side_steps: str = _choice("off or on: whether strokes step around resting atoms", "off", "on")
    blockade_um: float = _key(
        3.0, "a global or a compiler's pulse joins atoms closer than this", _TINY
    )
    lone_atom_error: Error = _error("Pauli error of an atom that a pulse lights alone")
    lone_atom_loss: float = _key(0.0, "probability of losing an atom that is lit alone", high=1)
    pulses: str = _choice("addressed to each pair, or global", "addressed", "global")
    pair_um: float = _key(2.0, "how close partners are brought for a global pulse", _TINY)
    readout_zone_um: float = _key(0.0, "how far atoms travel to be read; 0 reads in place")
    zone_speed_um_per_us: float | None = _key(
        None, "mean speed to that zone and back, in place of the motion law", _TINY
    )
    move_error: Error = _error("Pauli error of an atom for each leg in which it moves")
    bystander_error: Error = _error("Pauli error of an atom for each leg in which it rests")
    basis_changes: str = _choice(
        "free, or gates: a CX is a CZ between noisy H gates", "free", "gates"
    )
    echoes: int = _key(0, "noisy Y gates on every atom in each round", high=_MOST_ECHOES)
    reset_loss: float = _key(0.0, "probability that a reset leaves no atom", high=1)
    noise_scale: float = _key(1.0, "multiplies every dose of error and loss", high=1_000)
    name: str = field(default="custom", compare=False)
    base: str = field(default="ideal", compare=False)  # The preset that the values started from.
    _given: frozenset[str] = field(default=frozenset(), compare=False, repr=False)  # To `updated`.

    def __post_init__(self) -> None:
        motion = str(self.motion).strip().replace("_", "-").replace(" ", "-")
        object.__setattr__(self, "motion", one_of("motion law", motion, MOTION_LAWS))
        for key in _FIELDS[1:]:
            value = getattr(self, key.name)
            if "options" in key.metadata:
                value = _SWITCHES.get(str(value).strip().lower(), value)
                object.__setattr__(self, key.name, one_of(key.name, value, key.metadata["options"]))
            elif "paulis" in key.metadata:
                object.__setattr__(
                    self, key.name, _pauli_error(key.name, value, key.metadata["paulis"])
                )
            elif value is not None or key.default is not None:
                number = _number(key.name, value, *key.metadata["range"])
                object.__setattr__(self, key.name, number)
        if self.echoes % 1:
            raise InputError(f"echoes must be a whole number, not {self.echoes:g}")
        object.__setattr__(self, "echoes", int(self.echoes))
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
        """One of `paper`, `gemini`, `harvard`, `zoned`, `lossy`, `uniform` and `ideal`."""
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
            if not values:
                raise InputError("it sets nothing; start from `stim-aod hardware paper`")
            start = Hardware.preset(values.get("preset", "ideal"))
            found = start.updated(**{k: v for k, v in values.items() if k != "preset"})
        if not {"preset", "p"} & values.keys() and (left := set(GATE_ERRORS) - values.keys()):
            warn(
                f"{path} names no preset, so {', '.join(sorted(left))} and all else that it leaves "
                'out are noiseless; add a line such as preset = "paper", or preset = "ideal"'
            )
        return replace(found, name=Path(path).stem, _given=frozenset())

    def updated(self, /, **changes: Value) -> "Hardware":
        """A copy with some keys changed. `p` sets all gate, reset, readout and layer errors."""
        values = fields(changes, KEYS, kind="hardware key")
        given = self._given - set(UNIFORM_KEYS if "p" in values else ()) | values.keys() - {"p"}
        if "p" in values:
            values = dict.fromkeys(UNIFORM_KEYS, _number("p", values.pop("p"), 0, 0.5)) | values
        return replace(self, **values, _given=given)

    def with_free_movement(self) -> "Hardware":
        """The same machine, if strokes and transfers took no time and caused no error."""
        free = replace(self, motion="instant", transfer_us=0, transfer_loss=0)
        return replace(free, transfer_error=0, move_error=0, bystander_error=0)

    def stroke_us(self, sites: float) -> float:
        """How long the tweezers take to travel so many lattice sites."""
        law = MOTION_LAWS[self.motion]
        return law.duration(sites * self.spacing_um, getattr(self, law.key) if law.key else 0)

    def changes(self) -> dict[str, Value]:
        """The keys that differ from the preset that these values started from."""
        start = Hardware.preset(self.base)
        changed = {
            key.name: getattr(self, key.name)
            for key in _FIELDS
            if getattr(self, key.name) != getattr(start, key.name)
        }
        if len({getattr(self, key) for key in UNIFORM_KEYS}) == 1 and self.idle_layer_error:
            changed = {key: value for key, value in changed.items() if key not in UNIFORM_KEYS}
            changed["p"] = self.idle_layer_error
        return changed

    def to_toml(self) -> str:
        """An editable file with every key, its meaning and its source."""
        start = Hardware.preset(self.base)
        lines = [f"version = {VERSION}", f'preset = "{self.base}"  # Supplies any key left out.']
        for key in _FIELDS:
            value = getattr(self, key.name)
            lines += ["", f"# {key.metadata['meaning']}"]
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
    if lost := sorted(hardware.changes().keys() & set(UNIFORM_KEYS) - {*kept, *changes}):
        warn(f"p replaces {hardware.name}'s {', '.join(lost)}; use --set for any that should stay")
    return hardware.updated(**kept | changes)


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


def as_json(value: Value) -> Value:
    return list(value) if isinstance(value, tuple) else "inf" if value == math.inf else value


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
        number = float(value) if is_numeric else math.nan  # type: ignore[arg-type]
    except (ValueError, OverflowError):
        number = math.nan
    if not low <= number <= high:
        allowed = "above 0" if low == _TINY else f"at least {low:g}"
        allowed += " (or inf)" if high == math.inf else f" and at most {high:g}"
        raise InputError(f"{key} must be a number {allowed}, not {shown(value)}")
    return number
