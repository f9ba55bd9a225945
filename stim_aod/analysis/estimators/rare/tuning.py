"""Tuning the planted paths by cross-entropy, from pilot runs whose shots are not counted.

Each step moves the features of the paths that are drawn toward those of the paths that fail, by
weight. The runs are seeded and count work, not time, so a resumed run is tuned alike.
"""

from dataclasses import replace

import numpy as np

from stim_aod.analysis.estimators.rare.planting import PlantedJob, Planter, Trial
from stim_aod.analysis.estimators.rare.proposal import Tuning
from stim_aod.arrays import Floats

_SHORTEST_PATH = 9  # Edges. Shorter paths need no tuning.
_START = Tuning((-0.3, 0, -0.3, -0.3, -0.3))
_STEPS = (1, 1, 0.7, 0.5)  # The share of its way that each goes.
_WORK, _SHOTS = 1.5e8, (1_500, 8_000)  # Shots × detectors in a run, and the limits on its shots.
_FULL_COST = 4  # Of a shot that is followed up, in shots that are only screened.
_LONGEST_STEP = 1.5  # In standard deviations.


def tuned(job: PlantedJob, planter: Planter, pilot: Trial) -> PlantedJob:
    lengths = pilot.planted.features[:, 0]
    if np.median(lengths) < _SHORTEST_PATH:
        return job
    random, tuning = np.random.default_rng(1), _START._replace(lead=np.inf)
    shots = int(np.clip(_WORK / job.decoding.model.detectors, *_SHOTS))
    for share in _STEPS:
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
        tuning = _improved(
            tuning,
            drawn[drawn[:, 0] > 0],
            failed[has_path],
            leads[has_path],
            weights[has_path],
            share,
        )
    squares = np.minimum(weights, np.sort(weights)[-5]) ** 2
    return replace(
        job, tuning=tuning._replace(worth=float(np.sqrt(_FULL_COST * squares.sum() / shots)))
    )


def _improved(
    tuning: Tuning, drawn: Floats, failed: Floats, leads: Floats, weights: Floats, share: float
) -> Tuning:
    weights = np.minimum(weights, np.sort(weights)[-5])  # So that no one shot decides.
    gap = np.average(failed, axis=0, weights=weights) - drawn.mean(axis=0)
    step = np.linalg.solve(np.cov(drawn.T) + 0.05 * np.eye(len(gap)), gap)
    step *= share * min(1, _LONGEST_STEP / np.sqrt(max(step @ gap, 1e-12)))
    lead = np.quantile(leads + failed @ step, 0.7, weights=weights, method="inverted_cdf")
    return Tuning(tuple((tuning.tilts + step).tolist()), float(lead))
