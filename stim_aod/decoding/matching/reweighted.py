"""Matching with edge weights that change from shot to shot, on stock PyMatching.

PyMatching takes no weights with a shot, but its correlated mode can stand in for them. Add a
*virtual detector* that has only a boundary edge, and give it faults that also flip some real
edges. When it fires, the first pass must match it to the boundary. The second pass then gives each
of those real edges the share that it has of the virtual detector's faults, as its probability.

Matching the real events in that first pass would be wasted work. So each node has a *port*, which
fires in its place. A port is a virtual detector whose one edge leads to its node. The first pass
matches it to the boundary at once. That makes its edge light, so that the second pass takes the
event into the graph, since the port's way to the boundary is heavier than any path.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse

from stim_aod.arrays import Ints
from stim_aod.decoding.matching.matcher import plain_matcher, unchecked_matcher, with_boundaries
from stim_aod.faults import bits
from stim_aod.faults.bits import Bits, Index, Rows
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel, joined, with_parts

_FAINT = 1e-6  # Times the rarest edge's probability, so that the plain weights stay as they are.
_SHARES_OF_ONE_DETECTOR = 0.75  # A share is at most ½, and shares should not add up to over 1.
_LEAST_REMAINING_SHARE = 0.01
_FREE = 0.499  # The probability of an edge that weighs next to nothing.
_PORT = 1e-300  # The probability of a port's faults, which is less than that of any shot.


class ReweightedMatcher:
    """A matcher in which some causes make some edges likelier.

    A cause is a herald, or an edge that an earlier pass has matched. A shot's causes are a sparse
    row. An edge takes the greatest probability that any of those gives it.

    Args:
        edges: The graph, as faults of one or two detectors.
        given: A row for each cause, with the probability of each edge if that cause is present.
    """

    def __init__(self, edges: ErrorModel, given: Rows) -> None:
        given = _worth_reweighting(given, edges)
        self._edges, free_edges = _with_detours(edges)
        model = with_boundaries(joined([self._edges, free_edges]))
        self._first_port = model.detectors
        # The virtual detectors of each cause.
        self._fired_by = scipy.sparse.csr_matrix((given.shape[0], model.detectors), dtype=np.uint8)
        if given.nnz:
            model = _with_ports(model, edges.detectors)
            model, self._fired_by = _with_virtual_detectors(model, self._edges, given)
            self._matcher = unchecked_matcher(model, correlated=True)
        else:
            self._matcher = plain_matcher(model)
        self._detectors = model.detectors

    def flips(self, events: Bits, causes: Rows) -> Bits:
        """The observables that each shot's matching flips, unpacked."""
        flips = np.zeros((len(events), self._edges.observables), dtype=np.uint8)
        if not self._fired_by.nnz:
            shots = np.flatnonzero(events.any(axis=1))
            inputs = bits.blank(len(shots), self._detectors)
            inputs[:, : events.shape[1]] = events[shots]
            flips[shots] = self._matcher.decode_batch(inputs, bit_packed_shots=True)
        else:
            shots, found = self._one_by_one(self._matcher._matching_graph.decode, events, causes)
            if len(shots):
                flips[shots] = [observables for observables, _ in found]
        return flips

    def matches(self, events: Bits, causes: Rows) -> Rows:
        """The edges of each shot's matching, as a sparse row."""
        decode = self._matcher._matching_graph.decode_to_edges_array
        shots, found = self._one_by_one(decode, events, causes)
        shot_of = shots.repeat([len(ends) for ends in found])
        edges = self._edges_between(np.concatenate([np.zeros((0, 2), np.int64), *found]))
        shape = len(events), len(self._edges)
        return bits.rows_at(shot_of[edges >= 0], edges[edges >= 0], shape)

    def _one_by_one(
        self, decode: Callable[[Any, bool], Any], events: Bits, causes: Rows
    ) -> tuple[Ints, list[Any]]:
        """The shots that have events, and what a method of PyMatching's graph returns for each.

        PyMatching's public calls take dense shots, which virtual detectors make many times longer.
        Reading those would cost more than the matching, so its graph is given the events directly.
        """
        shot_of, nodes = bits.ones_of(events)
        counts = np.bincount(shot_of, minlength=len(events))
        shots = np.flatnonzero(counts)
        virtual = causes.tocsr() @ self._fired_by
        is_reweighted = bits.sizes(virtual) > 0  # Only those shots take the slower mode.
        nodes += self._first_port * is_reweighted[shot_of]
        real = bits.rows_of(bits.starts_of(counts), nodes, self._detectors)
        fired = (real + virtual.sorted_indices())[shots]

        detectors = fired.indices.astype(np.uint64)
        spans = pairwise(fired.indptr.tolist())
        found = [
            decode(detectors[start:end], reweighted)
            for (start, end), reweighted in zip(spans, is_reweighted[shots].tolist())
        ]
        return shots, found

    def _edges_between(self, ends: Ints) -> Ints:
        """The edge between each two nodes, where −1 is the boundary; or −1 if it is not ours."""
        boundary = self._edges.detectors
        is_real = (ends[:, 0] < boundary) & (ends[:, 1] < boundary)
        one, other = ends[is_real].T % (boundary + 1)
        edges = np.full(len(ends), -1)
        edges[is_real] = self._edge_at((np.minimum(one, other) << 32) + np.maximum(one, other))
        return edges

    @cached_property
    def _edge_at(self) -> Index:
        graph = Graph.of(self._edges)
        return Index((graph.first << 32) + graph.second)


