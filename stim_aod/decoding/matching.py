"""PyMatching's decoder, from our arrays, with or without heralds."""

from typing import Any

import numpy as np
import sinter

from stim_aod.decoding.bits import Bits, packed, rows_at, sizes
from stim_aod.decoding.decomposition import Decomposer
from stim_aod.decoding.graph import Graph, matcher
from stim_aod.decoding.hints import Flags, Hints, chances_by_edge
from stim_aod.decoding.model import ErrorModel, joined
from stim_aod.movement.steps import Ints


class CompiledMatching(sinter.CompiledDecoder):
    """What sinter makes of `pymatching` and `pymatching-correlated`."""

    def __init__(self, model: ErrorModel, *, correlated: bool = False) -> None:
        self._matcher, self._correlated = matcher(model, correlated=correlated), correlated

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        predictions: Bits = self._matcher.decode_batch(
            bit_packed_detection_event_data,
            bit_packed_shots=True,
            bit_packed_predictions=True,
            enable_correlations=self._correlated,
        )
        return predictions


class HintedMatching(sinter.CompiledDecoder):
    """Matching with lower weights where a shot's heralds point.

    Pieces of the graph that flip no observable are left out.
    """

    def __init__(self, model: ErrorModel, hints: Hints) -> None:
        edges = model.edges.only(sizes(model.edges.events) > 0)
        split, _ = Decomposer(edges)(hints.symptoms, 4)
        graph = Graph.of(edges)
        matters = np.isin(graph.components, graph.components[graph.first[graph.labels != 0]])
        edges = edges.only(matters[graph.first])
        self._mask = packed(matters[None, :-1])
        self._flags = Flags(edges, chances_by_edge(hints, split, edges), model.detectors)
        self._matcher = matcher(with_boundaries(self._flags.added_to(edges)), correlated=True)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = bit_packed_detection_event_data
        return packed(matched(self._matcher, *self._flags.raised(events, events & self._mask)))


def matched(matching: Any, inputs: Bits, flagged: Ints) -> Bits:
    """Unpacked predictions. Only the shots with flags take the second, correlated pass."""
    has_flag = np.bincount(flagged, minlength=len(inputs)) > 0
    predictions = np.zeros((len(inputs), matching.num_fault_ids), dtype=np.uint8)
    for correlated in False, True:
        if (chosen := has_flag == correlated).any():
            predictions[chosen] = matching.decode_batch(
                inputs[chosen], bit_packed_shots=True, enable_correlations=correlated
            )
    return predictions


def with_boundaries(model: ErrorModel) -> ErrorModel:
    """Each piece of the graph that has no boundary gets a faint one.

    A wrong first guess, or a loss, can leave such a piece an odd number of events.
    """
    graph = Graph.of(model.edges.only(sizes(model.edges.events) > 0))
    pieces, roots = np.unique(graph.components[: model.detectors], return_index=True)
    roots = roots[~np.isin(pieces, graph.components[graph.first[graph.second == graph.boundary]])]
    exits = rows_at(np.arange(len(roots)), roots, (len(roots), model.width))
    chances = np.full(len(roots), model.chances.min(initial=1e-3) / 2)
    return joined([model, ErrorModel.of_whole(model.detectors, chances, exits)])
