"""Planning across layers: from each one's arrangement straight to the next, and then home.

It is a beam search. After each layer it keeps the best few routes that end in distinct
arrangements, ranked by what they would cost if they went home from there.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.movement.replay import are_neighbours
from stim_aod.movement.routing.slides import slide
from stim_aod.movement.routing.visits import (
    Cost,
    Visit,
    cost_of,
    stroke_lists_of,
    sublattices,
    visits,
)
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Gates, Step, as_sites

_BEAM_WIDTH = 5


class _Part(NamedTuple):
    """A layer, or a part of one that is served on its own, with the ways to serve it."""

    pairs: Ints
    visits: list[Visit]


class _Route(NamedTuple):
    """A way from home through the first so many parts.

    Attributes:
        cost: That of all its steps so far.
        sites: The arrangement in which it ends.
        way_home: The steps that would take the atoms home from there.
        steps: The steps for its last part.
        before: The route through the parts before that. It is None for the empty route.
    """

    cost: Cost
    sites: Ints
    way_home: list[Step]
    steps: list[Step]
    before: "_Route | None"

    def cost_with_way_home(self) -> Cost:
        return _added(self.cost, cost_of(self.way_home))

    def round_trip(self) -> list[Step]:
        """All its steps, and then the way home."""
        last_first = [self.way_home]
        route: _Route | None = self
        while route is not None:
            last_first.append(route.steps)
            route = route.before
        return list(chain.from_iterable(reversed(last_first)))


class Router:
    """Plans round trips for atoms that stand on `home`. It remembers its work, since layers recur.

    Args:
        home: Each atom's site.
        scheme: One of ROUTING_SCHEMES.
        movable: The atoms that should do the travelling, such as ancillas. By default any may.
    """

    def __init__(self, home: Ints, scheme: str = "auto", movable: Mask | None = None) -> None:
        self._home = home.copy()
        self._scheme = scheme
        self._movable = movable
        # What has been worked out, by the bytes of the arrays that it is for.
        self._known_parts: dict[bytes, list[_Part]] = {}
        self._known_slides: dict[tuple[bytes, bytes], list[Step] | None] = {}
        self._known_trips: dict[tuple[bytes, ...], Schedule] = {}

    def round_trip(self, layers: Sequence[Ints]) -> Schedule:
        """A schedule that gates the layers' pairs, one layer after another, and ends at home."""
        key = tuple(layer.tobytes() for layer in layers)
        if key not in self._known_trips:
            steps = self._best_route(layers).round_trip()
            self._known_trips[key] = Schedule(as_sites(self._home), steps).held()
        return self._known_trips[key]

    def _best_route(self, layers: Sequence[Ints]) -> _Route:
        beam = [_Route(cost=(0, 0.0), sites=self._home, way_home=[], steps=[], before=None)]
        for layer in layers:
            for part in self._parts(layer):
                longer = [extended for route in beam for extended in self._extensions(route, part)]
                best_ending_in: dict[bytes, _Route] = {}
                for route in sorted(longer, key=_Route.cost_with_way_home):
                    best_ending_in.setdefault(route.sites.tobytes(), route)
                beam = list(best_ending_in.values())[:_BEAM_WIDTH]
        return beam[0]

    def _extensions(self, route: _Route, part: _Part) -> Iterator[_Route]:
        """The ways to go on from a route through one more part."""
        if are_neighbours(route.sites, part.pairs).all():
            yield _Route(route.cost, route.sites, route.way_home, [Gates(part.pairs)], route)
        for visit in part.visits:
            steps = self._approach(route, visit) + visit.body
            yield _Route(_added(route.cost, cost_of(steps)), visit.last, visit.back, steps, route)

    def _approach(self, route: _Route, visit: Visit) -> list[Step]:
        """The cheaper way from a route's end to a visit's start: through home, or straight."""
        through_home = route.way_home + visit.out
        if not (route.way_home and visit.out):  # One of the two ends is home.
            return through_home
        straight = self._slide(route.sites, visit.first)
        if straight is None:
            return through_home
        return min(through_home, straight, key=cost_of)

    def _slide(self, start: Ints, end: Ints) -> list[Step] | None:
        key = (start.tobytes(), end.tobytes())
        if key not in self._known_slides:
            self._known_slides[key] = slide(start, end, stroke_lists_of(self._scheme))
        return self._known_slides[key]

    def _parts(self, layer: Ints) -> list[_Part]:
        """The layer whole, or else cut up by sublattice if that takes fewer strokes."""
        key = layer.tobytes()
        if key not in self._known_parts:
            options = [[self._part(layer)]]
            if not are_neighbours(self._home, layer).all():
                groups = _by_sublattices(self._home, layer)
                if len(groups) > 1:
                    options.append([self._part(pairs) for pairs in groups])
            self._known_parts[key] = min(options, key=_fewest_strokes)
        return self._known_parts[key]

    def _part(self, pairs: Ints) -> _Part:
        return _Part(pairs, visits(self._home, pairs, self._scheme, self._movable))


def _by_sublattices(home: Ints, layer: Ints) -> list[Ints]:
    """The layer's pairs, grouped by the two sublattices that they join.

    In a code's round this parts the X checks from the Z checks, which often move differently.
    """
    lower, higher = np.sort(sublattices(home[layer]), axis=1).T
    kinds = lower + 4 * higher
    return [layer[kinds == kind] for kind in np.unique(kinds)]


def _fewest_strokes(parts: list[_Part]) -> int:
    """The strokes that the parts take, if each is served on its own from home."""
    total = 0
    for part in parts:
        strokes, _ = min(visit.cost() for visit in part.visits)
        total += strokes
    return total


def _added(first: Cost, second: Cost) -> Cost:
    return first[0] + second[0], first[1] + second[1]
