"""Discarding shots by their gap, and the counts from which any other least gap can be read."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import sinter

from stim_aod.arrays import Floats, Mask
from stim_aod.decoding.matching.gaps import Gaps
from stim_aod.estimators.statistics import Interval, Tally
from stim_aod.faults.bits import Bits
from stim_aod.faults.model import ErrorModel

_STEP_DB, _MOST_DB = 5, 100
_RIGHT, _WRONG, _PROBED = "gap_right_", "gap_wrong_", "gap_probed"
_LEAST_PROBES, _PROBED_SHARE, _PROBES_FOR_A_FAILURE = 200, 0.01, 20


class GapRule(NamedTuple):
    """A shot needs so large a gap in this model, without the `ideal` detectors, to be kept."""

    min_gap: float
    model: ErrorModel
    ideal: Mask


class GapCounter:
    """A gap costs many times a plain match. So every wrong shot gets one, but of the right shots
    only enough to make the error of the share kept small beside that of the rate."""

    def __init__(self, rule: GapRule) -> None:
        self._gaps, self._min_gap = Gaps(rule.model, rule.ideal), rule.min_gap

    def counts(
        self, shots: int, events: Bits, wrong: Mask, random: np.random.Generator
    ) -> sinter.AnonTaskStats:
        """Of so many shots, the `events` are of those that nothing else has discarded."""
        right = np.flatnonzero(~wrong)
        probes = _LEAST_PROBES + _PROBED_SHARE * len(right) + _PROBES_FOR_A_FAILURE * wrong.sum()
        probed = self._gaps(events[right[: int(probes)]])  # Shots are independent of their order.
        of_right = np.resize(random.permutation(probed), len(right))
        of_wrong = self._gaps(events[wrong])
        errors, kept_right = (int(np.sum(each >= self._min_gap)) for each in (of_wrong, of_right))
        counts = _binned(_RIGHT, of_right) + _binned(_WRONG, of_wrong)
        counts[_PROBED], discards = len(probed), shots - errors - kept_right
        return sinter.AnonTaskStats(shots, errors, discards, custom_counts=+counts)


def discard_tally(stats: sinter.TaskStats, discards: int) -> Tally:
    """With a gap, the counts shrink to as many shots as were probed."""
    right = sum(count for key, count in stats.custom_counts.items() if key.startswith(_RIGHT))
    share = stats.custom_counts[_PROBED] / right if right else 1
    return Tally(discards * share, stats.shots * share)


class AtGap(NamedTuple):
    """The rate and the share kept that some least gap would give."""

    min_gap: int
    rate: Interval
    kept: Interval


def by_gap(stats: sinter.TaskStats) -> Iterator[AtGap]:
    for least in range(0, _MOST_DB + 1, _STEP_DB):
        right, wrong = (
            sum(stats.custom_counts[f"{kind}{db}"] for db in range(least, _MOST_DB + 1, _STEP_DB))
            for kind in (_RIGHT, _WRONG)
        )
        if kept := right + wrong:
            discarded = discard_tally(stats, stats.shots - kept).rate()
            yield AtGap(least, Tally(wrong, kept).rate(), discarded.complement)


def _binned(kind: str, gaps: Floats) -> Counter[str]:
    counts = np.bincount((np.minimum(gaps, _MOST_DB) // _STEP_DB).astype(int)).tolist()
    return Counter({f"{kind}{i * _STEP_DB}": count for i, count in enumerate(counts) if count})
