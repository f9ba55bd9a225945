"""Choosing between the two rare methods, and between them and plain shots."""

from collections.abc import Sequence

import numpy as np

from stim_aod.errors import note
from stim_aod.estimators.branches import in_both_branches, piloted_in_both_branches
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.job import Job, PilotedJob, Unsuitable
from stim_aod.estimators.path_sampling.job import path_job, why_no_paths
from stim_aod.estimators.reweight import shared_job
from stim_aod.estimators.scored import ScoredJob
from stim_aod.estimators.thinning.job import PILOT_COST, thinning_job
from stim_aod.experiment.identity import name_of

_SLOW_TO_SEEK_PATHS = 20_000  # Detectors × observables.
_TRIAL_FAILURES = 3
_SHOTS_BEFORE_PATHS = 600
_SHOTS_BEFORE_THINNING = 30_000  # Its pilot costs as much, since failing shots are slow to decode.
_TRIAL_SHARE = 0.1  # The most of a task's shots that a trial may cost.
_FIRST_TRIAL_SHOTS = 50


def rare_job(
    given: ScoredJob | Sequence[DirectJob], method: str, max_shots: int | None = None
) -> PilotedJob | None:
    """A job that seeks the failures of a budget, or of experiments that can share their shots.

    Path sampling is much the quicker where it is sound, and thinning serves the rest.

    Args:
        given: The job or jobs that would take plain shots.
        method: `thinning`, `rare` for either method, or `auto`, which may prefer plain shots.
        max_shots: The user's limit. `auto` takes no pilot run that would cost more.

    Returns:
        The job, or None if plain shots are preferred.

    Raises:
        Unsuitable: If neither method can serve.
    """
    first = given if isinstance(given, ScoredJob) else given[0]
    is_auto = method == "auto"
    tries_paths = method != "thinning" and why_no_paths(first) is None
    max_shots = max_shots or first.usual_shots
    is_affordable = max_shots >= PILOT_COST
    # With postselection, a family's weight can have a heavy tail, so thinning must be asked for.
    tries_thinning = not is_auto or (is_affordable and not first.postselection.discards)
    if not (tries_paths or tries_thinning):
        return None
    if is_auto and _fails_often(first, _trial_shots(first, max_shots, tries_paths=tries_paths)):
        return None

    scored = given if isinstance(given, ScoredJob) else in_both_branches(shared_job, given)
    if tries_paths:
        try:
            return piloted_in_both_branches(path_job, scored, only_if_quicker=is_auto)
        except Unsuitable as reason:
            note(f"{name_of(first.metadata)}: paths are not sampled, because {reason}")
    if not tries_thinning:
        return None
    return piloted_in_both_branches(thinning_job, scored, only_if_quicker=is_auto)


def _trial_shots(job: Job, max_shots: int, *, tries_paths: bool) -> int:
    """How many plain shots it is worth taking to find that no rare method need be set up."""
    if not tries_paths:
        return min(_SHOTS_BEFORE_THINNING, int(_TRIAL_SHARE * max_shots))
    model = job.decoding.model
    return _SHOTS_BEFORE_PATHS if model.detectors * model.observables >= _SLOW_TO_SEEK_PATHS else 0


def _fails_often(job: Job, most_shots: int) -> bool:
    """Whether a few of so many plain shots fail."""
    if not most_shots:
        return False
    sampler = job.sampler()
    random = np.random.default_rng(0)
    shots = 0
    errors = 0
    while shots < most_shots and errors < _TRIAL_FAILURES:
        more = min(_FIRST_TRIAL_SHOTS + shots, most_shots - shots, sampler.most_shots)
        errors += sampler.batch(more, random).errors
        shots += more
    return errors >= _TRIAL_FAILURES
