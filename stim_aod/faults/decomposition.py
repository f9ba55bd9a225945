"""Writing symptoms as sums of a graph's edges."""

import numpy as np
import scipy.sparse

from stim_aod.arrays import Ints, Mask
from stim_aod.faults.bits import Index, Rows, distinct, hashes, odd, sizes, spans
from stim_aod.faults.model import ErrorModel

_SYMPTOMS_AT_ONCE = 20_000


class Decomposer:
    """Finds the fewest edges that sum to a symptom, trying likelier edges first."""

    def __init__(self, edges: ErrorModel) -> None:
        self._edges = edges.only(np.argsort(-edges.probabilities, kind="stable"))
        self._index = Index(self._edges.keys)
        self._edges_at = self._edges.events.T.tocsr()

    def __call__(self, symptoms: Rows, most: int) -> tuple[ErrorModel, Mask]:
        """The symptoms as faults of probability 1, and whether each could be decomposed.

        Under sparse noise, a symptom may be an edge that no fault makes alone. It then stands for
        itself. One that flips no detector has no parts.
        """
        first, place = distinct(hashes(symptoms))
        symptoms = symptoms[first]
        seen = sizes(symptoms[:, : self._edges.detectors])
        table, is_open = np.full((len(first), most), -1), seen > 0
        for count in range(1, most + 1):
            waiting = np.flatnonzero(is_open & (seen <= 2 * count))
            for start in range(0, len(waiting), _SYMPTOMS_AT_ONCE):
                some = waiting[start : start + _SYMPTOMS_AT_ONCE]
                found, edges = self._into(symptoms[some], count)
                table[some[found], :count], is_open[some[found]] = edges, False
        own = np.flatnonzero(is_open & (seen <= 2))
        table[own, 0], is_open[own] = len(self._edges) + np.arange(len(own)), False
        table = table[place]
        parts = scipy.sparse.vstack([self._edges.symptoms, symptoms[own]], format="csr")
        starts = np.concatenate([[0], np.cumsum((table >= 0).sum(axis=1))])
        probabilities = np.ones(len(place))
        model = ErrorModel(self._edges.detectors, probabilities, parts[table[table >= 0]], starts)
        return model, ~is_open[place]

    def _into(self, symptoms: Rows, count: int) -> tuple[Ints, Ints]:
        """Which symptoms are sums of exactly so many edges, and of which."""
        if count == 1:
            edges = self._index(hashes(symptoms))
            return np.flatnonzero(edges >= 0), edges[edges >= 0, None]
        place, entry = spans(self._edges_at.indptr, symptoms.indices[symptoms.indptr[:-1]])
        edges = self._edges_at.indices[entry]
        rests = odd(symptoms[place] + self._edges.symptoms[edges])
        seen = sizes(rests[:, : self._edges.detectors])
        viable = np.flatnonzero((seen > 0) & (seen <= 2 * (count - 1)))
        found, others = self._into(rests[viable], count - 1)
        solved, first = np.unique(place[viable[found]], return_index=True)
        return solved, np.column_stack([edges[viable[found[first]]], others[first]])
