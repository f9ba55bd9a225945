"""Matching that is told each shot's lost atoms, and still uses the correlations of Y errors."""

from dataclasses import replace

import numpy as np
import scipy.sparse
import sinter

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.decoding.matching.reweighted import ReweightedMatcher, widened
from stim_aod.faults import bits
from stim_aod.faults.bits import Bits, Index, Rows
from stim_aod.faults.decomposition import Decomposer
from stim_aod.faults.graph import Graph
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel, incidence, joined

_LEAST_CORRELATION = 0.03  # An edge this likely, given a matched one, is worth reweighting.
_EXPLAINED = 0.05  # An edge that a herald makes this likely says nothing of Y errors.
BOOST = 1.4  # Fitted. The flips of one loss come together, which independent edges underrate.


class HeraldedMatching(sinter.CompiledDecoder):
    """Match with the heralds' weights. Then match again, with lower weights too on the edges
    that tend to come with those matched in another component of the graph.

    PyMatching's own first pass would be blind to the heralds, and its correlations worthless.
    A shot that has no herald is matched as it would be without loss.
    """

    def __init__(self, model: ErrorModel, weights: HeraldWeights, *, correlated: bool) -> None:
        plain = model.detected_edges
        split_flips, _ = Decomposer(plain)(weights.symptoms, 4)
        by_herald = weights.probabilities @ incidence(split_flips, plain)
        by_herald = by_herald * BOOST
        edges, links = _with_detours(plain)
        graph, parts = Graph.of(edges), incidence(model, plain)
        component_of = Graph.of(joined([edges, links])).components[graph.first]
        matters = np.isin(component_of, component_of[graph.labels != 0]) | correlated
        correlations = edge_correlations(parts, model.probabilities, component_of, matters)
        informs = np.isin(component_of, component_of[bits.sizes(correlations) > 0]) | correlated
        faults = edges
        if correlated:  # The circuit has heralds of its own.
            faults = ErrorModel(
                edges.detectors, model.probabilities, edges.symptoms[parts.indices], parts.indptr
            )
        faults = joined([faults, links])
        causes = scipy.sparse.vstack([by_herald, correlations], "csr")
        self._last, self._last_mask = _matcher_on(faults, edges, matters, causes)
        self._first = None
        if correlations.nnz and by_herald.count_nonzero():
            self._first, self._first_mask = _matcher_on(faults, edges, informs, by_herald)
        self._is_correlated, self._detectors = correlated, model.detectors
        self._is_herald = bits.packed((by_herald.getnnz(axis=1) > 0)[None])
        self._explains, self._nodes = by_herald > _EXPLAINED, graph.boundary + 1
        self._reach = (self._explains.astype(np.int32) @ plain.events).tocsr()
        self._edge_at = Index(graph.first * self._nodes + graph.second)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = bit_packed_detection_event_data
        shots, causes = bits.ones_of(events & self._is_herald)
        if (
            self._first is not None
            and (is_open := self._has_strays(events, shots, causes)[shots]).any()
        ):
            informed, edges = self._unexplained(
                self._first, events, shots[is_open], causes[is_open]
            )
            shots = np.append(shots, informed)
            causes = np.append(causes, self._detectors + edges)
        correlated = np.arange(len(events) if self._is_correlated else 0)
        seen = _seen(events, self._last_mask)
        return bits.packed(self._last.predictions(seen, shots, causes, correlated))

    def _has_strays(self, events: Bits, shots: Ints, heralds: Ints) -> Mask:
        """The shots that can gain from a first pass: they have events that no herald explains."""

        strays = events.copy()
        place, entry = bits.spans(self._reach.indptr, heralds)
        nodes = self._reach.indices[entry]
        np.bitwise_and.at(strays, (shots[place], nodes >> 3), ~(1 << (nodes & 7)).astype(np.uint8))
        in_first = _seen(strays, self._first_mask).any(axis=1)
        return np.asarray(in_first & _seen(events, self._last_mask).any(axis=1))

    def _unexplained(
        self, first: ReweightedMatcher, events: Bits, shots: Ints, heralds: Ints
    ) -> tuple[Ints, Ints]:
        """The shot and the edge of each match that the shot's heralds do not account for."""
        chosen, shots = np.unique(shots, return_inverse=True)
        shot_of, ends = first.matches(_seen(events[chosen], self._first_mask), shots, heralds)
        is_real = np.maximum(*ends.T) < self._nodes - 1  # The others are of virtual detectors.
        one, other = ends[is_real].T % self._nodes  # PyMatching's boundary is −1.
        edges = self._edge_at(np.minimum(one, other) * self._nodes + np.maximum(one, other))
        place, entry = bits.spans(self._explains.indptr, heralds)
        shot_of, count = shot_of[is_real], self._explains.shape[1]
        explained = shots[place] * count + self._explains.indices[entry]
        kept = (edges >= 0) & ~bits.among(shot_of * count + edges, explained)
        return chosen[shot_of[kept]], edges[kept]


def _matcher_on(
    faults: ErrorModel, edges: ErrorModel, kept: Mask, given: Rows
) -> tuple[ReweightedMatcher, Bits]:
    """A matcher for the components that have the `kept` edges, and a mask of their detectors."""
    is_seen = bits.sizes(edges.events[kept].T.tocsr()) > 0
    own = faults.only(faults.events @ is_seen.astype(np.int64) > 0)
    return ReweightedMatcher(own, edges.only(kept), given[:, kept]), bits.packed(is_seen[None])


def _seen(events: Bits, mask: Bits) -> Bits:
    return events & mask[:, : events.shape[1]]


def edge_correlations(
    parts: Rows, probabilities: Floats, component_of: Ints, matters: Mask
) -> Rows:
    """For each edge, the probability of each edge of another component, given that it occurred."""
    parts = parts.astype(float)
    joint = (parts.T.multiply(probabilities) @ parts).tocoo()
    given = joint.data / joint.diagonal()[joint.row]
    is_across = component_of[joint.row] != component_of[joint.col]
    kept = is_across & matters[joint.col] & (given > _LEAST_CORRELATION)
    return scipy.sparse.csr_matrix((given[kept], (joint.row[kept], joint.col[kept])), joint.shape)


def _with_detours(edges: ErrorModel) -> tuple[ErrorModel, ErrorModel]:
    """Of parallel edges, matching keeps the likeliest, but a herald may point to another.

    So each other one ends at a node of its own, from which a link of no weight goes on.
    """
    likeliest = bits.best_of_each(bits.hashes(edges.events), edges.probabilities)
    rarer = np.delete(np.arange(len(edges)), likeliest)
    each, ends = np.arange(len(rarer)), edges.events.indices[edges.events.indptr[rarer]]
    nodes = edges.detectors + each
    edges = widened(edges, edges.detectors + len(rarer))
    links = bits.rows_at(np.tile(each, 2), np.append(ends, nodes), (len(rarer), edges.width))
    moved = bits.rows_at(rarer, each, (len(edges), len(rarer))) @ links
    free = ErrorModel.of_whole(edges.detectors, np.full(len(rarer), 0.499), links)
    return replace(edges, parts=bits.odd(edges.symptoms + moved)), free
