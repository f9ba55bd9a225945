"""The command that says what there is to choose from."""

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from stim_aod.cli.grammar import add_command
from stim_aod.errors import one_of
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.gadgets.cultivation import SCHEMES as CULTIVATION_SCHEMES
from stim_aod.hardware.presets import SUMMARIES as PRESET_SUMMARIES
from stim_aod.movement.rearrangements.catalog import MOVE_SUMMARIES, SCHEME_SUMMARIES

_KINDS = ("gadgets", "moves", "schemes", "presets", "decoders")


def register(commands: Any) -> None:
    command = add_command(commands, run_list, "schemes")
    command.add_subject("kind", "KIND", f"{', '.join(_KINDS)} (all)", nargs="?")


def run_list(options: Namespace) -> None:
    """List the gadgets, moves, schemes, presets and decoders."""
    kinds = [one_of("kind", options.kind, _KINDS)] if options.kind else _KINDS
    listed = {kind: _summaries(kind) for kind in kinds}
    width = max(len(name) for summaries in listed.values() for name in summaries)
    blocks = []
    for kind, summaries in listed.items():
        lines = [f"  {name:{width}}  {summary}" for name, summary in summaries.items()]
        blocks.append("\n".join([f"{kind}:", *lines]))
    print("\n\n".join(blocks))


def _summaries(kind: str) -> Mapping[str, str]:
    if kind == "gadgets":
        return {name: gadget.summary for name, gadget in GADGETS.items()}
    if kind == "moves":
        return MOVE_SUMMARIES
    if kind == "schemes":
        return {**SCHEME_SUMMARIES, **CULTIVATION_SCHEMES}
    if kind == "presets":
        return PRESET_SUMMARIES
    from stim_aod.decoding.table import DECODER_SUMMARIES  # Slow to import.

    return DECODER_SUMMARIES
