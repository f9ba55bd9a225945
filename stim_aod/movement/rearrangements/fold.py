"""The fold: every atom meets its mirror image across the diagonal, then goes home.

The atoms stand on the sites of even x + y, and the upper atom of a pair is the one with y > x. With
one AOD the fold has three stages, after which it retraces its way:

1. Two shears make the diagonal horizontal. The first takes x to x + y, so that mirror images share
   a column and every other column is empty. The second lowers each column by half its x. The two
   atoms of a pair now stand at heights +v and −v.
2. The block of upper atoms steps one site right, into the empty columns.
3. Row v of the block must come down by 2v. The compact schemes lower the whole block, and stop to
   gate each row as it passes its partners. The others reverse the block's rows with powers of two,
   and gate all the pairs at once.
"""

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
    square = grid(side, side)
    checkerboard = square[square.sum(axis=1) % 2 == 0]
    left_and_right = [(x, y) for x in (-1, side) for y in range(1, side, 2)]
    bottom_and_top = [(y, x) for x, y in left_and_right]
    return fold_sites(as_sites(checkerboard), scheme, riders=left_and_right + bottom_and_top)


def fold_sites(sites: Sequence[Site], scheme: str, *, riders: Sequence[Site] = ()) -> Schedule:
    """The fold of mirror-symmetric sites with x + y even, whose coordinates start at 0.

    `riders` are sites in or just around their square on which other atoms may stand, such as a
    rotated patch's boundary ancillas. The schedule does not list those atoms, but its strokes carry
    them out of the way and back.
    """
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
        in_block = _stack_pairs(draft, len(sites), pairs, how)
        way_in = list(draft.steps)
        if how.name == "block" or how.name.endswith("-compact"):
            _lower_in_stops(draft, in_block, pairs, how)
        else:
            _lower_at_once(draft, in_block, pairs, how)
    draft.undo(way_in, draft.start)
    return draft.finish(as_array(sites), how)


def mirror_pairs(sites: Sequence[Site]) -> list[tuple[int, int]]:
    """Each atom above the diagonal with its image below it, by index."""
    index_at = {site: index for index, site in enumerate(sites)}
    return [(index, index_at[y, x]) for (x, y), index in index_at.items() if y > x]


def _stack_pairs(draft: Draft, own_count: int, pairs: Ints, scheme: Scheme) -> Mask:
    """Stages 1 and 2: stand each upper atom above its partner, and one column to the right.

    The first `own_count` atoms are the fold's own, and the rest are riders. Returns which atoms are
    in the upper block.
    """
    uppers = pairs[:, 0]

    # A row of riders outside the square slides with its image in the square's edge. That needs no
    # longer stroke, and it keeps the riders in even columns.
    top = int(draft.sites[:own_count, Y].max())
    rows = draft.sites[:, Y]
    rows = np.where(rows > top, 2 * top - rows, abs(rows))
    resting_row = top // 4 * 2  # An even row near the middle.
    draft.shear(X, rows - resting_row, scheme.stroke_list, scheme.order)

    # Only the columns that hold pairs need to slide. That of the median pair rests.
    columns = draft.sites[:, X].copy()
    in_paired_column = np.isin(columns, columns[uppers])
    resting_column = np.sort(columns[uppers])[len(pairs) // 2]
    rises = np.where(in_paired_column, (resting_column - columns) // 2, 0)
    draft.shear(Y, rises, scheme.stroke_list, scheme.order)

    # Riders of odd x + y may stand in the columns that the block needs. Lift them clear above it.
    in_the_way = np.isin(columns - 1, columns[uppers])
    if in_the_way.any():
        lift = draft.sites[in_paired_column, Y].max() + 1 - draft.sites[in_the_way, Y].min()
        draft.move(in_the_way, (0, int(lift)))

    in_block: Mask = in_paired_column & np.isin(draft.sites[:, Y], draft.sites[uppers, Y])
    draft.move(in_block, (1, 0))
    return in_block


def _drops(gaps: list[int], *, share: bool) -> dict[int, int]:
    """For each of the ascending `gaps`, how far to lower the row that is so far above its partners.

    Gates reach diagonally, so a row may stop one site high or low. With `share`, the rows with gaps
    g and g + 2 use that to meet their partners at one stop, after a drop of g + 1.
    """
    drops: dict[int, int] = {}
    for gap in gaps:
        if gap in drops:
            continue
        if share and gap + 2 in gaps:
            drops[gap] = gap + 1
            drops[gap + 2] = gap + 1
        else:
            drops[gap] = gap
    return drops


def _gaps(draft: Draft, pairs: Ints) -> list[int]:
    """How far each pair's upper atom stands above its lower one."""
    gaps: list[int] = (draft.sites[pairs[:, 0], Y] - draft.sites[pairs[:, 1], Y]).tolist()
    return gaps


def _lower_in_stops(draft: Draft, in_block: Mask, pairs: Ints, scheme: Scheme) -> None:
    """Stage 3, compact: lower the whole block from stop to stop, and raise it in one stroke."""
    gaps = _gaps(draft, pairs)
    drops = _drops(sorted(set(gaps)), share=scheme.stroke_list == "trimmed")
    drop_of_pair = np.array([drops[gap] for gap in gaps])
    lowered_by = 0
    for drop in np.unique(drop_of_pair).tolist():
        draft.move(in_block, (0, lowered_by - drop))
        draft.steps.append(Gates(pairs[drop_of_pair == drop]))
        lowered_by = drop
    draft.move(in_block, (0, lowered_by))


def _lower_at_once(draft: Draft, in_block: Mask, pairs: Ints, scheme: Scheme) -> None:
    """Stage 3, logarithmic: bring every row beside its partners, gate them all, and retrace.

    The rows pass one another, so a trimmed list would collide. The strokes are true powers of two
    under every scheme, and `trimmed` only lets rows share their drops if that is cheaper.
    """
    stacked = draft.sites.copy()
    gap_of_row = dict(zip(stacked[pairs[:, 0], Y].tolist(), _gaps(draft, pairs)))
    may_share = [False, True] if scheme.stroke_list == "trimmed" else [False]
    options = []
    for share in may_share:
        drops = _drops(sorted(gap_of_row.values()), share=share)
        shift_of_row = {row: -drops[gap] for row, gap in gap_of_row.items()}
        plan = safe_plan(shift_of_row, ["binary"], scheme.order)
        if plan is not None:
            options.append((plan, shift_of_row))
    plan, shift_of_row = min(options, key=lambda option: plan_cost(option[0]))

    first_step = len(draft.steps)
    displacements = np.array([shift_of_row.get(row, 0) for row in stacked[:, Y].tolist()])
    draft.follow(plan, Y, displacements, among=in_block)
    way_down = draft.steps[first_step:]
    draft.steps.append(Gates(pairs))
    draft.undo(way_down, stacked)
