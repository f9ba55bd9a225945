"""The levels of noise through which failing shots descend, and the pilot run that spaces them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.estimators.job import Unsuitable
from stim_aod.estimators.scored import ScoredJob
from stim_aod.estimators.thinning.moves import Mover, Sample, split

# These three were tuned for the least variance in a given time, which changes little near them.
COPIES_OF_A_FAILURE = 5  # That descend, for each shot that fails at the raised noise.
_SURVIVAL = 0.28  # The share of the shots that should still fail after a thinning.
_MIXING = 1.5  # A mixing renews as much as so many thinnings would drop.

_FIRST_DROP = 0.15  # The share of the faults that the pilot's first thinning drops.
_PILOT_FAILURES = 20
_PILOT_SHOTS = 20_000  # The most in which to find those.
_MOST_LEVELS = 400


@dataclass(frozen=True, eq=False)
class NoiseRange:
    """Noise of any height from 0, where it is the true noise, to 1, where it is the raised one.

    In between, the logarithm of each fault's mean is linear in the height.
    """

    true_means: Floats
    raised_means: Floats

    @cached_property
    def log_factors(self) -> Floats:
        ones = np.ones_like(self.true_means)
        factors = np.divide(self.raised_means, self.true_means, out=ones, where=self.true_means > 0)
        return np.log(factors)

    def descended(
        self, mover: Mover, failing: Sample, high: float, low: float, random: np.random.Generator
    ) -> tuple[Sample, Floats]:
        """From failing shots at one height, weighted ones at a lower: see `Mover.lowered`."""
        means = self.true_means * np.exp(high * self.log_factors)
        keep = np.exp((low - high) * self.log_factors)
        failing = mover.mixed(failing, means, keep**_MIXING, random)
        return mover.lowered(failing, means, keep, random)


class Levels(NamedTuple):
    """A plan for descending, and what its pilot found. Any plan gives unbiased weights.

    Attributes:
        heights: Those of the levels, from the raised noise down to the true one.
        rates: A rough rate at each.
        pilot_shots: How many shots at the raised noise those rates are from.
    """

    heights: list[float]
    rates: list[float]
    pilot_shots: int


def planned_levels(
    job: ScoredJob, noise: NoiseRange, mover: Mover, random: np.random.Generator
) -> Levels:
    """Descends with a few shots, and makes each step as long as the last one's survivors allow."""
    sample, shots = _some_failures(job, noise, mover, random)
    rates = [sample.size / shots]
    log_factor = np.average(noise.log_factors, weights=noise.raised_means)
    if log_factor == 0:
        return Levels([0.0], rates, shots)

    weights = np.ones(sample.size)
    heights = [1.0]
    step = _FIRST_DROP / float(log_factor)
    for _ in range(_MOST_LEVELS):
        wanted = COPIES_OF_A_FAILURE * _PILOT_FAILURES
        copies = split(sample, wanted * weights / weights.sum(), random)
        low = max(0, heights[-1] - step)
        survivors, tries = noise.descended(mover, copies, heights[-1], low, random)
        survival = (survivors.size + 0.5) / (copies.size + 1)
        step *= float(np.clip(math.log(_SURVIVAL) / math.log(survival), 0.5, 1.6))
        if survival < _SURVIVAL / 3:  # Take a shorter step instead.
            continue
        sample = survivors
        weights = tries
        heights.append(low)
        rates.append(rates[-1] * tries.sum() / copies.size)
        if low == 0:
            return Levels(heights, rates, shots)
    raise Unsuitable("its failures are too rare to weigh")


def _some_failures(
    job: ScoredJob, noise: NoiseRange, mover: Mover, random: np.random.Generator
) -> tuple[Sample, int]:
    """Failing shots at the raised noise, and how many shots it took to find them."""
    at_once = min(10 * _PILOT_FAILURES, job.most_shots(1 + noise.raised_means.sum()))
    failing = mover.draw(noise.raised_means, 0, random)
    for shots in range(at_once, _PILOT_SHOTS, at_once):
        more = mover.failing(mover.draw(noise.raised_means, at_once, random))
        failing = failing.followed_by(more)
        if failing.size >= _PILOT_FAILURES:
            return failing, shots
    raise Unsuitable("even with its noise raised, too few shots are kept and wrong")
