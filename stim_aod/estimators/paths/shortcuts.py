"""Mending a decomposition whose edges would give logical paths a false shortcut."""

from dataclasses import replace

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.decoding.matching.graphs import MatchingGraph
from stim_aod.faults.bits import Index, Rows, distinct, odd, rows_at, sizes, spans
from stim_aod.faults.decomposition import Decomposer
from stim_aod.faults.graph import Graph, weights_of
from stim_aod.faults.model import ErrorModel, incidence
from stim_aod.poisson import flip_probability

_MOST_PARTS = 3  # Into which a false edge is split.
_LAST_RESORT = 1e3  # A cost that keeps an edge out of a spanning tree, if any other will do.


def weighed(graph: MatchingGraph, fault_means: Floats) -> MatchingGraph:
    """The graph with only the edges of its faults, at the probabilities that those give them."""
    rows = graph.edges_of_fault
    edges = replace(graph.edges, probabilities=flip_probability(rows.T @ fault_means))
    is_used = np.bincount(rows.indices, minlength=len(edges)) > 0
    if is_used.all():
        return replace(graph, edges=edges)
    return replace(graph, edges=edges.only(is_used), edges_of_fault=rows[:, is_used])


def rejoined(graph: MatchingGraph, components: Ints) -> MatchingGraph:
    """Where a fault's edges in one component sum to an edge, that edge takes their place.

    Stim splits some edges into two boundary edges.
    """
    edges = graph.edges
    rows = graph.edges_of_fault
    component_of = components[Graph.of(edges).first]
    membership = rows_at(np.arange(len(edges)), component_of, (len(edges), len(components)))
    crowded = np.flatnonzero(sizes(rows @ membership) < sizes(rows))

    # A group is the edges of one fault in one component.
    places, entries = spans(rows.indptr, crowded)
    members = rows.indices[entries]
    firsts, group_of = distinct(places * len(components) + component_of[members])
    group_keys = np.zeros(len(firsts), dtype=np.int64)
    np.bitwise_xor.at(group_keys, group_of, edges.keys[members])
    sum_of_group = Index(edges.keys)(group_keys)
    is_edge = sum_of_group >= 0
    leaves = is_edge[group_of]
    faults = crowded[np.append(places[leaves], places[firsts[is_edge]])]
    toggled = np.append(members[leaves], sum_of_group[is_edge])
    return _toggled(graph, rows_at(faults, toggled, rows.shape))


def without_shortcuts(graph: MatchingGraph) -> MatchingGraph:
    """A fault at two distant boundaries looks like one edge. It is written as several instead."""
    edges = graph.edges
    is_shortcut = _is_shortcut(edges)
    shortcuts = np.flatnonzero(is_shortcut)
    if not len(shortcuts):
        return graph
    decompose = Decomposer(edges.only(~is_shortcut))
    detours, _ = decompose(edges.symptoms[shortcuts], _MOST_PARTS)
    themselves = rows_at(np.arange(len(shortcuts)), shortcuts, (len(shortcuts), len(edges)))
    exchanges = themselves + incidence(detours, edges)
    return _toggled(graph, odd(graph.edges_of_fault[:, shortcuts] @ exchanges))


def _toggled(graph: MatchingGraph, changes: Rows) -> MatchingGraph:
    """Each fault gains the edges of its row of `changes` that it lacks, and loses the others."""
    return replace(graph, edges_of_fault=odd(graph.edges_of_fault + changes))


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
