"""What heralds say of other faults, and how stock PyMatching is told that shot by shot."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.decoding.bits import (
    Bits,
    Index,
    Rows,
    distinct,
    hashes,
    ones_of,
    owners,
    packed,
    rows_at,
    sizes,
    toggle,
)
from stim_aod.decoding.model import ErrorModel, joined
from stim_aod.movement.steps import Ints

_LEAST_CHANCE = 0.01  # Of an edge, given a herald, for it to be worth a flag.
_FAINT = 1e-6  # Times the rarest edge's chance: a flag must not change the plain weights.


class Hints(NamedTuple):
    """If detector h fires, the fault that flips `symptoms[i]` has the chance `chances[h, i]`."""

    symptoms: Rows
    chances: Rows


def averaged_hints(everyone: Sequence[Hints]) -> Hints:
    symptoms = scipy.sparse.vstack([each.symptoms for each in everyone], format="csr")
    first, kind = distinct(hashes(symptoms))
    chances = scipy.sparse.hstack([each.chances for each in everyone], format="csr")
    merge = rows_at(np.arange(len(kind)), kind, (len(kind), len(first)))
    return Hints(symptoms[first], chances @ merge / len(everyone))


class Flags:
    """Detectors from `first` on, each with only a boundary edge, that a herald raises.

    In its correlated mode, PyMatching gives an edge that comes with a matched flag the share that
    it has of the flag's faults. Shares add up to 1 at most, so a herald needs several flags.
    """

    def __init__(self, edges: ErrorModel, chances: Rows, first: int) -> None:
        """`chances` has a row for each detector, and a column for each edge."""
        chances = chances.tocsr().minimum(0.5)
        chances.data *= chances.data > np.maximum(_LEAST_CHANCE, edges.chances[chances.indices])
        chances.eliminate_zeros()
        herald_of, before = owners(chances.indptr), np.append(0, np.cumsum(chances.data))
        turns = ((before[:-1] - before[chances.indptr[:-1]][herald_of]) / 0.75).astype(np.int64)
        starts, flag_of = distinct(herald_of * 2**24 + turns)
        self.first, self.count = first, len(starts)
        self._edges, self._flag_of, self._shares = (
            edges.only(chances.indices),
            flag_of,
            chances.data,
        )
        self._faint = _FAINT * edges.chances.min(initial=1)
        self._raised = rows_at(
            herald_of[starts], first + np.arange(self.count), (edges.detectors, first + self.count)
        )
        self._is_herald = packed(sizes(self._raised)[None] > 0)

    def added_to(self, model: ErrorModel) -> ErrorModel:
        """The model, which has the edges' detectors or up to `first`, with the flags' faults."""
        width, flags = self.first + self.count, self.first + np.arange(self.count)
        hinted = replace(self._edges, chances=self._shares * self._faint)
        rests = np.maximum(1 - np.bincount(self._flag_of, self._shares, self.count), 0.01)
        alone = rows_at(flags - self.first, flags, (self.count, width + model.observables))
        return joined(
            [
                widened(model, width),
                with_flags(widened(hinted, width), flags[self._flag_of]),
                ErrorModel.of_whole(width, rests * self._faint, alone),
            ]
        )

    def raised(self, events: Bits, inputs: Bits) -> tuple[Bits, Ints]:
        """The inputs with the flags of these events' heralds, and the shots that have any."""
        shots, heralds = ones_of(events & self._is_herald)
        more = -(-(self.first + self.count) // 8) - inputs.shape[1]
        return toggle(np.pad(inputs, [(0, 0), (0, more)]), shots, heralds, self._raised), shots


def chances_by_edge(hints: Hints, split: ErrorModel, edges: ErrorModel) -> Rows:
    """The hints for these edges, given each hinted symptom's parts."""
    edge = Index(hashes(edges.events))(hashes(split.parts[:, : split.detectors]))
    places = owners(split.part_starts)[edge >= 0], edge[edge >= 0]
    return hints.chances @ rows_at(*places, (len(split), len(edges)))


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
