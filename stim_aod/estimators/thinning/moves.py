"""The moves that carry a sample of failing shots from one strength of noise to a lower one.

Faults occur by Poisson counts. So if each fault of a shot is dropped with the probability x, what
is left is a shot of noise whose means are 1 − x times as large. Adding fresh faults at x times the
means gives a shot of the first noise again, and the two moves are each other's reverse.
"""

from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.estimators.loop import Shots, Verdicts, judge
from stim_aod.estimators.scored import ScoredJob
from stim_aod.faults.bits import Bits, spans
from stim_aod.faults.sampling import Occurrences, PoissonSampler

_MOST_TRIES = 1_024  # A shot that fails only if nothing is added to it could take for ever.
_CHEAP_CALL = 32  # Shots. A call to the decoder with fewer is hardly quicker.


class Sample(NamedTuple):
    """Shots with all that decides their verdicts.

    Attributes:
        faults: The faults of each shot.
        coins: Each shot's random bits, which say what its lost atoms read.
        family: For each shot, the number of the drawn shot that it descends from.
    """

    faults: Occurrences
    coins: Bits
    family: Ints

    @property
    def size(self) -> int:
        return self.faults.shots

    def only(self, kept: Mask) -> "Sample":
        return Sample(self.faults.only(kept), self.coins[kept], self.family[kept])

    def copies(self, chosen: Ints) -> "Sample":
        """The chosen shots, each as often as it is chosen."""
        shots, shot_of, faults = self.faults
        by_shot = faults[np.argsort(shot_of, kind="stable")]
        starts = np.append(0, np.cumsum(np.bincount(shot_of, minlength=shots)))
        copy_of, entries = spans(starts, chosen)
        copied = Occurrences(len(chosen), copy_of, by_shot[entries])
        return Sample(copied, self.coins[chosen], self.family[chosen])

    def followed_by(self, other: "Sample") -> "Sample":
        shot_of = np.append(self.faults.shot_of, self.size + other.faults.shot_of)
        faults = np.append(self.faults.faults, other.faults.faults)
        return Sample(
            Occurrences(self.size + other.size, shot_of, faults),
            np.vstack([self.coins, other.coins]),
            np.append(self.family, other.family),
        )

    def with_faults(self, is_kept: Mask) -> "Sample":
        """The same shots, with only some occurrences of their faults."""
        shots, shot_of, faults = self.faults
        return self._replace(faults=Occurrences(shots, shot_of[is_kept], faults[is_kept]))

    def plus(self, faults: Occurrences) -> "Sample":
        return self._replace(faults=self.faults.plus(faults))


class Mover:
    """Draws, judges and moves a job's shots. The decoder stays that of the job's true noise.

    Attributes:
        decoded: How many shots it has judged so far.
    """

    def __init__(self, job: ScoredJob) -> None:
        self._effects = job.source.effects(job.faults)
        self._decoder = job.decoding.compiled()
        self._postselection = job.postselection
        self.decoded = 0

    def draw(self, means: Floats, shots: int, random: np.random.Generator) -> Sample:
        """New shots, each the first of its family."""
        faults = PoissonSampler(means).draw(shots, random)
        coin_bytes = -(-self._effects.coins // 8)
        coins = random.integers(256, size=(shots, coin_bytes), dtype=np.uint8)
        return Sample(faults, coins, np.arange(shots))

    def verdicts(self, sample: Sample) -> Verdicts:
        if not sample.size:
            return Verdicts(np.zeros(0, dtype=bool), np.zeros(0, dtype=bool))
        self.decoded += sample.size
        events, flips = self._effects.outcomes_given(sample.faults, sample.coins)
        return judge(Shots(events, flips), self._decoder, self._postselection)

    def failing(self, sample: Sample) -> Sample:
        """Those of the shots that fail."""
        return sample.only(self.verdicts(sample).wrong)

    def mixed(
        self, failing: Sample, means: Floats, keep: Floats, random: np.random.Generator
    ) -> Sample:
        """Renews some of each shot's faults, unless the shot would then no longer fail.

        This is a Metropolis step. A sample of the failing shots at these means stays one, but
        copies of one shot grow apart. Fault f stays with the probability `keep[f]`.
        """
        fresh = PoissonSampler(means * (1 - keep)).draw(failing.size, random)
        renewed = _thinned(failing, keep, random).plus(fresh)
        is_accepted = self.verdicts(renewed).wrong
        accepted = renewed.with_faults(is_accepted[renewed.faults.shot_of])
        return failing.with_faults(~is_accepted[failing.faults.shot_of]).plus(accepted.faults)

    def lowered(
        self, failing: Sample, means: Floats, keep: Floats, random: np.random.Generator
    ) -> tuple[Sample, Floats]:
        """From failing shots at these means, weighted ones at `keep` times the means.

        The shots are thinned, and those that still fail are returned. That favours a shot by the
        probability a that it fails again when the dropped noise is drawn afresh. So it must weigh
        1/a, and the number of tries until it does fail has that mean. The weights' sum, over the
        number of shots given, is then an unbiased estimate of the ratio of the two rates.
        """
        survivors = self.failing(_thinned(failing, keep, random))
        dropped_noise = PoissonSampler(means * (1 - keep))
        return survivors, self._tries_to_fail(survivors, dropped_noise, random)

    def _tries_to_fail(
        self, sample: Sample, noise: PoissonSampler, random: np.random.Generator
    ) -> Floats:
        """For each shot, how many draws of the noise it takes until one leaves it failing."""
        tries = np.zeros(sample.size)
        pending = np.arange(sample.size)
        while len(pending) and tries[pending[0]] < _MOST_TRIES:
            at_once = int(np.clip(_CHEAP_CALL // len(pending), 1, 1 + tries[pending[0]]))
            attempts = sample.copies(pending.repeat(at_once))
            attempts = attempts.plus(noise.draw(attempts.size, random))
            fails = self.verdicts(attempts).wrong.reshape(len(pending), at_once)
            is_done = fails.any(axis=1)
            tries[pending] += np.where(is_done, fails.argmax(axis=1) + 1, at_once)
            pending = pending[~is_done]
        return tries


def split(sample: Sample, expected_copies: Floats, random: np.random.Generator) -> Sample:
    """Copies each shot a whole number of times, with the given mean.

    Each number is rounded by itself, which keeps the families' weights uncorrelated.
    """
    copies = np.floor(expected_copies + random.random(sample.size)).astype(np.int64)
    return sample.copies(np.arange(sample.size).repeat(copies))


def _thinned(sample: Sample, keep: Floats, random: np.random.Generator) -> Sample:
    faults = sample.faults.faults
    return sample.with_faults(random.random(len(faults)) < keep[faults])
