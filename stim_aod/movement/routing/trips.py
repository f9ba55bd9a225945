"""The way that always works: each group of pairs with one offset goes there and back."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.movement.draft import Draft
from stim_aod.movement.rearrangements.lines import move_lines
from stim_aod.movement.rectangles import rectangles
from stim_aod.movement.replay import are_neighbours, reaches
from stim_aod.movement.steps import Gates, Pair, Site, Step, Stroke, X, Y, as_array, as_sites

# The sites on which a traveller may stop, as offsets from its host.
DOCKS = [(dx, dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1) if dx or dy]
_MOST_STROKES_FOR_LANES = 4  # If opening them line by line takes more, spread all the columns.


class _Trip(NamedTuple):
    """Pairs as (traveller, host), and the one shift that docks all their travellers."""

    pairs: Ints
    shift: Site


def by_trips(sites: Ints, pairs: Ints, *, together: bool = True) -> list[Step]:
    """Steps that gate each of the disjoint pairs once and end where they start.

    Pairs with a common offset travel together, unless `together` is false. Travellers stay in
    the tweezers throughout, and stop for their gates over free sites only.
    """
    is_close = are_neighbours(sites, pairs)
    distant = pairs[~is_close]
    steps = _served(Draft(sites), distant, together=together)
    if steps is None:  # Both atoms of some pair are walled in, with no free dock.
        options = [
            _served(draft, distant, together=together) for draft in _with_lanes(sites, distant)
        ]
        steps = min((option for option in options if option is not None), key=len)
    if is_close.any():
        return [Gates(pairs[is_close]), *steps]
    return steps


def by_hovering(sites: Ints, layers: Sequence[Ints]) -> list[Step]:
    """Trips on which travellers may stop over resting atoms, so that no lane need be opened.

    A traveller stays where it is if the next layer starts with the same trip.
    """
    draft = Draft(sites)
    for pairs in layers:
        is_close = are_neighbours(sites, pairs)
        if is_close.any():
            draft.steps.append(Gates(pairs[is_close]))
        distant = pairs[~is_close]
        # With each pair in ascending order, the same atoms travel whichever way their gate points.
        trips = _trips(sites, np.sort(distant), occupied=set())
        assert trips is not None, "every dock counts as free"
        _travel(draft, distant, trips, together=True)
    return _without_returns(draft.steps)


def _without_returns(steps: list[Step]) -> list[Step]:
    """The steps without any stroke home that the very next step would take back."""
    kept: list[Step] = []
    for step in steps:
        previous = kept[-1] if kept else None
        if isinstance(previous, Stroke) and previous._reversed(hold=True) == step:
            kept.pop()
        else:
            kept.append(step)
    return kept


def _with_lanes(sites: Ints, pairs: Ints) -> Iterator[Draft]:
    """Drafts that spread the atoms, so that one atom of each pair has a free site beside it.

    The first ones spread only the lines that hold those atoms. The last doubles the spacing of all
    the columns, which always works.
    """
    for axis, member in product((X, Y), (0, 1)):
        hosts = sites[pairs[:, member]]
        # Along those lines, an atom moves on by one site for each host's place up to its own.
        places_passed = np.searchsorted(np.unique(hosts[:, axis]), sites[:, axis], "right")
        is_on_their_lines = np.isin(sites[:, 1 - axis], hosts[:, 1 - axis])
        draft = Draft(sites)
        draft.shear(axis, np.where(is_on_their_lines, places_passed, 0), "block")
        if len(draft.steps) <= _MOST_STROKES_FOR_LANES and reaches(sites, draft.steps, draft.sites):
            yield draft
    columns = sites[:, X]
    middle = (columns.min() + columns.max()) // 2
    draft = Draft(sites)
    move_lines(draft, X, 2 * columns - middle, ["binary"])
    yield draft


def _served(draft: Draft, pairs: Ints, *, together: bool) -> list[Step] | None:
    """The draft's steps, then trips for the pairs, then its steps retraced.

    It is None if some pair has no free dock where the draft leaves the atoms.
    """
    trips = _trips(draft.sites, pairs, occupied=set(as_sites(draft.sites)))
    if trips is None:
        return None
    spreading = list(draft.steps)
    _travel(draft, pairs, trips, together=together)
    draft.undo(spreading, draft.start)
    return draft.steps


def _travel(draft: Draft, pairs: Ints, trips: list[_Trip], *, together: bool) -> None:
    """Make the trips, one selection at a time. Each gate has its atoms as `pairs` orders them."""
    as_given = {frozenset(pair): pair for pair in pairs.tolist()}
    for trip in trips:
        host_of = dict(trip.pairs.tolist())
        dx, dy = trip.shift
        if together:
            groups = rectangles(draft.sites, trip.pairs[:, 0])
        else:
            groups = [[traveller] for traveller in host_of]
        for group in groups:
            gated = [as_given[frozenset((traveller, host_of[traveller]))] for traveller in group]
            draft.move(group, (dx, dy), hold=True)
            draft.steps.append(Gates(gated))
            draft.move(group, (-dx, -dy))


def _trips(sites: Ints, pairs: Ints, occupied: set[Site]) -> list[_Trip] | None:
    """Trips that serve every pair, or None if a pair has no dock outside `occupied`.

    Among the pairs with one offset, the trip that serves the most goes first.
    """
    trips = []
    for offset, group in _by_offset(sites, pairs).items():
        waiting = as_array(group)
        while len(waiting):
            options = _trip_options(sites, occupied, waiting, offset)
            trip = max(options, key=lambda option: len(option.pairs))
            if not len(trip.pairs):
                return None
            trips.append(trip)
            waiting = waiting[~np.isin(waiting[:, 0], trip.pairs)]
    return trips


def _by_offset(sites: Ints, pairs: Ints) -> dict[Site, list[Pair]]:
    """The pairs grouped by the way from their first atom to their second.

    A pair is turned around if that lets it join an earlier group.
    """
    groups: dict[Site, list[Pair]] = {}
    offsets = as_sites(sites[pairs[:, 1]] - sites[pairs[:, 0]])
    for (first, second), (dx, dy) in zip(pairs.tolist(), offsets):
        if (-dx, -dy) in groups:
            groups[-dx, -dy].append((second, first))
        else:
            groups.setdefault((dx, dy), []).append((first, second))
    return groups


def _trip_options(sites: Ints, occupied: set[Site], pairs: Ints, offset: Site) -> Iterator[_Trip]:
    """A trip for each dock and either traveller, with the pairs for which that dock is free.

    Trips of one stroke come first, and then the shorter ones.
    """

    def effort(shift: Site) -> tuple[bool, int]:
        turns_a_corner = shift[X] != 0 and shift[Y] != 0
        return turns_a_corner, abs(shift[X]) + abs(shift[Y])

    shifts = [(offset[X] + dx, offset[Y] + dy) for dx, dy in DOCKS]
    for dx, dy in sorted(shifts, key=effort):
        for trip in _Trip(pairs, (dx, dy)), _Trip(pairs[:, ::-1], (-dx, -dy)):
            docks = as_sites(sites[trip.pairs[:, 0]] + trip.shift)
            is_free = [dock not in occupied for dock in docks]
            yield _Trip(trip.pairs[is_free], trip.shift)
