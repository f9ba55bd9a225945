"""The places of a floor, the trips between them, and placing patches so that they travel least.

A place is a (column, row) of the floor's grid.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from random import Random

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.errors import InputError, shown
from stim_aod.movement.rearrangements.patches import way_between
from stim_aod.movement.rectangles import rectangles
from stim_aod.movement.routing.layouts import grown_layout
from stim_aod.movement.steps import Pair, Site, as_array, as_sites

STACK = "stack"
MAX_PLACES = 10_000

Layer = tuple[Pair, ...]  # The pairs of patches that are gated together.

_ANNEALING_WORK = 1_500_000  # Gates that are weighed again, in all.
_TRIES_FOR_A_PATCH = 600
_OWN_TRAVEL = 0.25  # What each patch's journey counts for, beside that of its whole trip.


def shape_of(floor: object, patches: int) -> Site:
    """The columns and rows that `stack`, `auto` or a text like `6x4` stands for."""
    text = str(floor).strip().lower()
    if text in (STACK, "auto"):
        columns = 1 if text == STACK else math.ceil(math.sqrt(patches))
        return columns, math.ceil(patches / columns)
    if not (found := re.fullmatch(r"(\d{1,9}) *[x×] *(\d{1,9})", text)):
        raise InputError(f"a floor is stack, auto, or columns x rows as 6x4, not {shown(floor)}")
    columns, rows = map(int, found.groups())
    if not patches <= columns * rows <= MAX_PLACES:
        raise InputError(
            f"the floor {columns}x{rows} has {columns * rows:,} places; give from {patches}, for "
            f"the circuit's patches and any magic patches, to {MAX_PLACES:,}"
        )
    return columns, rows


def row_by_row(patches: int, columns: int) -> list[Site]:
    return [(index % columns, index // columns) for index in range(patches)]


def trips_of(layer: Sequence[Pair], places: Sequence[Site]) -> Iterator[tuple[Site, list[Pair]]]:
    """Pairs share a trip if they have one way, and one selection holds only their travellers."""
    by_way: dict[Site, dict[int, Pair]] = defaultdict(dict)
    for pair in layer:
        traveller = min(pair, key=lambda patch: places[patch][::-1])
        by_way[way_between(*(places[patch] for patch in pair))][traveller] = pair
    for way, pairs in sorted(by_way.items(), key=lambda item: item[0][::-1]):
        for group in selections(list(pairs), places):
            yield way, [pairs[traveller] for traveller in group]


def selections(patches: Sequence[int], places: Sequence[Site]) -> list[list[int]]:
    """The patches, in their order, in groups whose columns and rows cross at no other patch."""
    if len(patches) == 1:
        return [list(patches)]
    groups = map(set, rectangles(as_array(places), np.array(patches)))
    return [[patch for patch in patches if patch in group] for group in groups]


def time_of(way: Site, pitch: Site) -> float:
    """In proportion to that of its strokes at constant jerk, so that no machine is favoured."""
    return float(sum(abs(steps * side) ** (1 / 3) for steps, side in zip(way, pitch)))


@lru_cache(maxsize=16)
def placed(patches: int, layers: tuple[Layer, ...], shape: Site, pitch: Site) -> list[Site]:
    """The best of some regular starts, or what annealing makes of it. The seed is fixed."""
    counts = Counter(layers)

    def cost(places: Sequence[Site]) -> float:
        return sum(
            count * time_of(way, pitch) * (1 + _OWN_TRAVEL * len(pairs))
            for layer, count in counts.items()
            for way, pairs in trips_of(layer, places)
        )

    start = min(_starts(patches, list(counts), shape), key=cost)
    return min(start, _annealed(start, counts, shape, pitch), key=cost) if layers else start


def _starts(patches: int, layers: Sequence[Layer], shape: Site) -> Iterator[list[Site]]:
    """The given order; and the graph of gates as it lies flat, or read out line by line."""
    plain = row_by_row(patches, shape[0])
    yield plain
    winding = [(shape[0] - 1 - x if y % 2 else x, y) for x, y in plain]
    flat = grown_layout(patches, list(map(as_array, layers)), {})
    for sites in flat, flat[:, ::-1]:
        if (sites < shape).all():
            yield list(as_sites(sites))
        yield from _in_order(np.lexsort(sites.T), plain, winding)
    yield from _in_order(_breadth_first(patches, layers), plain, winding)


def _in_order(order: Ints, *fillings: list[Site]) -> list[list[Site]]:
    return [[places[rank] for rank in np.argsort(order)] for places in fillings]


def _breadth_first(patches: int, layers: Sequence[Layer]) -> Ints:
    from scipy.sparse import csgraph, csr_matrix  # Slow to import.

    pairs = as_array(pair for layer in layers for pair in layer)
    graph = csr_matrix((np.ones(len(pairs)), pairs.T), (patches, patches))
    return np.asarray(csgraph.reverse_cuthill_mckee(graph), dtype=np.int64)


def _annealed(start: list[Site], counts: Counter[Layer], shape: Site, pitch: Site) -> list[Site]:
    """Patches trade places. Each way in a layer is taken to be one trip."""
    places, random, weights = list(start), Random(0), list(counts.values())
    patch_at = {place: patch for patch, place in enumerate(places)}
    gates_of: list[list[tuple[int, int, int]]] = [[] for _ in places]
    for index, layer in enumerate(counts):
        for pair in layer:
            for patch in pair:
                gates_of[patch].append((index, *pair))
    riding, time = Counter[tuple[int, Site]](), lru_cache(None)(time_of)

    def change(gates: set[tuple[int, int, int]], step: int) -> float:
        """Count these gates in, or out. Returns what that adds to the cost."""
        total = 0.0
        for index, first, second in gates:
            way = way_between(places[first], places[second])
            riding[index, way] += step
            is_alone = riding[index, way] == (step > 0)
            total += step * weights[index] * time(way, pitch) * (is_alone + _OWN_TRAVEL)
        return total

    def move(patch: int, goal: Site) -> float:
        home, other = places[patch], patch_at.pop(goal, None)
        gates = {*gates_of[patch], *(() if other is None else gates_of[other])}
        saved = change(gates, -1)
        places[patch], patch_at[goal] = goal, patch_at.pop(home)
        if other is not None:
            places[other], patch_at[home] = home, other
        return saved + change(gates, 1)

    everything = {gate for gates in gates_of for gate in gates}
    heat = 0.3 * change(everything, 1) / len(everything)
    affordable = _ANNEALING_WORK * len(places) // (16 * len(everything))
    tries = min(_TRIES_FOR_A_PATCH * len(places), affordable)
    for left in range(tries, 0, -1):
        patch = random.randrange(len(places))
        home, goal = places[patch], (random.randrange(shape[0]), random.randrange(shape[1]))
        if gates_of[patch] and random.random() < 0.7:  # Beside one of its partners.
            x, y = places[sum(random.choice(gates_of[patch])[1:]) - patch]
            goal = (x + random.randint(-1, 1)) % shape[0], (y + random.randint(-1, 1)) % shape[1]
        if goal != home and move(patch, goal) > random.expovariate(1) * heat * left / tries:
            move(patch, home)
    return places
