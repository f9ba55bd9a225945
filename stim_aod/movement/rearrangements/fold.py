"""The fold: every atom meets its mirror image across the diagonal, then goes home."""

from collections.abc import Sequence

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.errors import InputError
from stim_aod.movement.draft import Draft, Size, grid, square_side
from stim_aod.movement.rearrangements.lines import safe_plan
from stim_aod.movement.rearrangements.mirrors import fold_by_reflection
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.scheme import TWO_AOD, Scheme
from stim_aod.movement.steps import Gates, Site, X, Y, as_array, as_sites
from stim_aod.movement.stroke_lists import plan_cost

FOLD_SCHEMES = ("sequential", "block", "binary", "trimmed", "binary-compact", "trimmed-compact")


def fold(size: Size, scheme: str = "binary") -> Schedule:
    """Returns the schedule that gates each (x, y) with (y, x), where x + y is even.

    Args:
        size: The side 2d − 1 of the square. The strokes leave room for its boundary ancillas.
        scheme: A name from `stim-aod list schemes`.

    Examples:
        >>> fold(9, "block").check().strokes
        35
    """
    side = square_side(size, "a fold")
    if side < 3 or side % 2 == 0:
        raise InputError(f"a fold's size is 2d−1, so odd and at least 3, not {side}")
    sites = grid(side, side)
    ring = [(edge, i) for edge in (-1, side) for i in range(1, side, 2)]
    ring += [(y, x) for x, y in ring]
    return fold_sites(as_sites(sites[sites.sum(axis=1) % 2 == 0]), scheme, riders=ring)


def fold_sites(sites: Sequence[Site], scheme: str, *, riders: Sequence[Site] = ()) -> Schedule:
    """The fold of mirror-symmetric sites with x + y even. It also works with atoms on `riders`."""
    how = Scheme.parse(scheme, (*FOLD_SCHEMES, TWO_AOD))
    pairs = as_array(mirror_pairs(sites))
    draft = Draft(as_array([*sites, *riders]))
    if how.name == "sequential":
        for upper, lower in pairs.tolist():
            dx, dy = (draft.sites[lower] - draft.sites[upper]).tolist()
            draft.move([upper], (dx, dy + 1))
        way_in = list(draft.steps)
        draft.steps.append(Gates(pairs))
    elif how.name == TWO_AOD:
        fold_by_reflection(draft, pairs, how)
        way_in = list(draft.steps)
        draft.steps.append(Gates(pairs))
    else:
        block = _stack_pairs(draft, len(sites), pairs, how)
        way_in = list(draft.steps)
        compact = how.name == "block" or how.name.endswith("-compact")
        (_lower_in_stops if compact else _lower_at_once)(draft, block, pairs, how)
    draft.undo(way_in, draft.start)
    return draft.finish(as_array(sites), how)


def mirror_pairs(sites: Sequence[Site]) -> list[tuple[int, int]]:
    """Each atom above the diagonal with its image below it, by index."""
    index_at = {site: index for index, site in enumerate(sites)}
    return [(index, index_at[y, x]) for (x, y), index in index_at.items() if y > x]


def _stack_pairs(draft: Draft, count: int, pairs: Ints, scheme: Scheme) -> Mask:
    """Stand each upper atom one column right of its partner. Returns who is in the upper block."""
    top = int(draft.sites[:count, Y].max())
    middle = top // 4 * 2
    rows = draft.sites[:, Y]
    rows = np.where(rows < 0, -rows, np.where(rows > top, 2 * top - rows, rows))  # Keeps parity.
    draft.shear(X, rows - middle, scheme.stroke_list, scheme.order)

    columns = draft.sites[:, X].copy()
    paired = np.isin(columns, columns[pairs[:, 0]])
    centre = np.sort(columns[pairs[:, 0]])[len(pairs) // 2]
    draft.shear(Y, np.where(paired, (centre - columns) // 2, 0), scheme.stroke_list, scheme.order)

    in_the_way = np.isin(columns - 1, columns[pairs[:, 0]])
    if in_the_way.any():
        clearance = draft.sites[paired, Y].max() + 1 - draft.sites[in_the_way, Y].min()
        draft.move(in_the_way, (0, int(clearance)))
    block: Mask = paired & np.isin(draft.sites[:, Y], draft.sites[pairs[:, 0], Y])
    draft.move(block, (1, 0))
    return block


def _drops(gaps: list[int], *, share: bool) -> dict[int, int]:
    """How far to lower the rows that stand `gaps` above their partners.

    Gates reach diagonally, so with `share` two adjacent rows meet their partners at one stop.
    """
    drops: dict[int, int] = {}
    for gap in gaps:
        if gap not in drops:
            shared = share and gap + 2 in gaps
            drops |= {gap: gap + 1, gap + 2: gap + 1} if shared else {gap: gap}
    return drops


def _lower_in_stops(draft: Draft, block: Mask, pairs: Ints, scheme: Scheme) -> None:
    gaps = draft.sites[pairs[:, 0], Y] - draft.sites[pairs[:, 1], Y]
    drops = _drops(np.unique(gaps).tolist(), share=scheme.stroke_list == "trimmed")
    due = np.array([drops[gap] for gap in gaps.tolist()])
    lowered = 0
    for stop in np.unique(due).tolist():
        draft.move(block, (0, lowered - stop))
        draft.steps.append(Gates(pairs[due == stop]))
        lowered = stop
    draft.move(block, (0, lowered))


def _lower_at_once(draft: Draft, block: Mask, pairs: Ints, scheme: Scheme) -> None:
    before, first_step = draft.sites.copy(), len(draft.steps)
    gap_of_row = {int(before[a, Y]): int(before[a, Y] - before[b, Y]) for a, b in pairs}
    options = []
    for share in {False, scheme.stroke_list == "trimmed"}:
        drops = _drops(sorted(gap_of_row.values()), share=share)
        shifts = {row: -drops[gap] for row, gap in gap_of_row.items()}
        if (plan := safe_plan(shifts, ["binary"], scheme.order)) is not None:
            options.append((plan, shifts))
    plan, shifts = min(options, key=lambda option: plan_cost(option[0]))
    draft.follow(plan, Y, np.array([shifts.get(y, 0) for y in before[:, Y].tolist()]), block)
    way_down = draft.steps[first_step:]
    draft.steps.append(Gates(pairs))
    draft.undo(way_down, before)
