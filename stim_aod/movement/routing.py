"""Bringing distant pairs together for a layer of gates, and taking them home again."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from stim_aod.movement.draft import Draft
from stim_aod.movement.lines import move_lines
from stim_aod.movement.rectangles import rectangles
from stim_aod.movement.replay import are_neighbours
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Gates, Ints, Site, X, as_array, as_sites

_DOCKS = [dock for dock in product((-1, 0, 1), repeat=2) if dock != (0, 0)]

_Trip = tuple[Ints, Site]  # Pairs as (traveller, host), and the travellers' shift.


def route(atoms: Sequence[Site], pairs: Ints, *, together: bool = True) -> Schedule:
    """A schedule that gates each of the disjoint pairs once and ends where it starts.

    Pairs with a common offset travel together, unless `together` is false. Travellers stay in
    the tweezers throughout, and stop for their gates over free sites only.
    """
    draft = Draft(as_array(atoms))
    close = are_neighbours(draft.sites, pairs)
    if close.any():
        draft.steps.append(Gates(pairs[close]))
    distant, spreading = pairs[~close], []
    trips = _trips(draft.sites, distant)
    if trips is None:  # Some pair is walled in on both sides: open a lane beside every column.
        first_step = len(draft.steps)
        columns = draft.sites[:, X]
        move_lines(draft, X, 2 * columns - (columns.min() + columns.max()) // 2, ["binary"])
        spreading, trips = draft.steps[first_step:], _trips(draft.sites, distant)
        assert trips is not None
    as_given = {frozenset(pair): pair for pair in distant.tolist()}
    for travelling, shift in trips:
        host_of = dict(travelling.tolist())
        alone = [[atom] for atom in host_of]
        for group in rectangles(draft.sites, travelling[:, 0]) if together else alone:
            draft.move(group, shift, hold=True)
            draft.steps.append(Gates(as_given[frozenset((a, host_of[a]))] for a in group))
            draft.move(group, (-shift[0], -shift[1]))
    draft.undo(spreading, draft.start)
    return Schedule(atoms, draft.steps)


def _trips(sites: Ints, pairs: Ints) -> list[_Trip] | None:
    """Trips that serve every pair, or None if a pair has no free site to meet on."""
    occupied = set(as_sites(sites))
    by_offset: dict[Site, list[tuple[int, int]]] = {}
    for (a, b), (dx, dy) in zip(pairs.tolist(), as_sites(sites[pairs[:, 1]] - sites[pairs[:, 0]])):
        offset = (-dx, -dy) if (-dx, -dy) in by_offset else (dx, dy)
        by_offset.setdefault(offset, []).append((a, b) if offset == (dx, dy) else (b, a))
    trips = []
    for offset, group in by_offset.items():
        waiting = as_array(group)
        while len(waiting):
            travelling, shift = max(
                _options(sites, occupied, waiting, offset), key=lambda trip: len(trip[0])
            )
            if not len(travelling):
                return None
            trips.append((travelling, shift))
            waiting = waiting[~np.isin(waiting[:, 0], travelling)]
    return trips


def _options(sites: Ints, occupied: set[Site], pairs: Ints, offset: Site) -> Iterator[_Trip]:
    """Each way to meet, shortest first, with the pairs for which its docking site is free."""
    shifts = [(offset[0] + dx, offset[1] + dy) for dx, dy in _DOCKS]
    for dx, dy in sorted(shifts, key=lambda s: (all(s), abs(s[0]) + abs(s[1]))):
        for oriented, shift in (pairs, (dx, dy)), (pairs[:, ::-1], (-dx, -dy)):
            free = [site not in occupied for site in as_sites(sites[oriented[:, 0]] + shift)]
            yield oriented[free], shift
