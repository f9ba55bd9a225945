"""The segments of a circuit of transversal gates, and the observables that pass through each.

A *segment* is the detectors of one basis of one patch, for as long as no gate copies its errors.
It looks like a piece of a memory's matching graph. An observable *passes through* a segment if
some path of faults from one of its boundaries to the other flips that observable. On any other
segment the observable is a plain product of detectors, which needs no decoding.

Segments are found from the error model, so a circuit gets the same ones whoever wrote it. The
detectors' stated bases alone would not do, since an H carries a segment on in the other basis.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from stim_aod.arrays import Ints, Mask
from stim_aod.faults.bits import Rows, best_of_each, sizes
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel

_LABEL_BITS = 62  # So many observables are followed at once, as the bits of one integer.


@dataclass(frozen=True, eq=False)
class Segments:
    """How a model's detectors fall into segments, and what each observable makes of those."""

    segment_of: Ints  # For each detector.
    is_passed: Mask  # For each observable and segment.
    known: Rows  # For each observable, the detectors of other segments whose product it includes.

    @property
    def count(self) -> int:
        return int(self.is_passed.shape[1])

    def detectors_along(self, observable: int) -> Mask:
        """Which detectors are in the segments that this observable passes through."""
        is_along: Mask = self.is_passed[observable, self.segment_of]
        return is_along

    @property
    def total_size(self) -> int:
        """The number of detectors along each observable, summed over the observables."""
        segment_sizes = np.bincount(self.segment_of, minlength=self.count)
        return int(self.is_passed.sum(axis=0) @ segment_sizes)


def segments_of(model: ErrorModel) -> Segments:
    """A segment is a connected component of the faults that are single edges."""
    edges = model.detected.only(sizes(model.detected.events) <= 2)
    edges = edges.only(~is_two_boundary_edges(edges))
    edges = edges.only(~_is_lone_link(Graph.of(edges), model.bases))
    graph = Graph.of(edges)
    is_passed = []
    known = []
    for first in range(0, max(1, model.observables), _LABEL_BITS):
        flips = edges.flips[:, first : first + _LABEL_BITS]
        some_passed, some_known = _followed(graph, flips)
        is_passed.append(some_passed)
        known.append(some_known)
    return Segments(
        segment_of=graph.components[:-1],
        is_passed=np.concatenate(is_passed),
        known=scipy.sparse.vstack(known, "csr"),
    )


def is_two_boundary_edges(edges: ErrorModel) -> Mask:
    """Which faults of two detectors may really be a boundary edge in each of two segments.

    A Y error at a patch's corner is such a fault, and so is an error at a boundary that a CNOT
    has copied. Each flips just what two boundary edges flip together. Only a detector's likeliest
    boundary edge counts, since hook errors can give it another to the opposite side.
    """
    graph = Graph.of(edges)
    is_boundary = graph.second == graph.boundary
    exits = np.flatnonzero(is_boundary)
    exits = exits[best_of_each(graph.first[exits], edges.probabilities[exits])]
    exit_keys = np.zeros(graph.boundary + 1, dtype=np.int64)
    exit_keys[graph.first[exits]] = edges.keys[exits]
    is_sum = edges.keys == exit_keys[graph.first] ^ exit_keys[graph.second]
    is_two: Mask = is_sum & ~is_boundary
    return is_two


def _is_lone_link(graph: Graph, bases: Ints | None) -> Mask:
    """Which edges are a rare fault at a corner, which would wrongly join two segments.

    A segment is a mesh of loops of three or four edges. Such a fault lies on no loop like that,
    and it joins two meshes, or two detectors whose stated `bases` differ.
    """
    is_inner: Mask = graph.second != graph.boundary
    if not is_inner.any():
        return is_inner
    adjacency = graph.only(is_inner).adjacency()
    adjacency = (adjacency + adjacency.T).sign().tocsr()
    degrees = sizes(adjacency)
    two_steps = adjacency @ adjacency
    on_triangles = np.asarray(two_steps[graph.first, graph.second]).ravel() > 0

    # Of the walks of three steps along an edge, all but deg(u) + deg(v) − 1 go round a square.
    doubtful = np.flatnonzero(is_inner & ~on_triangles)
    first = graph.first[doubtful]
    second = graph.second[doubtful]
    walks = np.asarray(two_steps[first].multiply(adjacency[second]).sum(axis=1)).ravel()
    is_on_loop = is_inner.copy()
    is_on_loop[doubtful] = walks > degrees[first] + degrees[second] - 1

    is_in_mesh = np.zeros(graph.boundary + 1, dtype=bool)
    is_in_mesh[graph.first[is_on_loop]] = True
    is_in_mesh[graph.second[is_on_loop]] = True
    joins_two = is_in_mesh[graph.first] & is_in_mesh[graph.second]
    if bases is not None:
        joins_two[doubtful] |= bases[first] != bases[second]
    is_lone: Mask = joins_two & ~is_on_loop
    return is_lone


def _followed(graph: Graph, flips: Rows) -> tuple[Mask, Rows]:
    """For some observables: the segments that each passes through, and its known detectors.

    `flips` has the observables that each edge flips. They become the bits of the edges' labels.
    """
    positions = np.arange(flips.shape[1])
    graph = replace(graph, labels=flips @ (1 << positions))
    segment_of = graph.components[:-1]
    segment_of_edge = graph.components[graph.first]
    is_boundary = graph.second == graph.boundary
    count = graph.components.max() + 1

    # Take any one boundary edge of each segment for reference. An observable passes through the
    # segment if it tells another boundary edge from that one, or if a closed loop flips it.
    reference = np.zeros(count, dtype=np.int64)
    reference[segment_of_edge[is_boundary]] = graph.net_labels[is_boundary]
    differences = graph.net_labels ^ np.where(is_boundary, reference[segment_of_edge], 0)
    passing = np.zeros(count, dtype=np.int64)
    np.bitwise_or.at(passing, segment_of_edge, differences)

    # Otherwise every path from a detector to the boundary flips the observable alike.
    to_boundary = graph.potentials[:-1] ^ reference[segment_of]
    known = to_boundary & ~passing[segment_of]
    is_passed = (passing >> positions[:, None]) & 1 == 1
    is_known = (known >> positions[:, None]) & 1 == 1
    return is_passed, scipy.sparse.csr_matrix(is_known, dtype=np.uint8)
