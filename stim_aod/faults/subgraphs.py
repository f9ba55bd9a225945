"""Each observable's own matching graph, in a circuit of transversal gates.

Follow an observable back through the circuit, and keep only the detectors of the patches and bases
that it passes through. On those, the faults are edges again (Serra-Peralta, Shaw and Terhal, PRX
Quantum 7, 010335). Here they are found from the error model alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults import bits as bit_rows
from stim_aod.faults.bits import Bits, Index, Rows
from stim_aod.faults.decomposition import Decomposer
from stim_aod.faults.graph import Graph
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel, odd_probabilities, with_parts
from stim_aod.faults.sectors import is_simple

_MOST_EDGES = 6  # To search for, for one fault in one subgraph.
_MANY_DETECTORS = 8  # A fault that flips more has been copied by several gates.
_LEAST_OF_RESULTS = 0.15  # Of the edges between two windows, if wrong results join them.
_WORD = 62  # Observables whose labels fit one integer.


class Subgraphs:
    """The detectors fall into windows: one basis of one patch, for as long as no gate copies it.

    An observable passes through a window if some path of faults across the window flips it. In any
    other window it is just a product of detectors, which is known and needs no decoding.
    """

    def __init__(self, model: ErrorModel) -> None:
        self.model = model.merged
        self.window_of, self.passes, self._known = _windows(self.model)

    @cached_property
    def by_column(self) -> Rows:
        """For each detector and observable, the faults that flip it."""
        return self.model.symptoms.T.tocsr()

    @cached_property
    def is_detected(self) -> Mask:
        return bit_rows.sizes(self.model.events) > 0

    @cached_property
    def is_copied_result(self) -> Mask:
        """A wrong result just before a CNOT flips three detectors, and is no X and Z together."""
        counts = bit_rows.sizes(self.model.events)
        small = np.flatnonzero((counts > 0) & (counts <= 3))
        faults, is_result = self.model.only(small), np.zeros(len(counts), dtype=bool)
        doubted = faults.probabilities * np.where(counts[small] == 3, 0.9, 1)  # Y ties with X.
        is_result[small] = is_simple(replace(faults, probabilities=doubted)) & (counts[small] == 3)
        return is_result

    @property
    def knotted_share(self) -> float:
        """The share of faults that are no edge even within one window, as in a colour code."""
        model, count = self.model, self.window_of.max(initial=0) + 1
        by_window = model.events @ bit_rows.rows_at(
            np.arange(model.detectors), self.window_of, (model.detectors, count)
        )
        fault_of = bit_rows.owners(by_window.indptr)
        is_knotted = np.bincount(fault_of, by_window.data > 2, len(model)) > 0
        return float(model.probabilities[is_knotted].sum() / max(model.probabilities.sum(), 1e-300))

    def distance(self, most: int) -> int:
        """The fewest edges that flip some observable unseen in its own subgraph, up to `most`."""
        for observable in range(self.model.observables):
            if (split := self.copy_of([observable]).as_edges(merged=True)) is not None:
                most = Graph.of(split.detected_edges).distance(most)
        return most

    def copy_of(self, observables: Sequence[int], heralds: "Heralds | None" = None) -> "Copy":
        """These subgraphs side by side. Each has the heralds that bear on it."""
        masks = self.passes[list(observables)][:, self.window_of]
        if heralds is not None:
            flips = _rows_meeting(heralds.by_column, np.flatnonzero(masks.any(axis=0)))
            told = heralds.by_flip[flips]
            is_heard = np.bincount(told.indices, told.data, self.model.detectors) > 0
            masks = np.vstack([masks, is_heard])
        return Copy(observables, bit_rows.packed(masks), self._known[list(observables)], self)


class Heralds:
    """Herald weights, indexed so that a subgraph finds its own without going through all."""

    def __init__(self, weights: HeraldWeights) -> None:
        self.symptoms = weights.symptoms
        self.by_column, self.by_flip = (each.T.tocsr() for each in weights)


def _rows_meeting(by_column: Rows, columns: Ints) -> Ints:
    is_met = np.zeros(by_column.shape[1], dtype=bool)
    is_met[by_column[columns].indices] = True
    return np.flatnonzero(is_met)


class Copy:
    """Subgraphs as one model of their own, whose detectors are whole bytes of the first model's.

    So a packed shot is copied byte by byte. An observable's `known` detectors are left out of it.
    """

    def __init__(self, observables: Sequence[int], masks: Bits, known: Rows, of: Subgraphs) -> None:
        self.observables, self._of = list(observables), of
        owner, self._bytes = np.nonzero(masks)
        self._masks, self._known = masks[owner, self._bytes], bit_rows.as_shots(known)
        self.detectors = 8 * len(self._bytes)
        _, self._copies = bit_rows.ones_of(self._masks[None])
        self._sources = 8 * self._bytes[self._copies // 8] + self._copies % 8
        self._owners = owner[self._copies // 8]
        own, held = np.arange(len(observables)), known.tocoo()
        of_observables = of.model.detectors + np.array(observables)
        sources = np.concatenate([self._sources, held.col, of_observables])
        targets = np.concatenate([self._copies, self.detectors + held.row, self.detectors + own])
        self._columns = np.unique(sources)  # Of the first model, which it reads.
        shape = of.model.width, self.detectors + len(own)
        self.matrix = bit_rows.rows_at(sources, targets, shape)

    @property
    def window_of(self) -> Ints:
        """For each detector, and then the boundary. It is −1 where there is none."""
        found = np.full(self.detectors + 1, -1)
        found[self._copies] = self._of.window_of[self._sources]
        return found

    def events(self, events: Bits) -> Bits:
        return events[:, self._bytes] & self._masks

    def known_flips(self, events: Bits) -> Bits:
        """Unpacked, what the known detectors add to each observable."""
        flips = np.zeros((len(events), len(self.observables)), dtype=np.uint8)
        for index, mask in enumerate(self._known):
            used = np.flatnonzero(mask)
            folded = np.bitwise_xor.reduce(events[:, used] & mask[used], axis=1)
            flips[:, index] = np.bitwise_count(folded) & 1
        return flips

    def herald_weights(self, heralds: Heralds) -> HeraldWeights:
        is_herald = self._owners == len(self.observables)
        places = self._copies[is_herald], self._sources[is_herald]
        moved = bit_rows.rows_at(*places, (self.detectors, heralds.by_flip.shape[1]))
        flips = _rows_meeting(heralds.by_column, self._columns)
        probabilities = (moved @ heralds.by_flip[flips].T).tocsr()
        return HeraldWeights(bit_rows.odd(heralds.symptoms[flips] @ self.matrix), probabilities)

    def as_edges(self, *, merged: bool = False) -> ErrorModel | None:
        """Each fault as its edges in every subgraph. In a lone one, like faults may be `merged`.

        None if some fault cannot be written so, or hides from a subgraph that it flips.
        """
        faults, window_of = self._of.model, self.window_of
        is_alone = merged and len(self.observables) == 1
        near = (
            _rows_meeting(self._of.by_column, self._columns) if is_alone else np.arange(len(faults))
        )
        symptoms, parts, fault_of = bit_rows.odd(faults.symptoms[near] @ self.matrix), [], []
        for index in range(len(self.observables)):
            is_own = np.zeros(symptoms.shape[1], dtype=bool)
            is_own[self._copies[self._owners == index]] = is_own[self.detectors + index] = True
            own = bit_rows.within(symptoms, is_own) if len(self.observables) > 1 else symptoms
            acting = np.flatnonzero(bit_rows.sizes(own))
            first, kind_of = bit_rows.distinct(bit_rows.hashes(own)[acting])
            probabilities = faults.probabilities[near[acting]]
            odds = odd_probabilities(kind_of, probabilities, len(first))
            kinds = ErrorModel.of_whole(self.detectors, odds, own[acting[first]])
            is_unseen = (bit_rows.sizes(kinds.events) == 0)[kind_of]
            is_missed = is_unseen & self._of.is_detected[near[acting]]
            is_result = self._of.is_copied_result[near[acting]]
            of_results = bit_rows.sums_at(kind_of, probabilities * is_result)
            if is_missed.any() or (split := _in_edges(kinds, of_results, window_of)) is None:
                return None
            if is_alone:
                return split
            split = split.only(kind_of)
            parts.append(split.parts)
            fault_of.append(acting[bit_rows.owners(split.part_starts)])
        whole = ErrorModel.of_whole(self.detectors, faults.probabilities, symptoms)
        return with_parts(whole, parts, np.concatenate(fault_of))


def _in_edges(faults: ErrorModel, of_results: Floats, window_of: Ints) -> ErrorModel | None:
    """Distinct faults as edges. `of_results` is what wrong results add to each probability."""
    seen = bit_rows.sizes(faults.events)
    small = np.flatnonzero((seen > 0) & (seen <= 2))
    small = small[~_is_copied_boundary_fault(faults.only(small), of_results[small], window_of)]
    edges, whole = faults.only(small), np.append(small, np.flatnonzero(seen == 0))
    large = np.delete(np.arange(len(faults)), whole)
    owner, taken = _edges_by_window(faults, large[seen[large] > _MANY_DETECTORS], edges, window_of)
    undone = (
        bit_rows.rows_at(np.searchsorted(large, owner), taken, (len(large), len(edges)))
        @ edges.symptoms
    )
    rests, graph = bit_rows.odd(faults.symptoms[large] + undone), Graph.of(edges)
    preferences = edges.probabilities + (window_of[graph.first] == window_of[graph.second])
    split, is_split = Decomposer(replace(edges, probabilities=preferences))(rests, _MOST_EDGES)
    if not is_split.all() or bit_rows.sizes(rests)[np.diff(split.part_starts) == 0].any():
        return None
    parts = [faults.symptoms[whole], split.parts, edges.symptoms[taken]]
    fault_of = np.concatenate([whole, large[bit_rows.owners(split.part_starts)], owner])
    return with_parts(faults, parts, fault_of)


def _edges_by_window(
    faults: ErrorModel, chosen: Ints, edges: ErrorModel, window_of: Ints
) -> tuple[Ints, Ints]:
    """Each of these faults, with each edge that is all it flips in some window."""
    if not len(chosen):
        return chosen, chosen
    place, entry = bit_rows.spans(faults.events.indptr, chosen)
    detectors = faults.events.indices[entry]
    first, group = bit_rows.distinct(place * (window_of.max() + 1) + window_of[detectors])
    parts = bit_rows.rows_at(group, detectors, (len(first), faults.detectors))
    likeliest = bit_rows.best_of_each(bit_rows.hashes(edges.events), edges.probabilities)
    found = Index(bit_rows.hashes(edges.events[likeliest]))(bit_rows.hashes(parts))
    return chosen[place[first]][found >= 0], likeliest[found[found >= 0]]


def _is_copied_boundary_fault(edges: ErrorModel, of_results: Floats, window_of: Ints) -> Mask:
    """A gate copies a fault into two windows. At their boundaries it looks like one edge, not two.

    True edges between two windows also run through the bulk, or are in part wrong results.
    """
    graph = Graph.of(edges)
    one, other = np.sort([window_of[graph.first], window_of[graph.second]], axis=0)
    _, pair = bit_rows.distinct(one * (window_of.max() + 2) + other)
    has_bulk = np.bincount(pair, ~_is_two_boundary_faults(edges, graph)) > 0
    shares = np.bincount(pair, of_results) / np.bincount(pair, edges.probabilities)
    found: Mask = (~has_bulk & (shares < _LEAST_OF_RESULTS))[pair] & (one != other)
    return found


def _windows(model: ErrorModel) -> tuple[Ints, Mask, Rows]:
    """Each detector's window; each observable's windows; and its detectors in the others."""
    small = model.detected.only(bit_rows.sizes(model.detected.events) <= 2)
    graph = Graph.of(small)
    is_kept = ~_is_two_boundary_faults(small, graph)
    graph, flips = graph.only(is_kept), small.flips[is_kept]
    window_of, count = graph.components[:-1], graph.components.max() + 1
    is_boundary, window_of_edge = graph.second == graph.boundary, graph.components[graph.first]
    passes, known = [], []
    for start in range(0, model.observables, _WORD):
        bits = np.arange(min(_WORD, model.observables - start))
        labelled = replace(graph, labels=flips[:, start : start + _WORD] @ (1 << bits))
        sides, differences = np.zeros((2, count), dtype=np.int64)
        sides[window_of_edge[is_boundary]] = labelled.net_labels[is_boundary]
        mismatches = labelled.net_labels ^ sides[window_of_edge] * is_boundary
        np.bitwise_or.at(differences, window_of_edge, mismatches)
        passes.append(differences >> bits[:, None] & 1 == 1)
        held = (labelled.potentials[:-1] ^ sides[window_of]) & ~differences[window_of]
        known.append(scipy.sparse.csr_matrix((held >> bits[:, None] & 1).astype(np.uint8)))
    return window_of, np.concatenate(passes), scipy.sparse.vstack(known, "csr")


def _is_two_boundary_faults(edges: ErrorModel, graph: Graph) -> Mask:
    """Such an edge may join two windows, as a Y error does at a corner."""
    is_boundary = graph.second == graph.boundary
    order = np.flatnonzero(is_boundary)[np.argsort(graph.first[is_boundary], kind="stable")]
    starts = np.searchsorted(graph.first[order], np.arange(graph.boundary + 1))
    edge, entry = bit_rows.spans(starts, graph.first)
    fits = bit_rows.among(edges.keys[edge] ^ edges.keys[order[entry]], edges.keys[is_boundary])
    found: Mask = (np.bincount(edge[fits], minlength=len(edges)) > 0) & ~is_boundary
    return found
