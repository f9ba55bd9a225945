"""The moves by name."""

from collections.abc import Callable

from stim_aod.movement.dehn_twist import TWIST_SCHEMES, dehn_twist
from stim_aod.movement.fold import FOLD_SCHEMES, fold
from stim_aod.movement.permute import PERMUTE_SCHEMES, permute_file
from stim_aod.movement.reflections import REFLECTION_SCHEMES, reflect, transpose
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.shears import ROTATION_SCHEMES, SHEAR_SCHEMES, rotate, rotate45, shear

# Each takes a size (for `permute`, a file) and one of its schemes.
MOVES: dict[str, tuple[Callable[..., Schedule], tuple[str, ...]]] = {
    "shear": (shear, SHEAR_SCHEMES),
    "rotate": (rotate, ROTATION_SCHEMES),
    "reflect": (reflect, REFLECTION_SCHEMES),
    "transpose": (transpose, ROTATION_SCHEMES),
    "rotate45": (rotate45, SHEAR_SCHEMES),
    "fold": (fold, FOLD_SCHEMES),
    "dehn-twist": (dehn_twist, TWIST_SCHEMES),
    "permute": (permute_file, PERMUTE_SCHEMES),
}
