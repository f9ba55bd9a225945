"""Discarding shots by their gap, and the counts from which any other least gap can be read."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sinter

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.decoding.matching.gaps import Gaps
from stim_aod.estimators.loop import Score, Shots, Verdicts, plain_counts
from stim_aod.estimators.statistics import Interval, Tally
from stim_aod.estimators.sums import as_counts, moments
from stim_aod.estimators.tail import DOUBTED_REACH, LEAST_ERRORS
from stim_aod.faults.model import ErrorModel

# A row's custom counts hold two histograms of gaps, whose last bin has no upper end.
_BIN_DB = 5
_LAST_BIN_DB = 100
_RIGHT = "gap_right_"
_WRONG = "gap_wrong_"
_PROBED = "gap_probed"  # How many right shots had their gap computed.
# A row of weighted shots holds sums of weights instead.
_WRONG_WEIGHTS = "gap_weight_wrong_"
_KEPT_WEIGHTS = "gap_weight_kept_"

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


def discard_tally(stats: sinter.TaskStats | sinter.AnonTaskStats, discards: int) -> Tally:
    """The discards among a row's shots. With a gap, both shrink to as many as were probed."""
    right = sum(count for key, count in stats.custom_counts.items() if key.startswith(_RIGHT))
    probed_share = stats.custom_counts[_PROBED] / right if right else 1
    return Tally(discards * probed_share, stats.shots * probed_share)


class AtGap(NamedTuple):
    """The rate and the share kept that some least gap would give."""

    min_gap: int
    rate: Interval
    kept: Interval


def by_gap(stats: sinter.TaskStats, next_error: float = 1) -> Iterator[AtGap]:
    """What the row would be at each least gap that keeps a shot.

    Each interval allows an unseen failure at least the `next_error` that the row's own does.
    """
    for min_gap, cut in cuts_by_gap(stats).items():
        failures = replace(cut.failures, next_error=max(cut.failures.next_error, next_error))
        yield AtGap(min_gap, failures.rate(), cut.discards.rate().complement)


class Cut(NamedTuple):
    """What one least gap makes of a row's shots. Weighted shots have effective counts.

    Attributes:
        failures: The failures among the kept shots.
        discards: The discards among all the shots.
        kept: How many of the row's shots would be kept at the true noise.
    """

    failures: Tally
    discards: Tally
    kept: float


def cuts_by_gap(stats: sinter.TaskStats | sinter.AnonTaskStats) -> dict[int, Cut]:
    """The cut at each least gap that keeps a shot."""
    is_weighted = any(key.startswith(_KEPT_WEIGHTS) for key in stats.custom_counts)
    cut_of = _weighted_cut if is_weighted else _plain_cut
    cuts = {
        min_gap: cut_of(stats, range(min_gap, _LAST_BIN_DB + 1, _BIN_DB))
        for min_gap in range(0, _LAST_BIN_DB + 1, _BIN_DB)
    }
    return {min_gap: cut for min_gap, cut in cuts.items() if cut.kept}


def _plain_cut(stats: sinter.TaskStats | sinter.AnonTaskStats, kept_bins: range) -> Cut:
    right = sum(stats.custom_counts[f"{_RIGHT}{gap}"] for gap in kept_bins)
    wrong = sum(stats.custom_counts[f"{_WRONG}{gap}"] for gap in kept_bins)
    kept = right + wrong
    return Cut(Tally(wrong, kept), discard_tally(stats, stats.shots - kept), kept)


def weighted_gap_counts(
    wrong_gaps: Floats, wrong_weights: Floats, kept_gaps: Floats, kept_weights: Floats
) -> Counter[str]:
    """The sums of weights in each bin, of the wrong shots and of a sample of all the kept ones."""
    counts: Counter[str] = Counter()
    samples = (_WRONG_WEIGHTS, wrong_gaps, wrong_weights), (_KEPT_WEIGHTS, kept_gaps, kept_weights)
    for prefix, gaps, weights in samples:
        bins = _bins_of(gaps)
        for index in np.unique(bins).tolist():
            counts += as_counts(weights[bins == index, None], f"{prefix}{index * _BIN_DB}")
    return counts


def _weighted_cut(stats: sinter.TaskStats | sinter.AnonTaskStats, kept_bins: range) -> Cut:
    """An unseen failure may weigh the root of the sum of squares, which no seen one is above."""

    def sum_and_squares(prefix: str) -> tuple[float, float]:
        of_bins = [moments(stats.custom_counts, 1, f"{prefix}{gap}") for gap in kept_bins]
        total = sum(sums.item() for sums, _ in of_bins)
        return total, sum(squares.item() for _, squares in of_bins)

    kept, kept_squares = sum_and_squares(_KEPT_WEIGHTS)
    if not kept:
        return Cut(Tally(0, 0), Tally(stats.shots, stats.shots), 0)
    keeping = Tally.weighted(stats.shots, kept, kept_squares)
    wrong, wrong_squares = sum_and_squares(_WRONG_WEIGHTS)
    failures = Tally(0, kept)
    if wrong:
        failures = Tally.weighted(kept, wrong, wrong_squares)
        reach = DOUBTED_REACH if failures.errors < LEAST_ERRORS else 1
        failures = replace(failures, next_error=reach * math.sqrt(failures.errors))
    return Cut(failures, Tally(keeping.shots - keeping.errors, keeping.shots), kept)


def _bins_of(gaps: Floats) -> Ints:
    return (np.minimum(gaps, _LAST_BIN_DB) // _BIN_DB).astype(np.int64)


def _histogram(prefix: str, gaps: Floats) -> Counter[str]:
    counts = enumerate(np.bincount(_bins_of(gaps)).tolist())
    return Counter({f"{prefix}{index * _BIN_DB}": count for index, count in counts if count})
