"""Choosing the jobs that answer a question: their decoder, and an estimator for each.

The heavy steps run on workers. So a set-up here is a generator, which yields the calls that it
needs made, and is sent their results.
"""

from collections.abc import Generator, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from stim_aod.circuit.operations import circuit_text, has_t_gates
from stim_aod.decoding.choice import Choice, common_choices
from stim_aod.decoding.table import Decoding
from stim_aod.errors import InputError, note, warn
from stim_aod.estimators.branches import in_both_branches, piloted_in_both
from stim_aod.estimators.causes import budget_job
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.estimators.job import Job, PilotedJob
from stim_aod.estimators.rare.pilot import fails_often, importance_job, require_matching
from stim_aod.estimators.rare.regions import Unsuitable
from stim_aod.estimators.real_t import CultivationJob, RealTJob
from stim_aod.estimators.reweight import MAX_RARE_DIVERGENCE, close_groups, shared_job
from stim_aod.estimators.scored import ScoredJob, why_not_scored
from stim_aod.experiment.identity import FREE, key_of, name_of, setting_of, variant_of
from stim_aod.experiment.interface import (
    AnyExperiment,
    advice_from,
    circuits_by_cause,
    other_branch_of,
    prediction_for,
    with_free_movement,
)
from stim_aod.reports.tables import with_layout
from stim_aod.running.pool import Call
from stim_aod.running.results import Totals
from stim_aod.running.run import PlannedJob, Reference, SetUp, Work, earlier

METHODS = ("auto", "direct", "reweight", "rare")

_WORTH_RESUMING = 100  # Stored errors.
_SMALL_MODEL = 200  # Detectors. Plain shots of such a model need no excuse.
_LARGE_MODEL = 20_000  # Setting its reference up takes long enough to hold up the answer.


def grouped(experiments: Iterable[AnyExperiment]) -> list[list[AnyExperiment]]:
    """The schemes that are compared in each setting."""
    groups: dict[str, dict[tuple[str, str], AnyExperiment]] = {}
    for experiment in experiments:
        metadata = experiment.metadata
        group = groups.setdefault(key_of(setting_of(metadata)), {})
        first = group.setdefault((metadata["scheme"], key_of(variant_of(metadata))), experiment)
        if first.metadata != metadata or metadata["scheme"] == FREE:
            raise InputError(f"two schemes are both called {metadata['scheme']!r}; relabel one")
    return [list(group.values()) for group in groups.values()]


