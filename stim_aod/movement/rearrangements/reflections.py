"""Reflections about an axis or a diagonal."""

from stim_aod.arrays import Ints
from stim_aod.errors import InputError
from stim_aod.movement.draft import Draft, Size, dimensions, grid
from stim_aod.movement.rearrangements.mirrors import mirror, reflect_in_diagonal
from stim_aod.movement.rearrangements.sequential import move_one_by_one
from stim_aod.movement.rearrangements.shears import axis_index, turn, turning_scheme
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import X, Y

# Block and trimmed lists would land one line on another; powers of two never do.
REFLECTION_SCHEMES = ("sequential", "line", "binary", "negabinary")


def reflect(size: Size, scheme: str = "binary", *, axis: str = "x") -> Schedule:
    """Returns the schedule of the reflection x → W−1−x.

    Args:
        size, scheme: As for `rotate`.
        axis: `y` reflects y → H−1−y instead.

    Examples:
        >>> reflect((6, 1)).check().strokes
        4
    """
    how = Scheme.parse(scheme, REFLECTION_SCHEMES)
    flipped = axis_index(axis)
    draft = Draft(grid(*dimensions(size)))
    target = draft.sites.copy()
    target[:, flipped] = target[:, flipped].max() - target[:, flipped]
    if how.name == "sequential":
        move_one_by_one(draft, target)
    else:
        mirror(draft, flipped, int(target[:, flipped].max()), how)
    return draft.finish(target, how)


def transpose(size: Size, scheme: str = "binary", *, anti: bool = False) -> Schedule:
    """Returns the schedule of the diagonal reflection (x, y) → (y, x).

    Args:
        size, scheme: As for `rotate`.
        anti: Whether to reflect (x, y) → (H−1−y, W−1−x) instead.
    """
    return transpose_sites(grid(*dimensions(size)), scheme, anti=anti)


def transpose_sites(sites: Ints, scheme: str, *, anti: bool = False) -> Schedule:
    """The diagonal reflection of any atoms whose bounding box starts at the origin."""
    how = turning_scheme(scheme)
    if how.name == TWO_AOD and how.rounds:
        raise InputError(
            f"{TWO_AOD} makes a diagonal reflection in one go, with no stop for rounds; "
            "drop +rounds, or use a scheme with shears"
        )
    # The reflection in the antidiagonal is that in the diagonal, with half a turn.
    unswapped = sites.max(axis=0) - sites if anti else sites
    target = unswapped[:, ::-1]
    if how.name == "sequential":
        draft = Draft(sites)
        move_one_by_one(draft, target)
    elif how.name == TWO_AOD:
        draft = Draft(sites)
        reflect_in_diagonal(draft, how)
        if anti:
            for axis in X, Y:
                mirror(draft, axis, int(target[:, axis].max()), how)
    else:
        draft = _mirrored_and_turned(sites, target, how, anti=anti)
    return draft.finish(target, how)


def _mirrored_and_turned(sites: Ints, target: Ints, scheme: Scheme, *, anti: bool) -> Draft:
    """A diagonal reflection with one AOD: a mirror along x, and then a quarter turn.

    An even side mirrors a stroke sooner about a line of sites than about its true middle, and ends
    one site off. Where the turn can absorb that offset for nothing, this wins.
    """
    last_column = int(sites[:, X].max())
    has_even_side = last_column % 2 == 1
    offsets = [0, 1, -1] if has_even_side else [0]
    drafts = []
    for offset in offsets:
        draft = Draft(sites)
        mirror(draft, X, last_column + offset, scheme)
        turn(draft, target, scheme, axis=X if anti else Y)
        drafts.append(draft)
    return min(drafts, key=lambda draft: len(draft.steps))
