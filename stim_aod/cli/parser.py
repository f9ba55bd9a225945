"""The parser of the whole command line."""

import argparse
from collections.abc import Sequence

import stim_aod
from stim_aod.cli import circuits, listing, results, schedules
from stim_aod.cli.grammar import Command


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stim-aod",
        description="From neutral-atom movement schedules to noisy Stim circuits and logical "
        "fidelity. Try: stim-aod compare surface-h",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"stim-aod {stim_aod.__version__}")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", required=True, parser_class=Command
    )
    for family in listing, schedules, circuits, results:
        family.register(commands)
    return parser


def parsed(arguments: Sequence[str]) -> argparse.Namespace:
    return build_parser().parse_args(arguments)
