"""Improving a placement by simulated annealing, in which patches trade places.

The cost must be quick to update, so it is a simple model. In each layer, all the gates that go one
way are taken to share one trip, whose time is that at constant jerk. Each gate adds a share of its
trip's time, for the noise of the patch that travels.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache, partial
from random import Random

from stim_aod.logical.placement import Layer, Places
from stim_aod.movement.rearrangements.patches import way_between
from stim_aod.movement.steps import Site, X, Y

_TRIES_FOR_A_PATCH = 600
_OWN_TRAVEL = 0.25  # What each patch's journey counts for, beside that of its whole trip.
_FIRST_TEMPERATURE = 0.3  # Over the mean cost of a gate.
_SHARE_BESIDE_A_PARTNER = 0.7  # Of the tries. The others go anywhere.

_Gate = tuple[int, int, int]  # Its layer, and its two patches.


@lru_cache(maxsize=64)
def annealed(
    start: Places,
    counted_layers: tuple[tuple[Layer, int], ...],
    shape: Site,
    aspect: float,
    magic_band: frozenset[Site],
    most_work: int,
) -> Places:
    """A placement whose trips should be quicker than those of the `start`. The seed is fixed.

    Args:
        start: Each patch's place.
        counted_layers: Each distinct layer of two-qubit gates, and how often it comes.
        shape: The floor's columns and rows.
        aspect: The pitch of the columns over that of the rows.
        magic_band: Places that no patch may enter or leave. Those inside may trade places.
        most_work: How often a gate's cost may be worked out, in all.
    """
    placement = _Placement(start, counted_layers, aspect)
    random = Random(0)
    patches = len(start)
    # A try moves two patches there and back, and takes each of their gates out and in again.
    work_for_a_try = 8 * (2 * placement.gate_count / patches)
    few_patches = 20 * patches**3  # They have few placements.
    tries = min(_TRIES_FOR_A_PATCH * patches, few_patches, int(most_work / work_for_a_try))
    first_temperature = _FIRST_TEMPERATURE * placement.first_cost / placement.gate_count
    for tries_left in range(tries, 0, -1):
        patch = random.randrange(patches)
        home = placement.places[patch]
        goal = _goal_for(patch, placement, shape, random)
        if goal == home or (goal in magic_band) != (home in magic_band):
            continue
        temperature = first_temperature * tries_left / tries
        placement.try_move(patch, goal, temperature * random.expovariate(1))
    return tuple(placement.places)


class _Placement:
    """The patches' places, and how many gates of each layer go each way."""

    def __init__(
        self, start: Places, counted_layers: Sequence[tuple[Layer, int]], aspect: float
    ) -> None:
        self.places = list(start)
        self._patch_at = {place: patch for patch, place in enumerate(start)}
        self._repeats = [count for _, count in counted_layers]
        self._trip_between = cache(partial(_trip_between, aspect))
        self._riders: list[dict[Site, int]] = [{} for _ in counted_layers]  # By layer and way.
        self.gates_of: list[list[_Gate]] = [[] for _ in start]
        gates = set()
        for index, (layer, _) in enumerate(counted_layers):
            for first, second in layer:
                gate = (index, first, second)
                gates.add(gate)
                self.gates_of[first].append(gate)
                self.gates_of[second].append(gate)
        self.gate_count = len(gates)
        self.first_cost = self._count(gates, +1)
        self._refused: dict[tuple[int, Site], float] = {}  # The rises, since the last move made.

    def try_move(self, patch: int, goal: Site, most_rise: float) -> None:
        """Make the move, unless it would raise the cost by more than this."""
        if self._refused.get((patch, goal), -math.inf) > most_rise:
            return
        home = self.places[patch]
        rise = self._move(patch, goal)
        if rise > most_rise:
            self._move(patch, home)
            self._refused[patch, goal] = rise
        else:
            self._refused.clear()

    def _move(self, patch: int, goal: Site) -> float:
        """Move a patch, and any that stood there to its old place. Returns the rise in cost."""
        home = self.places[patch]
        displaced = self._patch_at.get(goal)
        gates = set(self.gates_of[patch])
        if displaced is not None:
            gates.update(self.gates_of[displaced])
        rise = self._count(gates, -1)
        del self._patch_at[home]
        self._put(patch, goal)
        if displaced is not None:
            self._put(displaced, home)
        return rise + self._count(gates, +1)

    def _put(self, patch: int, place: Site) -> None:
        self.places[patch] = place
        self._patch_at[place] = patch

    def _count(self, gates: set[_Gate], sign: int) -> float:
        """Count these gates in (+1) or out (−1). Returns what that adds to the cost."""
        rise = 0.0
        for layer, first, second in gates:
            way, trip_time = self._trip_between(self.places[first], self.places[second])
            riders = self._riders[layer]
            riders_before = riders.get(way, 0)
            riders[way] = riders_before + sign
            has_trip_alone = riders_before == 0 or riders_before + sign == 0
            rise += sign * self._repeats[layer] * trip_time * (has_trip_alone + _OWN_TRAVEL)
        return rise


def _trip_between(aspect: float, first: Site, second: Site) -> tuple[Site, float]:
    """The way between two places, and its time: a stroke along each axis, at constant jerk."""
    way = way_between(first, second)
    return way, abs(way[X] * aspect) ** (1 / 3) + way[Y] ** (1 / 3)


def _goal_for(patch: int, placement: _Placement, shape: Site, random: Random) -> Site:
    """A place to try: mostly beside one of the patch's partners, and sometimes anywhere."""
    columns, rows = shape
    gates = placement.gates_of[patch]
    if not gates or random.random() >= _SHARE_BESIDE_A_PARTNER:
        return random.randrange(columns), random.randrange(rows)
    _, first, second = random.choice(gates)
    column, row = placement.places[second if patch == first else first]
    return (column + random.randint(-1, 1)) % columns, (row + random.randint(-1, 1)) % rows
