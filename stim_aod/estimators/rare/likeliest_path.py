"""Checking, by a search that knows nothing of regions, that they hold the likeliest failure."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csgraph

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.estimators.rare.paths import PathSums
from stim_aod.estimators.rare.regions import FREE_ENTRY, Region, Unsuitable, merged
from stim_aod.faults.bits import Index
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel

_MOST_ANCHORS = 48


def require_likeliest_paths(
    edges: ErrorModel, weights: Floats, usable: Mask, regions: list[Region]
) -> None:
    """Raise Unsuitable if the path of greatest weight that flips some observable is in none."""
    ids = np.flatnonzero(usable)
    whole, costs = Graph.of(edges).only(ids), -np.log(np.minimum(weights[ids], 0.99))
    everything = merged(regions)
    for labels in {bytes(each): each for each in edges.flips[ids].T.toarray()}.values():
        path = _cheapest_logical(replace(whole, labels=labels.astype(np.int64)), costs)
        if len(path) and not _holds(everything, ids[path], len(weights)):
            raise Unsuitable("its paths would miss the likeliest logical error")


def _cheapest_logical(graph: Graph, costs: Floats) -> Ints:
    """The edges of the cheapest path or loop found that flips the one observable."""
    size, count = graph.boundary + 1, len(costs)
    cover = graph.double_cover(costs)
    looping = np.flatnonzero((graph.net_labels != 0) & (graph.second != graph.boundary))
    anchors = graph.first[looping[np.argsort(costs[looping], kind="stable")[:_MOST_ANCHORS]]]
    least, nodes = np.inf, []
    for anchor in [graph.boundary, *np.unique(anchors).tolist()]:
        reach, before = csgraph.dijkstra(cover, True, anchor, True, limit=least)
        if reach[anchor + size] < least:
            least, nodes = reach[anchor + size], [anchor + size]
            while nodes[-1] != anchor:
                nodes.append(before[nodes[-1]])
    steps = np.sort(np.array(list(pairwise(nodes)), dtype=np.int64).reshape(-1, 2) % size, axis=1)
    found = Index(graph.first * size + graph.second)(steps[:, 0] * size + steps[:, 1])
    return np.flatnonzero(np.bincount(found, minlength=count) % 2)


def _holds(region: Region, path: Ints, edges: int) -> bool:
    tables = (region.arcs, region.entries, region.exits)
    own = [table[np.isin(table[:, -1], [*path, FREE_ENTRY])] for table in tables]
    return PathSums(Region(region.layers, *own), np.ones(edges)).on_the_way()[0] > 0.5
