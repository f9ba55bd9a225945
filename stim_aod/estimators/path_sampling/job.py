"""The job of path sampling, and its pilot run, which sets the screening.

The pilot's shots are not counted. It is seeded and counts work, not time, so a resumed run goes
alike.
"""

from dataclasses import dataclass

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.estimators.job import Job, PilotedJob, Sampler, Unsuitable
from stim_aod.estimators.path_sampling.problem import PathProblem
from stim_aod.estimators.path_sampling.sampler import Failures, PathShots, Screening
from stim_aod.estimators.rare_rows import rare_identity
from stim_aod.estimators.scored import ScoredJob

_USUAL_ERRORS = 1_000  # Effective ones.

_PILOT_WORK = 4e6  # Shots × (nodes + detectors).
_COMMON_RATE = 1e-3  # From here up, plain shots take seconds, and their intervals are exact.
_MARGIN = 3  # A short pilot misses the heaviest weights, and so overrates the proposal.

_SCREENING_WORK = 1.5e7  # Shots × detectors, or × nodes where loops make those more.
_FEWEST_FAILURES = 20  # From which to set a screening.
_KEPT_WHOLE = 0.8  # The share of the rate whose shots are never screened out by their product.
_FULL_COST = 4  # Of a shot that is decoded whole, in shots that are only screened.


@dataclass(frozen=True, eq=False, kw_only=True)
class PathJob(Job):
    problem: PathProblem
    screening: Screening

    @property
    def usual_errors(self) -> int:
        return _USUAL_ERRORS

    def sampler(self) -> Sampler:
        return PathShots(self.problem, self.screening)


def why_no_paths(job: Job) -> str | None:
    """What rules path sampling out, and can be told without a look at the graph."""
    if job.decoding.name != "pymatching":
        return "its decoder is not plain matching"
    if job.postselection.discards:
        return "its shots are postselected"
    return None


def path_job(scored: ScoredJob, only_if_quicker: bool = False) -> PilotedJob | None:
    """The job with its paths, or None if it should be quicker than plain shots and is not.

    Raises:
        Unsuitable: Unless the job's failures are those of plain matching along logical paths.
    """
    reason = why_no_paths(scored)
    if reason:
        raise Unsuitable(reason)
    problem = PathProblem.of(scored)
    sampler = PathShots(problem, Screening())
    random = np.random.default_rng(0)
    nodes = sum(len(region.layers) for region in problem.regions)
    detectors = max(1, scored.decoding.model.detectors)
    shots = int(np.clip(_PILOT_WORK / (nodes + detectors), 200, 4_000))
    trials = [sampler.failures(shots, random)]
    if not len(trials[0].weights):
        raise Unsuitable("faults along logical paths do not make its decoder fail")
    cost = 2 + nodes / detectors / 2  # Of a proposed shot, in plain ones.
    if only_if_quicker and not _is_quicker(trials[0].weights, shots, cost):
        return None

    screening = Screening()
    if problem.has_long_paths:
        wanted = int(np.clip(_SCREENING_WORK / max(detectors, nodes), 1_200, 3_000))
        while shots < wanted:
            more = min(wanted - shots, sampler.most_shots)
            trials.append(sampler.failures(more, random))
            shots += more
        screening = _screening(problem, trials, shots)
        sampler.screen(screening)
    identity = rare_identity(scored, "rare")
    job = PathJob(identity, scored.decoding, scored.source, problem=problem, screening=screening)
    return PilotedJob(job, sampler)


def _is_quicker(weights: Floats, shots: int, cost: float) -> bool:
    """Whether proposed shots of this cost give effective errors sooner than plain ones do."""
    rate = weights.sum() / shots
    effective_errors = weights.sum() ** 2 / (weights @ weights)
    return bool(rate < min(_COMMON_RATE, effective_errors / shots / cost / _MARGIN))


def _screening(problem: PathProblem, trials: list[Failures], shots: int) -> Screening:
    """The screening that suits the failures of so many shots."""
    region_of = np.concatenate([trial.proposed.region_of for trial in trials])
    has_path = region_of < len(problem.regions)
    log_products = np.concatenate([trial.proposed.log_products for trial in trials])[has_path]
    weights = np.concatenate([trial.weights for trial in trials])[has_path]
    if len(weights) < _FEWEST_FAILURES:
        return Screening()
    weights = np.minimum(weights, np.sort(weights)[-5])  # So that no one shot decides.
    log_product = np.quantile(log_products, _KEPT_WHOLE, weights=weights, method="inverted_cdf")
    # Keeping shots in proportion to their weights, up to this one, costs the least for a variance.
    weight = np.sqrt(_FULL_COST * weights @ weights / shots)
    return Screening(float(log_product), float(weight))
