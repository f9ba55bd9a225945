"""A valid schedule for any assignment of atoms to sites."""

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
    others = sorted(pinned - set(asked.atoms))
    start, end = as_array([*asked.atoms, *others]), as_array([*asked.target, *others])
    Schedule(np.unique(np.concatenate([start, end]), axis=0)).check()  # The size limits.
    may_move = np.array([site not in pinned for site in asked.atoms] + [False] * len(others))

    # No atom-by-atom schedule beats one stroke for each atom and axis that changes.
    one_by_one_at_least = np.count_nonzero(end - start)
    best = None
    if how.name != "sequential":
        best = _first_valid(sorted(_plans(start, end, may_move, how), key=_cost), start, end, how)
    if best is None or len(best.steps) > one_by_one_at_least:
        draft = Draft(start)
        move_one_by_one(draft, end)
        if best is None or _cost(draft.steps) < _cost(best.steps):
            best = draft.finish(end, how)
    return best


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
    # A turn's centre and a reflection's mirror line end where they start, yet belong to the move.
    in_columns, in_rows = (np.isin(start[:, a], start[must_move, a]) & may_move for a in (X, Y))
    masks = must_move, in_columns & in_rows, in_columns, in_rows
    cargos = {tuple(np.flatnonzero(mask).tolist()) for mask in masks}
    for cargo in map(np.array, sorted(cargos, key=len)):
        others = np.delete(start, cargo, axis=0)
        for steps in recognise(start[cargo], end[cargo], scheme):
            if _selects_any(steps, others):
                steps = _elsewhere(steps, start, end, cargo)
            yield steps
    # Grouping pays only if the average displacement is shared.
    if len(np.unique((end - start)[must_move], axis=0)) * 2 <= must_move.sum():
        yield _by_displacement(start, end, np.flatnonzero(must_move))


def _selects_any(steps: list[Step], sites: Ints) -> bool:
    """Whether a trap starts or stops over one of the sites."""
    ends = (end for s in steps if isinstance(s, Stroke) for end in (s, s._reversed()))
    covered = (np.isin(sites[:, X], e.columns) & np.isin(sites[:, Y], e.rows) for e in ends)
    return len(sites) > 0 and any(each.any() for each in covered)


def _elsewhere(steps: list[Step], start: Ints, end: Ints, cargo: Ints) -> list[Step]:
    """Lift the cargo into open space, take the steps there, and set it down again."""
    low, high = swept_box(start[cargo], steps)
    before, after = start[cargo].min(axis=0) - low, high - start[cargo].max(axis=0)
    out, back = Draft(start), Draft(end)
    shift = clear_away(out, cargo, start.min(axis=0) - after, start.max(axis=0) + before)
    for group in rectangles(end, cargo):
        back.move(group, shift)
    there = Schedule(start[cargo], steps).translated(*shift)
    return [*out.steps, *there.steps, *retraced(back.steps)]


def _by_displacement(start: Ints, end: Ints, movers: Ints) -> list[Step]:
    """Lift all movers out, then deliver those with a common displacement together."""
    everywhere = np.concatenate([start, end])
    out, back = Draft(start), Draft(end)
    lift = clear_away(out, movers, everywhere.min(axis=0), everywhere.max(axis=0))
    shifts, group_of = np.unique(start[movers] + lift - end[movers], axis=0, return_inverse=True)
    # Planned backwards from the target, so that no trap is released over a delivered atom.
    for index, (dx, dy) in enumerate(shifts.tolist()):
        members = movers[group_of.ravel() == index]
        waiting = np.concatenate([back.sites, out.sites[np.setdiff1d(movers, members)] - (dx, dy)])
        for group in rectangles(waiting, members):
            back.move(group, (dx, dy))
    return [*out.steps, *retraced(back.steps)]


def _first_valid(
    plans: Iterable[list[Step]], start: Ints, end: Ints, scheme: Scheme
) -> Schedule | None:
    draft = Draft(start)
    for steps in plans:
        draft.steps = steps
        try:
            return draft.finish(end, scheme)
        except InputError:  # A collision, or a detour past the size limits.
            continue
    return None


def _cost(steps: Iterable[Step]) -> tuple[int, float]:
    lengths = [step.length for step in steps if isinstance(step, Stroke)]
    return len(lengths), sum(length ** (1 / 3) for length in lengths)
