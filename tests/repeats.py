"""Running one job again and again, with seeds, to see how often its intervals cover."""

from dataclasses import replace

import numpy as np

from stim_aod import Comparison


def repeated_totals(job, shots, repeats):
    sampler, random = job.sampler(), np.random.default_rng(0)
    return [replace(job.identity, **vars(sampler.batch(shots, random))) for _ in range(repeats)]


def repeated_comparisons(job, shots, repeats):
    order = job.metadata["scheme"].split("|")
    return [Comparison([stats], order=order) for stats in repeated_totals(job, shots, repeats)]


def coverage(intervals, truth):
    return np.mean([each.low <= truth <= each.high for each in intervals])
