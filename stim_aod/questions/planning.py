"""Choosing the jobs that answer a question: their decoder, and an estimator for each.

The heavy steps run on workers. So a set-up here is a generator, which yields the calls that it
needs made, and is sent their results.
"""

from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from stim_aod.circuit.operations import circuit_text, has_t_gates
from stim_aod.decoding.choice import Choice, common_choices
from stim_aod.decoding.table import Decoding
from stim_aod.errors import InputError, note, warn
from stim_aod.estimators.branches import in_both_branches, sampler_of
from stim_aod.estimators.causes import budget_job
from stim_aod.estimators.cultivation import CultivationJob
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.estimators.estimates import RARE_METHODS
from stim_aod.estimators.job import Job, LeftSampler, PilotedJob, Unsuitable
from stim_aod.estimators.path_sampling.job import why_no_paths
from stim_aod.estimators.rare import rare_job
from stim_aod.estimators.real_t import RealTJob
from stim_aod.estimators.reweight import MAX_RARE_DIVERGENCE, close_groups, shared_job
from stim_aod.estimators.scored import ScoredJob, why_not_scored
from stim_aod.estimators.thinning.cultivation import raised_cultivation
from stim_aod.experiment.advice import advice_from, prediction_for
from stim_aod.experiment.identity import FREE, key_of, name_of, setting_of, variant_of
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.reports.tables import with_layout
from stim_aod.running.pool import Call
from stim_aod.running.results import Totals
from stim_aod.running.run import PlannedJob, Reference, SetUp, Work, earlier
from stim_aod.running.sampling import Sampling

METHODS = ("auto", "direct", "reweight", *RARE_METHODS)

_WORTH_RESUMING = 100  # Stored errors.
_LARGE_MODEL = 20_000  # Detectors × logical qubits.
_LARGE_TO_THIN = 1_500  # Detectors. Thinning's pilot then takes ten seconds or more.


def grouped(experiments: Iterable[AnyExperiment]) -> list[list[AnyExperiment]]:
    """The schemes that are compared in each setting."""
    groups: dict[str, dict[tuple[str, str], AnyExperiment]] = {}
    for experiment in experiments:
        metadata = experiment.metadata
        group = groups.setdefault(key_of(setting_of(metadata)), {})
        namesake = group.setdefault((metadata["scheme"], key_of(variant_of(metadata))), experiment)
        if namesake.metadata != metadata or metadata["scheme"] == FREE:
            raise InputError(f"two schemes are both called {metadata['scheme']!r}; relabel one")
    return [list(group.values()) for group in groups.values()]


