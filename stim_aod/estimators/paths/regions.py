"""A region: a part of a matching graph, laid in layers, through which logical paths run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults.graph import Graph

NO_EDGE = -1  # An entry that takes no edge, as at the node where a loop starts.


@dataclass(frozen=True, eq=False)
class Region:
    """A path comes in by an entry, follows arcs from layer to layer, and leaves by an exit.

    A region numbers its own nodes, but its edges are those of the whole graph. So one edge can
    serve several regions, and several arcs of one.

    Attributes:
        layers: Each node's layer, from 0 on.
        arcs: Rows of (node, node, edge), within a layer or between two neighbouring ones.
        entries: Rows of (node, edge), where the edge may be `NO_EDGE`.
        exits: Rows of (node, edge).
    """

    layers: Ints
    arcs: Ints
    entries: Ints
    exits: Ints

    @staticmethod
    def of_one_edge(edge: int) -> "Region":
        """The region whose only path is this edge."""
        return Region(
            layers=np.zeros(1, dtype=np.int64),
            arcs=np.zeros((0, 3), dtype=np.int64),
            entries=np.array([[0, NO_EDGE]]),
            exits=np.array([[0, edge]]),
        )

    @staticmethod
    def union(regions: Sequence["Region"]) -> "Region":
        """The regions side by side. No path goes from one into another."""
        arcs = []
        entries = []
        exits = []
        first_node = 0
        for region in regions:
            arcs.append(region.arcs + [first_node, first_node, 0])
            entries.append(region.entries + [first_node, 0])
            exits.append(region.exits + [first_node, 0])
            first_node += len(region.layers)
        layers = np.concatenate([region.layers for region in regions])
        return Region(layers, np.concatenate(arcs), np.concatenate(entries), np.concatenate(exits))

    def within(self, is_kept: Mask) -> "Region":
        """The region with only the kept edges, and the nodes that they touch."""
        is_kept = np.append(is_kept, True)  # For NO_EDGE.
        # In each table, a row's last column is its edge, and the others are nodes.
        arcs = self.arcs[is_kept[self.arcs[:, -1]]]
        entries = self.entries[is_kept[self.entries[:, -1]]]
        exits = self.exits[is_kept[self.exits[:, -1]]]
        touched = [arcs[:, :2].ravel(), entries[:, 0], exits[:, 0]]
        nodes = np.unique(np.concatenate([*touched, [0]]))  # No region is without a node.
        for table in arcs, entries, exits:
            table[:, :-1] = np.searchsorted(nodes, table[:, :-1])  # The nodes' new numbers.
        return Region(self.layers[nodes], arcs, entries, exits)

    def renumbered(self, edge_ids: Ints) -> "Region":
        """The region of a subgraph, whose edge i is `edge_ids[i]` in the graph that it is from."""
        edge_ids = np.append(edge_ids, NO_EDGE)

        def renumber(table: Ints) -> Ints:
            return np.column_stack([table[:, :-1], edge_ids[table[:, -1]]])

        return Region(
            self.layers, renumber(self.arcs), renumber(self.entries), renumber(self.exits)
        )


def in_layers(
    graph: Graph,
    inner_edges: Ints,
    *,
    entries: Ints,
    exits: Ints,
    hops_from_entries: Floats,
    hops_to_exits: Floats,
    longest: float = np.inf,
) -> Region:
    """The region of the nodes that lie on a path of at most `longest` of the `inner_edges`.

    A node's progress is its hops from the entries, less its hops to the exits. One edge changes
    that by at most two, so half of it is a layer.
    """
    length = hops_from_entries + hops_to_exits
    is_kept = (length <= longest) & np.isfinite(length)
    number = np.cumsum(is_kept) - 1
    progress = (hops_from_entries[is_kept] - hops_to_exits[is_kept]).astype(np.int64)

    edges = inner_edges[is_kept[graph.first[inner_edges]] & is_kept[graph.second[inner_edges]]]
    arcs = np.column_stack([number[graph.first[edges]], number[graph.second[edges]], edges])

    def at_kept_nodes(ends: Ints) -> Ints:
        nodes, end_edges = ends[is_kept[ends[:, 0]]].T
        return np.column_stack([number[nodes], end_edges])

    layers = (progress - progress.min()) // 2
    return Region(layers, arcs, at_kept_nodes(entries), at_kept_nodes(exits))


def across(graph: Graph, one_side: Ints, other_side: Ints) -> Region:
    """The paths from some of the graph's boundary edges to some others."""
    inner_edges = np.flatnonzero(graph.second != graph.boundary)
    adjacency = graph.only(inner_edges).adjacency()
    return in_layers(
        graph,
        inner_edges,
        entries=np.column_stack([graph.first[one_side], one_side]),
        exits=np.column_stack([graph.first[other_side], other_side]),
        hops_from_entries=hops(adjacency, graph.first[one_side]),
        hops_to_exits=hops(adjacency, graph.first[other_side]),
    )


def hops(
    adjacency: Any, sources: Any, *, is_symmetric: bool = False, limit: float = np.inf
) -> Floats:
    """Each node's distance from the nearest source, or infinity beyond the limit.

    SciPy searches a matrix that `is_symmetric` more quickly, since it need not transpose it.
    """
    distances: Floats = csgraph.dijkstra(
        adjacency, directed=is_symmetric, indices=sources, min_only=True, limit=limit
    )
    return distances
