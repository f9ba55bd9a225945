"""Tuning the planted paths by cross-entropy, from pilot runs whose shots are not counted.

Each step moves the features of the paths that are drawn toward those of the paths that fail, by
weight. The runs are seeded and count work, not time, so a resumed run is tuned alike.
"""

from dataclasses import replace

import numpy as np

from stim_aod.analysis.estimators.rare.importance import PlantedJob, Planter, Trial
from stim_aod.analysis.estimators.rare.proposal import Tuning
from stim_aod.arrays import Floats

_SHORTEST_PATH = 9  # Edges. Shorter paths need no tuning.
# Where to start, and how far to go: a pilot misses the failures that too narrow a choice would.
_PLAIN, _WITH_LEAPS = ((-0.35, 0, -0.25, 0, 0), 0.15), ((-0.3, 0, 0, 0, 0), 0.06)
_STEPS = (1, 0.7, 0.5)  # The share of its way that each goes.
_WORK, _SHOTS = 1.5e8, (1_500, 8_000)  # Shots × detectors in a run, and the limits on its shots.
_FULL_COST = 4  # Of a shot that is followed up, in shots that are only screened.
_LONGEST_STEP = 1.5  # In standard deviations.


def tuned(job: PlantedJob, planter: Planter, pilot: Trial) -> PlantedJob:
    lengths = pilot.planted.features[:, 0]
    if np.median(lengths) < _SHORTEST_PATH:
        return job
    has_leaps = job.events.edge_counts.shape[1] > len(job.edge_means)
    start, furthest = _WITH_LEAPS if has_leaps else _PLAIN
    random, tuning = np.random.default_rng(1), Tuning(start, lead=np.inf)
    shots = int(np.clip(_WORK / job.decoding.model.detectors, *_SHOTS))
    for share in _STEPS[has_leaps:]:
        planter.tune(tuning)
        counts = np.diff([*range(0, shots, planter.most_shots), shots])
        trials = [planter.trial(count, random) for count in counts.tolist()]
        drawn, failed, leads, weights = (
            np.concatenate(each)
            for each in zip(
                *(
                    (t.planted.features, t.failed.features, t.failed.leads, t.weights)
                    for t in trials
                )
            )
        )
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