def _worth_reweighting(given: Rows, edges: ErrorModel) -> Rows:
    """The probabilities that are above the plain ones, cut to ½ so that no weight is negative."""
    given = given.tocsr().minimum(0.5)
    given.data *= given.data > edges.probabilities[given.indices]
    given.eliminate_zeros()
    return given


def _with_detours(edges: ErrorModel) -> tuple[ErrorModel, ErrorModel]:
    """Of parallel edges, PyMatching would keep only one, but a cause may point to another.

    So each of the rarer ones is moved to start at a node of its own. Returns all the edges, and
    the edges of no weight that join those new nodes to the old ones.
    """
    likeliest = bits.best_of_each(bits.hashes(edges.events), edges.probabilities)
    rarer = np.delete(np.arange(len(edges)), likeliest)
    detours = np.arange(len(rarer))
    old_nodes = edges.events.indices[edges.events.indptr[rarer]]
    new_nodes = edges.detectors + detours
    edges = _widened(edges, edges.detectors + len(rarer))
    shape = len(rarer), edges.width
    joins = bits.rows_at(np.tile(detours, 2), np.append(old_nodes, new_nodes), shape)
    changes = bits.rows_at(rarer, detours, (len(edges), len(rarer))) @ joins
    moved = replace(edges, parts=bits.odd(edges.symptoms + changes))
    return moved, ErrorModel.of_whole(edges.detectors, np.full(len(rarer), _FREE), joins)


def _with_ports(model: ErrorModel, count: int) -> ErrorModel:
    """The model with a port for each of its first nodes, after its own detectors."""
    nodes = np.arange(count)
    ports = model.detectors + nodes
    model = _widened(model, model.detectors + count)
    shape = count, model.width
    probabilities = np.full(count, _PORT)
    exits = ErrorModel.of_whole(model.detectors, probabilities, bits.rows_at(nodes, ports, shape))
    to_nodes = bits.rows_at(np.tile(nodes, 2), np.append(nodes, ports), shape)
    entries = ErrorModel.of_whole(model.detectors, probabilities / 2, to_nodes)
    return joined([model, exits, _with_first_part(entries, ports)])


def _with_virtual_detectors(
    model: ErrorModel, edges: ErrorModel, given: Rows
) -> tuple[ErrorModel, Rows]:
    """The model with virtual detectors after its own, and those that each cause fires."""
    shares = given.data
    cause_of = bits.owners(given.indptr)

    # Go through each cause's edges in turn, and start a new detector whenever one is full.
    running = np.append(0, np.cumsum(shares))
    earlier_shares = running[:-1] - running[given.indptr[:-1]][cause_of]
    number_in_cause = (earlier_shares / _SHARES_OF_ONE_DETECTOR).astype(np.int64)
    first_edges, virtual_of = bits.distinct((cause_of << 24) + number_in_cause)
    count = len(first_edges)
    virtual = model.detectors + np.arange(count)
    detectors = model.detectors + count

    # A detector's faults are one with each of its edges, and one alone for the remaining share.
    faint = _FAINT * edges.probabilities.min(initial=1)
    with_edge = replace(edges.only(given.indices), probabilities=shares * faint)
    with_edge = _with_first_part(_widened(with_edge, detectors), virtual[virtual_of])
    remaining = np.maximum(1 - np.bincount(virtual_of, shares, count), _LEAST_REMAINING_SHARE)
    symptoms = bits.rows_at(np.arange(count), virtual, (count, detectors + model.observables))
    alone = ErrorModel.of_whole(detectors, remaining * faint, symptoms)

    fired_by = bits.rows_at(cause_of[first_edges], virtual, (given.shape[0], detectors))
    return joined([_widened(model, detectors), with_edge, alone]), fired_by


def _widened(model: ErrorModel, detectors: int) -> ErrorModel:
    """The model with room for more detectors."""
    parts: Rows = model.parts
    is_observable = parts.indices >= model.detectors
    columns = parts.indices + is_observable * (detectors - model.detectors)
    shape = parts.shape[0], detectors + model.observables
    parts = scipy.sparse.csr_matrix((parts.data, columns, parts.indptr), shape)
    return ErrorModel(detectors, model.probabilities, parts, model.part_starts)


def _with_first_part(model: ErrorModel, detectors: Ints) -> ErrorModel:
    """Each fault with its own one of these detectors as a first part."""
    faults = np.arange(len(model))
    first_parts = bits.rows_at(faults, detectors, (len(model), model.width))
    owners = np.append(faults, bits.owners(model.part_starts))
    return with_parts(model, [first_parts, model.parts], owners)
