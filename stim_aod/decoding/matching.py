"""PyMatching's decoder, from our arrays, with or without heralds."""

from typing import Any

import numpy as np
import sinter
import stim

from stim_aod.arrays import Ints
from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.flags import Flags, probabilities_by_edge
from stim_aod.decoding.matcher import matcher
from stim_aod.faults.bits import Bits, packed, rows_at, sizes
from stim_aod.faults.decomposition import Decomposer
from stim_aod.faults.graph import Graph
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel, joined
from stim_aod.faults.stim_models import to_stim


class PlainMatching(Decoder):
    name = "pymatching"
    summary = "matching, where every fault splits into edges"
    is_matching = takes_heralds = True
    is_correlated = False

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        if weights is None:
            return CompiledMatching(model, correlated=self.is_correlated)
        return HeraldedMatching(model, weights)

    def objection(self, diagnosis: Diagnosis) -> str | None:
        if diagnosis.is_matchable:
            return None
        return (
            f"{self.name} would give a wrong rate here: some faults are not edges of a matching "
            f"graph; use {'aod-bp' if diagnosis.stages is None else 'aod-matching'}"
        )

    def weakness(self, diagnosis: Diagnosis) -> str | None:
        if diagnosis.matching.has_heralds():
            return "ignores the circuit's heralds, so its rate is too high"
        return None

    def suspects(self, diagnosis: Diagnosis) -> ErrorModel | None:
        return diagnosis.matching.suspects()

    def dem(self, diagnosis: Diagnosis) -> stim.DetectorErrorModel:
        if diagnosis.matching.for_matching is diagnosis.decomposed:
            return super().dem(diagnosis)
        return to_stim(diagnosis.matching.for_matching)


class CorrelatedMatching(PlainMatching):
    name = "pymatching-correlated"
    summary = "matching that uses heralds and Y errors"
    is_correlated = True

    def weakness(self, diagnosis: Diagnosis) -> str | None:
        """PyMatching refuses faults likelier than not, and parts that flip no detector."""
        model = diagnosis.decomposed
        counts = np.diff(model.part_starts)
        is_unseen = sizes(model.parts[:, : model.detectors]) == 0
        if (model.probabilities > 0.5).any() or (is_unseen & (counts > 1).repeat(counts)).any():
            return "cannot use this model's correlations"
        return None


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


class HeraldedMatching(sinter.CompiledDecoder):
    """Matching with lower weights where a shot's heralds point.

    Pieces of the graph that flip no observable are left out.
    """

    def __init__(self, model: ErrorModel, herald_weights: HeraldWeights) -> None:
        edges = model.edges.only(sizes(model.edges.events) > 0)
        split, _ = Decomposer(edges)(herald_weights.symptoms, 4)
        graph = Graph.of(edges)
        matters = np.isin(graph.components, graph.components[graph.first[graph.labels != 0]])
        edges = edges.only(matters[graph.first])
        self._mask = packed(matters[None, :-1])
        self._flags = Flags(
            edges, probabilities_by_edge(herald_weights, split, edges), model.detectors
        )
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
    probabilities = np.full(len(roots), model.probabilities.min(initial=1e-3) / 2)
    return joined([model, ErrorModel.of_whole(model.detectors, probabilities, exits)])
