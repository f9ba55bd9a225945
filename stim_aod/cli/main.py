"""The entry point: parse, run, and turn bad input into exit status 2."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

import stim_aod
from stim_aod.cli import circuits, results, schedules
from stim_aod.errors import InputError


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stim-aod",
        description="From neutral-atom movement schedules to noisy Stim circuits and logical "
        "fidelity. Try: stim-aod compare surface-h",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"stim-aod {stim_aod.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for family in schedules, circuits, results:
        family.register(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = build_parser().parse_args(arguments)
    try:
        options.run(options)
        sys.stdout.flush()
    except InputError as error:
        print(f"stim-aod: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        is_kept = hasattr(options, "max_shots") and options.out
        advice = f"; the same command resumes from {options.out}" if is_kept else ""
        print(f"\nstim-aod: interrupted{advice}", file=sys.stderr)
        return 130
    except BrokenPipeError:  # As in `stim-aod circuit ... | head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0
