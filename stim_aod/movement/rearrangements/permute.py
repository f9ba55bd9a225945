"""A valid schedule for any assignment of atoms to sites.

Several plans are proposed: the patterns that `patterns` recognises, moving together the atoms that
share a displacement, and moving one atom at a time, which always works. The result is the cheapest
plan that replay accepts. It need not be the shortest schedule that exists.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.errors import InputError, located
from stim_aod.files import PathLike, read_text
from stim_aod.movement import file_format
from stim_aod.movement.draft import Draft
from stim_aod.movement.rearrangements.patterns import recognise
from stim_aod.movement.rearrangements.sequential import move_one_by_one
from stim_aod.movement.rectangles import clear_away, rectangles
from stim_aod.movement.replay import swept_box
from stim_aod.movement.schedule import Schedule, retraced
from stim_aod.movement.scheme import Scheme
from stim_aod.movement.steps import Step, Stroke, X, Y, as_array, as_pairs

PERMUTE_SCHEMES = ("sequential", "block", "binary", "trimmed")

Sites = Iterable[Iterable[int]]


def permute(atoms: Sites, target: Sites, scheme: str = "trimmed", *, fixed: Sites = ()) -> Schedule:
    """Returns the shortest schedule found that takes each atom to its target.

    Args:
        atoms, target: Where each atom starts, and where it must end.
        scheme: The scheme of any pattern that is recognised, such as a shear.
        fixed: The sites of atoms that never move. The schedule lists them after the others.

    Examples:
        >>> row = [(x, 0) for x in range(100)]
        >>> permute(row, row[7:] + row[:7]).check().strokes
        2
    """
    how = Scheme.parse(scheme, PERMUTE_SCHEMES)
    asked = Schedule(atoms, target=target)
    assert asked.target is not None
    pinned = set(as_pairs("fixed", fixed))
    for atom, (site, goal) in enumerate(zip(asked.atoms, asked.target)):
        if site != goal and (site in pinned or goal in pinned):
            raise InputError(
                f"atom {atom} goes from {site} to {goal}, but one of these sites is fixed; "
                "change its target or the fixed sites"
            )
    bystanders = sorted(pinned - set(asked.atoms))
    start = as_array([*asked.atoms, *bystanders])
    end = as_array([*asked.target, *bystanders])
    may_move = np.array([site not in pinned for site in [*asked.atoms, *bystanders]])

    # Replaying no steps on all the sites refuses an area that is too large, before any planning.
    Schedule(np.unique(np.concatenate([start, end]), axis=0)).check()

    best = None
    if how.name != "sequential":
        cheapest_first = sorted(_plans(start, end, may_move, how), key=_cost)
        best = _first_valid(cheapest_first, start, end, how)

    # No atom-by-atom schedule beats one stroke for each atom and axis that changes.
    if best is not None and len(best.steps) <= np.count_nonzero(end - start):
        return best
    one_by_one = Draft(start)
    move_one_by_one(one_by_one, end)
    if best is not None and _cost(best.steps) <= _cost(one_by_one.steps):
        return best
    return one_by_one.finish(end, how)


def permute_file(path: PathLike, scheme: str = "trimmed") -> Schedule:
    """`permute` for the atoms, target and fixed sites in a JSON file."""
    text = read_text(path)
    with located(path):
        atoms, target, fixed = file_format.parse_permutation(text)
        return permute(atoms, target, scheme, fixed=fixed)


def _plans(start: Ints, end: Ints, may_move: Mask, scheme: Scheme) -> Iterator[list[Step]]:
    """Candidate steps. Each keeps clear of the atoms that it does not plan for."""
    must_move = (start != end).any(axis=1)
    if not must_move.any():
        yield []
        return
    for cargo in _cargos(start, must_move, may_move):
        bystanders = np.delete(start, cargo, axis=0)
        for steps in recognise(start[cargo], end[cargo], scheme):
            if _selects_any(steps, bystanders):
                yield _in_open_space(steps, start, end, cargo)
            else:
                yield steps
    # Grouping pays only if, on average, at least two atoms share a displacement.
    distinct_displacements = np.unique((end - start)[must_move], axis=0)
    if 2 * len(distinct_displacements) <= must_move.sum():
        yield _by_displacement(start, end, np.flatnonzero(must_move))


def _cargos(start: Ints, must_move: Mask, may_move: Mask) -> list[Ints]:
    """The sets of atoms in which to look for a pattern, smallest first.

    A turn's centre and a reflection's mirror line end where they start, yet belong to the move. So
    the atoms that must move are also tried with those that share their columns, rows or both.
    """
    in_columns = np.isin(start[:, X], start[must_move, X]) & may_move
    in_rows = np.isin(start[:, Y], start[must_move, Y]) & may_move
    masks = [must_move, in_columns & in_rows, in_columns, in_rows]
    distinct = {tuple(np.flatnonzero(mask).tolist()) for mask in masks}
    return [np.array(cargo) for cargo in sorted(distinct, key=len)]


def _selects_any(steps: list[Step], sites: Ints) -> bool:
    """Whether a trap starts or stops over one of the sites."""
    if not len(sites):
        return False
    for step in steps:
        if isinstance(step, Stroke):
            for traps in step, step._reversed():
                if (np.isin(sites[:, X], traps.columns) & np.isin(sites[:, Y], traps.rows)).any():
                    return True
    return False


def _in_open_space(steps: list[Step], start: Ints, end: Ints, cargo: Ints) -> list[Step]:
    """Lift the cargo clear of the other atoms, take the steps there, and set it down again."""
    # The steps sweep beyond the cargo's own box, so the cargo must clear the array by that much.
    swept_low, swept_high = swept_box(start[cargo], steps)
    sweep_below = start[cargo].min(axis=0) - swept_low
    sweep_above = swept_high - start[cargo].max(axis=0)
    from_start = Draft(start)
    low = start.min(axis=0) - sweep_above
    high = start.max(axis=0) + sweep_below
    lift = clear_away(from_start, cargo, low, high)

    # Setting the cargo down is lifting it from its targets, in reverse.
    from_end = Draft(end)
    for group in rectangles(end, cargo):
        from_end.move(group, lift)
    in_the_open = Schedule(start[cargo], steps).translated(*lift)
    return [*from_start.steps, *in_the_open.steps, *retraced(from_end.steps)]


def _by_displacement(start: Ints, end: Ints, movers: Ints) -> list[Step]:
    """Lift all the movers out, and then deliver those with a common displacement together.

    The deliveries are planned backwards from the target, so that no trap is released over an atom
    that has already arrived.
    """
    everywhere = np.concatenate([start, end])
    from_start = Draft(start)
    clear_away(from_start, movers, everywhere.min(axis=0), everywhere.max(axis=0))
    lifted = from_start.sites

    from_end = Draft(end)
    shifts, shift_of_mover = np.unique(lifted[movers] - end[movers], axis=0, return_inverse=True)
    for index, (dx, dy) in enumerate(shifts.tolist()):
        sharers = movers[shift_of_mover.ravel() == index]
        # A trap on one of these sites would arrive over another mover, where that one waits.
        barred = lifted[np.setdiff1d(movers, sharers)] - (dx, dy)
        for group in rectangles(np.concatenate([from_end.sites, barred]), sharers):
            from_end.move(group, (dx, dy))
    return [*from_start.steps, *retraced(from_end.steps)]


def _first_valid(
    plans: Iterable[list[Step]], start: Ints, end: Ints, scheme: Scheme
) -> Schedule | None:
    """The schedule of the first plan that keeps the rules and reaches `end`."""
    draft = Draft(start)
    for steps in plans:
        draft.steps = steps
        try:
            return draft.finish(end, scheme)
        except InputError:  # A collision, or a detour past the size limits.
            continue
    return None


def _cost(steps: Iterable[Step]) -> tuple[int, float]:
    """Strokes, and then their time at constant jerk."""
    lengths = [step.length for step in steps if isinstance(step, Stroke)]
    return len(lengths), sum(length ** (1 / 3) for length in lengths)
