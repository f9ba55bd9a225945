"""The one error that bad input raises, warnings, and the checks that most inputs share."""

import difflib
import logging
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto
from numbers import Real
from typing import Any

# The warnings that are not to be repeated, inside `warning_once`.
_said: ContextVar[set[str] | None] = ContextVar("said", default=None)
# Where warnings go in place of the log, inside `kept_warnings`.
_kept: ContextVar[list[tuple[str, int]] | None] = ContextVar("kept", default=None)


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the fix."""


class Kind(Enum):
    """What a note is about, for those who pass on only some."""

    INERT_KEY = auto()  # A hardware key has no effect.
    BELL_START = auto()  # Logical qubits start in Bell pairs.
    LEFT_OUT = auto()  # A stored row is not in the table.


class Note(str):
    """A message that has a kind. It is a string, so that any list of messages can hold it."""

    kind: Kind

    @staticmethod
    def of(kind: Kind, text: str) -> "Note":
        note = Note(text)
        note.kind = kind
        return note


def kind_of(message: str) -> Kind | None:
    """A note's kind, or None for a plain string."""
    return message.kind if isinstance(message, Note) else None


def warn(message: str, level: int = logging.WARNING) -> None:
    """Tell the user, on standard error unless they have set up logging."""
    kept = _kept.get()
    if kept is not None:
        kept.append((message, level))
        return
    said = _said.get()
    if said is None or message not in said:
        logging.getLogger("stim_aod").log(level, message)
    if said is not None:
        said.add(message)


def note(message: str) -> None:
    """Log a detail on which the user need not act. The commands show it with --verbose."""
    warn(message, logging.INFO)


@contextmanager
def kept_warnings() -> Iterator[list[tuple[str, int]]]:
    """Inside, each warning and its level go into this list, for the caller to pass on."""
    kept: list[tuple[str, int]] = []
    token = _kept.set(kept)
    try:
        yield kept
    finally:
        _kept.reset(token)


@contextmanager
def only_noting() -> Iterator[None]:
    """Inside, warnings are notes. This is for work that the user did not ask for."""
    kept: list[tuple[str, int]] = []
    try:
        with kept_warnings() as kept:
            yield
    finally:
        token = _said.set(set(_said.get() or ()))  # What is noted must still be warned of later.
        for message, _ in kept:
            note(message)
        _said.reset(token)


@contextmanager
def warning_once() -> Iterator[None]:
    """Inside, each warning is given once, however many experiments of a grid share it."""
    outer = _said.get()
    token = _said.set(set() if outer is None else outer)
    try:
        yield
    finally:
        _said.reset(token)


def shown(value: object) -> str:
    """The value as a message quotes it, cut short if it is long."""
    try:
        return reprlib.repr(value)
    except ValueError:  # Python refuses to print integers of thousands of digits.
        return "a huge number"


def one_of(kind: str, name: object, options: Iterable[str]) -> str:
    """The option that `name` spells, whatever its case and stray spaces."""
    options = list(options)
    cleaned = str(name).strip().lower()
    if cleaned in options:
        return cleaned
    # A key without its unit, as `t2` for `t2_us`, is nearer than any misspelling.
    nearest = [option for option in options if cleaned and option.startswith(cleaned + "_")]
    nearest += difflib.get_close_matches(cleaned, options, n=1)
    hint = f"did you mean {nearest[0]!r}? Choose" if nearest else "choose"
    raise InputError(f"unknown {kind} {shown(name)}; {hint} from: {', '.join(options)}")


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    number: Any = value
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and low <= number <= high and number % 1 == 0:
        return int(number)
    raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {shown(value)}")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Start the message of any InputError raised inside with where it arose."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise
