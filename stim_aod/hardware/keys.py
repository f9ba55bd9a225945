"""The kinds of hardware key, and the check of a value that a user gives for each."""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from stim_aod.errors import InputError, one_of, shown

TINY = 1e-12  # The least value of a key that must be above 0.
HUGE = 1e12

PauliError = float | tuple[float, ...]  # A total probability, or one for each Pauli.

_SWITCHES = {"true": "on", "yes": "on", "1": "on", "false": "off", "no": "off", "0": "off"}
_LISTS = {3: "a list [px, py, pz]", 15: "a list of 15 in Stim's order, from IX to ZZ"}


@dataclass(frozen=True)
class Key(ABC):
    """What is known of one field of `Hardware`.

    Attributes:
        meaning: Its comment in a hardware file.
        needs: The names of the conditions in `effects.py` without which it has no effect.
    """

    meaning: str
    needs: str

    @abstractmethod
    def checked(self, name: str, value: Any) -> Any:
        """The value in its standard form. Raises InputError if the key cannot have it."""


@dataclass(frozen=True)
class _Number(Key):
    low: float
    high: float
    may_be_unset: bool = False

    def checked(self, name: str, value: Any) -> float | None:
        if value is None and self.may_be_unset:
            return None
        return checked_number(name, value, self.low, self.high)


@dataclass(frozen=True)
class _Count(Key):
    low: int
    high: int

    def checked(self, name: str, value: Any) -> int:
        count = checked_number(name, value, self.low, self.high)
        if count % 1:
            raise InputError(f"{name} must be a whole number, not {count:g}")
        return int(count)


@dataclass(frozen=True)
class _Choice(Key):
    options: tuple[str, ...]

    def checked(self, name: str, value: Any) -> str:
        value = _SWITCHES.get(str(value).strip().lower(), value)
        return one_of(name, value, self.options)


@dataclass(frozen=True)
class _MotionLaw(Key):
    laws: tuple[str, ...]

    def checked(self, name: str, value: Any) -> str:
        law = str(value).strip().replace("_", "-").replace(" ", "-")
        return one_of("motion law", law, self.laws)


@dataclass(frozen=True)
class _Channel(Key):
    paulis: int

    def checked(self, name: str, value: Any) -> PauliError:
        listed = _as_list(value)
        if listed is None:
            total = _as_float(value)
            if 0 <= total <= 0.5:
                return total
        else:
            probabilities = tuple(map(_as_float, listed))
            are_valid = all(p >= 0 for p in probabilities) and sum(probabilities) <= 0.5
            if are_valid and len(probabilities) == self.paulis:
                return probabilities if any(probabilities) else 0.0
        raise InputError(
            f"{name} must be a number at least 0 and at most 0.5, or {_LISTS[self.paulis]} with "
            f"such a sum, not {shown(value)}"
        )


# Each of these declares a field of `Hardware`. Like `dataclasses.field`, it stands for any type.


def number(
    default: float | None, meaning: str, needs: str, *, low: float = 0, high: float = HUGE
) -> Any:
    """A number from `low` to `high`. It may be left unset if its default is None."""
    return _field(default, _Number(meaning, needs, low, high, may_be_unset=default is None))


def positive(default: float | None, meaning: str, needs: str) -> Any:
    """A number above 0, which may be infinite if its default is."""
    high = math.inf if default == math.inf else HUGE
    return number(default, meaning, needs, low=TINY, high=high)


def count(default: int, meaning: str, needs: str, *, high: int) -> Any:
    """A whole number from its default to `high`."""
    return _field(default, _Count(meaning, needs, default, high))


def loss(when: str, needs: str) -> Any:
    return number(0.0, f"probability of losing an atom {when}", needs, high=1)


def channel(meaning: str, needs: str, *, paulis: int = 3) -> Any:
    """A total probability, or a list with one for each of so many Paulis."""
    return _field(0.0, _Channel(meaning, needs, paulis))


def choice(meaning: str, needs: str, *options: str) -> Any:
    """One of some words, of which the first is the default."""
    return _field(options[0], _Choice(f"{meaning}: {', '.join(options)}", needs, options))


def motion_law(needs: str, *laws: str) -> Any:
    return _field(laws[0], _MotionLaw(f"one of {', '.join(laws)}", needs, laws))


def checked_number(name: str, value: object, low: float, high: float) -> float:
    """A number, or the text of one, that must lie from `low` to `high`."""
    found = _as_float(value)
    if not low <= found <= high:
        least = "above 0" if low == TINY else f"at least {low:g}"
        most = "(or inf)" if high == math.inf else f"and at most {high:g}"
        raise InputError(f"{name} must be a number {least} {most}, not {shown(value)}")
    return found


def _field(default: object, key: Key) -> Any:
    return field(default=default, metadata={"key": key})


def _as_float(value: object) -> float:
    """NaN for what is no number, so that it fails every comparison."""
    if isinstance(value, bool) or not isinstance(value, Real | str):
        return math.nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        return math.nan


def _as_list(value: object) -> list[object] | None:
    """The items of a list, an array or a text such as `[1e-4, 0, 0]`. None for anything else."""
    if isinstance(value, str) and re.search(r"[\[(,]", value):
        inside = value.strip().strip("[]()").strip().rstrip(",")
        return list(inside.split(","))
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple) else None
