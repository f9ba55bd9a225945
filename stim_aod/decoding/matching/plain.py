"""PyMatching's decoder, from our arrays, with or without heralds."""

import numpy as np
import sinter
import stim

from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.matching.graphs import MatchingGraph, as_decomposed
from stim_aod.decoding.matching.heralded import HeraldedMatching
from stim_aod.decoding.matching.matcher import matcher
from stim_aod.faults.bits import Bits, sizes
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.stim_models import to_stim


class PlainMatching(Decoder):
    name = "pymatching"
    summary = "matching, where every fault splits into edges"
    is_matching = takes_heralds = True
    is_correlated = False

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        if weights is None:
            return CompiledMatching(model, correlated=self.is_correlated)
        return HeraldedMatching(model, weights, correlated=self.is_correlated)

    def matching_graph(
        self, model: ErrorModel, faults: ErrorModel, *, heralds: bool
    ) -> MatchingGraph:
        reweights = self.is_correlated or heralds
        return MatchingGraph(as_decomposed(faults, model), reweights, is_plain=not reweights)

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
        """PyMatching refuses parts that flip no detector."""
        model = diagnosis.decomposed
        counts = np.diff(model.part_starts)
        is_unseen = sizes(model.parts[:, : model.detectors]) == 0
        if (is_unseen & (counts > 1).repeat(counts)).any():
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
