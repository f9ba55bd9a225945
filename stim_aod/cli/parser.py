"""The command line's grammar, which takes lists with commas, and the subject after a list."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

import stim_aod
from stim_aod.cli import circuits, listing, results, schedules
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.movement.rearrangements.catalog import MOVES

_NUMBER_LISTS = ("-d", "--distance", "-p")
_FILE_LISTS = ("--schedule", "--moves", "--hardware")
_LISTS = (*_NUMBER_LISTS, *_FILE_LISTS, "--scheme", "--vary", "--layout", "--floor")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stim-aod",
        description="From neutral-atom movement schedules to noisy Stim circuits and logical "
        "fidelity. Try: stim-aod compare surface-h",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"stim-aod {stim_aod.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for family in listing, schedules, circuits, results:
        family.register(commands)
    return parser


def parsed(arguments: Sequence[str]) -> argparse.Namespace:
    return build_parser().parse_args(tidied(arguments))


def tidied(arguments: Sequence[str]) -> list[str]:
    """The arguments in the form that argparse takes."""
    found: list[str] = []
    subjects: list[str] = []
    flag = ""
    for word in arguments:
        if word.startswith("-") and not re.match(r"-[\d.]", word):
            name, equals, value = word.partition("=")
            name, value = (
                (word[:2], word[2:]) if re.fullmatch(r"-[dp]\d.*", word) else (name, value)
            )
            flag = name if name in _LISTS else ""
            found += [name, *_values(flag, value)] if flag and value else [word]
        elif flag and found[-1] != flag and _is_subject(word, flag):
            subjects.append(word)
        else:
            found += _values(flag, word)
    return [*found[:1], *subjects, *found[1:]]


def _values(flag: str, word: str) -> list[str]:
    if not flag or "[" in word or (flag in _FILE_LISTS and Path(word).exists()):
        return [word]
    return [part.strip() for part in word.split(",") if part.strip()]


def _is_subject(word: str, flag: str) -> bool:
    if flag in _NUMBER_LISTS:
        return not re.fullmatch(r"[-+.,\de\s]*", word, re.IGNORECASE)
    return word.strip().lower() in [*GADGETS, *MOVES, "magic"] or word.lower().endswith(
        (".stim", ".qasm")
    )
