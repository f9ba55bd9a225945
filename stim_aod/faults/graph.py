"""An error model's edges as a graph, and the paths in it that flip an observable unseen."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults.bits import Index, hashes
from stim_aod.faults.model import ErrorModel


@dataclass(frozen=True, eq=False)
class Graph:
    """A matching graph. Its nodes are the detectors, and one more that stands for the boundary.

    A *logical path* is a cycle, through the boundary or not, whose labels do not add up to 0. Its
    faults flip an observable and no detector.

    Attributes:
        boundary: The number of the boundary's node, which is the number of detectors.
        first: Each edge's lower node.
        second: Each edge's higher node, which is the boundary if it flips only one detector.
        labels: The hash of the observables that each edge flips. Labels add by XOR.
    """

    boundary: int
    first: Ints
    second: Ints
    labels: Ints

    @staticmethod
    def of(edges: ErrorModel) -> "Graph":
        """The graph of faults that each flip one or two detectors."""
        events = edges.events
        first = events.indices[events.indptr[:-1]]
        last = events.indices[events.indptr[1:] - 1]
        second = np.where(first == last, edges.detectors, last)
        return Graph(edges.detectors, first.astype(np.int64), second, hashes(edges.flips))

    @property
    def nodes(self) -> int:
        """The number of nodes, with the boundary."""
        return self.boundary + 1

    @property
    def is_inner(self) -> Mask:
        """Whether each edge joins two detectors."""
        is_inner: Mask = self.second != self.boundary
        return is_inner

    def only(self, chosen: Ints | Mask) -> "Graph":
        """The same nodes with some of the edges."""
        return Graph(self.boundary, self.first[chosen], self.second[chosen], self.labels[chosen])

    def adjacency(self, weights: Floats | None = None) -> Any:
        """The matrix for SciPy's searches, to be read as undirected. Parallel edges add up."""
        if weights is None:
            weights = np.ones(len(self.first))
        shape = (self.nodes, self.nodes)
        return scipy.sparse.csr_matrix((weights, (self.first, self.second)), shape=shape)

    @cached_property
    def components(self) -> Ints:
        """For each node, the number of its connected component. The boundary joins none."""
        bulk = self.only(self.is_inner).adjacency()
        _, components = csgraph.connected_components(bulk, directed=False)
        return np.asarray(components, dtype=np.int64)

    @cached_property
    def potentials(self) -> Ints:
        """For each node, the label of its path to its component's root, in a spanning forest."""
        bulk = self.only(self.is_inner)
        _, roots = np.unique(self.components, return_index=True)
        _, parents, _ = csgraph.dijkstra(
            bulk.adjacency(),
            directed=False,
            indices=roots,
            return_predecessors=True,
            unweighted=True,
            min_only=True,
        )
        nodes = np.arange(self.nodes)
        ancestors = np.where(parents < 0, nodes, parents)  # A root is its own parent.
        edge_between = Index(bulk.first * self.nodes + bulk.second)
        lower = np.minimum(nodes, ancestors)
        higher = np.maximum(nodes, ancestors)
        edge_to_parent = edge_between(lower * self.nodes + higher)
        potentials: Ints = np.append(bulk.labels, 0)[edge_to_parent]  # A root's edge is −1.
        # Each potential is that of the path to the node's ancestor, and each turn doubles the path.
        while (ancestors[ancestors] != ancestors).any():
            potentials = potentials ^ potentials[ancestors]
            ancestors = ancestors[ancestors]
        return potentials

    @cached_property
    def net_labels(self) -> Ints:
        """Labels that give every cycle the same sum, and are 0 on a spanning forest.

        An inner edge keeps a label only if a loop through it flips an observable, as on a torus.
        The boundary edges of a component have one label for each of its distinct boundaries.
        """
        return self.labels ^ self.potentials[self.first] ^ self.potentials[self.second]

    @cached_property
    def has_logical_loop(self) -> Mask:
        """For each component, whether it has a logical path that avoids the boundary."""
        has_loop = np.zeros(self.components.max() + 1, dtype=bool)
        has_loop[self.components[self.first[self.is_inner & (self.net_labels != 0)]]] = True
        return has_loop

    @cached_property
    def sides(self) -> Ints:
        """For each edge, the side of its component that it ends on, from 0; or −1 if it is inner.

        A *side* is the set of a component's boundary edges that have one net label.
        """
        exits = np.flatnonzero(~self.is_inner)
        places = np.column_stack([self.components[self.first[exits]], self.net_labels[exits]])
        distinct, side_of_exit = np.unique(places, axis=0, return_inverse=True)
        first_side_of_exit = np.searchsorted(distinct[:, 0], places[:, 0])
        sides = np.full(len(self.first), -1)
        sides[exits] = side_of_exit.ravel() - first_side_of_exit
        return sides

    @cached_property
    def side_counts(self) -> Ints:
        """For each component, the number of its sides."""
        counts = np.zeros(self.components.max() + 1, dtype=np.int64)
        np.maximum.at(counts, self.components[self.first], self.sides + 1)
        return counts

    def double_cover(self, costs: Floats) -> Any:
        """The symmetric matrix of two copies of the graph, between which labelled edges cross.

        The twin of node i is i + `nodes`. If there is one observable, the paths from a node to its
        twin are the logical paths through it.
        """
        crosses = self.labels != 0
        sources = np.append(self.first, self.first + self.nodes)
        targets = np.append(self.second + self.nodes * crosses, self.second + self.nodes * ~crosses)
        shape = (2 * self.nodes, 2 * self.nodes)
        cover = scipy.sparse.csr_matrix((np.tile(costs, 2), (sources, targets)), shape)
        return (cover + cover.T).tocsr()

    def shortest_logical(self, weights: Floats) -> float:
        """A lower bound on the weight of any logical path, in a graph with no parallel edges.

        It is exact if every logical path runs between two boundaries, and otherwise it is 0.
        """
        if self.net_labels[self.is_inner].any():
            return 0
        exits = np.flatnonzero(~self.is_inner)
        sides = self.net_labels[exits]
        shortest = np.inf
        for side in np.unique(sides)[1:]:  # Each path has an end on another side than the first.
            kept = self.is_inner | (self.net_labels == side)
            from_side = self.only(kept).adjacency(weights[kept])
            reach = csgraph.dijkstra(from_side, directed=False, indices=self.boundary)
            far_exits = exits[sides != side]
            shortest = min(shortest, (reach[self.first[far_exits]] + weights[far_exits]).min())
        return float(shortest)


def weights_of(probabilities: Floats) -> Floats:
    """Matching's weights, ln((1 − p)/p), kept finite and above zero for SciPy."""
    bounded = np.clip(probabilities, 1e-300, 0.5 - 1e-9)
    return np.log1p(-bounded) - np.log(bounded)
