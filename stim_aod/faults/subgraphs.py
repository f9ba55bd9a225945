"""Cutting an error model into matching graphs.

In a circuit of transversal gates, follow an observable back through the gates, and keep only the
detectors of the patches and bases that it passes through. On those, the faults are edges again
(Serra-Peralta, Shaw and Terhal, PRX Quantum 7, 010335).
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults import bits
from stim_aod.faults.bits import Index, Rows
from stim_aod.faults.decomposition import Decomposer
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel, incidence, joined, odd_probabilities, with_parts
from stim_aod.faults.sectors import is_simple
from stim_aod.faults.segments import is_two_boundary_edges, segments_of
from stim_aod.faults.subgraph import Nodes, Subgraph

_MOST_EDGES = 6  # To search for, in one fault's shadow.
_MANY_DETECTORS = 8  # A shadow on more is of a fault that several gates have copied.
_LEAST_OF_RESULTS = 0.15  # Of the edges between two segments, if wrong results are what joins them.
_TIE_BREAK = 0.9  # A Y error can be just as likely as its X and its Z. It must count as rarer.


def component_graphs(model: ErrorModel) -> list[Subgraph]:
    """A decomposed model's components that flip observables, and then any that do not."""
    edges = model.detected_edges
    graph = Graph.of(edges)
    component_of = graph.components[graph.first]
    is_observed = np.isin(component_of, component_of[graph.labels != 0])
    faults_of = incidence(model, edges).T.tocsr()
    found = []
    for is_own, count in (is_observed, model.observables), (~is_observed, 0):
        own = edges.only(is_own)
        nodes = Nodes.on(own.events.getnnz(axis=0) > 0)
        observables = np.arange(count)
        symptoms = bits.odd(own.symptoms @ _projection(model, nodes, observables))
        on_nodes = ErrorModel.of_whole(len(nodes), own.probabilities, symptoms)
        found.append(Subgraph(nodes, observables, on_nodes, faults_of[is_own]))
    return [graph for graph in found if len(graph.edges)]


class ObservableGraphs:
    """The graph along each observable, and one for the detectors that none passes through."""

    def __init__(self, model: ErrorModel) -> None:
        self.model = model.merged
        self.segments = segments_of(self.model)

    def along(self, observable: int) -> Subgraph | None:
        """Its graph, whose edges flip what its known detectors leave undecided.

        There is none if some fault is no sum of edges there, or if a fault that other detectors
        see would flip the observable unseen.
        """
        nodes = Nodes.on(self.segments.detectors_along(observable))
        observables = np.array([observable])
        projection = _projection(self.model, nodes, observables, self.segments.known[observable])
        shadows = _Shadows(self, nodes, projection)
        if shadows.hides_a_fault:
            return None
        split, is_split = shadows.as_edges()
        return shadows.graph(split, observables) if is_split.all() else None

    def elsewhere(self) -> Subgraph:
        """The graph of the remaining detectors, such as the X checks of a Z memory.

        It only gives evidence, so a fault that is no sum of its edges is simply left out.
        """
        is_passed = (self.segments.is_passed.sum(axis=0) > 0)[self.segments.segment_of]
        can_fire = bits.sizes(self.faults_at)[: self.model.detectors] > 0
        nodes = Nodes.on(can_fire & ~is_passed)
        no_observables = np.arange(0)
        shadows = _Shadows(self, nodes, _projection(self.model, nodes, no_observables))
        split, _ = shadows.as_edges(cuts_results=True)
        return shadows.graph(split, no_observables)

    def segments_at(self, nodes: Nodes) -> Ints:
        """The segment of each node, and then of the boundary. It is −1 where there is none."""
        segment_of = np.append(self.segments.segment_of, -1)
        found: Ints = segment_of[np.append(nodes.detectors, -1)]
        return found

    @property
    def has_folds(self) -> bool:
        """Whether some fault is more than one edge within one segment, as a fold's faults are."""
        return bool(self._is_several_edges.any())

    @cached_property
    def knotted_share(self) -> float:
        """The share of faults that are neither an edge nor two faults within one segment.

        A surface code has none, even in a fold. In a colour code, any error in the bulk is one.
        """
        if not self.has_folds:
            return 0
        faults = self.model.detected
        is_knotted = is_simple(faults, self._is_several_edges)
        return float(faults.probabilities[is_knotted].sum() / faults.probabilities.sum())

    @cached_property
    def _is_several_edges(self) -> Mask:
        """Which of the detected faults flip over two detectors of one segment."""
        detectors = self.model.detectors
        shape = detectors, self.segments.count
        membership = bits.rows_at(np.arange(detectors), self.segments.segment_of, shape)
        in_each_segment = self.model.detected.events @ membership
        return np.asarray((in_each_segment > 2).getnnz(axis=1) > 0)

    @cached_property
    def faults_at(self) -> Rows:
        """For each detector and observable, the faults that flip it."""
        return self.model.symptoms.T.tocsr()

    @cached_property
    def event_counts(self) -> Ints:
        """The number of detectors that each fault flips."""
        return bits.sizes(self.model.events)

    @cached_property
    def is_copied_result(self) -> Mask:
        """Which faults are a wrong result just before a CNOT.

        Such a fault flips three detectors, and is not an X and a Z error side by side.
        """
        counts = self.event_counts
        small = np.flatnonzero((counts > 0) & (counts <= 3))
        has_three = counts[small] == 3
        faults = self.model.only(small)
        probabilities = faults.probabilities * np.where(has_three, _TIE_BREAK, 1)
        is_result = np.zeros(len(counts), dtype=bool)
        is_result[small] = is_simple(replace(faults, probabilities=probabilities), has_three)
        return is_result


