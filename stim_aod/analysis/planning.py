"""Choosing the jobs that answer a question: their decoder, and an estimator for each."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from stim_aod.analysis.estimators.direct import DirectJob
from stim_aod.analysis.estimators.job import Job
from stim_aod.analysis.estimators.rare.pilot import importance_job, require_matching
from stim_aod.analysis.estimators.rare.regions import Unsuitable
from stim_aod.analysis.estimators.reweight import (
    MAX_DIVERGENCE,
    MAX_RARE_DIVERGENCE,
    close_groups,
    divergence_of,
    shared_job,
)
from stim_aod.analysis.estimators.scored import ScoredJob, why_not_scored
from stim_aod.analysis.running.results import Totals
from stim_aod.analysis.running.sampling import earlier
from stim_aod.decoding.choice import Choice, common_choices
from stim_aod.errors import InputError, note, warn
from stim_aod.experiments.identity import FREE, key_of, name_of, setting_of
from stim_aod.experiments.interface import AnyExperiment, with_free_movement

METHODS = ("auto", "direct", "reweight", "rare")

_WORTH_RESUMING = 100  # Stored errors.
_SMALL_MODEL = 200  # Detectors. Plain shots of such a model need no excuse.


class Plan(NamedTuple):
    """A job, and those to run if its estimates turn out doubtful."""

    job: Job
    fallback: Sequence[Job] = ()


def grouped(experiments: Iterable[AnyExperiment]) -> list[list[AnyExperiment]]:
    """The schemes that are compared in each setting."""
    groups: dict[str, dict[tuple[str, str | None], AnyExperiment]] = {}
    for experiment in experiments:
        metadata = experiment.metadata
        group = groups.setdefault(key_of(setting_of(metadata)), {})
        first = group.setdefault((metadata["scheme"], metadata.get("layout")), experiment)
        if first.metadata != metadata or metadata["scheme"] == FREE:
            raise InputError(f"two schemes are both called {metadata['scheme']!r}; relabel one")
    return [list(group.values()) for group in groups.values()]


def with_one_decoder(compared: Sequence[AnyExperiment], choice: Choice) -> list[DirectJob]:
    """Each scheme's job. If `auto` picks several decoders, the most general of them serves all."""
    jobs = [DirectJob.of(experiment, choice) for experiment in compared]
    if not (common := common_choices([job.decoding for job in jobs], choice)):
        return jobs
    with suppress(InputError):
        return with_one_decoder(compared, common[0])
    return with_one_decoder(compared, common[1])


def baseline(experiment: AnyExperiment, decoder: str) -> DirectJob:
    """The job of the experiment's setting if moving cost nothing."""
    free = with_free_movement(experiment)
    metadata = {**setting_of(experiment.metadata), "scheme": FREE}
    metadata |= {key: value for key, value in experiment.metadata.items() if key == "layout"}
    with suppress(InputError):
        return DirectJob.of(free, decoder, metadata)
    return DirectJob.of(free, "auto", metadata)


def planned(jobs: Sequence[DirectJob], method: str, stored: Totals) -> list[Plan]:
    """The plans for one setting's schemes."""
    if method == "direct" or (method == "reweight" and len(jobs) == 1):
        return list(map(Plan, jobs))
    if reason := next(filter(None, map(why_not_scored, jobs)), None):
        return [Plan(directly(job, reason, is_news=method != "auto")) for job in jobs]
    return list(_shared_where_sound(jobs, method, stored, len(jobs) > 1))


def _shared_where_sound(
    jobs: Sequence[DirectJob],
    method: str,
    stored: Totals,
    has_several: bool,
    *,
    tight: bool = False,
) -> Iterator[Plan]:
    tight |= method == "rare"
    for group, apart in close_groups(jobs, MAX_RARE_DIVERGENCE if tight else MAX_DIVERGENCE):
        scored = shared_job(group)
        plain = group[0] if apart else scored
        rare = with_paths(scored, plain, method, stored)
        if rare and not tight and divergence_of(scored) > MAX_RARE_DIVERGENCE:
            yield from _shared_where_sound(group, method, stored, has_several, tight=True)
        elif rare:
            yield Plan(rare, group)
        elif method == "rare":
            yield from map(Plan, group)
        elif apart:
            yield Plan(directly(plain, apart, is_news=method != "auto") if has_several else plain)
        else:
            yield Plan(scored, group)


def with_paths(scored: ScoredJob, plain: Job, method: str, stored: Totals) -> Job | None:
    """The importance-sampled job, if the method asks for it or it is quicker than `plain`."""
    if method not in ("auto", "rare") or (
        method == "auto" and earlier(plain, stored).errors >= _WORTH_RESUMING
    ):
        return None
    try:
        require_matching(scored.decoding)
        return importance_job(scored, only_if_quicker=method == "auto")
    except Unsuitable as reason:
        if method == "rare":
            directly(plain, str(reason))
        elif scored.decoding.decoder.is_matching and scored.decoding.model.detectors > _SMALL_MODEL:
            warn(f"{name_of(plain.metadata)}: rare failures are not sought, because {reason}")
        return None


def directly(job: Job, reason: str, *, is_news: bool = True) -> Job:
    """Say why a job takes plain shots. That is only a note unless the user asked for others."""
    (warn if is_news else note)(f"{name_of(job.metadata)}: sampling directly, because {reason}")
    return job
