"""Mending a decomposition whose edges would give logical paths a false shortcut."""

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from stim_aod.arrays import Ints, Mask
from stim_aod.faults.bits import Index, among, distinct, hashes, odd, owners, rows_at, sizes
from stim_aod.faults.decomposition import Decomposer
from stim_aod.faults.graph import Graph, weights_of
from stim_aod.faults.model import ErrorModel, with_parts

_MOST_PARTS = 3  # Into which a false edge is split.
_LAST_RESORT = 1e3  # A cost that keeps an edge out of a spanning tree, if any other will do.


def rejoined(split: ErrorModel, components: Ints) -> ErrorModel:
    """Where a fault's parts in one component sum to an edge, that edge takes their place.

    Stim splits some edges into two boundary edges. Parts that flip no detector are dropped.
    """
    parts = split.parts
    first_column = np.append(parts.indices, split.detectors)[parts.indptr[:-1]]
    seen = np.flatnonzero((sizes(parts) > 0) & (first_column < split.detectors))
    fault_of = owners(split.part_starts)[seen]

    # A group is the parts of one fault in one component. Most parts are alone in theirs.
    places = fault_of * len(components) + components[first_column[seen]]
    _, group_of = distinct(places)
    shared = np.flatnonzero(np.bincount(group_of)[group_of] > 1)
    firsts, group_of = distinct(places[shared])
    group_sums = odd(rows_at(group_of, seen[shared], (len(firsts), parts.shape[0])) @ parts)
    is_edge = among(hashes(group_sums), split.detected_edges.keys)
    if not is_edge.any() and len(seen) == parts.shape[0]:
        return split
    stays = np.ones(len(seen), dtype=bool)
    stays[shared] = ~is_edge[group_of]
    new_parts = [group_sums[is_edge], parts[seen[stays]]]
    new_faults = np.append(fault_of[shared[firsts[is_edge]]], fault_of[stays])
    return with_parts(split, new_parts, new_faults)


def without_shortcuts(split: ErrorModel) -> ErrorModel:
    """A fault at two distant boundaries looks like one edge. It is written as several instead."""
    edges = split.detected_edges
    is_shortcut = _is_shortcut(edges)
    shortcut_of_part = Index(edges.keys[is_shortcut])(split.part_keys)
    replaced = np.flatnonzero(shortcut_of_part >= 0)
    kept = np.flatnonzero(shortcut_of_part < 0)
    if not len(replaced):
        return split
    decompose = Decomposer(edges.only(~is_shortcut))
    detours, _ = decompose(edges.symptoms[is_shortcut], _MOST_PARTS)
    added = detours.only(shortcut_of_part[replaced])
    old_parts = np.append(kept, replaced[owners(added.part_starts)])
    fault_of = owners(split.part_starts)[old_parts]
    return with_parts(split, [split.parts[kept], added.parts], fault_of)


def _is_shortcut(edges: ErrorModel) -> Mask:
    """Edges between two boundary nodes that close a logical loop, or whose ends are far apart."""
    if not len(edges):
        return np.zeros(0, dtype=bool)
    graph = Graph.of(edges)
    is_inner = graph.second != graph.boundary
    boundary_edge_at = np.full(graph.boundary + 1, -1)
    boundary_edge_at[graph.first[~is_inner]] = np.flatnonzero(~is_inner)
    first_half = boundary_edge_at[graph.first]
    second_half = boundary_edge_at[graph.second]
    is_suspect: Mask = (first_half >= 0) & (second_half >= 0)
    is_two_halves = is_suspect & (edges.keys[first_half] ^ edges.keys[second_half] == edges.keys)
    suspects = graph.only(is_suspect)

    costs = weights_of(edges.probabilities) + _LAST_RESORT * is_two_halves
    tree = csgraph.minimum_spanning_tree(graph.only(is_inner).adjacency(costs[is_inner]))
    in_tree = np.ravel(tree[graph.first, graph.second]) > 0
    potentials = graph.only(in_tree).potentials
    closes_loop = suspects.labels != potentials[suspects.first] ^ potentials[suspects.second]

    # The ends are far apart if no node is within two trusted edges of both.
    one_step = graph.only(is_inner & (in_tree | ~is_two_halves)).adjacency()
    one_step = one_step + one_step.T + scipy.sparse.identity(graph.boundary + 1, format="csr")
    near_first = one_step[suspects.first] @ one_step
    near_second = one_step[suspects.second] @ one_step
    is_far = sizes(near_first.multiply(near_second).tocsr()) == 0

    is_suspect[is_suspect] = is_far | closes_loop
    return is_suspect
