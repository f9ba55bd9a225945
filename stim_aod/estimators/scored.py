"""Jobs that draw faults one by one, and score each failing shot by the faults that it had."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse
import sinter

from stim_aod.arrays import Floats
from stim_aod.errors import note
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.job import Job, Sampler
from stim_aod.estimators.loop import ShotLoop, Shots, Verdicts, plain_counts
from stim_aod.estimators.skipping import screen_for
from stim_aod.estimators.sums import KEPT, as_counts
from stim_aod.faults.model import ErrorModel, side_by_side
from stim_aod.faults.sampling import Occurrences, PoissonSampler

_MAX_FAULTS_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False, kw_only=True)
class ScoredJob(Job):
    """A job whose shots have scores, which are linear in their counts of each fault.

    Attributes:
        faults: The independent faults that are drawn.
        means: The Poisson mean of each.
        points: A row for each fault, with what one occurrence adds to each score.
        is_budget: If so, the scores are centred to a mean of 0. Otherwise they are logarithms of
            likelihood ratios, whose exponentials have a mean of 1.
    """

    faults: ErrorModel
    means: Floats
    points: Floats
    is_budget: bool

    def sampler(self) -> Sampler:
        shots = _FaultByFault(self)
        return ShotLoop(shots, self.decoding.compiled(), self.postselection, self._counts)

    def _counts(
        self, shots: Shots, verdicts: Verdicts, random: np.random.Generator
    ) -> sinter.AnonTaskStats:
        """The plain counts, with sums of the wrong shots' scores, and of the kept shots'."""
        assert shots.faults is not None
        sums = as_counts(self.scores(shots.faults.only(verdicts.wrong)))
        if self.postselection.discards:
            sums += as_counts(self.scores(shots.faults.only(verdicts.kept)), KEPT)
        return replace(plain_counts(shots, verdicts, random), custom_counts=sums)

    def most_shots(self, faults_in_a_shot: float) -> int:
        """How many shots one batch may hold."""
        fitting = int(_MAX_FAULTS_AT_ONCE / faults_in_a_shot)
        return 1 + min(self.shots_in_memory // self.source.memory_factor, fitting)

    def scores(self, drawn: Occurrences) -> Floats:
        """A row for each shot, with its centred counts or its likelihood ratios."""
        occurrences = np.ones(len(drawn.faults)), (drawn.shot_of, drawn.faults)
        counts = scipy.sparse.coo_matrix(occurrences, shape=(drawn.shots, len(self.means)))
        scores: Floats = counts @ self.points - self._offsets
        return scores if self.is_budget else np.exp(scores)

    @cached_property
    def _offsets(self) -> Floats:
        """For a Poisson count n of mean λ, E[n·x] = λx, and ln E[exp(n·x)] = λ(exp(x) − 1)."""
        offsets: Floats = self.means @ (self.points if self.is_budget else np.expm1(self.points))
        return offsets


def why_not_scored(job: DirectJob) -> str | None:
    """The reason why the job's faults cannot be drawn one by one, if there is one."""
    if job.only_whole_shots:
        return job.only_whole_shots
    if not job.source.is_independent(nearly=True):
        return "its noise is not a set of independent faults"
    if not job.source.is_independent():
        note(
            "some Pauli channels are no set of independent faults; budgets, and shared or rare "
            "shots, take them as one, which differs at second order"
        )
    return None


def tabulated(models: Sequence[ErrorModel]) -> tuple[ErrorModel, Floats]:
    """The distinct faults of several models, and each one's Poisson mean in each model."""
    symptoms, means = side_by_side(models)
    return ErrorModel.of_whole(models[0].detectors, np.zeros(len(means)), symptoms), means


class _FaultByFault:
    """The source of shots whose faults are known. It only counts those that are proved right."""

    def __init__(self, job: ScoredJob) -> None:
        self._noise = PoissonSampler(job.means)
        self._effects = job.source.effects(job.faults)
        self._screen = screen_for(job, job.faults, job.means)
        self.most_shots = job.most_shots(1 + self._noise.mean_faults)

    def draw(self, shots: int, random: np.random.Generator) -> Shots:
        faults = self._noise.draw(shots, random)
        if self._screen is not None:
            faults = faults.only(self._screen.might_fail(faults))
        events, flips = self._effects.outcomes(faults, random)
        return Shots(events, flips, faults=faults, cleared=shots - faults.shots)
