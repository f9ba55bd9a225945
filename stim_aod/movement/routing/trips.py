"""The way that always works: each group of pairs with one offset goes there and back."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.movement.draft import Draft
from stim_aod.movement.rearrangements.lines import move_lines
from stim_aod.movement.rectangles import rectangles
from stim_aod.movement.replay import are_neighbours, reaches
from stim_aod.movement.steps import Gates, Site, Step, Stroke, X, Y, as_array, as_sites

DOCKS = [dock for dock in product((-1, 0, 1), repeat=2) if dock != (0, 0)]
_FEW_LANES = 4

_Trip = tuple[Ints, Site]  # Pairs as (traveller, host), and the travellers' shift.


def by_trips(sites: Ints, pairs: Ints, *, together: bool = True) -> list[Step]:
    """Steps that gate each of the disjoint pairs once and end where they start.

    Pairs with a common offset travel together, unless `together` is false. Travellers stay in
    the tweezers throughout, and stop for their gates over free sites only.
    """
    close = are_neighbours(sites, pairs)
    first, distant = [Gates(pairs[close])] if close.any() else [], pairs[~close]
    steps = _served(Draft(sites), distant, together)
    if steps is None:  # Some pair is walled in on both sides.
        options = (_served(draft, distant, together) for draft in _with_lanes(sites, distant))
        steps = min(filter(None, options), key=len)
    return [*first, *steps]


def by_hovering(sites: Ints, layers: Sequence[Ints]) -> list[Step]:
    """Trips on which travellers may stop over resting atoms, so that no lane need be opened.

    A traveller stays where it is if the next layer starts with the same trip.
    """
    draft = Draft(sites)
    for pairs in layers:
        close = are_neighbours(sites, pairs)
        draft.steps += [Gates(pairs[close])] if close.any() else []
        trips = _trips(sites, np.sort(pairs[~close]), set())
        _travel(draft, pairs[~close], trips or [], together=True)
    steps: list[Step] = []
    for step in draft.steps:
        last = steps[-1] if steps else None
        if isinstance(last, Stroke) and last._reversed(hold=True) == step:
            steps.pop()
        else:
            steps.append(step)
    return steps


def _with_lanes(sites: Ints, pairs: Ints) -> Iterator[Draft]:
    """A lane opened beside one atom of each pair, along its line only; or beside every column."""
    for axis, side in product((X, Y), (0, 1)):
        hosts, draft = sites[pairs[:, side]], Draft(sites)
        shifts = np.searchsorted(np.unique(hosts[:, axis]), sites[:, axis], "right")
        draft.shear(axis, shifts * np.isin(sites[:, 1 - axis], hosts[:, 1 - axis]), "block")
        if len(draft.steps) <= _FEW_LANES and reaches(sites, draft.steps, draft.sites):
            yield draft
    columns, draft = sites[:, X], Draft(sites)
    move_lines(draft, X, 2 * columns - (columns.min() + columns.max()) // 2, ["binary"])
    yield draft


def _served(draft: Draft, distant: Ints, together: bool) -> list[Step] | None:
    spreading, trips = list(draft.steps), _trips(draft.sites, distant, set(as_sites(draft.sites)))
    if trips is None:
        return None
    _travel(draft, distant, trips, together=together)
    draft.undo(spreading, draft.start)
    return draft.steps


def _travel(draft: Draft, distant: Ints, trips: list[_Trip], *, together: bool) -> None:
    as_given = {frozenset(pair): pair for pair in distant.tolist()}
    for travelling, shift in trips:
        host_of = dict(travelling.tolist())
        alone = [[atom] for atom in host_of]
        for group in rectangles(draft.sites, travelling[:, 0]) if together else alone:
            draft.move(group, shift, hold=True)
            draft.steps.append(Gates(as_given[frozenset((a, host_of[a]))] for a in group))
            draft.move(group, (-shift[0], -shift[1]))


def _trips(sites: Ints, pairs: Ints, occupied: set[Site]) -> list[_Trip] | None:
    """Trips that serve every pair, or None if a pair has no free site to meet on."""
    by_offset: dict[Site, list[tuple[int, int]]] = {}
    for (a, b), (dx, dy) in zip(pairs.tolist(), as_sites(sites[pairs[:, 1]] - sites[pairs[:, 0]])):
        offset = (-dx, -dy) if (-dx, -dy) in by_offset else (dx, dy)
        by_offset.setdefault(offset, []).append((a, b) if offset == (dx, dy) else (b, a))
    trips = []
    for offset, group in by_offset.items():
        waiting = as_array(group)
        while len(waiting):
            possible = _options(sites, occupied, waiting, offset)
            travelling, shift = max(possible, key=lambda trip: len(trip[0]))
            if not len(travelling):
                return None
            trips.append((travelling, shift))
            waiting = waiting[~np.isin(waiting[:, 0], travelling)]
    return trips


def _options(sites: Ints, occupied: set[Site], pairs: Ints, offset: Site) -> Iterator[_Trip]:
    """Each way to meet, shortest first, with the pairs for which its docking site is free."""
    shifts = [(offset[0] + dx, offset[1] + dy) for dx, dy in DOCKS]
    for dx, dy in sorted(shifts, key=lambda s: (all(s), abs(s[0]) + abs(s[1]))):
        for oriented, shift in (pairs, (dx, dy)), (pairs[:, ::-1], (-dx, -dy)):
            free = [site not in occupied for site in as_sites(sites[oriented[:, 0]] + shift)]
            yield oriented[free], shift
