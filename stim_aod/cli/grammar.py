"""How a command declares its arguments.

Beyond argparse's own habits, a list may have commas, as in `-d 3,5`, and a command's subject may
follow a list, as in `compare -d 3 5 surface-h`.
"""

import re
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable
from os.path import exists
from typing import Any

from stim_aod.experiment.magic import MAGIC
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.movement.rearrangements.catalog import MOVES

_NUMBERS = re.compile(r"[-+.,\de\s]*", re.IGNORECASE)
_CIRCUIT_SUFFIXES = (".stim", ".qasm")
_LATE_SUBJECTS = "late_subjects"  # Where a list leaves the subjects that followed it.


class Command(ArgumentParser):
    """The parser of one command, which has at most one positional argument: its subject."""

    _subject: Action | None = None

    def add_subject(self, name: str, metavar: str, meaning: str, nargs: str | None = None) -> None:
        self._subject = self.add_argument(name, metavar=metavar, help=meaning, nargs=nargs)
        self._subject.required = False  # A list may have swallowed it.

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> tuple[Any, list[str]]:
        options, unknown = super().parse_known_args(args, namespace)
        late = vars(options).pop(_LATE_SUBJECTS, [])
        subject = self._subject
        if subject is None:
            return options, unknown + late
        value = getattr(options, subject.dest)
        if subject.nargs == "+":
            value = (value or []) + late
        elif value is None and late:
            value, *surplus = late
            unknown += surplus
        else:
            unknown += late
        if value in (None, []) and subject.nargs != "?":
            self.error(f"the following arguments are required: {subject.metavar}")
        setattr(options, subject.dest, value)
        return options, unknown


def add_command(commands: Any, run: Callable[[Namespace], None], example: str) -> Command:
    """A command that takes its name and its description from the function `run_NAME`."""
    name = run.__name__.removeprefix("run_")
    command: Command = commands.add_parser(
        name,
        help=run.__doc__,
        description=run.__doc__,
        epilog=f"example: stim-aod {name} {example}",
        allow_abbrev=False,  # An abbreviation could stop working when a flag is added.
    )
    command.set_defaults(run=run)
    return command


def switch(group: Any, flag: str, meaning: str) -> None:
    """Add an option without a value. Like any other, it is None if it is not given."""
    group.add_argument(flag, action="store_true", default=None, help=meaning)


def option(
    group: Any, usage: str, meaning: str, kind: Callable[[str], Any] = str, **more: Any
) -> None:
    """Add an option from its flags and the name of its value, as `-o --out F.csv`."""
    *flags, metavar = usage.split()
    group.add_argument(*flags, metavar=metavar, type=kind, help=meaning, **more)


def several(
    group: Any, usage: str, meaning: str, kind: Callable[[str], list[Any]], **more: Any
) -> None:
    """Add an option that takes a list. `kind` is `names`, `files`, `numbers` or `integers`."""
    option(group, usage, meaning, kind, nargs="+", **{"action": _ExtendList, **more})


def names(word: str) -> list[str]:
    """The values in one word of a list. A `[px,py,pz]` and a circuit's file keep their commas."""
    if "[" in word or word.lower().endswith(_CIRCUIT_SUFFIXES):
        return [word]
    return [part.strip() for part in word.split(",") if part.strip()]


def files(word: str) -> list[str]:
    return [word] if exists(word) else names(word)


def numbers(word: str) -> list[str]:
    """They stay text, for Hardware to read."""
    return names(word) if _NUMBERS.fullmatch(word) else [word]


def integers(word: str) -> list[int] | list[str]:
    return [int(part) for part in names(word)] if _NUMBERS.fullmatch(word) else [word]


class _ExtendList(Action):
    """Adds to the option's list, and sets aside any later word that is the command's subject."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, words: Any, flag: str | None = None
    ) -> None:
        first_word, *later_words = words
        values = list(first_word)
        for word in later_words:
            if len(word) == 1 and self._is_subject(word[0]):
                vars(options).setdefault(_LATE_SUBJECTS, []).append(word[0])
            else:
                values += word
        if not values:
            parser.error(f"argument {flag}: expected at least one argument")
        earlier = getattr(options, self.dest) or []
        setattr(options, self.dest, self._joined(earlier, values))

    def _joined(self, earlier: list[Any], values: list[Any]) -> list[Any]:
        return earlier + values

    def _is_subject(self, value: object) -> bool:
        if self.type in (numbers, integers):
            return not _NUMBERS.fullmatch(str(value))
        name = str(value).strip().lower()
        return name in (*GADGETS, *MOVES, MAGIC) or name.endswith(_CIRCUIT_SUFFIXES)


class AppendList(_ExtendList):
    """Keeps the values of each use of the option as a list of their own."""

    def _joined(self, earlier: list[Any], values: list[Any]) -> list[Any]:
        return [*earlier, values]