@dataclass
class Planner:
    """Makes the set-ups of one question.

    Attributes:
        choice: The decoder that was asked for.
        method: One of `METHODS`.
        stored: The rows that the result file already holds.
        max_shots: The user's limit for each task.
        advice: Lines for the report on schemes that were not compared, each with its distance.
    """

    choice: Choice
    method: str = "direct"
    stored: Totals = field(default_factory=dict)
    max_shots: int | None = None
    advice: list[tuple[int, str]] = field(default_factory=list)

    @staticmethod
    def of(sampling: Sampling, method: str) -> "Planner":
        return Planner(sampling.choice, method, sampling.stored(), sampling.max_shots)

    def alone(self, experiment: AnyExperiment) -> SetUp:
        """Plain shots of one experiment."""
        [job] = yield [_analysis(Subject.of(experiment), self.choice)]
        return [PlannedJob(job)]

    def compared(self, experiments: Sequence[AnyExperiment], *, free_movement: bool) -> SetUp:
        """One setting's schemes, and perhaps their reference."""
        subjects = [Subject.of(experiment) for experiment in experiments]
        jobs = yield from with_one_decoder(subjects, self.choice)
        work: list[Work] = [self.estimated(jobs)]
        if free_movement:
            reference = self._reference(experiments[0], jobs[0].decoding)
            work.append(Reference(reference, can_wait=self._is_slow_to_set_up(jobs[0])))
        return work

    def advised(self, experiments: Sequence[AnyExperiment]) -> SetUp:
        """No shots, but advice on any scheme that is predicted to do much better than these."""
        prediction = prediction_for(experiments)
        if prediction:
            [gains] = yield [Call("predicting other schemes", prediction, ())]
            line = advice_from(gains)
            if line:
                self.advice.append((experiments[0].metadata["d"], line))
        return []

    def budget(self, experiment: AnyExperiment, by: str) -> SetUp:
        """Shots of one experiment whose faults are counted `by` cause or by stage.

        A worker analyses the circuit, and then sorts its faults, for each branch of its T gates.
        A rare method takes the job over if it suits, with the plain one to fall back on.
        """
        [direct] = yield [_analysis(Subject.of(experiment), self.choice)]
        branches = [experiment]
        if experiment.other_branch is not None:
            branches.append(experiment.other_branch)
        texts = []
        for branch in branches:
            circuits = branch.noise_split_by(by)
            texts.append({cause: circuit_text(circuit) for cause, circuit in circuits.items()})
        [plain] = yield [
            call_about(direct, "sorting faults by cause", budget_job, texts, direct, by)
        ]
        if self._seeks_rare_failures(plain):
            [rare] = yield [self._pilot(plain, about=plain)]
            if rare:
                return [PlannedJob(rare, fallback=[plain])]
        return [PlannedJob(plain)]

    def estimated(self, jobs: Sequence[DirectJob]) -> SetUp:
        """Chooses the estimators for one setting's jobs of plain shots.

        The jobs stay as they are if that is asked for, or if any of them cannot be drawn fault by
        fault. Otherwise they are sorted into groups whose error models are close enough to share
        shots, and each group then chooses between plain shots and a rare method.
        """
        if self.method == "direct" or (self.method == "reweight" and len(jobs) == 1):
            return [PlannedJob(job) for job in jobs]
        if self.method in RARE_METHODS and isinstance(jobs[0], CultivationJob):
            found = yield [call_about(job, "seeking rare failures", _raised, job) for job in jobs]
            return [
                PlannedJob(raised, fallback=[job]) if raised else PlannedJob(job)
                for raised, job in zip(found, jobs)
            ]
        for reason in map(why_not_scored, jobs):
            if reason:
                is_news = self.method != "auto"
                return [PlannedJob(directly(job, reason, is_news=is_news)) for job in jobs]

        # Shared shots that are postselected give no closer ratio than separate ones.
        is_postselected = any(job.postselection.discards for job in jobs)
        if len(jobs) == 1 or (self.method == "auto" and is_postselected):
            groups = [_Group([index], tight_parts=[[index]]) for index in range(len(jobs))]
        else:
            [groups] = yield [call_about(jobs[0], "comparing error models", _groups_of, jobs)]
        return [self._in_group(group, jobs) for group in groups]

    def _in_group(self, group: "_Group", jobs: Sequence[DirectJob]) -> SetUp:
        """A rare method is tried on each tight part. If none takes one, the whole group shares."""
        members = [jobs[index] for index in group.members]
        plain = PlannedJob(members[0])
        if group.shared:
            plain = PlannedJob(group.shared, fallback=members)

        rare: list[Work] = []
        rest = []
        if self._seeks_rare_failures(plain.job):
            parts = [[jobs[index] for index in part] for part in group.tight_parts]
            found = yield [self._pilot(part, about=part[0]) for part in parts]
            for job, part in zip(found, parts):
                if job:
                    rare.append(PlannedJob(job, fallback=part))
                else:
                    rest += part
        if self.method in RARE_METHODS:
            return [*rare, *map(PlannedJob, rest)]
        if rare and rest:
            return [*rare, replace(self, method="reweight").estimated(rest)]
        if rare:
            return rare
        if group.objection:
            directly(members[0], group.objection, is_news=self.method != "auto")
        return [plain]

    def _is_slow_to_set_up(self, job: Job) -> bool:
        """Whether the reference of such a job could hold up the answer."""
        model = job.decoding.model
        may_thin = self.method == "thinning" or (
            self.method in ("auto", "rare") and why_no_paths(job) is not None
        )
        if may_thin and model.detectors > _LARGE_TO_THIN:
            return True
        return model.detectors * max(1, model.observables // 2) > _LARGE_MODEL

    def _seeks_rare_failures(self, plain: Job) -> bool:
        """Unless a rare method is asked for, plain shots that are well under way go on."""
        if self.method == "auto":
            return bool(earlier(plain, self.stored).errors < _WORTH_RESUMING)
        return self.method in RARE_METHODS

    def _pilot(self, given: ScoredJob | Sequence[DirectJob], *, about: Job) -> Call:
        return call_about(
            about, "seeking rare failures", _piloted, given, self.method, self.max_shots
        )

    def _reference(self, experiment: AnyExperiment, decoding: Decoding) -> SetUp:
        """The experiment's setting if moving cost nothing, with the same decoder if it can be."""
        kept_keys = with_layout(experiment.metadata)
        metadata = {key: value for key, value in experiment.metadata.items() if key in kept_keys}
        subject = Subject.of(experiment.with_free_movement(), metadata | {"scheme": FREE})
        engine = decoding.engine if self.choice.decoder != "auto" else None
        try:
            jobs = yield [_analysis(subject, Choice(decoding.name, engine, self.choice.min_gap))]
        except InputError:
            jobs = yield [_analysis(subject, Choice(min_gap=self.choice.min_gap))]
        return [self.estimated(jobs)]


def directly(job: Job, reason: str, *, is_news: bool = True) -> Job:
    """Say why a job takes plain shots. That is only a note unless the user asked for others."""
    say = warn if is_news else note
    say(f"{name_of(job.metadata)}: sampling directly, because {reason}")
    return job


def call_about(
    about: Job | Subject, label: str, function: Callable[..., Any], *arguments: Any
) -> Call:
    """A step for a worker, under the name of the experiment that it is about."""
    return Call(f"{name_of(about.metadata)}: {label}", function, arguments)


def _analysis(subject: Subject, choice: Choice) -> Call:
    return call_about(subject, "analysing the errors", plain_job, subject, choice)


def with_one_decoder(
    subjects: Sequence[Subject], choice: Choice
) -> Generator[list[Call], list[Any], list[DirectJob]]:
    """Each scheme's job. If `auto` picks several decoders, the most general of them serves all."""
    jobs = yield [_analysis(subject, choice) for subject in subjects]
    common = common_choices([job.decoding for job in jobs], choice)
    if not common:
        return jobs
    preferred, last_resort = common
    with suppress(InputError):
        return (yield from with_one_decoder(subjects, preferred))
    return (yield from with_one_decoder(subjects, last_resort))


# What follows runs on a worker.


def plain_job(subject: Subject, choice: Choice) -> DirectJob:
    """The job that takes plain shots of the subject."""
    if subject.stand_in:
        return CultivationJob.prepared(subject, choice)
    if has_t_gates(subject.text):
        return RealTJob.prepared(subject, choice)
    return DirectJob.of(subject, choice)


class _Group(NamedTuple):
    """Jobs, by their places in a list, that can share plain shots.

    Attributes:
        members: The jobs.
        tight_parts: The same jobs, in parts that are close enough to share rare shots.
        shared: The job of their shared plain shots, if there are several.
        objection: Why a job that is alone shares no shots.
    """

    members: list[int]
    tight_parts: list[list[int]]
    shared: ScoredJob | None = None
    objection: str | None = None


def _groups_of(jobs: Sequence[DirectJob]) -> list[_Group]:
    def places(members: list[DirectJob]) -> list[int]:
        return [jobs.index(member) for member in members]

    groups = []
    for members, objection in close_groups(jobs):
        tight_parts = [places(part.jobs) for part in close_groups(members, MAX_RARE_DIVERGENCE)]
        shared = None if objection else in_both_branches(shared_job, members)
        groups.append(_Group(places(members), tight_parts, shared, objection))
    return groups


def _piloted(
    given: ScoredJob | Sequence[DirectJob], method: str, max_shots: int | None
) -> PilotedJob | LeftSampler | None:
    """The job of a rare method. The run is given None if plain shots must serve or are quicker.

    Those then get the decoder that the pilot has built, which can be most of their set-up.
    """
    first, *others = [given] if isinstance(given, ScoredJob) else given
    try:
        found = rare_job(given, method, max_shots)
    except Unsuitable as reason:
        directly(first, str(reason), is_news=method != "auto")
        found = None
    if found or others or not first.decoding.is_compiled:
        return found
    return LeftSampler(first.identity.strong_id, sampler_of(first))


def _raised(cultivation: CultivationJob) -> Job | None:
    """The job that seeks a cultivation's failures, or None if plain shots must serve."""
    try:
        return raised_cultivation(cultivation)
    except Unsuitable as reason:
        directly(cultivation, str(reason))
        return None
