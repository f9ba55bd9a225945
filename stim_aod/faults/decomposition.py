"""Writing symptoms as sums of a graph's edges."""

import numpy as np
import scipy.sparse

from stim_aod.arrays import Ints, Mask
from stim_aod.faults.bits import Index, Rows, distinct, hashes, odd, sizes, spans
from stim_aod.faults.model import ErrorModel

_SYMPTOMS_AT_ONCE = 20_000
_NO_EDGE = -1


class Decomposer:
    """Finds the fewest edges that sum to a symptom, trying likelier edges first.

    Each of the `edges` must flip one or two detectors.
    """

    def __init__(self, edges: ErrorModel) -> None:
        self._edges = edges.only(np.argsort(-edges.probabilities, kind="stable"))
        self._find = Index(self._edges.keys)
        self._edges_at = self._edges.events.T.tocsr()

    def __call__(self, symptoms: Rows, most: int) -> tuple[ErrorModel, Mask]:
        """The symptoms as faults of probability 1, and whether each is a sum of `most` edges.

        Under sparse noise, a symptom may be an edge that no fault makes alone. It then stands for
        itself. One that flips no detector, or that could not be decomposed, has no parts.
        """
        examples, kind_of = distinct(hashes(symptoms))
        kinds = symptoms[examples]
        event_counts = self._event_counts(kinds)
        edges_of = np.full((len(examples), most), _NO_EDGE)
        is_open = event_counts > 0
        for count in range(1, most + 1):
            waiting = np.flatnonzero(is_open & (event_counts <= 2 * count))
            for start in range(0, len(waiting), _SYMPTOMS_AT_ONCE):
                some = waiting[start : start + _SYMPTOMS_AT_ONCE]
                solved, edges = self._into(kinds[some], count)
                edges_of[some[solved], :count] = edges
                is_open[some[solved]] = False

        new_edges = np.flatnonzero(is_open & (event_counts <= 2))
        edges_of[new_edges, 0] = len(self._edges) + np.arange(len(new_edges))
        is_open[new_edges] = False
        all_edges = scipy.sparse.vstack([self._edges.symptoms, kinds[new_edges]], format="csr")

        edges_of = edges_of[kind_of]
        is_part = edges_of != _NO_EDGE
        part_starts = np.append(0, np.cumsum(is_part.sum(axis=1)))
        parts = all_edges[edges_of[is_part]]
        split = ErrorModel(self._edges.detectors, np.ones(len(kind_of)), parts, part_starts)
        return split, ~is_open[kind_of]

    def _into(self, symptoms: Rows, count: int) -> tuple[Ints, Ints]:
        """Which symptoms are sums of exactly so many edges, and a row of those edges for each.

        Some edge must flip a symptom's first detector. Each edge there is tried, and what remains
        is decomposed into one edge fewer.
        """
        if count == 1:
            edges = self._find(hashes(symptoms))
            solved = np.flatnonzero(edges >= 0)
            return solved, edges[solved, None]
        first_detectors = symptoms.indices[symptoms.indptr[:-1]]
        symptom_of, entry = spans(self._edges_at.indptr, first_detectors)
        tried = self._edges_at.indices[entry]
        if count == 2:  # The remainder's hash is enough to look it up.
            last_edges = self._find(hashes(symptoms)[symptom_of] ^ self._edges.keys[tried])
            successes = np.flatnonzero(last_edges >= 0)
            other_edges = last_edges[successes, None]
        else:
            remainders = odd(symptoms[symptom_of] + self._edges.symptoms[tried])
            event_counts = self._event_counts(remainders)
            viable = np.flatnonzero((event_counts > 0) & (event_counts <= 2 * (count - 1)))
            completed, other_edges = self._into(remainders[viable], count - 1)
            successes = viable[completed]
        solved, likeliest = np.unique(symptom_of[successes], return_index=True)
        return solved, np.column_stack([tried[successes[likeliest]], other_edges[likeliest]])

    def _event_counts(self, symptoms: Rows) -> Ints:
        return sizes(symptoms[:, : self._edges.detectors])
