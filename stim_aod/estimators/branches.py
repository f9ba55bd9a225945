"""Averaging a circuit with T gates over two branches of their results.

Each teleported T gate needs an S half of the time, and a Stim circuit must fix which of them do.
With few T gates that choice moves the rate: by 60% for a single one. So a job may carry a like job
for the opposite branch, in which exactly the other T gates take their S. Each shot is drawn from
one of the two by a fair coin. Every T gate then takes its S in half of the shots, which gives the
mean over all the branches as far as the errors of different S gates add up.

The shots are independent and alike, so their counts and weights add up as those of one circuit do.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np
import sinter

from stim_aod.estimators.job import Job, PilotedJob, Sampler

BRANCHES = "branches"  # The key of the metadata that says how many a row's shots were drawn from.

Given = TypeVar("Given", bound=Job)
Made = TypeVar("Made", bound=Job)


def in_both_branches(make: Callable[[Sequence[Given]], Made], jobs: Sequence[Given]) -> Made:
    """The job that is made from these, with the one that is made from their other branches."""
    made = make(jobs)
    others: list[Any] = [job.other_branch for job in jobs if job.other_branch is not None]
    return replace(made, other_branch=make(others)) if others else made


def piloted_in_both_branches(
    pilot: Callable[[Given, bool], PilotedJob | None], job: Given, *, only_if_quicker: bool
) -> PilotedJob | None:
    """The job that a pilot run makes of this one, with the like job for its other branch.

    The pilot may return None if it is told `only_if_quicker`. The first branch decides that.
    """
    first = pilot(job, only_if_quicker)
    if first is None or job.other_branch is None:
        return first
    other = pilot(cast(Given, job.other_branch), False)
    assert other is not None
    sampler = EitherBranch(first.sampler, other.sampler)
    return PilotedJob(replace(first.job, other_branch=other.job), sampler)


def sampler_of(job: Job) -> Sampler:
    """The job's sampler, over both of its branches if it has two."""
    has_two = job.other_branch is not None
    assert has_two == (BRANCHES in job.metadata), "an estimator has dropped a job's other branch"
    if job.other_branch is None:
        return job.sampler()
    return EitherBranch(job.sampler(), job.other_branch.sampler())


class EitherBranch:
    """Draws each shot from either sampler."""

    def __init__(self, first: Sampler, second: Sampler) -> None:
        self._samplers = first, second
        self.most_shots = min(first.most_shots, second.most_shots)

    def batch(self, shots: int, random: np.random.Generator) -> sinter.AnonTaskStats:
        of_first = int(random.binomial(shots, 0.5))
        total = sinter.AnonTaskStats()
        for sampler, share in zip(self._samplers, (of_first, shots - of_first)):
            if share:
                total += sampler.batch(share, random)
        return total
