"""Whether to plant paths, from a short pilot run whose shots are not counted."""

import numpy as np

from stim_aod.analysis.estimators.rare.importance import PlantedJob, Planter
from stim_aod.analysis.estimators.rare.regions import Unsuitable
from stim_aod.analysis.estimators.rare.tuning import tuned
from stim_aod.analysis.estimators.scored import ScoredJob
from stim_aod.decoding.table import Decoding
from stim_aod.heartbeat import doing

_PILOT_WORK = 4e6  # Shots × nodes.
_COMMON_RATE = 1e-3  # From here up, plain shots take seconds, and their intervals are exact.
_MARGIN = 3  # A short pilot misses the heaviest weights, and so overrates planting.


def require_matching(decoding: Decoding) -> None:
    if not decoding.decoder.is_matching:
        raise Unsuitable(f"rare sampling needs a matching decoder, not {decoding.decoder.name}")


@doing("finding logical paths")
def planted(job: ScoredJob, *, only_if_quicker: bool) -> PlantedJob | None:
    """The pilot is seeded and counts work, not time, so a resumed run makes the same choice."""
    result = PlantedJob.of(job)
    planter = Planter(result)
    nodes, detectors = (
        sum(len(part.region.layers) for part in result.parts),
        max(1, job.decoding.model.detectors),
    )
    shots = int(np.clip(_PILOT_WORK / (nodes + detectors), 200, 4_000))
    pilot = planter.trial(shots, np.random.default_rng(0))
    if only_if_quicker:
        if not len(weights := pilot.weights):
            raise Unsuitable("planted paths do not make its decoder fail")
        rate, errors = weights.sum() / shots, weights.sum() ** 2 / (weights @ weights)
        cost = 2 + nodes / detectors / 2  # Of a planted shot, in plain ones.
        if rate >= min(_COMMON_RATE, errors / shots / cost / _MARGIN):
            return None
    with doing("tuning the paths"):
        return tuned(result, planter, pilot)
