"""The decoders that match across transversal gates and folds, on a graph for each observable."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import sinter

from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.few_faults import FewFaults
from stim_aod.decoding.matching.graphs import MatchingGraph, NoGraph, rows_for
from stim_aod.decoding.matching.passes import Passes
from stim_aod.errors import InputError
from stim_aod.faults import bits
from stim_aod.faults.bits import Bits
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.segments import segments_of
from stim_aod.faults.subgraph import Subgraph, abreast
from stim_aod.faults.subgraphs import ObservableGraphs

MAX_NODES_IN_PASSES = 400_000  # In all the graphs. The passes' matchers take 30 kB for each.
_MOST_NODES_TOGETHER = 1_500_000  # For the graphs alone, with no matchers.

_MOST_KNOTTED = 0.02  # Hypergraph products give 4%, and colour codes over 10%.
_CHECKED_AT_ONCE = 200_000  # Detectors × observables. Other graphs are checked when they are built.
_HUGE_MODEL = 2_000_000  # Detectors × observables, past which matchers may have to be rebuilt.
_WORTH_REBUILDING = 500  # Shots. Building a matcher takes about as long as matching so many.
_WORTH_REBUILDING_FOR_PASSES = 5_000
_NODES_THAT_ARE_KEPT = 100_000  # About so many fit the room that `bundles` gives a pass.


class ByObservable(Decoder):
    """A matcher for each observable, on the detectors of the patches that it passes through."""

    name = "aod-logical"
    summary = "matching for each observable by itself, across transversal gates"
    is_matching = True
    takes_heralds = True
    audited_faults = 4_000

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        graphs = ObservableGraphs(model)
        return Passes(
            graphs.model,
            self._along_each(graphs),
            heralds=weights,
            known=graphs.segments.known,
            correlated=False,
        )

    def matching_graph(self, model: ErrorModel, faults: ErrorModel) -> MatchingGraph:
        """All the observables' graphs, abreast."""
        graphs = ObservableGraphs(model)
        if graphs.segments.total_size > _MOST_NODES_TOGETHER:
            raise NoGraph("its observables' graphs are too large to follow together")
        whole = abreast(self._along_each(graphs))
        return MatchingGraph(
            edges=whole.edges,
            edges_of_fault=rows_for(faults, graphs.model, whole.faults_of.T.tocsr()),
            segment_of=graphs.segments_at(whole.nodes),
        )

    def objection(self, diagnosis: Diagnosis) -> str | None:
        model = diagnosis.whole
        count = min(model.observables, max(1, _CHECKED_AT_ONCE // max(1, model.detectors)))
        for observable in range(count):
            if diagnosis.graphs.along(observable) is None:
                return self._refusal
        return None

    def is_candidate(self, diagnosis: Diagnosis) -> bool:
        """`auto` takes it only for a circuit that is too large for the passes."""
        is_huge = diagnosis.graphs.segments.total_size > MAX_NODES_IN_PASSES
        return is_huge and self._suits(diagnosis)

    def weakness(self, diagnosis: Diagnosis) -> str | None:
        if diagnosis.traits.is_logical:
            return None
        if diagnosis.graphs.knotted_share < _MOST_KNOTTED and not _has_triple_checks(diagnosis):
            return None
        return "splits faults that are no edges even on one patch, so its rate may be far too high"

    def least_shots(self, model: ErrorModel) -> int:
        return _WORTH_REBUILDING if model.detectors * model.observables > _HUGE_MODEL else 1

    def wants_edges(self, diagnosis: Diagnosis) -> bool:
        return False

    def _suits(self, diagnosis: Diagnosis) -> bool:
        return self.weakness(diagnosis) is None and self.objection(diagnosis) is None

    def _along_each(self, graphs: ObservableGraphs) -> list[Subgraph]:
        found = []
        for observable in range(graphs.model.observables):
            graph = graphs.along(observable)
            if graph is None:
                raise InputError(self._refusal)
            found.append(graph)
        return found

    @property
    def _refusal(self) -> str:
        return (
            f"{self.name} would give a wrong rate here: along some observable, the faults are not "
            "edges of a matching graph; use aod-bp"
        )


class InPasses(ByObservable):
    """The observables' graphs, and one for all the other detectors, are matched in passes."""

    name = "aod-logical-correlated"
    summary = "matching for each observable, in passes that share their evidence"

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        graphs = ObservableGraphs(model)
        everything = [*self._along_each(graphs), graphs.elsewhere()]
        passes = Passes(graphs.model, everything, heralds=weights, known=graphs.segments.known)
        return _FewFaultsFirst(graphs.model, passes)

    def objection(self, diagnosis: Diagnosis) -> str | None:
        nodes = diagnosis.graphs.segments.total_size
        if nodes > MAX_NODES_IN_PASSES:
            return (
                f"the observables' graphs have {nodes:,} detectors in all, over the limit of "
                f"{MAX_NODES_IN_PASSES:,} for {self.name}; use {ByObservable.name}"
            )
        return super().objection(diagnosis)

    def is_candidate(self, diagnosis: Diagnosis) -> bool:
        return not _folds_one_patch(diagnosis) and self._suits(diagnosis)

    def least_shots(self, model: ErrorModel) -> int:
        """Matchers that are not kept are built for each batch, which takes thousands of shots."""
        may_not_fit = model.detectors * model.observables > _NODES_THAT_ARE_KEPT
        if may_not_fit and _total_size(model) > _NODES_THAT_ARE_KEPT:
            return _WORTH_REBUILDING_FOR_PASSES
        return 1


class InPassesOnOnePatch(InPasses):
    """The name under which `auto` takes the passes for a fold of one patch."""

    name = "aod-matching"
    summary = "matching in passes, for the folds of one patch"

    def is_candidate(self, diagnosis: Diagnosis) -> bool:
        return _folds_one_patch(diagnosis) and self._suits(diagnosis)


@lru_cache(maxsize=8)
def _total_size(model: ErrorModel) -> int:
    return segments_of(replace(model).merged).total_size


def _has_triple_checks(diagnosis: Diagnosis) -> bool:
    """Whether most of the faults that look like copied results are really errors on data qubits.

    A copied result flips detectors of two rounds. If all three detectors have one time, which is
    their third coordinate, then three checks share a qubit, as in no surface code.
    """
    graphs = diagnosis.graphs
    if not graphs.is_copied_result.any() or _folds_one_patch(diagnosis):
        return False
    places = diagnosis.circuit.get_detector_coordinates().values()
    times = np.array([place[2] if len(place) > 2 else np.nan for place in places])
    triples = graphs.model.only(graphs.is_copied_result)
    is_in_one_round = np.ptp(times[triples.events.indices].reshape(-1, 3), axis=1) == 0
    return bool(triples.probabilities[is_in_one_round].sum() > triples.probabilities.sum() / 2)


def _folds_one_patch(diagnosis: Diagnosis) -> bool:
    """Whether it has the two observables of one qubit at most, and the faults of a fold."""
    if diagnosis.traits.is_logical or diagnosis.whole.observables > 2 or diagnosis.is_matchable:
        return False
    return diagnosis.traits.keeps_decoder or diagnosis.graphs.has_folds


class _FewFaultsFirst(sinter.CompiledDecoder):
    """A shot without heralds that one or two faults explain is settled exactly, with no matching.

    One fault in a fold can be two edges of a logical path. In a small code, matching alone would
    then sometimes prefer the rest of that path.
    """

    def __init__(self, model: ErrorModel, passes: Passes) -> None:
        self._model = model
        self._passes = passes
        self._most_events = 2 * bits.sizes(model.events).max(initial=0)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = bit_packed_detection_event_data
        flips = bits.blank(len(events), self._model.observables)
        counts = np.bitwise_count(events).sum(axis=1)
        is_open = counts > 0
        is_small = is_open & (counts <= self._most_events) & ~self._passes.has_heralds(events)
        if is_small.any():
            is_open &= ~is_small
            self._few_faults.overrule(events, flips, is_small)
            is_open |= is_small  # Those that it could not settle.
        if is_open.any():
            flips[is_open] = self._passes.decode_shots_bit_packed(
                bit_packed_detection_event_data=events[is_open]
            )
        return flips

    @cached_property
    def _few_faults(self) -> FewFaults:
        return FewFaults(self._model)
