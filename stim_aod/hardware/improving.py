"""Each numeric key as one number, and the way in which it makes a machine better."""

import math
from contextlib import suppress

import numpy as np

from stim_aod.errors import InputError, one_of
from stim_aod.hardware.model import KEYS, Hardware, overridden

_BETTER_IF_LARGER = (
    "t1_us",
    "t2_us",
    "lifetime_us",
    "trap_frequency_khz",
    "trap_depth_quanta",
    *(key for key in KEYS if "um_per_us" in key),  # Speeds, accelerations and jerks.
)
_ENDINGS = ("_error", "_loss", "_us")
# Errors, losses, times and journeys are better if they are smaller.
IMPROVABLE = tuple(
    key
    for key in KEYS
    if key.endswith(_ENDINGS) or key in (*_BETTER_IF_LARGER, "spacing_um", "readout_zone_um")
)
SCANNABLE = (*IMPROVABLE, "noise_scale", "p")


def scannable(key: object) -> str:
    """The standard spelling of a key, if a machine gets steadily worse along it."""
    name = one_of("hardware key", key, KEYS)
    if name not in SCANNABLE:
        raise InputError(f"{name} has no better or worse end; choose an error, a time or a speed")
    return name


def worsening(key: str) -> int:
    """+1 if the machine gets worse as the key grows, and −1 if it gets better."""
    return -1 if key in _BETTER_IF_LARGER else 1


def size_of(hardware: Hardware, key: str) -> float | None:
    """The key's value, or a Pauli channel's total. None if it is off: 0, infinite or unset."""
    value = getattr(hardware, "two_qubit_error" if key == "p" else key)
    size = float(np.sum(value or 0))
    return size if 0 < size < math.inf else None


def with_size(hardware: Hardware, key: str, size: float) -> Hardware:
    """The machine with a key at this size, as `size_of` measures it.

    A Pauli channel keeps its shape. T2 falls with T1 where it must.
    """
    if key == "p":
        return overridden(hardware, {key: size})
    value = getattr(hardware, key)
    if isinstance(value, tuple):
        probabilities = [probability * size / sum(value) for probability in value]
        return hardware.updated(**{key: probabilities})
    if key == "t1_us":
        return hardware.updated(t1_us=size, t2_us=min(hardware.t2_us, 2 * size))
    return hardware.updated(**{key: size})


def each_twice_as_good(hardware: Hardware) -> dict[str, Hardware]:
    """For each key that is on, apart from `magic_error`, the machine with it made twice as good."""
    machines = {}
    for key in IMPROVABLE:
        size = size_of(hardware, key)
        if size is not None and key != "magic_error":
            with suppress(InputError):  # T2 cannot always rise alone.
                machines[key] = with_size(hardware, key, size * 2.0 ** -worsening(key))
    return machines
