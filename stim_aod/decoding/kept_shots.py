"""The error model of the shots that postselection keeps."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import stim

from stim_aod.arrays import Mask
from stim_aod.circuit.dialects import postselected_detectors
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.faults.bits import hashes, odd, owners, rows_at, sizes
from stim_aod.faults.decomposition import Decomposer
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel, joined
from stim_aod.faults.stim_models import to_stim

_MOST_PARTS = 4
_MOST_PARTNERS = 30  # Each fault is paired with so many of the next likeliest that it hides.
_NEVER = 1e-15  # The probability of an edge that is there only so that a matching exists.


def diagnosis_for_gaps(diagnosis: Diagnosis) -> Diagnosis:
    """The circuit's own diagnosis or, if matching cannot decode that, one of its kept shots."""
    discarding = postselected_detectors(diagnosis.circuit)
    if not discarding.any() or diagnosis.is_matchable:
        return diagnosis
    return KeptShots(diagnosis, discarding)


class KeptShots(Diagnosis):
    """A diagnosis without the faults that flip a `discarding` detector, which need be no edges.

    Two such faults can hide each other in a kept shot. Where their sum is an edge that leaves
    the gap defined, the model has it. The shots are those of the whole circuit, so the rate
    counts the other pairs too.
    """

    def __init__(self, whole_circuit: Diagnosis, discarding: Mask) -> None:
        super().__init__(whole_circuit.circuit, whole_circuit.traits, whole_circuit.name)
        self._discarding = discarding

    def dem(self, *, decomposed: bool) -> stim.DetectorErrorModel:
        return to_stim(self.decomposed if decomposed else self.whole)

    @cached_property
    def whole(self) -> ErrorModel:
        return self.decomposed.merged

    @cached_property
    def decomposed(self) -> ErrorModel:
        dem = self.circuit.detector_error_model(
            decompose_errors=True,
            ignore_decomposition_failures=True,
            approximate_disjoint_errors=True,
            flatten_loops=True,
        )
        faults = self._read(dem)
        kept = faults.only(sizes(faults.events[:, self._discarding]) == 0)
        model = self._in_kept_edges(kept)
        hidden = _closing_no_logical_loop(self._hidden_edges(faults.merged), model)
        return _with_every_boundary(joined([model, hidden]), ~self._discarding)

    def _hidden_edges(self, faults: ErrorModel) -> ErrorModel:
        """The edges that two faults make together, if they flip the same discarding detectors."""
        alarms = faults.events[:, self._discarding]
        alarming = np.flatnonzero(sizes(alarms))
        keys = hashes(alarms)
        order = alarming[np.lexsort([-faults.probabilities[alarming], keys[alarming]])]
        firsts = []
        seconds = []
        for step in range(1, _MOST_PARTNERS + 1):
            hides = keys[order[:-step]] == keys[order[step:]]
            firsts.append(order[:-step][hides])
            seconds.append(order[step:][hides])
        first = faults.only(np.concatenate(firsts))
        second = faults.only(np.concatenate(seconds))
        sums = odd(first.symptoms + second.symptoms)
        pairs = faults.merged_as(first.probabilities * second.probabilities, sums)
        return pairs.only(np.isin(sizes(pairs.events), [1, 2]))

    def _in_kept_edges(self, faults: ErrorModel) -> ErrorModel:
        """Split again the faults of which Stim left a hyperedge, or a part that discards."""
        part_events = faults.parts[:, : faults.detectors]
        is_bad_part = (sizes(part_events) > 2) | (sizes(part_events[:, self._discarding]) > 0)
        is_bad = np.bincount(owners(faults.part_starts), is_bad_part, len(faults)) > 0
        if not is_bad.any():
            return faults
        good = faults.only(~is_bad)
        bad = faults.only(is_bad)
        split, is_split = Decomposer(good.detected_edges)(bad.symptoms, _MOST_PARTS)
        split = replace(split, probabilities=bad.probabilities)
        return joined([good, split.only(is_split), bad.only(~is_split).merged])


def _closing_no_logical_loop(extra: ErrorModel, model: ErrorModel) -> ErrorModel:
    """The extra edges, without those that would close a loop that flips an observable.

    A graph with such a loop has no gap. Likelier edges go first. Each either joins two components,
    or must agree with the paths that its component has already.
    """
    extra = extra.only(np.argsort(-extra.probabilities, kind="stable"))
    graph = Graph.of(model.detected_edges)
    components = graph.components.copy()
    potentials = graph.potentials.copy()
    edges = Graph.of(extra)
    is_taken = np.ones(len(extra), dtype=bool)
    for edge in np.flatnonzero(edges.second != edges.boundary):
        first = edges.first[edge]
        second = edges.second[edge]
        mismatch = edges.labels[edge] ^ potentials[first] ^ potentials[second]
        if components[first] == components[second]:
            is_taken[edge] = mismatch == 0
        else:
            joining = components == components[second]
            components[joining] = components[first]
            potentials[joining] ^= mismatch
    return extra.only(is_taken)


def _with_every_boundary(model: ErrorModel, decoded: Mask) -> ErrorModel:
    """Give a boundary to each component of the `decoded` detectors that has none.

    Faults that hide each other can leave one event there, which could not be matched otherwise.
    """
    graph = Graph.of(model.detected_edges)
    components = graph.components[: model.detectors]
    bounded = components[graph.first[graph.second == graph.boundary]]
    unbounded = np.flatnonzero(decoded & ~np.isin(components, bounded))
    _, first_of_component = np.unique(components[unbounded], return_index=True)
    detectors = unbounded[first_of_component]
    count = len(detectors)
    edges = rows_at(np.arange(count), detectors, (count, model.width))
    return joined([model, ErrorModel.of_whole(model.detectors, np.full(count, _NEVER), edges)])
