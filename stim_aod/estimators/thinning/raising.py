"""Choosing the raised noise at which thinning starts.

Thinning can only follow the ways to fail that it meets there. One factor on all the noise would
hide those that need a few very rare faults, although they can decide the true rate. So each class
of rare faults is then raised further, until it is a fair part of the noise.

A heralded loss takes one unit from a code's distance, and any other fault takes two. So losses are
raised by a lower power of the factor. Failures then have about the same make-up at every level.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Mask
from stim_aod.estimators.job import Unsuitable
from stim_aod.estimators.scored import ScoredJob
from stim_aod.estimators.thinning.moves import Mover
from stim_aod.faults.bits import sizes
from stim_aod.faults.sources import LossSource

_WANTED_RATE = 0.02  # More would take more levels, and less would take more shots to find failures.
_LEAST_RATE = 0.003  # With postselection, the rate has a peak, which must be at least this.
_HIGHEST_RATE = 0.12  # Past it, one class of faults would hide the other ways to fail.
_FEW_SHOTS = 100
_ENOUGH_FAILURES = 8
_MOST_SHOTS = 1_000  # At one strength.

_POWER_FOR_LOSS = 2 / 3  # Fitted. It would be ½ if a herald told just where its loss struck.
_SATURATED = 1.0  # A flip with this mean is nearly a coin toss, so no fault is raised further.
_CLASS_WIDTH = 10  # The ratio of the largest mean in a class to the least.
_FAIR_SHARE = 0.15  # Of the raised noise's faults, for each class of rare ones.
_UNDETECTED_MEAN = 0.1  # The most that a fault is raised to, if no detector sees it.


def raised_means(job: ScoredJob, mover: Mover, random: np.random.Generator) -> Floats:
    """Means of the job's faults, none below the true one, at which a few shots in 100 fail.

    Raises:
        Unsuitable: If no strength of noise makes enough shots fail.
    """
    if not job.means.any():
        raise Unsuitable("it has no noise")
    scaling = _Scaling.of(job)
    scale = _common_scale(job, scaling, mover, random)
    common = scaling.means_at(scale)
    if scale == 1:
        return common
    raised = common.copy()
    for members, boost in _boosts(job, common):
        while boost > 1:
            trial = np.where(members, boost * common, common)
            if _failure_rate(job, mover, trial, random) <= _HIGHEST_RATE:
                raised = np.maximum(raised, trial)
                break
            boost /= 3
    return raised


class _Scaling(NamedTuple):
    """One factor on all the noise. Each fault's mean grows by its own power of that factor."""

    means: Floats
    powers: Floats

    @staticmethod
    def of(job: ScoredJob) -> "_Scaling":
        heralds = job.decoding.herald_weights
        has_heralds = heralds is not None and heralds.probabilities.sum() > 0
        powers = np.where(has_heralds & _is_loss(job), _POWER_FOR_LOSS, 1)
        return _Scaling(job.means, powers / powers[job.means > 0].max())

    def means_at(self, scale: float) -> Floats:
        return np.maximum(self.means, np.minimum(scale**self.powers * self.means, _SATURATED))


def _common_scale(
    job: ScoredJob, scaling: _Scaling, mover: Mover, random: np.random.Generator
) -> float:
    """A factor on all the noise that gives about the wanted rate, or else the best one tried."""

    def rate_at(scale: float) -> float:
        return _failure_rate(job, mover, scaling.means_at(scale), random)

    def is_saturated(scale: float) -> bool:
        """The commonest faults may do no harm, so the search goes on until the rarest saturate.

        But long before that, postselection would discard every shot.
        """
        if job.postselection.discards:
            return scale * _typical(job.means) >= _SATURATED
        return bool(scaling.means_at(scale)[job.means > 0].min() >= _SATURATED)

    rates: dict[float, float] = {}
    scale = 1.0
    while not rates or not is_saturated(scale):
        rate = rate_at(scale)
        if rate >= _WANTED_RATE:
            return _narrowed(rate_at, max(rates, default=scale), scale, rate)
        rates[scale] = rate
        scale *= 1.15 if rate else 1.4
        scale = max(scale, _WANTED_RATE / job.means.sum())  # No shot fails without a fault.
    best = max(rates, key=rates.__getitem__)
    if rates[best] < _LEAST_RATE:
        raise Unsuitable("at any strength of its noise, too few shots are kept and wrong")
    return best


def _narrowed(rate_at: Callable[[float], float], low: float, high: float, rate: float) -> float:
    """Bisects between two scales, until the higher one's rate is not far over the wanted one."""
    while rate > 2 * _WANTED_RATE and high > 1.05 * low:
        middle = math.sqrt(low * high)
        rate_in_middle = rate_at(middle)
        if rate_in_middle >= _WANTED_RATE / 2:
            high = middle
            rate = rate_in_middle
        else:
            low = middle
    return high


def _failure_rate(
    job: ScoredJob, mover: Mover, means: Floats, random: np.random.Generator
) -> float:
    """A rough share of failing shots.

    If the first few all pass, it is taken for 0. But postselection may allow no high rate at all.
    """
    at_once = min(_FEW_SHOTS, job.most_shots(1 + means.sum()))
    shots = 0
    failures = 0
    while shots < _MOST_SHOTS and failures < _ENOUGH_FAILURES:
        failures += mover.failing(mover.draw(means, at_once, random)).size
        shots += at_once
        if shots >= _FEW_SHOTS and not failures and not job.postselection.discards:
            break
    return failures / shots


def _boosts(job: ScoredJob, means: Floats) -> Iterator[tuple[Mask, float]]:
    """Each class of faults that could hide a way to fail, and the most to raise it by."""
    is_possible = means > 0
    typical = _typical(means)
    rarity = np.zeros(len(means), dtype=np.int64)
    rarity[is_possible] = np.log(typical / means[is_possible]) // np.log(_CLASS_WIDTH)
    for rare in np.unique(rarity[rarity > 0]):
        members = rarity == rare
        to_fair_share = _FAIR_SHARE * means.sum() / means[members].sum()
        to_typical = typical / means[members].max()
        yield members, min(to_fair_share, to_typical)

    undetected = _undetected(job) & is_possible
    if undetected.any():
        yield undetected, _UNDETECTED_MEAN / means[undetected].max()


def _undetected(job: ScoredJob) -> Mask:
    """The faults that flip an observable and no detector, as those of a magic state do."""
    model = job.decoding.model
    if sizes(model.events).all():  # With loss, finding each fault's symptom takes a while.
        return np.zeros(len(job.means), dtype=bool)
    symptoms = job.source.symptoms(job.faults)
    undetected: Mask = (sizes(symptoms) > 0) & (sizes(symptoms[:, : model.detectors]) == 0)
    return undetected


def _is_loss(job: ScoredJob) -> Mask:
    """Which of the job's faults lose an atom."""
    if not isinstance(job.source, LossSource):
        return np.zeros(len(job.means), dtype=bool)
    loss_columns = job.source.program.is_loss(np.arange(job.faults.width))
    is_loss: Mask = job.faults.symptoms @ loss_columns.astype(int) > 0
    return is_loss


def _typical(means: Floats) -> float:
    """The median mean of the faults that occur."""
    return float(np.quantile(means, 0.5, weights=means, method="inverted_cdf"))
