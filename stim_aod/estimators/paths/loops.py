"""Logical paths that close on themselves: around a torus, or around a twisted strip."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from stim_aod.arrays import Ints
from stim_aod.estimators.paths.regions import NO_EDGE, Region, across, hops, in_layers
from stim_aod.faults.bits import distinct
from stim_aod.faults.graph import Graph

# How many edges longer than the shortest a loop may be.
_LOOP_SLACK = 4
_TWIST_SLACK = 3
_CUTS = 2  # Of a twisted strip.


def loops(graph: Graph, longest: float = np.inf) -> Iterator[Region]:
    """The loops that take exactly one of the edges that flip the graph's one observable.

    There is a region for each *anchor*, which is a node at one end of such edges. Its paths start
    at the anchor, go around by other edges, and come back by one of those.
    """
    plain_edges = np.flatnonzero(graph.labels == 0)
    flipping_edges = np.flatnonzero(graph.labels)
    adjacency = graph.only(plain_edges).adjacency()
    adjacency = (adjacency + adjacency.T).tocsr()
    for anchor in np.unique(graph.first[flipping_edges]):
        closing_edges = flipping_edges[graph.first[flipping_edges] == anchor]
        last_nodes = graph.second[closing_edges]
        hops_to_exits = hops(adjacency, last_nodes, is_symmetric=True, limit=longest)
        shortest = hops_to_exits[anchor]
        if np.isfinite(shortest):
            yield in_layers(
                graph,
                plain_edges,
                entries=np.array([[anchor, NO_EDGE]]),
                exits=np.column_stack([last_nodes, closing_edges]),
                hops_from_entries=hops(adjacency, [anchor], is_symmetric=True, limit=longest),
                hops_to_exits=hops_to_exits,
                longest=min(shortest + _LOOP_SLACK, longest),
            )


def straightened(graph: Graph) -> Graph:
    """The observable, times detectors that leave its edges in one straight cut of the torus.

    A short loop then crosses them once. The smoothest function that changes sign on those edges
    does not depend on how they were chosen, and is zero along such a cut. That function is the
    leading eigenvector of the signed adjacency matrix.
    """
    from scipy.sparse.linalg import eigsh  # Slow to import, and seldom needed.

    nodes = np.unique([graph.first, graph.second])
    signed = graph.adjacency(np.where(graph.labels, -1.0, 1.0))
    signed = (signed + signed.T)[nodes][:, nodes]
    by_degree = scipy.sparse.diags(np.ravel(abs(signed).sum(axis=1)) ** -0.5)
    start = np.random.default_rng(0).normal(size=len(nodes))
    _, vectors = eigsh(by_degree @ signed @ by_degree, k=1, which="LA", v0=start)

    is_negative = np.zeros(graph.boundary + 1, dtype=np.int64)
    is_negative[nodes] = vectors[:, 0] < 0
    labels = graph.labels ^ is_negative[graph.first] ^ is_negative[graph.second]
    return replace(graph, labels=labels) if labels.sum() < graph.labels.sum() else graph


def twisted_strip(graph: Graph, segment_of: Ints) -> Iterator[Region]:
    """The paths of an observable's graph that has both boundaries and logical loops.

    The decoder builds the graph from *segments*, each of which is one patch's checks of one
    basis for some time. Half turns between CNOTs can join them as in a Möbius strip. Cut along
    seams between segments, it has two boundaries again. Several such cuts together hold the paths
    across, and the loops are those that cross one seam.
    """
    is_inner = graph.second != graph.boundary
    one_segment, other_segment = np.sort(
        [segment_of[graph.first], segment_of[graph.second]], axis=0
    )
    _, seam_of = distinct(one_segment * (segment_of.max() + 2) + other_segment)
    times_cut = np.zeros(seam_of.max() + 1)
    for cut in range(_CUTS):
        # A spanning tree stays within segments if it can, and then crosses the seams that were cut
        # before, so that others are cut this time. The last term breaks ties seam by seam.
        seam_costs = 2 + _CUTS - times_cut[seam_of] + seam_of / len(times_cut)
        costs = np.where(one_segment == other_segment, 1, seam_costs)
        tree = csgraph.minimum_spanning_tree(graph.only(is_inner).adjacency(costs[is_inner]))
        in_tree = np.ravel((tree + tree.T)[graph.first, graph.second]) > 0
        potentials = graph.only(in_tree).potentials
        labels = graph.labels ^ potentials[graph.first] ^ potentials[graph.second]

        is_cut = is_inner & (labels != 0)
        times_cut[np.unique(seam_of[is_cut])] += 1
        uncut = np.flatnonzero(~is_cut)
        one_side = np.flatnonzero(~is_inner[uncut] & (labels[uncut] == 0))
        other_side = np.flatnonzero(~is_inner[uncut] & (labels[uncut] == 1))
        crossings = across(graph.only(uncut), one_side, other_side)
        yield crossings.renumbered(uncut)
        if cut == 0:
            yield from _short_loops(replace(graph, labels=labels), crossings.layers.max() + 2)


def _short_loops(graph: Graph, at_most: int) -> Iterator[Region]:
    """The loops that are nearly the shortest, if that one has at most so many edges."""
    inner_edges = np.flatnonzero(graph.second != graph.boundary)
    bulk = graph.only(inner_edges)
    for length in range(3, at_most + 1):
        if next(loops(bulk, length), None):
            for region in loops(bulk, length + _TWIST_SLACK):
                yield region.renumbered(inner_edges)
            return
