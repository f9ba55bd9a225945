"""The estimator: each shot at raised noise founds a family, whose weight estimates the true rate.

A shot that fails descends through the levels. At each, it is mixed and thinned, and if it still
fails it is split into copies. Its *family* is its descendants at the true noise, and their weight
is the shot's weight. Most families die out and weigh nothing. The mean weight is the rate, and
the families' weights are uncorrelated, so they add up in a row as any weighted shots do.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import sinter

from stim_aod.arrays import Floats
from stim_aod.estimators.job import Job, PilotedJob, Sampler, Unsuitable
from stim_aod.estimators.rare_rows import rare_counts, rare_identity
from stim_aod.estimators.scored import ScoredJob
from stim_aod.estimators.sums import KEPT, as_counts
from stim_aod.estimators.thinning.levels import (
    COPIES_OF_A_FAILURE,
    Levels,
    NoiseRange,
    planned_levels,
)
from stim_aod.estimators.thinning.moves import Mover, Sample, split
from stim_aod.estimators.thinning.raising import raised_means
from stim_aod.estimators.thinning.weak_spots import with_weak_spot_raised

DECODED = "decoded"  # The custom count of all the shots that were judged on the way.
PILOT_COST = 5_000  # About how many shots a pilot decodes.

_USUAL_ERRORS = 200  # Effective ones, which give about ±15%.
_COMMON_RATE = 1e-3  # From here up, plain shots are as quick even with a slow decoder.
_LEAST_SHOTS = 1_000  # In a batch, which give about 100 in each level,
_LEAST_WORK = 2_000_000  # unless that is over so many shots × detectors.
_CROWD = 1_000  # A lucky family may swell a level by this many shots, beyond four times its size.


@dataclass(frozen=True, eq=False, kw_only=True)
class ThinningJob(Job):
    """`scored` is the job that would take plain shots of the same faults."""

    scored: ScoredJob
    raised_means: Floats
    levels: Levels

    @property
    def usual_errors(self) -> int:
        return _USUAL_ERRORS

    @property
    def least_shots(self) -> int:
        """With few shots in a level, the cost of each call to a quick decoder would add half."""
        if not self.decoding.decoder.is_matching:
            return super().least_shots
        affordable = _LEAST_WORK // (1 + self.decoding.model.detectors)
        return max(super().least_shots, min(_LEAST_SHOTS, affordable))

    def sampler(self) -> Sampler:
        return ThinningSampler(self, Mover(self.scored))


def thinning_job(scored: ScoredJob, only_if_quicker: bool = False) -> PilotedJob | None:
    """The job with its levels, or None if it should be quicker than plain shots and is not.

    Plain shots are taken to be as quick if their usual limit would give as many errors.
    The pilot's shots are not counted. It is seeded, so a resumed run has the same levels.

    Raises:
        Unsuitable: If no raised noise makes enough shots fail.
    """
    if scored.is_budget and scored.postselection.discards:
        raise Unsuitable("a budget of postselected shots needs plain ones")
    mover = Mover(scored)
    random = np.random.default_rng(0)
    noise = NoiseRange(scored.means, raised_means(scored, mover, random))
    if only_if_quicker and not noise.log_factors.any():
        return None
    levels = planned_levels(scored, noise, mover, random)
    is_common = levels.rates[-1] >= min(_COMMON_RATE, _USUAL_ERRORS / scored.usual_shots)
    if only_if_quicker and is_common:
        return None
    if len(levels.heights) > 1:
        raised_further = with_weak_spot_raised(scored, noise.raised_means, levels.rates[-1])
        if raised_further is not None:
            noise = NoiseRange(scored.means, raised_further)
            levels = planned_levels(scored, noise, mover, random)
    job = ThinningJob(
        rare_identity(scored, "thinning"),
        scored.decoding,
        scored.source,
        postselection=scored.postselection,
        scored=scored,
        raised_means=noise.raised_means,
        levels=levels,
    )
    return PilotedJob(job, ThinningSampler(job, mover))


class ThinningSampler:
    """It learns each level's rate from its own batches, to keep the levels equally crowded.

    That only decides how often shots are split, and their weights allow for it exactly.
    """

    def __init__(self, job: ThinningJob, mover: Mover) -> None:
        self._scored = job.scored
        self._mover = mover
        self._noise = NoiseRange(job.scored.means, job.raised_means)
        self._heights = job.levels.heights
        self._copies_per_shot = COPIES_OF_A_FAILURE * job.levels.rates[0]
        self._shots_so_far = job.levels.pilot_shots
        self._weights_so_far = self._shots_so_far * np.array(job.levels.rates)  # At each level.
        self.most_shots = job.scored.most_shots(1 + job.raised_means.sum())

    def batch(self, shots: int, random: np.random.Generator) -> sinter.AnonTaskStats:
        decoded_before = self._mover.decoded
        failing, weights = self.failures(shots, random)
        scores = self._scored.scores(failing.faults)
        stats = rare_counts(self._scored, shots, scores, weights, family=failing.family)
        counts = stats.custom_counts
        if self._scored.postselection.discards:
            counts += self._kept_counts(shots, random)
        counts[DECODED] = self._mover.decoded - decoded_before
        return replace(stats, custom_counts=counts)

    def failures(self, shots: int, random: np.random.Generator) -> tuple[Sample, Floats]:
        """Failing shots at the true noise. Their weights' sum over `shots` estimates the rate."""
        self._shots_so_far += shots
        failing = self._mover.failing(self._mover.draw(self._noise.raised_means, shots, random))
        weights = np.ones(failing.size)
        for level, (high, low) in enumerate(zip(self._heights, self._heights[1:])):
            if not failing.size:
                break
            self._weights_so_far[level] += weights.sum()
            copy_weight = self._copy_weight(level, shots, float(weights.sum()))
            copies = split(failing, weights / copy_weight, random)
            failing, tries = self._noise.descended(self._mover, copies, high, low, random)
            weights = copy_weight * tries
        return failing, weights

    def _copy_weight(self, level: int, shots: int, total_weight: float) -> float:
        """What each copy should weigh at this level, in a batch of so many shots."""
        rate = float(self._weights_so_far[level]) / self._shots_so_far
        most_copies = min(self.most_shots, _CROWD + 4 * self._copies_per_shot * shots)
        return max(rate / self._copies_per_shot, total_weight / most_copies)

    def _kept_counts(self, shots: int, random: np.random.Generator) -> Counter[str]:
        """A rate is per kept shot, so as many plain shots are taken to count those."""
        plain = self._mover.draw(self._scored.means, shots, random)
        kept = plain.only(self._mover.verdicts(plain).kept)
        return as_counts(self._scored.scores(kept.faults), KEPT)
