"""Pilot runs, which decide whether to sample by importance, and tune the proposal.

Their shots are not counted. They are seeded and count work, not time, so a resumed run goes alike.
Tuning is by cross-entropy: it moves the features of drawn paths toward those of the failing ones.
"""

from dataclasses import replace

import numpy as np

from stim_aod.analysis.estimators.job import Ready
from stim_aod.analysis.estimators.rare.importance import ImportanceJob, ImportanceSampler, Trial
from stim_aod.analysis.estimators.rare.proposal import Tuning
from stim_aod.analysis.estimators.rare.regions import Unsuitable
from stim_aod.analysis.estimators.scored import ScoredJob
from stim_aod.arrays import Floats
from stim_aod.decoding.table import Decoding

_PILOT_WORK = 4e6  # Shots × nodes.
_COMMON_RATE = 1e-3  # From here up, plain shots take seconds, and their intervals are exact.
_MARGIN = 3  # A short pilot misses the heaviest weights, and so overrates the proposal.
_SHORTEST_PATH = 9  # Edges. Shorter paths need no tuning.
# Where to start, and how far to go: a pilot misses the failures that too narrow a choice would.
_PLAIN, _WITH_FORWARD_EDGES = ((-0.35, 0, -0.25, 0, 0), 0.15), ((-0.3, 0, 0, 0, 0), 0.06)
_STEPS = (1, 0.7, 0.5)  # The share of its way that each goes.
_WORK, _SHOTS = 1.5e8, (1_500, 8_000)  # Shots × detectors in a run, and the limits on its shots.
_FULL_COST = 4  # Of a shot that is followed up, in shots that are only screened.
_LONGEST_STEP = 1.5  # In standard deviations.


def require_matching(decoding: Decoding) -> None:
    if not decoding.decoder.is_matching:
        raise Unsuitable(f"rare sampling needs a matching decoder, not {decoding.decoder.name}")


def importance_job(job: ScoredJob, *, only_if_quicker: bool) -> Ready | None:
    """The pilot is seeded and counts work, not time, so a resumed run makes the same choice."""
    result = ImportanceJob.of(job)
    sampler = ImportanceSampler(result)
    nodes = sum(len(part.region.layers) for part in result.parts)
    detectors = max(1, job.decoding.model.detectors)
    shots = int(np.clip(_PILOT_WORK / (nodes + detectors), 200, 4_000))
    pilot = sampler.trial(shots, np.random.default_rng(0))
    if only_if_quicker:
        if not len(weights := pilot.weights):
            raise Unsuitable("faults along logical paths do not make its decoder fail")
        rate, errors = weights.sum() / shots, weights.sum() ** 2 / (weights @ weights)
        cost = 2 + nodes / detectors / 2  # Of a proposed shot, in plain ones.
        if rate >= min(_COMMON_RATE, errors / shots / cost / _MARGIN):
            return None
    result = tuned(result, sampler, pilot)
    sampler.tune(result.tuning)
    return Ready(result, sampler)


def tuned(job: ImportanceJob, sampler: ImportanceSampler, pilot: Trial) -> ImportanceJob:
    lengths = pilot.proposed.features[:, 0]
    if np.median(lengths) < _SHORTEST_PATH:
        return job
    has_forward_edges = job.events.edge_counts.shape[1] > len(job.edge_means)
    start, furthest = _WITH_FORWARD_EDGES if has_forward_edges else _PLAIN
    random, tuning = np.random.default_rng(1), Tuning(start, lead=np.inf)
    shots = int(np.clip(_WORK / job.decoding.model.detectors, *_SHOTS))
    for share in _STEPS[has_forward_edges:]:
        sampler.tune(tuning)
        counts = np.diff([*range(0, shots, sampler.most_shots), shots])
        trials = [sampler.trial(count, random) for count in counts.tolist()]
        columns = (
            (t.proposed.features, t.failed.features, t.failed.leads, t.weights) for t in trials
        )
        drawn, failed, leads, weights = map(np.concatenate, zip(*columns))
        has_path = failed[:, 0] > 0
        if has_path.sum() < 20:
            return job
        failed, leads, weights = failed[has_path], leads[has_path], weights[has_path]
        weights = np.minimum(weights, np.sort(weights)[-5])  # So that no one shot decides.
        moved = tuning.tilts + share * _step(drawn[drawn[:, 0] > 0], failed, weights) - start
        tilts = start + moved.clip(-furthest, furthest)
        leads += failed @ (tilts - tuning.tilts)
        lead = np.quantile(leads, 0.7, weights=weights, method="inverted_cdf")
        tuning = Tuning(tuple(tilts.tolist()), float(lead))
    return replace(
        job, tuning=tuning._replace(worth=float(np.sqrt(_FULL_COST * weights @ weights / shots)))
    )


def _step(drawn: Floats, failed: Floats, weights: Floats) -> Floats:
    """Newton's step: the features' means change with the tilts by their covariance."""
    gap = np.average(failed, axis=0, weights=weights) - drawn.mean(axis=0)
    step = np.linalg.solve(np.cov(drawn.T) + 0.05 * np.eye(len(gap)), gap)
    return np.multiply(step, min(1, _LONGEST_STEP / np.sqrt(max(step @ gap, 1e-12))))
