"""Choosing the jobs that answer a question: one decoder for rivals, and an estimator for each."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from stim_aod.analysis.estimators.direct import DirectJob
from stim_aod.analysis.estimators.job import Job
from stim_aod.analysis.estimators.reweight import close_groups, shared_job
from stim_aod.analysis.estimators.scored import why_not_scored
from stim_aod.decoding.names import DECODERS
from stim_aod.errors import InputError, warn
from stim_aod.experiments.identity import FREE, key_of, name_of, setting_of
from stim_aod.experiments.interface import AnyExperiment, traits_of

METHODS = ("reweight", "direct")


class Plan(NamedTuple):
    """A job, and those to run if its estimates turn out doubtful."""

    job: Job
    fallback: Sequence[Job] = ()


def grouped(experiments: Iterable[AnyExperiment]) -> list[list[AnyExperiment]]:
    """The rivals of each setting."""
    groups: dict[str, dict[str, AnyExperiment]] = {}
    for experiment in experiments:
        metadata = experiment.metadata
        group = groups.setdefault(key_of(setting_of(metadata)), {})
        first = group.setdefault(metadata["scheme"], experiment)
        if first.metadata != metadata or metadata["scheme"] == FREE:
            raise InputError(f"two schemes are both called {metadata['scheme']!r}; relabel one")
    return [list(group.values()) for group in groups.values()]


def with_one_decoder(rivals: Sequence[AnyExperiment], decoder: str) -> list[DirectJob]:
    """Each rival's job. If `auto` picks several decoders, the most general of them serves all."""
    jobs = [DirectJob.of(experiment, decoder) for experiment in rivals]
    names = {job.decoding.name for job in jobs}
    if len(names) == 1:
        return jobs
    with suppress(InputError):
        return with_one_decoder(rivals, max(names, key=list(DECODERS).index))
    return with_one_decoder(rivals, "bposd")


def baseline(experiment: AnyExperiment, decoder: str) -> DirectJob:
    """The job of the experiment's setting if moving cost nothing."""
    free = experiment.on(traits_of(experiment).hardware.with_free_movement())
    metadata = {**setting_of(experiment.metadata), "scheme": FREE}
    with suppress(InputError):
        return DirectJob.of(free, decoder, metadata)
    return DirectJob.of(free, "auto", metadata)


def planned(jobs: Sequence[DirectJob], method: str) -> list[Plan]:
    """The plans for one setting's rivals."""
    if method == "direct" or len(jobs) == 1:
        return list(map(Plan, jobs))
    if reason := next(filter(None, map(why_not_scored, jobs)), None):
        return [Plan(directly(job, reason)) for job in jobs]
    return [
        Plan(directly(group[0], reason)) if reason else Plan(shared_job(group), group)
        for group, reason in close_groups(jobs)
    ]


def directly(job: Job, reason: str) -> Job:
    warn(f"{name_of(job.metadata)}: sampling directly, because {reason}")
    return job
