"""Matching that is told each shot's lost atoms, and still uses the correlations of Y errors."""

from dataclasses import replace

import numpy as np
import scipy.sparse
import sinter

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.decoding.matching.matcher import matched, matcher, with_boundaries
from stim_aod.decoding.matching.reweighted import Flags, widened
from stim_aod.faults.bits import (
    Bits,
    Index,
    Rows,
    among,
    best_of_each,
    hashes,
    odd,
    ones_of,
    packed,
    rows_at,
    sizes,
    spans,
    unpacked,
)
from stim_aod.faults.decomposition import Decomposer
from stim_aod.faults.graph import Graph
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel, incidence, joined

_LEAST_ADVICE = 0.03  # The probability of an edge, given a matched one, that is worth a flag.
_EXPLAINED = 0.05  # An edge that a herald makes this likely says nothing of Y errors.
BOOST = 1.4  # The flips of one loss come together, which independent edges would underrate.
_SHOTS_AT_ONCE = 256


class HeraldedMatching(sinter.CompiledDecoder):
    """Match with the heralds' weights. Then match again, with lower weights too on the edges
    that tend to come with those matched in another piece of the graph.

    PyMatching's own first pass would be blind to the heralds, and its correlations worthless.
    A shot that has no herald is matched as it would be without loss.
    """

    def __init__(self, model: ErrorModel, weights: HeraldWeights, *, correlated: bool) -> None:
        plain = model.edges.only(sizes(model.edges.events) > 0)
        by_herald = weights.probabilities @ incidence(
            Decomposer(plain)(weights.symptoms, 4)[0], plain
        )
        by_herald = by_herald * BOOST
        edges, links = _with_detours(plain)
        graph, parts = Graph.of(edges), incidence(model, plain)
        piece_of = Graph.of(joined([edges, links])).components[graph.first]
        matters = np.isin(piece_of, piece_of[graph.labels != 0]) | correlated
        advice = edge_advice(parts, model.probabilities, piece_of, matters)
        advises = np.isin(piece_of, piece_of[sizes(advice) > 0]) | correlated
        faults = edges
        if correlated:  # The circuit has heralds of its own.
            faults = ErrorModel(
                edges.detectors, model.probabilities, edges.symptoms[parts.indices], parts.indptr
            )
        faults = joined([faults, links])
        self._last = _Pass(faults, edges, matters, scipy.sparse.vstack([by_herald, advice], "csr"))
        self._first = (
            _Pass(faults, edges, advises, by_herald)
            if advice.nnz and by_herald.count_nonzero()
            else None
        )
        self._is_correlated, self._detectors = correlated, model.detectors
        self._is_herald = packed((by_herald.getnnz(axis=1) > 0)[None])
        self._explains, self._nodes = by_herald > _EXPLAINED, graph.boundary + 1
        self._reach = (self._explains.astype(np.int32) @ plain.events).tocsr()
        self._edge_at = Index(graph.first * self._nodes + graph.second)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = bit_packed_detection_event_data
        shots, causes = ones_of(events & self._is_herald)
        flagged = np.arange(len(events)) if self._is_correlated else shots
        if (
            self._first is not None
            and (open_ := self._has_strays(events, shots, causes)[shots]).any()
        ):
            advised, edges = self._unexplained(self._first, events, shots[open_], causes[open_])
            shots, causes = np.append(shots, advised), np.append(causes, self._detectors + edges)
        return packed(
            matched(self._last.matcher, self._last.inputs(events, shots, causes), flagged)
        )

    def _has_strays(self, events: Bits, shots: Ints, heralds: Ints) -> Mask:
        """The shots that can gain from advice: those with events that no herald accounts for."""
        assert self._first is not None
        strays = events.copy()
        place, entry = spans(self._reach.indptr, heralds)
        nodes = self._reach.indices[entry]
        np.bitwise_and.at(strays, (shots[place], nodes >> 3), ~(1 << (nodes & 7)).astype(np.uint8))
        return self._first.sees(strays) & self._last.sees(events)

    def _unexplained(
        self, first: "_Pass", events: Bits, shots: Ints, heralds: Ints
    ) -> tuple[Ints, Ints]:
        """The shot and the edge of each match that the shot's heralds do not account for."""
        chosen, shots = np.unique(shots, return_inverse=True)
        inputs, width = first.inputs(events[chosen], shots, heralds), first.matcher.num_detectors
        found = [
            first.matcher.decode_to_edges_array(row, enable_correlations=True)
            for start in range(0, len(inputs), _SHOTS_AT_ONCE)
            for row in unpacked(inputs[start : start + _SHOTS_AT_ONCE], width)
        ]
        shot_of = np.arange(len(found)).repeat([len(each) for each in found])
        ends = np.concatenate(found)
        is_real = np.maximum(*ends.T) < self._nodes - 1  # The others match flags.
        one, other = ends[is_real].T % self._nodes  # PyMatching's boundary is −1.
        edges = self._edge_at(np.minimum(one, other) * self._nodes + np.maximum(one, other))
        place, entry = spans(self._explains.indptr, heralds)
        shot_of, count = shot_of[is_real], self._explains.shape[1]
        explained = shots[place] * count + self._explains.indices[entry]
        kept = (edges >= 0) & ~among(shot_of * count + edges, explained)
        return chosen[shot_of[kept]], edges[kept]


