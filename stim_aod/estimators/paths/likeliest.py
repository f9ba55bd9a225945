"""Checking, by a search that knows nothing of regions, that they hold the likeliest failure."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph

from stim_aod.arrays import Floats, Ints
from stim_aod.estimators.job import Unsuitable
from stim_aod.estimators.paths.graph import EdgeModel
from stim_aod.estimators.paths.regions import Region
from stim_aod.estimators.paths.sums import PathSums
from stim_aod.faults.bits import Index
from stim_aod.faults.graph import Graph

_MOST_ANCHORS = 48  # The nodes from which loops are sought.
_HEAVIEST = 0.99  # A weight, so that every edge has some cost.


def require_likeliest_paths(model: EdgeModel, weights: Floats, region: Region) -> None:
    """Raises Unsuitable if, for some observable, the path of greatest weight is not in the region.

    A path's weight is the product of its edges' `weights`.
    """
    edge_ids = np.flatnonzero(model.is_usable)
    graph = Graph.of(model.edges).only(edge_ids)
    costs = -np.log(np.minimum(weights[edge_ids], _HEAVIEST))
    distinct_observables = {bytes(row): row for row in model.edges.flips[edge_ids].T.toarray()}
    for labels in distinct_observables.values():
        path = cheapest_logical(replace(graph, labels=labels.astype(np.int64)), costs)
        if not len(path):
            continue
        on_path = np.zeros(len(weights), dtype=bool)
        on_path[edge_ids[path]] = True
        paths_within = PathSums(region.within(on_path), np.ones(len(weights))).total
        if paths_within < 0.5:
            raise Unsuitable("its paths would miss the likeliest logical error")


def cheapest_logical(graph: Graph, costs: Floats) -> Ints:
    """The edges of the cheapest path or loop found that flips the graph's one observable.

    Such a loop leads from a node of the double cover to its twin. The search starts from the
    boundary, and from the cheapest edges that close logical loops.
    """
    nodes = graph.boundary + 1
    cover = graph.double_cover(costs)
    closing = np.flatnonzero((graph.net_labels != 0) & (graph.second != graph.boundary))
    cheapest_closing = closing[np.argsort(costs[closing], kind="stable")[:_MOST_ANCHORS]]
    anchors = [graph.boundary, *np.unique(graph.first[cheapest_closing]).tolist()]

    least_cost = np.inf
    walk: list[int] = []
    for anchor in anchors:
        distances, previous = csgraph.dijkstra(
            cover, indices=anchor, return_predecessors=True, limit=least_cost
        )
        twin = anchor + nodes
        if distances[twin] < least_cost:
            least_cost = distances[twin]
            walk = [twin]
            while walk[-1] != anchor:
                walk.append(previous[walk[-1]])

    visited = np.array(walk, dtype=np.int64) % nodes
    low = np.minimum(visited[:-1], visited[1:])
    high = np.maximum(visited[:-1], visited[1:])
    edges = Index(graph.first * nodes + graph.second)(low * nodes + high)
    return np.flatnonzero(np.bincount(edges, minlength=len(costs)) % 2)
