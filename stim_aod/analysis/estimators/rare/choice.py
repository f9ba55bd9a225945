"""Whether to plant paths, from a short pilot run whose shots are not counted."""

import numpy as np

from stim_aod.analysis.estimators.rare.planting import PlantedJob, Planter
from stim_aod.analysis.estimators.rare.regions import Unsuitable
from stim_aod.analysis.estimators.scored import ScoredJob
from stim_aod.decoding.loss import WithLoss
from stim_aod.decoding.table import DECODERS
from stim_aod.heartbeat import doing

_PILOT_WORK = 4e6  # Shots × nodes.
_COMMON_RATE = 1e-3  # From here up, plain shots take seconds, and their intervals are exact.
_MARGIN = 3  # A short pilot misses the heaviest weights, and so overrates planting.


def require_matching(decoder: str) -> None:
    if isinstance(DECODERS[decoder], WithLoss):
        raise Unsuitable("planted paths cannot take atom loss, whose effects do not add up")
    if not DECODERS[decoder].is_matching:
        raise Unsuitable(f"paths are planted for matching decoders, not for {decoder}")


@doing("finding logical paths")
def planted(job: ScoredJob, *, only_if_quicker: bool) -> PlantedJob | None:
    """The pilot is seeded and counts work, not time, so a resumed run makes the same choice."""
    result = PlantedJob.of(job)
    planter = Planter(result)
    if not only_if_quicker:
        return result
    nodes, detectors = (
        sum(len(part.region.layers) for part in result.parts),
        max(1, job.faults.detectors),
    )
    shots = int(np.clip(_PILOT_WORK / (nodes + detectors), 200, 4_000))
    _, weights = planter.failures(shots, np.random.default_rng(0))
    if not len(weights):
        raise Unsuitable("planted paths do not make its decoder fail")
    rate, errors = weights.sum() / shots, weights.sum() ** 2 / (weights @ weights)
    cost = 2 + nodes / detectors / 2  # Of a planted shot, in plain ones.
    return result if rate < min(_COMMON_RATE, errors / shots / cost / _MARGIN) else None
