"""Reading a compiler's file, in whichever format it is."""

import re
from pathlib import Path

from stim_aod.errors import InputError, located
from stim_aod.files import PathLike, read_text
from stim_aod.heartbeat import doing
from stim_aod.movement.compiled import naviz, zair
from stim_aod.movement.compiled.moves import Moves


@doing("reading the moves")
def read_moves(path: PathLike) -> Moves:
    """Returns the moves in a compiler's file.

    Args:
        path: A `.naviz` file, or ZAC's ZAIR beside the machine file that it names.
    """
    text = read_text(path)
    with located(path):
        opening = text.lstrip()[:1]
        if opening not in ("{", "["):
            zones, interaction_um = naviz.machine_beside(Path(path), text)
            return naviz.parse(text, zones, interaction_um)
        has_instructions = re.search(r'"\s*instructions\s*"', text, re.IGNORECASE)
        if opening == "[" or not has_instructions:
            raise InputError(
                "this JSON is not ZAIR, which has `instructions`; the formats that are read are "
                "NAViz's .naviz and ZAC's ZAIR, so convert it to one of those"
            )
        return zair.parse(text, Path(path))


def is_moves_file(path: PathLike) -> bool:
    """Whether a file is a compiler's, and not a schedule."""
    if Path(path).suffix.lower() in (".naviz", ".zair"):
        return True
    text = read_text(path)
    return text.lstrip().startswith("{") and '"instructions"' in text.lower()


def stem_of(path: PathLike) -> str:
    """A file's name without its extension, which for ZAIR may be `.zair.json`."""
    return Path(path).stem.removesuffix(".zair")
