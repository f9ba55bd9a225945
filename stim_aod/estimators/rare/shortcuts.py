"""Mending a decomposition whose edges would give logical paths a false shortcut."""

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from stim_aod.arrays import Ints, Mask
from stim_aod.faults.bits import Index, among, distinct, hashes, odd, owners, rows_at, sizes
from stim_aod.faults.decomposition import Decomposer
from stim_aod.faults.graph import Graph, weights_of
from stim_aod.faults.model import ErrorModel, with_parts


def rejoined(split: ErrorModel, components: Ints) -> ErrorModel:
    """Where a fault's parts in one component sum to an edge, that edge takes their place.

    Stim splits some edges into two boundary edges. Parts that flip no detector are dropped.
    """
    parts = split.parts
    starts = np.append(parts.indices, split.detectors)[parts.indptr[:-1]]
    seen = np.flatnonzero((sizes(parts) > 0) & (starts < split.detectors))
    fault_of = owners(split.part_starts)[seen]
    first, group_of = distinct(fault_of * len(components) + components[starts[seen]])
    sums = odd(rows_at(group_of, seen, (len(first), parts.shape[0])) @ parts)
    is_edge = among(hashes(sums), split.detected_edges.keys)
    apart = ~is_edge[group_of]
    owner = np.append(fault_of[first][is_edge], fault_of[apart])
    return with_parts(split, [sums[is_edge], parts[seen[apart]]], owner)


def without_shortcuts(split: ErrorModel) -> ErrorModel:
    """A fault at two distant boundaries looks like one edge. It is written as several instead."""
    edges = split.detected_edges
    is_suspect = _is_suspect(edges)
    suspect_of = Index(edges.keys[is_suspect])(split.part_keys)
    cut, kept = np.flatnonzero(suspect_of >= 0), np.flatnonzero(suspect_of < 0)
    if not len(cut):
        return split
    ways, _ = Decomposer(edges.only(~is_suspect))(edges.symptoms[is_suspect], 3)
    added = ways.only(suspect_of[cut])
    fault_of = owners(split.part_starts)[np.append(kept, cut[owners(added.part_starts)])]
    return with_parts(split, [split.parts[kept], added.parts], fault_of)


def _is_suspect(edges: ErrorModel) -> Mask:
    """Edges between two boundary nodes that close a logical loop, or whose ends are far apart."""
    if not len(edges):
        return np.zeros(0, dtype=bool)
    graph = Graph.of(edges)
    is_inner = graph.second != graph.boundary
    boundary_edge_at = np.full(graph.boundary + 1, -1)
    boundary_edge_at[graph.first[~is_inner]] = np.flatnonzero(~is_inner)
    halves = np.column_stack([boundary_edge_at[graph.first], boundary_edge_at[graph.second]])
    is_suspect: Mask = halves.min(axis=1) >= 0
    is_sum = is_suspect & (np.bitwise_xor(*edges.keys[halves].T) == edges.keys)
    costs = weights_of(edges.probabilities) + 1e3 * is_sum
    tree = csgraph.minimum_spanning_tree(graph.only(is_inner).adjacency(costs[is_inner]))
    in_tree = np.ravel(tree[graph.first, graph.second]) > 0
    potentials, own = graph.only(in_tree).potentials, graph.only(is_suspect)
    near = graph.only(is_inner & (in_tree | ~is_sum)).adjacency()
    near = near + near.T + scipy.sparse.identity(graph.boundary + 1, format="csr")
    is_far = sizes((near[own.first] @ near).multiply(near[own.second] @ near).tocsr()) == 0
    is_suspect[is_suspect] = is_far | (own.labels != potentials[own.first] ^ potentials[own.second])
    return is_suspect
