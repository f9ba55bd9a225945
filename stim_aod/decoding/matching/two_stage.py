"""`aod-matching`: matching for error models where faults of one basis leak into the other."""

import numpy as np
import scipy.sparse
import sinter

from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.few_faults import FewFaults
from stim_aod.decoding.matching.graphs import MatchingGraph
from stim_aod.decoding.matching.matchability import Matchability
from stim_aod.decoding.matching.matcher import with_boundaries
from stim_aod.decoding.matching.plain import PlainMatching
from stim_aod.decoding.matching.reweighted import ReweightedMatcher, widened, with_first_part
from stim_aod.decoding.matching.stages import Stages, as_staged, split_into_stages
from stim_aod.errors import InputError
from stim_aod.faults import bits
from stim_aod.faults.bits import Bits, Index, Rows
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

    def matching_graph(
        self, model: ErrorModel, faults: ErrorModel, *, heralds: bool
    ) -> MatchingGraph:
        if (stages := stages_to_use(model)) is None:
            return PlainMatching().matching_graph(model, faults, heralds=heralds)
        first = stages.first_edges.events
        reweighting = bits.hashes(first[stages.is_reweighting])
        at_fold = first[stages.leaks].indices
        return MatchingGraph(as_staged(faults, stages), reweighting, fold_detectors=at_fold)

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
    """Each first edge near a fold has a virtual detector in the second graph.

    A match on that edge fires it, which lowers the weights of the second edges that tend to come
    with it. Shots with events near the fold then get an exact search for one or two faults.
    """

    def __init__(self, model: ErrorModel, stages: Stages, weights: HeraldWeights | None) -> None:
        detectors, edges = model.detectors, stages.first_edges
        near_fold = np.flatnonzero(stages.is_reweighting)
        self._virtual = len(near_fold)
        first_virtual = -(-detectors // 8) * 8
        width = first_virtual + self._virtual

        # The first stage reports its matches near the fold as its leading observables.
        reported = bits.rows_at(near_fold, np.arange(self._virtual), (len(edges), self._virtual))
        reports = [edges.events, reported, stages.side_effects[:, detectors:]]
        symptoms = scipy.sparse.hstack(reports, "csr")
        first = ErrorModel.of_whole(detectors, edges.probabilities, symptoms)
        virtual_of = np.full(len(edges), -1)
        virtual_of[near_fold] = np.arange(first_virtual, width)
        leftovers = widened(stages.leftovers, width)
        leftovers = with_first_part(leftovers, virtual_of[stages.leftover_edges])
        second = joined([widened(stages.second_faults, width), leftovers])

        if weights is None:
            self._first = ReweightedMatcher(first)
            self._second = ReweightedMatcher(with_boundaries(second), correlated=self._virtual > 0)
            self._herald_mask = bits.blank(1, detectors)
        else:
            no_odds = np.zeros(weights.symptoms.shape[0])
            split = as_staged(ErrorModel.of_whole(detectors, no_odds, weights.symptoms), stages)
            seconds = joined([stages.second_faults, stages.leftovers]).edges
            self._first = ReweightedMatcher(first, first, _given_heralds(weights, split, first))
            given_heralds = _given_heralds(weights, split, seconds)
            self._second = ReweightedMatcher(second, seconds, given_heralds)
            self._herald_mask = bits.packed(bits.sizes(weights.probabilities)[None] > 0)

        undone = stages.side_effects[near_fold][:, :detectors]
        gap = scipy.sparse.csr_matrix((self._virtual, first_virtual - detectors), dtype=np.uint8)
        self._fired_by = scipy.sparse.hstack([undone, gap, reported[near_fold]], "csr")
        self._first_mask = bits.packed(stages.is_first[None, :detectors])
        self._fold_mask = bits.packed(stages.is_at_fold[None])
        self._exact = FewFaults(model)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = bit_packed_detection_event_data
        heralds = bits.ones_of(events & self._herald_mask)
        reports = self._first.predictions(events & self._first_mask, *heralds, np.arange(0))
        shots, edges = np.divmod(np.flatnonzero(reports.view(bool)), max(1, reports.shape[1]))
        is_match = edges < self._virtual
        shots, edges = shots[is_match], edges[is_match]
        rest = events & ~(self._first_mask | self._herald_mask)
        rest = np.pad(rest, [(0, 0), (0, -(-self._virtual // 8))])
        rest = bits.toggle(rest, shots, edges, self._fired_by)
        of_second = self._second.predictions(rest, *heralds, shots)
        result = bits.packed(reports[:, self._virtual :] ^ of_second)
        doubtful = np.asarray((events & self._fold_mask).any(axis=1))
        doubtful[shots] = True
        doubtful[heralds[0]] = False
        self._exact.overrule(events, result, doubtful)
        return result


def _given_heralds(weights: HeraldWeights, split: ErrorModel, edges: ErrorModel) -> Rows:
    """Each herald's probability for each of these edges, given its symptoms' parts."""
    edge = Index(bits.hashes(edges.events))(bits.hashes(split.parts[:, : split.detectors]))
    places = bits.owners(split.part_starts)[edge >= 0], edge[edge >= 0]
    return weights.probabilities @ bits.rows_at(*places, (len(split), len(edges)))
