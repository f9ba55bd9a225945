"""Planning across layers: from each one's arrangement straight to the next, and then home."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.movement.replay import are_neighbours
from stim_aod.movement.routing.slides import slide
from stim_aod.movement.routing.visits import Cost, Visit, cost_of, stroke_lists_of, visits
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Gates, Step, as_sites

_BEAM = 5


class _Route(NamedTuple):
    """The best way found through some layers that ends with this visit."""

    cost: Cost
    visit: Visit
    steps: list[Step]  # Since the plan before.
    before: "_Route | None"


class Router:
    """Plans for atoms that stand on `home`. It remembers its work, since layers recur."""

    def __init__(self, home: Ints, scheme: str = "auto", movable: Mask | None = None) -> None:
        self._home, self._scheme, self._movable = home.copy(), scheme, movable
        self._parts: dict[bytes, list[tuple[Ints, list[Visit]]]] = {}
        self._slides: dict[tuple[bytes, bytes], list[Step] | None] = {}
        self._found: dict[tuple[bytes, ...], Schedule] = {}

    def round_trip(self, layers: Sequence[Ints]) -> Schedule:
        """A schedule that gates the layers' pairs, one layer after another, and ends at home."""
        key = tuple(layer.tobytes() for layer in layers)
        if key not in self._found:
            self._found[key] = Schedule(as_sites(self._home), self._steps(layers)).held()
        return self._found[key]

    def _steps(self, layers: Sequence[Ints]) -> list[Step]:
        plans = [_Route((0, 0.0), Visit([], self._home, [], self._home, []), [], None)]
        for pairs, options in chain.from_iterable(map(self._split, layers)):
            best: dict[bytes, _Route] = {}
            for plan in sorted(self._extended(plans, pairs, options), key=_cost_with_return):
                best.setdefault(plan.visit.last.tobytes(), plan)
            plans = list(best.values())[:_BEAM]
        last: _Route | None = plans[0]
        components = [plans[0].visit.back]
        while last is not None:
            components.append(last.steps)
            last = last.before
        return list(chain.from_iterable(reversed(components)))

    def _extended(self, plans: list[_Route], pairs: Ints, options: list[Visit]) -> Iterator[_Route]:
        for plan in plans:
            here, back = plan.visit.last, plan.visit.back
            if are_neighbours(here, pairs).all():
                yield _Route(plan.cost, Visit([], here, [], here, back), [Gates(pairs)], plan)
            for visit in options:
                ways = [back + visit.out]
                if back and visit.out and (direct := self._slide(here, visit.first)) is not None:
                    ways.append(direct)
                steps = min(ways, key=cost_of) + visit.body
                yield _Route(_added(plan.cost, cost_of(steps)), visit, steps, plan)

    def _slide(self, start: Ints, end: Ints) -> list[Step] | None:
        key = start.tobytes(), end.tobytes()
        if key not in self._slides:
            self._slides[key] = slide(start, end, stroke_lists_of(self._scheme))
        return self._slides[key]

    def _split(self, pairs: Ints) -> list[tuple[Ints, list[Visit]]]:
        """The layer with its visits; or its parts by sublattice, if those take fewer strokes."""
        if pairs.tobytes() not in self._parts:
            options = [[pairs]]
            kinds = np.sort(self._home[pairs] % 2 @ [1, 2], axis=1) @ [1, 4]
            if np.ptp(kinds) and not are_neighbours(self._home, pairs).all():
                options.append([pairs[kinds == kind] for kind in np.unique(kinds)])
            rules = self._scheme, self._movable
            self._parts[pairs.tobytes()] = min(
                ([(p, visits(self._home, p, *rules)) for p in each] for each in options),
                key=lambda parts: sum(min(v.alone for v in found)[0] for _, found in parts),
            )
        return self._parts[pairs.tobytes()]


def _added(first: Cost, second: Cost) -> Cost:
    return first[0] + second[0], first[1] + second[1]


def _cost_with_return(plan: _Route) -> Cost:
    return _added(plan.cost, cost_of(plan.visit.back))
