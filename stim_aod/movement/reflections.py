"""Reflections about an axis or a diagonal."""

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.movement.draft import Draft, Size, dimensions, grid
from stim_aod.movement.lines import move_lines, safe_plan
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.sequential import move_one_by_one
from stim_aod.movement.shears import ROTATION_SCHEMES, axis_index, turn
from stim_aod.movement.steps import X, Y

# Block and trimmed lists would land one line on another; powers of two never do.
REFLECTION_SCHEMES = ("sequential", "line", "binary", "negabinary")


def reflect(size: Size, scheme: str = "binary", *, axis: str = "x") -> Schedule:
    """x → W−1−x, or with `axis="y"`, y → H−1−y.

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
        _mirror(draft, flipped, int(target[:, flipped].max()), how)
    return draft.finish(target, how)


def transpose(size: Size, scheme: str = "binary", *, anti: bool = False) -> Schedule:
    """The diagonal reflection (x, y) → (y, x), or with `anti`, (x, y) → (H−1−y, W−1−x)."""
    return transpose_sites(grid(*dimensions(size)), scheme, anti=anti)


def transpose_sites(sites: Ints, scheme: str, *, anti: bool = False) -> Schedule:
    """The diagonal reflection of any atoms whose bounding box starts at the origin."""
    how = Scheme.parse(scheme, ROTATION_SCHEMES, rotates=True)
    target = (sites.max(axis=0) - sites if anti else sites)[:, ::-1]
    if how.name == "sequential":
        draft = Draft(sites)
        move_one_by_one(draft, target)
        return draft.finish(target, how)
    # An even side mirrors a stroke sooner about a line of sites than about its true middle.
    # Where the turn can absorb the offset of one site for nothing, that wins.
    last = int(sites[:, X].max())
    drafts = [Draft(sites) for _ in range(last % 2 * 2 + 1)]
    for draft, offset in zip(drafts, (0, 1, -1)):
        _mirror(draft, X, last + offset, how)
        turn(draft, target, how, axis=X if anti else Y)
    return min(drafts, key=lambda draft: len(draft.steps)).finish(target, how)


def _mirror(draft: Draft, axis: int, total: int, scheme: Scheme) -> None:
    """Take each coordinate c along `axis` to `total` − c."""
    lines = draft.sites[:, axis].copy()
    if scheme.name == "line":
        move_lines(draft, axis, total - lines, [])
        return
    digits = "negabinary" if scheme.name == "negabinary" else "binary"
    plan = safe_plan({c: total - 2 * c for c in np.unique(lines).tolist()}, [digits], scheme.order)
    assert plan is not None, "the paper's Proposition 1 holds for any signs"
    draft.follow(plan, axis, total - 2 * lines)