def _projection(
    model: ErrorModel, nodes: Nodes, observables: Ints, known: Rows | None = None
) -> Rows:
    """The matrix that takes a model's symptoms to a graph's nodes, and then its observables.

    The `known` detectors of each observable are added to it, so that they drop out of it.
    """
    used = np.flatnonzero(nodes.detectors >= 0)
    sources = [nodes.detectors[used], model.detectors + observables]
    targets = [used, len(nodes) + np.arange(len(observables))]
    if known is not None:
        sources.append(known.indices)
        targets.append(len(nodes) + bits.owners(known.indptr))
    shape = model.width, len(nodes) + len(observables)
    return bits.rows_at(np.concatenate(sources), np.concatenate(targets), shape)


class _Shadows:
    """The distinct shadows that a model's faults cast on some nodes.

    Attributes:
        distinct: One fault for each shadow, with the probability of all those that cast it.
    """

    def __init__(self, graphs: ObservableGraphs, nodes: Nodes, projection: Rows) -> None:
        self._graphs = graphs
        self._nodes = nodes
        model = graphs.model
        columns = np.flatnonzero(bits.sizes(projection))
        is_near = np.zeros(len(model), dtype=bool)
        is_near[graphs.faults_at[columns].indices] = True
        near = np.flatnonzero(is_near)
        shadows = bits.odd(model.symptoms[near] @ projection)
        casting = np.flatnonzero(bits.sizes(shadows))
        self._faults = near[casting]
        first, self._shadow_of = bits.distinct(bits.hashes(shadows)[casting])
        self._probabilities = model.probabilities[self._faults]
        totals = odd_probabilities(self._shadow_of, self._probabilities, len(first))
        self.distinct = ErrorModel.of_whole(len(nodes), totals, shadows[casting[first]])

    @property
    def hides_a_fault(self) -> bool:
        """Whether a fault that the model detects flips the observable here, and no node."""
        is_unseen = bits.sizes(self.distinct.events)[self._shadow_of] == 0
        return bool(self._graphs.event_counts[self._faults[is_unseen]].any())

    def graph(self, split: ErrorModel, observables: Ints) -> Subgraph:
        """The graph whose edges are the parts of `split`, which is `distinct` decomposed."""
        edges = split.detected_edges
        by_edge = incidence(split, edges)[self._shadow_of].T.tocsr()
        entries = by_edge.data, self._faults[by_edge.indices], by_edge.indptr
        faults_of = scipy.sparse.csr_matrix(entries, (len(edges), len(self._graphs.model)))
        return Subgraph(self._nodes, observables, edges, faults_of)

    def as_edges(self, *, cuts_results: bool = False) -> tuple[ErrorModel, Mask]:
        """The distinct shadows as sums of edges, and which of them could be written so.

        Along an observable, a copied result flips two nodes. Elsewhere it may flip all three, and
        `cuts_results` then makes it an edge and a boundary edge.
        """
        shadows = self.distinct
        counts = bits.sizes(shadows.events)
        small = np.flatnonzero((counts > 0) & (counts <= 2))
        single = small[~self._is_copied_boundary_fault(small)]
        edges = shadows.only(single)
        if cuts_results:
            results = np.flatnonzero((counts == 3) & (self._of_results > 0))
            edges = joined([edges, _cut_in_two(shadows.only(results))]).merged
        whole = np.append(single, np.flatnonzero(counts == 0))
        large = np.delete(np.arange(len(shadows)), whole)

        # The search grows quickly with the size of a shadow, so the largest are cut down first.
        place, taken = self._edges_by_segment(shadows.only(large), edges)
        undone = bits.rows_at(place, taken, (len(large), len(edges))) @ edges.symptoms
        remainders = bits.odd(shadows.symptoms[large] + undone)

        graph = Graph.of(edges)
        is_within_segment = self._segment_of[graph.first] == self._segment_of[graph.second]
        preferred = replace(edges, probabilities=edges.probabilities + is_within_segment)
        found, is_found = Decomposer(preferred)(remainders, _MOST_EDGES)
        is_lost = (np.diff(found.part_starts) == 0) & (bits.sizes(remainders) > 0)
        is_split = np.ones(len(shadows), dtype=bool)
        is_split[large] = is_found & ~is_lost

        parts = [shadows.symptoms[whole], found.parts, edges.symptoms[taken]]
        owners = np.concatenate([whole, large[bits.owners(found.part_starts)], large[place]])
        return with_parts(shadows, parts, owners), is_split

    @cached_property
    def _segment_of(self) -> Ints:
        return self._graphs.segments_at(self._nodes)

    @cached_property
    def _of_results(self) -> Floats:
        """What copied results add to each shadow's probability."""
        is_result = self._graphs.is_copied_result[self._faults]
        return bits.sums_at(self._shadow_of, self._probabilities * is_result, len(self.distinct))

    def _is_copied_boundary_fault(self, small: Ints) -> Mask:
        """Which of these shadows on one or two nodes look like one edge, but are two.

        A gate copies a fault into two segments. At their boundaries it then flips one detector in
        each. True edges between two segments also run through the bulk, or are in good part wrong
        results. So all the edges between one pair of segments are judged together.
        """
        edges = self.distinct.only(small)
        graph = Graph.of(edges)
        one, other = np.sort([self._segment_of[graph.first], self._segment_of[graph.second]], 0)
        _, pair = bits.distinct(one * (self._graphs.segments.count + 1) + other)
        has_bulk = np.bincount(pair, ~is_two_boundary_edges(edges)) > 0
        of_results = bits.sums_at(pair, self._of_results[small])
        has_results = of_results >= _LEAST_OF_RESULTS * bits.sums_at(pair, edges.probabilities)
        is_copied: Mask = (one != other) & ~has_bulk[pair] & ~has_results[pair]
        return is_copied

    def _edges_by_segment(self, shadows: ErrorModel, edges: ErrorModel) -> tuple[Ints, Ints]:
        """Each very large shadow, with each edge that is all it flips in some segment."""
        largest = np.flatnonzero(bits.sizes(shadows.events) > _MANY_DETECTORS)
        if not len(largest):
            return largest, largest
        place, entry = bits.spans(shadows.events.indptr, largest)
        nodes = shadows.events.indices[entry]
        first, piece = bits.distinct(place * self._graphs.segments.count + self._segment_of[nodes])
        pieces = bits.rows_at(piece, nodes, (len(first), shadows.detectors))
        likeliest = bits.best_of_each(bits.hashes(edges.events), edges.probabilities)
        found = Index(bits.hashes(edges.events[likeliest]))(bits.hashes(pieces))
        is_edge = found >= 0
        return largest[place[first]][is_edge], likeliest[found[is_edge]]


def _cut_in_two(triples: ErrorModel) -> ErrorModel:
    """For faults of three detectors: an edge between the first two, and one at the third."""
    starts = np.append(0, np.cumsum(np.tile([2, 1], len(triples))))
    symptoms = bits.rows_of(starts, triples.events.indices, triples.width)
    return ErrorModel.of_whole(triples.detectors, triples.probabilities.repeat(2), symptoms)
