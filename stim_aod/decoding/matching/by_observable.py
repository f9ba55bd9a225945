"""`aod-logical`: matching across transversal gates, once for each observable."""

from dataclasses import replace
from itertools import chain

import numpy as np
import sinter

from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.matching.graphs import MatchingGraph, NoGraph, as_decomposed
from stim_aod.decoding.matching.heralded import HeraldedMatching
from stim_aod.decoding.matching.plain import CompiledMatching
from stim_aod.errors import InputError
from stim_aod.faults.bits import Bits, packed, unpacked
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel, joined
from stim_aod.faults.subgraphs import Copy, Heralds, Subgraphs

_LARGE_MODEL = 40_000  # Faults. Up to here, the slower and more accurate decoders are practical.
_MOST_KNOTTED = 0.08  # Folds give a few per cent, and other codes 10% or more.
_CHECKED_AT_ONCE = 200_000  # Detectors × observables. Other subgraphs are checked when built.
_MOST_NODES_TOGETHER = 1_500_000
_CORRELATED_SHARE = 0.05  # Fitted. From 0.03 to 0.1 does about as well, at d=3 and at d=5.
_SHARED_DETECTORS = 100_000  # In the subgraphs that tell each other of correlated faults.
_KEPT_DETECTORS = 1_000_000  # In all the subgraphs whose matchers are kept, at about 2 kB each.


class ByObservable(Decoder):
    """A matcher for each observable, on the detectors of the patches that it passes through."""

    name = "aod-logical"
    summary = "matching for each observable, across transversal gates"
    is_matching = takes_heralds = True
    is_correlated = False
    audited_faults = 4_000

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        return _Compiled(self, model, weights)

    def matching_graph(
        self, model: ErrorModel, faults: ErrorModel, *, heralds: bool
    ) -> MatchingGraph:
        """All the observables' subgraphs, side by side."""
        subgraphs = Subgraphs(model)
        if subgraphs.passes[:, subgraphs.window_of].sum() > _MOST_NODES_TOGETHER:
            raise NoGraph("its observables' graphs are too large to follow together")
        copy = subgraphs.copy_of(range(model.observables))
        if (edges := copy.as_edges()) is None:
            raise NoGraph("its faults are not edges along each observable")
        split = as_decomposed(faults, edges, subgraphs.model.keys)
        return MatchingGraph(split, self.is_correlated or heralds, window_of=copy.window_of)

    def objection(self, diagnosis: Diagnosis) -> str | None:
        subgraphs, model = diagnosis.subgraphs, diagnosis.whole
        count = min(model.observables, max(1, _CHECKED_AT_ONCE // max(1, model.detectors)))
        found = (subgraphs.copy_of([each]).as_edges(merged=True) for each in range(count))
        return None if all(each is not None for each in found) else _refusal(self)

    def is_candidate(self, diagnosis: Diagnosis) -> bool:
        is_large = len(diagnosis.whole) > _LARGE_MODEL and not diagnosis.traits.keeps_decoder
        is_fit = is_large and not self.is_correlated and self.weakness(diagnosis) is None
        return is_fit and super().is_candidate(diagnosis)

    def weakness(self, diagnosis: Diagnosis) -> str | None:
        if diagnosis.traits.is_logical or diagnosis.subgraphs.knotted_share < _MOST_KNOTTED:
            return None
        return "splits faults that are no edges even on one patch, so its rate may be far too high"

    def suspects(self, diagnosis: Diagnosis) -> ErrorModel | None:
        """On its own circuits, it misses single faults only where the distance is too short."""
        return None if diagnosis.traits.is_logical else super().suspects(diagnosis)

    def least_shots(self, model: ErrorModel) -> int:
        """Building matchers anew takes as long as some hundred shots."""
        return 500 if model.detectors * model.observables > 2 * _KEPT_DETECTORS else 1

    def _wants_edges(self, diagnosis: Diagnosis) -> bool:
        return False


class CorrelatedByObservable(ByObservable):
    """The subgraphs are matched as one graph, in which a fault's copies are its correlations."""

    name = "aod-logical-correlated"
    summary = "the same with correlations: fewer errors, and about four times slower"
    is_correlated = True


class _Compiled(sinter.CompiledDecoder):
    """Where the matchers would not fit in memory together, some are built anew for each call."""

    def __init__(
        self, decoder: ByObservable, model: ErrorModel, weights: HeraldWeights | None
    ) -> None:
        self._decoder, self._subgraphs = decoder, Subgraphs(model)
        self._weights = None if weights is None else Heralds(weights)
        everyone = np.arange(model.observables)
        totals = np.cumsum(self._subgraphs.passes[:, self._subgraphs.window_of].sum(axis=1))
        group_of = totals // _SHARED_DETECTORS if decoder.is_correlated else everyone
        room = _KEPT_DETECTORS / (4 if decoder.is_correlated or weights else 1)
        self._kept, self._waiting = [], []
        for group in (everyone[group_of == each].tolist() for each in np.unique(group_of)):
            copy = self._subgraphs.copy_of(group, self._weights)
            if (edges := copy.as_edges(merged=True)) is None:
                raise InputError(_refusal(decoder))
            if decoder.is_correlated:
                edges = _loosely_tied(edges)
            elif weights is None:
                edges = edges.edges
            if totals[group[-1]] <= room:
                self._kept.append((copy, self._matching(copy, edges)))
            else:
                self._waiting.append((copy, edges))

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = bit_packed_detection_event_data
        flips = np.zeros((len(events), self._subgraphs.model.observables), dtype=np.uint8)
        others = ((copy, self._matching(copy, replace(edges))) for copy, edges in self._waiting)
        for copy, matching in chain(self._kept, others):
            flips[:, copy.observables] = copy.known_flips(events)
            if matching is not None:
                own = copy.events(events)
                found = matching.decode_shots_bit_packed(bit_packed_detection_event_data=own)
                flips[:, copy.observables] ^= unpacked(found, len(copy.observables))
        return packed(flips)

    def _matching(self, copy: Copy, edges: ErrorModel) -> sinter.CompiledDecoder | None:
        correlated = self._decoder.is_correlated
        if not self._subgraphs.passes[copy.observables].any():
            return None
        if self._weights is None:
            return CompiledMatching(edges, correlated=correlated)
        return HeraldedMatching(edges, copy.herald_weights(self._weights), correlated=correlated)


def _loosely_tied(faults: ErrorModel) -> ErrorModel:
    """The same edges, which mostly occur alone.

    With full correlations, the copies of an edge would take over each other's wrong guesses.
    """
    tied = replace(faults, probabilities=_CORRELATED_SHARE * faults.probabilities)
    edges = faults.edges
    alone = replace(edges, probabilities=(1 - _CORRELATED_SHARE) * edges.probabilities)
    return joined([tied, alone])


def _refusal(decoder: Decoder) -> str:
    return (
        f"{decoder.name} would give a wrong rate here: along some observable, the faults are not "
        "edges of a matching graph; use aod-bp"
    )