@dataclass
class Planner:
    """Makes the set-ups of one question. It gathers the `caveats` and `advice` for the report."""

    choice: Choice
    method: str = "direct"
    stored: Totals = field(default_factory=dict)
    caveats: list[str] = field(default_factory=list)
    advice: list[tuple[int, str]] = field(default_factory=list)  # Each line with its distance.

    def alone(self, experiment: AnyExperiment) -> SetUp:
        """Plain shots of one experiment."""
        [job] = yield [_analysis(Subject.of(experiment), self.choice)]
        return [PlannedJob(job)]

    def compared(self, experiments: Sequence[AnyExperiment], *, free_movement: bool) -> SetUp:
        """One setting's schemes, and perhaps their reference."""
        subjects = list(map(Subject.of, experiments))
        jobs = yield from _with_one_decoder(subjects, self.choice)
        self.caveats += [job.caveat for job in jobs if job.caveat]
        steps: list[Work] = [self.estimated(jobs)]
        if free_movement:
            set_up = self._reference(experiments[0], jobs[0].decoding)
            model = jobs[0].decoding.model
            is_slow = model.detectors * max(1, model.observables // 2) > _LARGE_MODEL
            steps.append(Reference(set_up, is_slow))
        return steps

    def advised(self, experiments: Sequence[AnyExperiment]) -> SetUp:
        if prediction := prediction_for(experiments):
            [gains] = yield [Call("predicting other schemes", prediction, ())]
            if line := advice_from(gains):
                self.advice.append((experiments[0].metadata["d"], line))
        return []

    def budget(self, experiment: AnyExperiment, by: str) -> SetUp:
        [direct] = yield [_analysis(Subject.of(experiment), self.choice)]
        circuits = []
        for branch in filter(None, [experiment, other_branch_of(experiment)]):
            by_cause = circuits_by_cause(branch, by)
            circuits.append({cause: circuit_text(circuit) for cause, circuit in by_cause.items()})
        [job] = yield [_call(direct, "sorting faults by cause", budget_job, circuits, direct, by)]
        if self._seeks_paths(job):
            [rare] = yield [_call(job, "finding logical paths", _with_paths, job, self.method)]
            return [PlannedJob(rare, [job]) if rare else PlannedJob(job)]
        return [PlannedJob(job)]

    def estimated(self, jobs: Sequence[DirectJob]) -> SetUp:
        """The jobs in groups that share their shots, where that is sound."""
        method = self.method
        if method == "direct" or (method == "reweight" and len(jobs) == 1):
            return list(map(PlannedJob, jobs))
        reason = next(filter(None, map(why_not_scored, jobs)), None)
        if not reason and method == "auto" and any(job.postselection.discards for job in jobs):
            reason = "its shots are postselected"
        if reason:
            return [PlannedJob(directly(job, reason, is_news=method != "auto")) for job in jobs]
        groups = [_Group([0])]
        if len(jobs) > 1:
            [groups] = yield [_call(jobs[0], "comparing error models", _groups_of, jobs)]
        return [self._in_group(group, jobs) for group in groups]

    def _in_group(self, group: "_Group", jobs: Sequence[DirectJob]) -> SetUp:
        """Rare sampling is tried on each tight part. If none takes it, the whole group shares."""
        members = [jobs[index] for index in group.members]
        plain = PlannedJob(group.shared, members) if group.shared else PlannedJob(members[0])
        parts = [[jobs[index] for index in part] for part in group.tight_parts or [group.members]]
        found: list[Job | None] = []
        if self._seeks_paths(plain.job):
            label = "finding logical paths"
            found = yield [_call(part[0], label, _with_paths, part, self.method) for part in parts]
        rare = [PlannedJob(job, part) for job, part in zip(found, parts) if job]
        rest = [member for job, part in zip(found, parts) if not job for member in part]
        if self.method == "rare":
            return [*rare, *map(PlannedJob, rest)]
        if rare:
            return [*rare, Planner(self.choice, "reweight").estimated(rest)] if rest else rare
        if group.objection:
            directly(members[0], group.objection, is_news=self.method != "auto")
        return [plain]

    def _seeks_paths(self, plain: Job) -> bool:
        """Plain shots that are well under way go on."""
        is_resumed = earlier(plain, self.stored).errors >= _WORTH_RESUMING
        return self.method == "rare" or (self.method == "auto" and not is_resumed)

    def _reference(self, experiment: AnyExperiment, decoding: Decoding) -> SetUp:
        """The experiment's setting if moving cost nothing."""
        own, kept = experiment.metadata, with_layout(experiment.metadata)
        metadata = {key: own[key] for key in own if key in kept} | {"scheme": FREE}
        subject = Subject.of(with_free_movement(experiment), metadata)
        engine = decoding.engine if self.choice.decoder != "auto" else None
        try:
            jobs = yield [_analysis(subject, Choice(decoding.name, engine, self.choice.min_gap))]
        except InputError:
            jobs = yield [_analysis(subject, Choice(min_gap=self.choice.min_gap))]
        return [self.estimated(jobs)]


def directly(job: Job, reason: str, *, is_news: bool = True) -> Job:
    """Say why a job takes plain shots. That is only a note unless the user asked for others."""
    (warn if is_news else note)(f"{name_of(job.metadata)}: sampling directly, because {reason}")
    return job


def _call(about: Job | Subject, label: str, function: Any, *arguments: Any) -> Call:
    return Call(f"{name_of(about.metadata)}: {label}", function, arguments)


def _analysis(subject: Subject, choice: Choice) -> Call:
    return _call(subject, "analysing the errors", plain_job, subject, choice)


def _with_one_decoder(
    subjects: Sequence[Subject], choice: Choice
) -> Generator[list[Call], list[Any], list[DirectJob]]:
    """Each scheme's job. If `auto` picks several decoders, the most general of them serves all."""
    jobs = yield [_analysis(subject, choice) for subject in subjects]
    if not (common := common_choices([job.decoding for job in jobs], choice)):
        return jobs
    with suppress(InputError):
        return (yield from _with_one_decoder(subjects, common[0]))
    return (yield from _with_one_decoder(subjects, common[1]))


# What follows runs on a worker.


def plain_job(subject: Subject, choice: Choice) -> DirectJob:
    if subject.stand_in:
        return CultivationJob.prepared(subject, choice)
    return (RealTJob.prepared if has_t_gates(subject.text) else DirectJob.of)(subject, choice)


@dataclass(frozen=True)
class _Group:
    """Jobs, by their places, that can share plain shots. Rare shots need tighter parts."""

    members: list[int]
    shared: ScoredJob | None = None
    tight_parts: Sequence[list[int]] = ()
    objection: str | None = None  # Why a job that is alone shares no shots.


def _groups_of(jobs: Sequence[DirectJob]) -> list[_Group]:
    groups = []
    for members, objection in close_groups(jobs):
        parts = (part for part, _ in close_groups(members, MAX_RARE_DIVERGENCE))
        shared = None if objection else in_both_branches(shared_job, members)
        places = [list(map(jobs.index, each)) for each in (members, *parts)]
        groups.append(_Group(places[0], shared, places[1:], objection))
    return groups


def _with_paths(given: ScoredJob | Sequence[DirectJob], method: str) -> PilotedJob | None:
    """The importance-sampled job, if the method asks for it or it is quicker than plain shots."""
    first = given if isinstance(given, ScoredJob) else given[0]
    decoding = first.decoding
    try:
        require_matching(decoding)
        if first.postselection.discards:
            raise Unsuitable(
                "its shots are postselected, and faults along one path would discard them"
            )
        if method == "auto" and fails_often(first):
            return None
        scored = given if isinstance(given, ScoredJob) else in_both_branches(shared_job, given)
        piloted = importance_job(scored, only_if_quicker=method == "auto")
        if piloted is None or scored.other_branch is None:
            return piloted
        other = importance_job(scored.other_branch, only_if_quicker=False)
        assert other is not None
        return piloted_in_both(piloted, other)
    except Unsuitable as reason:
        if method == "rare":
            directly(first, str(reason))
        elif decoding.decoder.is_matching and decoding.model.detectors > _SMALL_MODEL:
            warn(f"{name_of(first.metadata)}: rare failures are not sought, because {reason}")
        return None
