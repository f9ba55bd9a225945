"""Discarding shots by their gap, and the counts from which any other least gap can be read."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import sinter

from stim_aod.arrays import Floats, Mask
from stim_aod.decoding.matching.gaps import Gaps
from stim_aod.estimators.loop import Score, Shots, Verdicts, plain_counts
from stim_aod.estimators.statistics import Interval, Tally
from stim_aod.faults.model import ErrorModel

# A row's custom counts hold two histograms of gaps, whose last bin has no upper end.
_BIN_DB = 5
_LAST_BIN_DB = 100
_RIGHT = "gap_right_"
_WRONG = "gap_wrong_"
_PROBED = "gap_probed"  # How many right shots had their gap computed.

_LEAST_PROBES = 200
_PROBED_SHARE = 0.01
_PROBES_FOR_A_FAILURE = 20


class GapRule(NamedTuple):
    """A shot needs so large a gap in this model, without the `ideal` detectors, to be kept."""

    min_gap: float
    model: ErrorModel
    ideal: Mask


def score_for(rule: GapRule | None) -> Score:
    """The score that discards by this rule, if there is one."""
    return plain_counts if rule is None else GapCounter(rule)


class GapCounter:
    """The score that discards each shot whose gap is too small.

    A gap costs many times a plain match. So every wrong shot gets one, but only some right shots
    are *probed*: enough to make the error of the share kept small beside that of the rate. The
    other right shots take the probed ones' gaps in turn.
    """

    def __init__(self, rule: GapRule) -> None:
        self._gaps = Gaps(rule.model, rule.ideal)
        self._min_gap = rule.min_gap

    def __call__(
        self, shots: Shots, verdicts: Verdicts, random: np.random.Generator
    ) -> sinter.AnonTaskStats:
        right = np.flatnonzero(verdicts.kept & ~verdicts.wrong)
        wrong = np.flatnonzero(verdicts.wrong)
        probes = _LEAST_PROBES + _PROBED_SHARE * len(right) + _PROBES_FOR_A_FAILURE * len(wrong)
        probed = right[: int(probes)]  # Shots are independent of their order.
        probed_gaps = self._gaps(shots.events[probed])
        right_gaps = np.resize(random.permutation(probed_gaps), len(right))
        wrong_gaps = self._gaps(shots.events[wrong])

        counts = _histogram(_RIGHT, right_gaps) + _histogram(_WRONG, wrong_gaps)
        counts += Counter({_PROBED: len(probed)})
        drawn = len(verdicts.kept) + shots.discarded
        errors = int(np.sum(wrong_gaps >= self._min_gap))
        kept = errors + int(np.sum(right_gaps >= self._min_gap))
        return sinter.AnonTaskStats(drawn, errors, drawn - kept, custom_counts=counts)


def discard_tally(stats: sinter.TaskStats, discards: int) -> Tally:
    """The discards among a row's shots. With a gap, both shrink to as many as were probed."""
    right = sum(count for key, count in stats.custom_counts.items() if key.startswith(_RIGHT))
    probed_share = stats.custom_counts[_PROBED] / right if right else 1
    return Tally(discards * probed_share, stats.shots * probed_share)


class AtGap(NamedTuple):
    """The rate and the share kept that some least gap would give."""

    min_gap: int
    rate: Interval
    kept: Interval


def by_gap(stats: sinter.TaskStats) -> Iterator[AtGap]:
    """What the row would be at each least gap that keeps a shot."""
    for min_gap, failures in tallies_by_gap(stats).items():
        discarded = discard_tally(stats, stats.shots - int(failures.shots)).rate()
        yield AtGap(min_gap, failures.rate(), discarded.complement)


def tallies_by_gap(stats: sinter.TaskStats | sinter.AnonTaskStats) -> dict[int, Tally]:
    """The failures among the kept shots, at each least gap that keeps one."""
    found = {}
    for min_gap in range(0, _LAST_BIN_DB + 1, _BIN_DB):
        kept_bins = range(min_gap, _LAST_BIN_DB + 1, _BIN_DB)
        right = sum(stats.custom_counts[f"{_RIGHT}{gap}"] for gap in kept_bins)
        wrong = sum(stats.custom_counts[f"{_WRONG}{gap}"] for gap in kept_bins)
        if right + wrong:
            found[min_gap] = Tally(wrong, right + wrong)
    return found


def _histogram(prefix: str, gaps: Floats) -> Counter[str]:
    bins = (np.minimum(gaps, _LAST_BIN_DB) // _BIN_DB).astype(int)
    counts = enumerate(np.bincount(bins).tolist())
    return Counter({f"{prefix}{index * _BIN_DB}": count for index, count in counts if count})