class _Pass:
    """A matcher for some pieces of the graph. Each row of `given` is a cause that raises flags."""

    def __init__(self, faults: ErrorModel, edges: ErrorModel, kept: Mask, given: Rows) -> None:
        is_seen = sizes(edges.events[kept].T.tocsr()) > 0
        self._mask = packed(is_seen[None])
        self._flags = Flags(edges.only(kept), given[:, kept], edges.detectors)
        own = faults.only(faults.events @ is_seen.astype(np.int64) > 0)
        self.matcher = matcher(with_boundaries(self._flags.added_to(own)), correlated=True)

    def sees(self, events: Bits) -> Mask:
        return np.asarray((events & self._mask[:, : events.shape[1]]).any(axis=1))

    def inputs(self, events: Bits, shots: Ints, causes: Ints) -> Bits:
        return self._flags.raised(events & self._mask[:, : events.shape[1]], shots, causes)


def edge_advice(parts: Rows, probabilities: Floats, piece_of: Ints, matters: Mask) -> Rows:
    """For each edge, the probability of each edge of another piece, given that it occurred."""
    parts = parts.astype(float)
    joint = (parts.T.multiply(probabilities) @ parts).tocoo()
    given = joint.data / joint.diagonal()[joint.row]
    kept = (
        (piece_of[joint.row] != piece_of[joint.col]) & matters[joint.col] & (given > _LEAST_ADVICE)
    )
    return scipy.sparse.csr_matrix((given[kept], (joint.row[kept], joint.col[kept])), joint.shape)


def _with_detours(edges: ErrorModel) -> tuple[ErrorModel, ErrorModel]:
    """Of parallel edges, matching keeps the likeliest, but a herald may point to another.

    So each other one ends at a node of its own, from which a link of no weight goes on.
    """
    rarer = np.delete(
        np.arange(len(edges)), best_of_each(hashes(edges.events), edges.probabilities)
    )
    each, ends = np.arange(len(rarer)), edges.events.indices[edges.events.indptr[rarer]]
    nodes = edges.detectors + each
    edges = widened(edges, edges.detectors + len(rarer))
    links = rows_at(np.tile(each, 2), np.append(ends, nodes), (len(rarer), edges.width))
    moved = rows_at(rarer, each, (len(edges), len(rarer))) @ links
    free = ErrorModel.of_whole(edges.detectors, np.full(len(rarer), 0.499), links)
    return replace(edges, parts=odd(edges.symptoms + moved)), free
