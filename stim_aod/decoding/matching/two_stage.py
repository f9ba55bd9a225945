"""`aod-matching`: matching for error models where faults of one basis leak into the other."""

from typing import Any

import numpy as np
import scipy.sparse
import sinter

from stim_aod.arrays import Ints
from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.few_faults import FewFaults
from stim_aod.decoding.matching.matchability import Matchability
from stim_aod.decoding.matching.matcher import matched, matcher, with_boundaries
from stim_aod.decoding.matching.plain import PlainMatching
from stim_aod.decoding.matching.reweighted import Flags, probabilities_by_edge, widened, with_flags
from stim_aod.decoding.matching.stages import Stages, as_staged, split_into_stages
from stim_aod.errors import InputError
from stim_aod.faults.bits import Bits, ones_of, packed, rows_at, sizes, toggle
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel, joined
from stim_aod.faults.sectors import has_bases


class TwoStageMatching(Decoder):
    """Match one basis, undo what those faults did to the other, then match the other.

    A detector's basis is its fourth coordinate (0 for X, 1 for Z), or else is inferred. A model
    that has no such split, but that plain matching decodes soundly, gets plain matching.
    """

    name = "aod-matching"
    summary = "matching in two stages, for folds"
    is_matching = takes_heralds = True

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        if (stages := stages_to_use(model)) is not None:
            return CompiledTwoStage(model, stages, weights)
        if Matchability(model).is_sound():
            return PlainMatching().compiled(model, weights)
        raise InputError(
            f"aod-matching cannot decode this model: {_why_no_stages(model)}; use aod-bp"
        )

    def objection(self, diagnosis: Diagnosis) -> str | None:
        if diagnosis.is_matchable or diagnosis.stages is not None:
            return None
        reason = _why_no_stages(diagnosis.whole)
        return f"aod-matching would give a wrong rate here: {reason}; use aod-bp or bposd"

    def is_candidate(self, diagnosis: Diagnosis) -> bool:
        return not diagnosis.is_matchable and diagnosis.stages is not None

    def weakness(self, diagnosis: Diagnosis) -> str | None:
        return PlainMatching().weakness(diagnosis) if diagnosis.is_matchable else None


def stages_to_use(model: ErrorModel) -> Stages | None:
    if not has_bases(model) and Matchability(model).is_sound():
        return None
    return split_into_stages(model)


def _why_no_stages(model: ErrorModel) -> str:
    if has_bases(model):
        return "its faults do not leave a graph in each of the two bases"
    return (
        "its detectors lack their basis (0 for X, 1 for Z) as a fourth coordinate, and no split "
        "into two graphs could be inferred"
    )


class CompiledTwoStage(sinter.CompiledDecoder):
    """PyMatching cannot take weights shot by shot, but its correlated mode amounts to that.

    Each first edge near a fold gets a flag: a detector of the second graph with only a boundary
    edge. Raising the flag lowers the weights of the second edges that tend to come with it.
    Shots with events near the fold then get an exact search for one or two faults.
    """

    def __init__(
        self, model: ErrorModel, stages: Stages, herald_weights: HeraldWeights | None = None
    ) -> None:
        detectors, edges = model.detectors, stages.first_edges
        is_flagged = stages.is_flagged
        flagged = np.flatnonzero(is_flagged)
        self._flags = len(flagged)
        first_flag = -(-detectors // 8) * 8
        width = first_flag + self._flags

        # The first stage reports the flags as its leading observables.
        flags = rows_at(flagged, np.arange(self._flags), (len(edges), self._flags))
        reports = scipy.sparse.hstack(
            [edges.events, flags, stages.footprints[:, detectors:]], "csr"
        )
        first = ErrorModel.of_whole(detectors, edges.probabilities, reports)
        flag_of = np.where(is_flagged, first_flag + np.cumsum(is_flagged) - 1, -1)
        leftovers = with_flags(widened(stages.leftovers, width), flag_of[stages.leftover_edges])
        second = joined([widened(stages.second_faults, width), leftovers])
        self._heralded: list[Flags] = []
        if herald_weights is not None:
            hinted = ErrorModel.of_whole(
                detectors, np.zeros(herald_weights.symptoms.shape[0]), herald_weights.symptoms
            )
            split, seconds = (
                as_staged(hinted, stages),
                joined([stages.second_faults, stages.leftovers]).edges,
            )
            self._heralded = [
                Flags(each, probabilities_by_edge(herald_weights, split, each), start)
                for each, start in ((first, detectors), (seconds, width))
            ]
            first = with_boundaries(self._heralded[0].added_to(first))
            second = self._heralded[1].added_to(second)
        self._first = matcher(first, correlated=herald_weights is not None)
        self._second = matcher(
            with_boundaries(second), correlated=bool(self._flags or herald_weights)
        )
        self._herald_mask = (
            packed(sizes(herald_weights.probabilities)[None] > 0) if herald_weights else np.uint8(0)
        )
        undone = stages.footprints[flagged][:, :detectors]
        gap = scipy.sparse.csr_matrix((self._flags, first_flag - detectors), dtype=np.uint8)
        self._raised = scipy.sparse.hstack([undone, gap, flags[flagged]], "csr")
        self._first_mask = packed(stages.is_first[None, :detectors])
        self._fold_mask = packed(stages.is_at_fold[None])
        self._exact = FewFaults(model)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = bit_packed_detection_event_data
        has_herald = (events & self._herald_mask).any(axis=1)
        reports = self._matched(0, self._first, events, events & self._first_mask, np.arange(0))
        shots, flags = np.divmod(np.flatnonzero(reports.view(bool)), max(1, reports.shape[1]))
        shots, flags = shots[flags < self._flags], flags[flags < self._flags]
        rest = events & ~(self._first_mask | self._herald_mask)
        rest = toggle(np.pad(rest, [(0, 0), (0, -(-self._flags // 8))]), shots, flags, self._raised)
        result = packed(
            reports[:, self._flags :] ^ self._matched(1, self._second, events, rest, shots)
        )
        doubtful = (np.bincount(shots, minlength=len(events)) > 0) | (events & self._fold_mask).any(
            axis=1
        )
        self._exact.overrule(events, result, doubtful & ~has_herald)
        return result

    def _matched(
        self, stage: int, matching: Any, events: Bits, inputs: Bits, flagged: Ints
    ) -> Bits:
        if self._heralded:
            shots, heralds = ones_of(events & self._herald_mask)
            inputs = self._heralded[stage].raised(inputs, shots, heralds)
            flagged = np.append(flagged, shots)
        return matched(matching, inputs, flagged)
