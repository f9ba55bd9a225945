"""PyMatching's decoders, for a model whose faults all split into the edges of one graph."""

import numpy as np
import sinter
import stim

from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.matching.graphs import MatchingGraph, rows_for
from stim_aod.decoding.matching.matcher import matcher, with_boundaries
from stim_aod.decoding.matching.passes import Passes
from stim_aod.faults import bits
from stim_aod.faults.bits import Bits
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel, incidence
from stim_aod.faults.stim_models import to_stim
from stim_aod.faults.subgraphs import component_graphs

_NEGLIGIBLE_LOSS = 0.01  # As a share of all the flips.


class PlainMatching(Decoder):
    """PyMatching as sinter runs it. A shot in which atoms were lost is matched in passes."""

    name = "pymatching"
    summary = "matching, where every fault splits into edges"
    is_matching = True
    takes_heralds = True
    is_correlated = False

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        if weights is None:
            return CompiledMatching(model, correlated=self.is_correlated)
        return _MatchingWithLoss(model, weights, correlated=self.is_correlated)

    def matching_graph(self, model: ErrorModel, faults: ErrorModel) -> MatchingGraph:
        edges = model.detected_edges
        return MatchingGraph(edges, rows_for(faults, model, incidence(model, edges)))

    def objection(self, diagnosis: Diagnosis) -> str | None:
        if diagnosis.is_matchable:
            return None
        return (
            f"{self.name} would give a wrong rate here: some faults are not edges of a matching "
            "graph; use aod-matching if it is a surface code, or else aod-bp"
        )

    def is_candidate(self, diagnosis: Diagnosis) -> bool:
        """All logical circuits get one decoder, so that their rates can be compared.

        Where loss matters, shots with heralds use correlations, and so the others should too.
        """
        if diagnosis.traits.is_logical or not super().is_candidate(diagnosis):
            return False
        return self.is_correlated or diagnosis.loss_share() <= _NEGLIGIBLE_LOSS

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
    """PyMatching's correlated mode, which also reads the heralds of `HERALDED_ERASE`."""

    name = "pymatching-correlated"
    summary = "matching that uses heralds and Y errors"
    is_correlated = True

    def weakness(self, diagnosis: Diagnosis) -> str | None:
        """PyMatching refuses a fault of several parts if one of them flips no detector."""
        model = diagnosis.decomposed
        part_counts = np.diff(model.part_starts)
        is_one_of_several = (part_counts > 1).repeat(part_counts)
        is_unseen = bits.sizes(model.parts[:, : model.detectors]) == 0
        if (is_unseen & is_one_of_several).any():
            return "cannot use this model's correlations"
        return None


class CompiledMatching(sinter.CompiledDecoder):
    """What sinter makes of `pymatching` and `pymatching-correlated`."""

    def __init__(self, model: ErrorModel, *, correlated: bool = False) -> None:
        self._matcher = matcher(model, correlated=correlated)
        self._is_correlated = correlated

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        predictions: Bits = self._matcher.decode_batch(
            bit_packed_detection_event_data,
            bit_packed_shots=True,
            bit_packed_predictions=True,
            enable_correlations=self._is_correlated,
        )
        return predictions


class _MatchingWithLoss(sinter.CompiledDecoder):
    """A shot with heralds takes the passes. Any other is matched as it would be without loss.

    So the rate goes over into that without loss as the loss is turned down.
    """

    def __init__(self, model: ErrorModel, weights: HeraldWeights, *, correlated: bool) -> None:
        self._observables = model.observables
        self._passes = Passes(model, component_graphs(model), heralds=weights)
        self._plain = CompiledMatching(with_boundaries(model), correlated=correlated)
        self._has_edges = bits.packed(model.events.getnnz(axis=0)[None] > 0)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = bit_packed_detection_event_data
        has_heralds = self._passes.has_heralds(events)
        flips = bits.blank(len(events), self._observables)
        flips[has_heralds] = self._passes.decode_shots_bit_packed(
            bit_packed_detection_event_data=events[has_heralds]
        )
        flips[~has_heralds] = self._plain.decode_shots_bit_packed(
            bit_packed_detection_event_data=events[~has_heralds] & self._has_edges
        )
        return flips
