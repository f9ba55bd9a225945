"""The rows of the two rare methods, whose failing shots have weights."""

import numpy as np
import sinter

from stim_aod.arrays import Floats, Ints
from stim_aod.estimators.job import derived_identity
from stim_aod.estimators.scored import ScoredJob
from stim_aod.estimators.sums import as_counts
from stim_aod.estimators.tail import histogram


def rare_identity(job: ScoredJob, method: str) -> sinter.TaskStats:
    """The identity of the job if this method samples it. A budget gains a sum, of the weights."""
    columns = job.points.shape[1]
    if job.is_budget:
        own = {"estimator": f"{method}-budget", "moments": columns + 1}
    else:
        own = {"estimator": method, "moments": columns}
    return derived_identity(job, job.metadata | own)


def rare_counts(
    job: ScoredJob, shots: int, scores: Floats, weights: Floats, *, family: Ints | None = None
) -> sinter.AnonTaskStats:
    """The counts of so many shots, from the scores and weights of their failures.

    Failures of one `family` are not independent, so they count as one. sinter would plot errors
    over shots, which is not the rate, so to sinter every shot counts as discarded.
    """
    if job.is_budget:
        scores = np.column_stack([scores, np.ones(len(weights))])
    weighted = scores * weights[:, None]
    if family is not None:
        families, place = np.unique(family, return_inverse=True)
        by_family = np.zeros((len(families), weighted.shape[1]))
        np.add.at(by_family, place, weighted)
        weighted = by_family
    heaviest = weighted[:, -1] if job.is_budget else weighted.max(axis=1)
    counts = as_counts(weighted) + histogram(heaviest)
    return sinter.AnonTaskStats(shots=shots, discards=shots, custom_counts=counts)
