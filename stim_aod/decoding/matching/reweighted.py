"""What heralds say of other faults, and how stock PyMatching is told that shot by shot."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from stim_aod.arrays import Ints
from stim_aod.faults.bits import (
    Bits,
    Index,
    Rows,
    distinct,
    hashes,
    owners,
    rows_at,
    toggle,
)
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel, joined

LEAST_FLAGGED = 0.01  # Of an edge, given a herald, for it to be worth a flag.
_FAINT = 1e-6  # Times the rarest edge's probability: a flag must not change the plain weights.


class Flags:
    """Detectors from `first` on, each with only a boundary edge, that a herald raises.

    In its correlated mode, PyMatching gives an edge that comes with a matched flag the share that
    it has of the flag's faults. Shares add up to 1 at most, so a herald needs several flags.
    """

    def __init__(self, edges: ErrorModel, probabilities: Rows, first: int) -> None:
        """`probabilities` has a row for each herald, and a column for each edge."""
        probabilities = probabilities.tocsr().minimum(0.5)
        probabilities.data *= probabilities.data > np.maximum(
            LEAST_FLAGGED, edges.probabilities[probabilities.indices]
        )
        probabilities.eliminate_zeros()
        herald_of, before = (
            owners(probabilities.indptr),
            np.append(0, np.cumsum(probabilities.data)),
        )
        turns = ((before[:-1] - before[probabilities.indptr[:-1]][herald_of]) / 0.75).astype(
            np.int64
        )
        starts, flag_of = distinct(herald_of * 2**24 + turns)
        self.first, self.count = first, len(starts)
        self._edges, self._flag_of, self._shares = (
            edges.only(probabilities.indices),
            flag_of,
            probabilities.data,
        )
        self._faint = _FAINT * edges.probabilities.min(initial=1)
        self._raised = rows_at(
            herald_of[starts],
            first + np.arange(self.count),
            (probabilities.shape[0], first + self.count),
        )

    def added_to(self, model: ErrorModel) -> ErrorModel:
        """The model, which has the edges' detectors or up to `first`, with the flags' faults."""
        width, flags = self.first + self.count, self.first + np.arange(self.count)
        hinted = replace(self._edges, probabilities=self._shares * self._faint)
        rests = np.maximum(1 - np.bincount(self._flag_of, self._shares, self.count), 0.01)
        alone = rows_at(flags - self.first, flags, (self.count, width + model.observables))
        return joined(
            [
                widened(model, width),
                with_flags(widened(hinted, width), flags[self._flag_of]),
                ErrorModel.of_whole(width, rests * self._faint, alone),
            ]
        )

    def raised(self, inputs: Bits, shots: Ints, heralds: Ints) -> Bits:
        """The inputs with the flags of these heralds, each in its shot."""
        more = -(-(self.first + self.count) // 8) - inputs.shape[1]
        return toggle(np.pad(inputs, [(0, 0), (0, more)]), shots, heralds, self._raised)


def probabilities_by_edge(
    herald_weights: HeraldWeights, split: ErrorModel, edges: ErrorModel
) -> Rows:
    """Each herald's probability for each of these edges, given its symptoms' parts."""
    edge = Index(hashes(edges.events))(hashes(split.parts[:, : split.detectors]))
    places = owners(split.part_starts)[edge >= 0], edge[edge >= 0]
    return herald_weights.probabilities @ rows_at(*places, (len(split), len(edges)))


def widened(model: ErrorModel, detectors: int) -> ErrorModel:
    """The model with room for more detectors."""
    parts: Rows = model.parts
    columns = parts.indices + (parts.indices >= model.detectors) * (detectors - model.detectors)
    shape = parts.shape[0], detectors + model.observables
    parts = scipy.sparse.csr_matrix((parts.data, columns, parts.indptr), shape)
    return replace(model, detectors=detectors, parts=parts, bases=None)


def with_flags(model: ErrorModel, flags: Ints) -> ErrorModel:
    """Each fault with its flag's detector as a first part, unless that is −1."""
    flagged = np.flatnonzero(flags >= 0)
    extra = rows_at(np.arange(len(flagged)), flags[flagged], (len(flagged), model.width))
    order = np.argsort(np.concatenate([flagged, owners(model.part_starts)]), kind="stable")
    starts = model.part_starts + np.concatenate([[0], np.cumsum(flags >= 0)])
    parts = scipy.sparse.vstack([extra, model.parts], format="csr")[order]
    return replace(model, parts=parts, part_starts=starts)
