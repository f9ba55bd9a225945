"""How much each fault takes part in a circuit's short logical errors.

Matching fails along a logical path about as often as the product of √λ over its edges, where λ is
an edge's mean. An edge's *share* is the part of the sum over all paths that runs through it. Walks
stand in for the paths, since a few products with a sparse matrix add them all up. The shares only
say where to look for failures, so they need not be exact.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats
from stim_aod.faults.bits import sizes
from stim_aod.faults.decomposition import Decomposer
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel, incidence
from stim_aod.faults.segments import is_two_boundary_edges

_MOST_PARTS = 3
_MOST_STEPS = 8  # Of a walk, from an edge to the boundary.


def shares_by_mean(faults: ErrorModel) -> Floats:
    """For each fault, the sum of its edges' shares over their means, up to a common factor.

    The faults must have one observable. One that is no sum of a few edges gets 0.
    """
    small = faults.detected.only(sizes(faults.detected.events) <= 2)
    decomposer = Decomposer(small.only(~is_two_boundary_edges(small)))
    split, _ = decomposer(faults.symptoms, _MOST_PARTS)
    edges = replace(split, probabilities=faults.probabilities).detected_edges
    shares = _walks_through(Graph.of(edges), np.sqrt(edges.probabilities))
    of_faults: Floats = incidence(split, edges) @ (shares / edges.probabilities)
    return of_faults


def _walks_through(graph: Graph, weights: Floats) -> Floats:
    """For each edge, the sum over the logical walks through it of the products of their weights.

    Each node has two copies, for the walks from it to the boundary that do and do not flip the
    observable. Copy c of node n has the number 2n + c.
    """
    flips = (graph.labels != 0).astype(np.int64)
    starts = np.concatenate([2 * graph.first, 2 * graph.first + 1])
    ends = np.concatenate([2 * graph.second + flips, 2 * graph.second + 1 - flips])
    shape = 2 * graph.nodes, 2 * graph.nodes
    one_way = scipy.sparse.csr_matrix((np.tile(weights, 2), (starts, ends)), shape)
    step = one_way + one_way.T

    to_boundary = np.zeros(2 * graph.nodes)
    for _ in range(1 + _MOST_STEPS):
        to_boundary = step @ to_boundary
        to_boundary[2 * graph.boundary :] = 1, 0  # A walk ends there.
    unlike_pairs = to_boundary[starts] * to_boundary[ends ^ 1]
    through: Floats = weights * unlike_pairs.reshape(2, -1).sum(axis=0)
    return through
