"""A circuit's faults as the edges that its decoder matches."""

from dataclasses import dataclass

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.decoding.matching.graphs import MatchingGraph, NoGraph
from stim_aod.decoding.table import Decoding
from stim_aod.estimators.job import CannotFail, Unsuitable
from stim_aod.estimators.paths.shortcuts import rejoined, weighed, without_shortcuts
from stim_aod.faults.bits import Rows, best_of_each, hashes, rows_at, sizes
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel

_RAREST_EDGE = 1e-13  # Below this mean, sums over paths would lose their digits.


@dataclass(frozen=True, eq=False)
class EdgeModel:
    """The edges that can change a decoder's verdict, and the faults that flip them.

    One more edge, the `lone_edge`, is no part of the graph. It stands for the faults that make a
    shot fail by themselves: those that no detector sees, and those whose edge is parallel to a
    likelier one, which flips other observables.

    Attributes:
        edges: The detectors and observables of each edge, apart from the lone one.
        edges_of_fault: A row for each fault, with a one for each edge that it flips.
        means: For each edge, the sum of its faults' Poisson means.
        matters: For each detector and then each observable, whether it can change the verdict.
        segment_of: Each node's segment, if the graph is made of the observables' own graphs.
    """

    edges: ErrorModel
    edges_of_fault: Rows
    means: Floats
    matters: Mask
    segment_of: Ints | None

    @property
    def lone_edge(self) -> int:
        return len(self.edges)

    @property
    def is_usable(self) -> Mask:
        """The edges of the graph that are common enough for paths to take."""
        return self.means[: self.lone_edge] >= _RAREST_EDGE

    @staticmethod
    def of(decoding: Decoding, faults: ErrorModel, fault_means: Floats) -> "EdgeModel":
        """The model of these faults, whose columns are the decoder's detectors and observables.

        Raises:
            Unsuitable: If the decoder has no graph, or next to no fault is on it.
        """
        try:
            offered = decoding.decoder.matching_graph(decoding.model, faults)
        except NoGraph as reason:
            raise Unsuitable(str(reason)) from None

        offered = weighed(offered, fault_means)
        graph = Graph.of(offered.edges)
        matters = np.ones(faults.width, dtype=bool)
        is_matched = np.ones(offered.edges.width, dtype=bool)
        if offered.segment_of is None:  # A component that flips no observable cannot matter.
            observed = graph.components[graph.first[graph.labels != 0]]
            matters[: faults.detectors] = np.isin(graph.components[:-1], observed)
            is_matched = matters

        offered = weighed(rejoined(offered, graph.components), fault_means)
        offered = weighed(without_shortcuts(offered), fault_means)
        is_unseen = (sizes(offered.edges_of_fault) == 0) & (sizes(faults.flips) > 0)
        if offered.segment_of is not None:  # Such graphs leave out detectors that need no decoding.
            is_unseen &= sizes(faults.events) == 0
        edges, edges_of_fault = _matched_edges(offered, is_matched, np.flatnonzero(is_unseen))
        means = edges_of_fault.T @ fault_means
        if means.max() < 100 * _RAREST_EDGE:
            raise CannotFail("its faults are too rare to weigh, or flip no observable")
        return EdgeModel(edges, edges_of_fault, means, matters, offered.segment_of)


def _matched_edges(graph: MatchingGraph, is_matched: Mask, unseen: Ints) -> tuple[ErrorModel, Rows]:
    """The edges at the matched nodes, and those of each fault, with the lone edge last."""
    matched = np.flatnonzero(is_matched[Graph.of(graph.edges).first])
    candidates = graph.edges.only(matched)
    likeliest = best_of_each(hashes(candidates.events), candidates.probabilities)
    lone_edge = len(likeliest)
    edge_of_candidate = np.full(len(candidates), lone_edge)
    edge_of_candidate[likeliest] = np.arange(lone_edge)

    merging = rows_at(matched, edge_of_candidate, (len(graph.edges), lone_edge + 1))
    counts = graph.edges_of_fault @ merging
    counts.sort_indices()
    counts += rows_at(unseen, np.full(len(unseen), lone_edge), counts.shape)
    return candidates.only(likeliest), counts.sign().astype(float)
