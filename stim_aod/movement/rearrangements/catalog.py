"""The moves by name."""

from collections.abc import Callable

from stim_aod.movement.rearrangements import shears
from stim_aod.movement.rearrangements.dehn_twist import TWIST_SCHEMES, dehn_twist
from stim_aod.movement.rearrangements.fold import FOLD_SCHEMES, fold
from stim_aod.movement.rearrangements.permute import PERMUTE_SCHEMES, permute_file
from stim_aod.movement.rearrangements.reflections import REFLECTION_SCHEMES, reflect, transpose
from stim_aod.movement.rearrangements.shears import ROTATION_SCHEMES, SHEAR_SCHEMES
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import TWO_AOD

# Each move's function and schemes. A function takes a size, or for `permute` a file, and a scheme.
MOVES: dict[str, tuple[Callable[..., Schedule], tuple[str, ...]]] = {
    "shear": (shears.shear, SHEAR_SCHEMES),
    "rotate": (shears.rotate, (*ROTATION_SCHEMES, TWO_AOD)),
    "reflect": (reflect, REFLECTION_SCHEMES),
    "transpose": (transpose, (*ROTATION_SCHEMES, TWO_AOD)),
    "rotate45": (shears.rotate45, SHEAR_SCHEMES),
    "fold": (fold, (*FOLD_SCHEMES, TWO_AOD)),
    "dehn-twist": (dehn_twist, TWIST_SCHEMES),
    "permute": (permute_file, PERMUTE_SCHEMES),
}

# What `stim-aod list` says of each move, and of each scheme or modifier.
MOVE_SUMMARIES = {
    "shear": "slide each line in proportion to its place",
    "rotate": "a quarter turn",
    "reflect": "a mirror image along one axis",
    "transpose": "a mirror image across a diagonal",
    "rotate45": "a stretched eighth turn",
    "fold": "each atom meets its mirror image across the diagonal",
    "dehn-twist": "a shear that wraps around a torus",
    "permute": "any assignment of atoms to sites",
}

SCHEME_SUMMARIES = {
    "sequential": "one atom at a time",
    "line": "each line once, by its whole shift",
    "block": "all the lines that have further to go, one step at a time",
    "binary": "strokes of 1, 2, 4 and so on, as in the paper",
    "negabinary": "strokes of 1, -2, 4 and so on",
    "trimmed": "binary, with its longest stroke cut to fit",
    "two-sided": "trimmed for each direction, so that no atom moves backwards",
    "subdivided": "a turn whose two halves shear side by side",
    "binary-compact": "a binary fold that lowers one half stop by stop",
    "trimmed-compact": "a trimmed fold that lowers one half stop by stop",
    "two-aod": "reflections, with a second AOD at 45 degrees",
    "auto": "the least noise on your hardware; for your own circuit, the fewest strokes",
    "qmap": "your own circuit, compiled by MQT QMAP for a zoned machine",
    "+hold": "after a scheme: keep atoms in the tweezers between strokes",
    "+rounds": "after a turn: measure the checks between its shears",
    "+lazy": "with --encode: put each turn off until a gate needs it",
    "+spread": "with --encode: diamonds take a round for each wave of turns or folds",
}
