"""The command that says what there is to choose from."""

from argparse import Namespace
from typing import Any

from stim_aod.cli import options as shared
from stim_aod.errors import one_of
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.gadgets.cultivation import SCHEMES as CULTIVATION_SCHEMES
from stim_aod.hardware.presets import SUMMARIES as PRESETS
from stim_aod.movement.rearrangements.catalog import MOVE_SUMMARIES, SCHEME_SUMMARIES

_KINDS = {
    "gadgets": {name: gadget.summary for name, gadget in GADGETS.items()},
    "moves": MOVE_SUMMARIES,
    "schemes": {**SCHEME_SUMMARIES, **CULTIVATION_SCHEMES},
    "presets": PRESETS,
    "decoders": {},
}


def register(commands: Any) -> None:
    parser = shared.add_command(commands, run_list, "schemes")
    parser.add_argument("kind", nargs="?", metavar="KIND", help=f"{', '.join(_KINDS)} (all)")


def run_list(options: Namespace) -> None:
    """List the gadgets, moves, schemes, presets and decoders."""
    kinds = [one_of("kind", options.kind, _KINDS)] if options.kind else list(_KINDS)
    if "decoders" in kinds:
        from stim_aod.decoding.table import DECODER_SUMMARIES  # Slow to import.

        _KINDS["decoders"] = DECODER_SUMMARIES
    width = max(len(name) for kind in kinds for name in _KINDS[kind])
    rows = {k: (f"  {name:{width}}  {text}" for name, text in _KINDS[k].items()) for k in kinds}
    blocks = ("\n".join([f"{kind}:", *lines]) for kind, lines in rows.items())
    print("\n\n".join(blocks))
