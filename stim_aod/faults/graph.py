"""An error model's edges as a graph, and PyMatching's decoder for it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from stim_aod.arrays import Floats, Ints
from stim_aod.faults.bits import Index, hashes
from stim_aod.faults.model import ErrorModel

_SEARCHES_AT_ONCE = 16


@dataclass(frozen=True, eq=False)
class Graph:
    """Edge i joins `first[i]` to `second[i]`. The node numbered `boundary` is no detector.

    An edge's label is the hash of the observables that it flips, so labels add by XOR.
    """

    boundary: int
    first: Ints
    second: Ints
    labels: Ints

    @staticmethod
    def of(edges: ErrorModel) -> "Graph":
        """The graph of faults that each flip one or two detectors."""
        events = edges.events
        first, last = events.indices[events.indptr[:-1]], events.indices[events.indptr[1:] - 1]
        second = np.where(first == last, edges.detectors, last)
        return Graph(edges.detectors, first.astype(np.int64), second, hashes(edges.flips))

    def only(self, chosen: Any) -> "Graph":
        return Graph(self.boundary, self.first[chosen], self.second[chosen], self.labels[chosen])

    def adjacency(self, weights: Floats | None = None) -> Any:
        """For SciPy's searches, to be read as undirected."""
        weights = np.ones(len(self.first)) if weights is None else weights
        shape = self.boundary + 1, self.boundary + 1
        return scipy.sparse.csr_matrix((weights, (self.first, self.second)), shape=shape)

    @cached_property
    def components(self) -> Ints:
        """For each node, the number of the component that it is in, without the boundary."""
        bulk = self.only(self.second != self.boundary).adjacency()
        return np.asarray(csgraph.connected_components(bulk, directed=False)[1], dtype=np.int64)

    @cached_property
    def net_labels(self) -> Ints:
        """The labels, moved along a spanning forest so that they are 0 on it.

        An inner edge keeps a label only if a loop through it flips an observable, as on a torus.
        The boundary edges of a component have one label for each of its distinct boundaries.
        """
        return self.labels ^ self.potentials[self.first] ^ self.potentials[self.second]

    @cached_property
    def potentials(self) -> Ints:
        """The label of the path from each node to the first of its component."""
        bulk = self.only(self.second != self.boundary)
        roots = np.unique(self.components, return_index=True)[1]
        _, parents, _ = csgraph.dijkstra(
            bulk.adjacency(), False, roots, True, unweighted=True, min_only=True
        )
        nodes = np.arange(self.boundary + 1)
        parents = np.where(parents < 0, nodes, parents)
        low, high = np.minimum(nodes, parents), np.maximum(nodes, parents)
        edge = Index(bulk.first * len(nodes) + bulk.second)(low * len(nodes) + high)
        potentials: Ints = np.append(bulk.labels, 0)[edge]
        while (parents[parents] != parents).any():
            potentials, parents = potentials ^ potentials[parents], parents[parents]
        return potentials

    def double_cover(self, costs: Floats) -> Any:
        """Two copies of the graph, between which labelled edges cross. Node i's twin is i + size.

        For one observable, a path from a node to its twin is a loop that flips it unseen.
        """
        size, crosses = self.boundary + 1, self.labels != 0
        sources = np.append(self.first, self.first + size)
        targets = np.append(self.second + size * crosses, self.second + size * ~crosses)
        cover = scipy.sparse.csr_matrix((np.tile(costs, 2), (sources, targets)), (2 * size,) * 2)
        return (cover + cover.T).tocsr()

    def distance(self, most: int) -> int:
        """The fewest edges that flip the one observable unseen, or `most` if that is less."""
        cover = self.double_cover(np.ones(len(self.first)))
        on_loops = self.first[(self.net_labels != 0) & (self.second != self.boundary)]
        anchors = np.append(self.boundary, np.unique(on_loops))
        for some in np.array_split(anchors, 1 + len(anchors) // _SEARCHES_AT_ONCE):
            reach = csgraph.dijkstra(cover, indices=some, unweighted=True, limit=most - 1)
            most = int(min(most, reach[np.arange(len(some)), some + self.boundary + 1].min()))
        return most

    def shortest_logical(self, weights: Floats) -> float:
        """A lower bound on the weight of any path or loop that flips an observable unseen."""
        is_inner = self.second != self.boundary
        if self.net_labels[is_inner].any():
            return 0
        nodes, sides, costs = self.first[~is_inner], self.net_labels[~is_inner], weights[~is_inner]
        shortest = np.inf
        for side in np.unique(sides)[1:]:
            kept = is_inner | (self.net_labels == side)
            reach = csgraph.dijkstra(self.only(kept).adjacency(weights[kept]), False, self.boundary)
            shortest = min(shortest, (reach[nodes] + costs)[sides != side].min())
        return float(shortest)


def weights_of(probabilities: Floats) -> Floats:
    """Matching's weights, kept above zero for SciPy."""
    bounded = np.clip(probabilities, 1e-300, 0.5 - 1e-9)
    return np.log1p(-bounded) - np.log(bounded)
