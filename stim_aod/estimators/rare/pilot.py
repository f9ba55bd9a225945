"""The pilot run, which decides whether to sample by importance, and which shots to screen out.

Its shots are not counted. It is seeded and counts work, not time, so a resumed run goes alike.
"""

from dataclasses import replace

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.decoding.table import Decoding
from stim_aod.estimators.job import Job, PilotedJob
from stim_aod.estimators.rare.importance import ImportanceJob, ImportanceSampler, Screening
from stim_aod.estimators.rare.regions import Unsuitable
from stim_aod.estimators.scored import ScoredJob

_PILOT_WORK = 4e6  # Shots × (nodes + detectors).
_COMMON_RATE = 1e-3  # From here up, plain shots take seconds, and their intervals are exact.
_MARGIN = 3  # A short pilot misses the heaviest weights, and so overrates the proposal.
_SCREENING_WORK, _SCREENING_SHOTS = 1.5e7, (1_200, 3_000)  # For the shots that set the screening.
_KEPT_WHOLE = 0.8  # The share of the rate whose shots are never screened out by their lead.
_FULL_COST = 4  # Of a shot that is followed up, in shots that are only screened.
_FEWEST_FAILURES = 20
_SLOW_TO_SEEK = 20_000  # Detectors × observables.
_PLAIN_SHOTS, _FEW_FAILURES = (50, 150, 400), 3


def require_matching(decoding: Decoding) -> None:
    if not decoding.decoder.is_matching:
        raise Unsuitable(f"rare sampling needs a matching decoder, not {decoding.decoder.name}")


def fails_often(job: Job) -> bool:
    """A few plain shots can show that no paths need be sought, where that would take long."""
    model = job.decoding.model
    if model.detectors * model.observables < _SLOW_TO_SEEK:
        return False
    sampler, random, errors = job.sampler(), np.random.default_rng(0), 0
    for shots in _PLAIN_SHOTS:
        errors += sampler.batch(min(shots, sampler.most_shots), random).errors
        if errors >= _FEW_FAILURES:
            return True
    return False


def importance_job(job: ScoredJob, *, only_if_quicker: bool) -> PilotedJob | None:
    """The job and its sampler, unless plain shots would be quicker."""
    result = ImportanceJob.of(job)
    sampler, random = ImportanceSampler(result), np.random.default_rng(0)
    nodes = sum(len(part.region.layers) for part in result.parts)
    detectors = max(1, job.decoding.model.detectors)
    shots = int(np.clip(_PILOT_WORK / (nodes + detectors), 200, 4_000))
    trials = [sampler.trial(shots, random)]
    if only_if_quicker:
        if not len(weights := trials[0].weights):
            raise Unsuitable("faults along logical paths do not make its decoder fail")
        rate, errors = weights.sum() / shots, weights.sum() ** 2 / (weights @ weights)
        cost = 2 + nodes / detectors / 2  # Of a proposed shot, in plain ones.
        if rate >= min(_COMMON_RATE, errors / shots / cost / _MARGIN):
            return None
    if result.has_long_paths:
        wanted = int(np.clip(_SCREENING_WORK / detectors, *_SCREENING_SHOTS))
        while shots < wanted:
            trials.append(sampler.trial(more := min(wanted - shots, sampler.most_shots), random))
            shots += more
        failed = (
            (each.failed.leads[has_path], each.weights[has_path])
            for each in trials
            for has_path in [each.failed.part_of < len(result.parts)]
        )
        leads, weights = map(np.concatenate, zip(*failed))
        if len(weights) >= _FEWEST_FAILURES:
            result = replace(result, screening=_screening(leads, weights, shots))
            sampler.screen(result.screening)
    return PilotedJob(result, sampler)


def _screening(leads: Floats, weights: Floats, shots: int) -> Screening:
    weights = np.minimum(weights, np.sort(weights)[-5])  # So that no one shot decides.
    lead = np.quantile(leads, _KEPT_WHOLE, weights=weights, method="inverted_cdf")
    return Screening(float(lead), float(np.sqrt(_FULL_COST * weights @ weights / shots)))
