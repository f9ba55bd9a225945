"""Sampling three small distances of an experiment, and carrying their rate to its own distance."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import sinter

from stim_aod.decoding.choice import Choice
from stim_aod.errors import InputError, located, note, only_noting
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.estimators.estimates import Estimate, estimates, most_trusted
from stim_aod.estimators.extrapolation.line import (
    MOST_LARGER_DISTANCES,
    NEARLY_SCRAMBLED,
    STEP,
    Extrapolation,
    Point,
    influences,
    scrambled_rate,
)
from stim_aod.estimators.extrapolation.path_sum import PathSum, path_sum_of
from stim_aod.estimators.extrapolation.stored import EXTRAPOLATE, SAMPLED_FOR_IT, extrapolated_row
from stim_aod.estimators.job import Job, Unsuitable
from stim_aod.experiment.identity import identity_of, key_of, name_of, setting_of
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.questions.planning import Planner, call_about, plain_job, with_one_decoder
from stim_aod.questions.rates import sampled
from stim_aod.running.journal import journal_at
from stim_aod.running.run import SetUp
from stim_aod.running.sampling import Sampling

LEAST_D = 9  # Below it, there are no three smaller distances.

_FEWEST_ERRORS = 20  # Effective ones, at a point.
_USUAL_PRECISION = 0.3  # What the shots may add to the interval at the large distance.
_PRECISIONS = (0.06, 0.2)  # The finest and the coarsest that this asks of a point.
_SAMPLE_IT = "sample it, with --method auto"

# The encoder writes each logical error as a record that is 1 by chance.
_LOGICAL_ERROR = re.compile(r"^(\s*MPAD(?:\[.*\])?)\(.*\)", re.MULTILINE)


class Extrapolated(NamedTuple):
    """What `extrapolate` found.

    Attributes:
        extrapolations: One for each experiment, in their order. Each has the rate, its parts, and
            its two kinds of error.
        stats: Their rows, and then those that were sampled for them, as a `Comparison` takes them.
    """

    extrapolations: list[Extrapolation]
    stats: list[sinter.TaskStats]


def extrapolate(experiments: Sequence[AnyExperiment], sampling: Sampling) -> Extrapolated:
    """The rate of each experiment, from shots at three smaller distances.

    The experiments may be gadgets, logical circuits, or windows from `on_same_floor`. Those of one
    setting get one decoder. Those that differ only in their distance share the small ones' shots.
    Experiments are told apart by their metadata, so like windows of two different circuits need
    `extra_metadata`.

    The limits of `sampling` hold for each small distance, and its result file gets all the rows.

    Raises:
        InputError: With the reason, if any of them cannot be extrapolated. The shots so far stay in
            the result file.
    """
    ladders = [_Ladder.of(experiment) for experiment in experiments]
    if sampling.min_gap is not None:
        raise InputError(f"a rate with --min-gap cannot be extrapolated; {_SAMPLE_IT}")
    sampling = _with_usual_precision(sampling, ladders)
    settings: dict[str, list[_Ladder]] = {}
    for ladder in ladders:
        settings.setdefault(key_of(setting_of(ladder.experiment.metadata)), []).append(ladder)
    sampling.run([_weighed(rivals, sampling.choice) for rivals in settings.values()])

    rungs: dict[tuple[str, Choice], _Rung] = {}
    unfinished = ladders
    while unfinished:
        for ladder in unfinished:
            ladder.add_rungs(rungs)
        _sample([rung for rung in rungs.values() if not rung.stats], sampling)
        unfinished = [ladder for ladder in unfinished if ladder.moves_up()]

    rows = [ladder.row for ladder in ladders]
    with journal_at(sampling.out) as journal:
        for row in rows:
            if row.strong_id not in journal.totals:
                journal.add(row)
    of_rungs = [stats for rung in rungs.values() for stats in rung.stats]
    return Extrapolated([ladder.extrapolation for ladder in ladders], [*rows, *of_rungs])


def first_distances(d: int) -> list[int]:
    """The three distances to sample first. The further the rate is carried, the larger they are."""
    last = 11 if d >= 15 else 9
    last += (d - last) % STEP
    last = min(last, d - STEP)
    return [last - 2 * STEP, last - STEP, last]


def is_too_small(experiment: AnyExperiment) -> bool:
    """Whether it has a distance, but no three smaller ones."""
    d = experiment.metadata.get("d")
    return isinstance(d, int) and d < LEAST_D


@dataclass(eq=False)
class _Rung:
    """One small distance, which may serve several large ones.

    Attributes:
        experiment, choice: What to sample, and with which decoder.
        identity: That of its rows, once it is set up.
        path_sum, stats: Its sum Z and its rows, once it is sampled.
    """

    experiment: AnyExperiment
    choice: Choice
    identity: str = ""
    path_sum: float = 0.0
    stats: list[sinter.TaskStats] = field(default_factory=list)

    def set_up(self, planner: Planner) -> SetUp:
        with only_noting():  # The large distance has given the warnings that concern the user.
            subject = _for_extrapolation(Subject.of(self.experiment))
        self.identity = identity_of(subject.metadata)
        [job] = yield [
            call_about(subject, "analysing the errors", _quiet_job, subject, self.choice)
        ]
        [found] = yield [call_about(job, "summing over paths", _path_sum, job)]
        self.path_sum = found.total
        return [planner.estimated([job])]

    @property
    def estimate(self) -> Estimate:
        return most_trusted([estimates(stats)[0] for stats in self.stats])

    @property
    def point(self) -> Point:
        tally = self.estimate.tally
        d = self.experiment.metadata["d"]
        return Point(d, float(tally.rate().value), float(tally.errors), self.path_sum)


@dataclass(eq=False)
class _Ladder:
    """An experiment, and the small distances that are sampled for it. The last three are fitted.

    Attributes:
        smaller: The same experiment at each of those distances.
        rungs: Their results.
        target: What is known of the large distance, once it is weighed.
    """

    experiment: AnyExperiment
    smaller: list[AnyExperiment]
    rungs: list[_Rung] = field(default_factory=list)
    target: "_Target" = field(init=False)

    @staticmethod
    def of(experiment: AnyExperiment) -> "_Ladder":
        d = experiment.metadata.get("d")
        name = name_of(experiment.metadata)
        if experiment.traits.fixed_distance:
            reason = experiment.traits.fixed_distance
            raise InputError(f"{name} cannot be extrapolated, because {reason}; {_SAMPLE_IT}")
        assert isinstance(d, int)
        if d < LEAST_D:
            raise InputError(
                f"d={d} has no three smaller distances to extrapolate from; give -d {LEAST_D} or "
                f"more, or {_SAMPLE_IT}"
            )
        with located(f"{name} needs its smaller distances"), only_noting():
            return _Ladder(experiment, [experiment.at_distance(low) for low in first_distances(d)])

    @property
    def d(self) -> int:
        return int(self.experiment.metadata["d"])

    @property
    def distances(self) -> list[int]:
        return [small.metadata["d"] for small in self.smaller]

    def add_rungs(self, known: dict[tuple[str, Choice], _Rung]) -> None:
        """Take a rung for each new distance from those that are `known`, or add one to them."""
        choice = self.target.choice
        for small in self.smaller[len(self.rungs) :]:
            key = identity_of(small.metadata), choice
            self.rungs.append(known.setdefault(key, _Rung(small, choice)))

    @property
    def extrapolation(self) -> Extrapolation:
        points = [rung.point for rung in self.rungs[-3:]]
        found = self.target.path_sum
        return Extrapolation(points, self.d, found.total, found.observables, found.floor)

    @property
    def row(self) -> sinter.TaskStats:
        sources = [stats for rung in self.rungs for stats in rung.stats]
        return extrapolated_row(self.target.identity, self.extrapolation, sources)

    def moves_up(self) -> bool:
        """Add a larger distance if the last three do not serve, and tell whether one was added."""
        name = name_of(self.experiment.metadata)
        for rung in self.rungs:
            if rung.estimate.doubt or rung.point.errors < _FEWEST_ERRORS:
                raise InputError(
                    f"{name} cannot be extrapolated, because too few shots failed at "
                    f"d={rung.point.d}; raise --max-shots or --max-errors, or give a finer "
                    "--precision"
                )
        objection = self._objection()
        if objection is None:
            return False
        larger = self.distances[-1] + STEP
        if larger >= self.d or len(self.smaller) >= 3 + MOST_LARGER_DISTANCES:
            raise InputError(f"{name} cannot be extrapolated, because {objection}; {_SAMPLE_IT}")
        note(f"{name}: sampling d={larger} too, because {objection}")
        with only_noting():
            self.smaller.append(self.experiment.at_distance(larger))
        return True

    def _objection(self) -> str | None:
        """Why the last three distances cannot be trusted, if they cannot."""
        extrapolation = self.extrapolation
        for point in extrapolation.points:
            if point.rate > NEARLY_SCRAMBLED * scrambled_rate(extrapolation.observables):
                return f"its observables are as good as random at d={point.d}"
        if extrapolation.line.is_straight:
            return None
        return "its rates at d={}, {} and {} do not lie on a line".format(*extrapolation.sampled_d)


class _Target(NamedTuple):
    """A large distance: the identity of its plain shots, its decoder, and its sum."""

    identity: sinter.TaskStats
    choice: Choice
    path_sum: PathSum


def _weighed(rivals: Sequence[_Ladder], choice: Choice) -> SetUp:
    """No shots, but the decoder and the sum of each large distance in one setting."""
    subjects = [Subject.of(ladder.experiment) for ladder in rivals]
    jobs = yield from with_one_decoder(subjects, choice)
    sums = yield [call_about(job, "summing over paths", _path_sum, job) for job in jobs]
    for ladder, job, path_sum in zip(rivals, jobs, sums):
        ladder.target = _Target(
            job.identity, Choice(job.decoding.name, job.decoding.engine), path_sum
        )
    return []


def _sample(rungs: Sequence[_Rung], sampling: Sampling) -> None:
    """Give each rung its rows, by the quickest sound method."""
    if not rungs:
        return
    planner = Planner.of(sampling, "auto")
    for stats in sampled([rung.set_up(planner) for rung in rungs], sampling, "auto"):
        metadata = estimates(stats)[0].metadata
        choice = Choice(stats.decoder, metadata.get("engine"))
        for rung in rungs:
            if (rung.identity, rung.choice) == (identity_of(metadata), choice):
                rung.stats.append(stats)


def _for_extrapolation(subject: Subject) -> Subject:
    """The subject, marked as a small distance, and without its logical errors.

    Those are the same at every distance. They could hide the others, which alone are carried.
    """
    text = subject.text
    if subject.traits.is_logical:
        text = _LOGICAL_ERROR.sub(r"\1", text)
    metadata = {**subject.metadata, **SAMPLED_FOR_IT}
    if text != subject.text:
        metadata["logical_errors"] = False
    other = subject.other_branch and _for_extrapolation(subject.other_branch)
    return subject._replace(text=text, metadata=metadata, other_branch=other)


def _with_usual_precision(sampling: Sampling, ladders: Iterable[_Ladder]) -> Sampling:
    """Unless the user set a limit: the further a line is carried, the finer its points must be."""
    if sampling.precision or sampling.max_errors or sampling.max_shots:
        return sampling
    magnification = max(
        float(np.linalg.norm(influences(ladder.distances, np.ones(3), ladder.d)))
        for ladder in ladders
    )
    precision = float(np.clip(_USUAL_PRECISION / magnification, *_PRECISIONS))
    with only_noting():  # The options' warnings were given.
        return replace(sampling, precision=round(precision, 2))


def _quiet_job(subject: Subject, choice: Choice) -> DirectJob:
    """It runs on a worker. The user chose neither this distance nor its decoder."""
    with only_noting():
        return plain_job(subject, choice)


def _path_sum(job: Job) -> PathSum:
    """It runs on a worker."""
    try:
        return path_sum_of(job)
    except Unsuitable as reason:
        name = name_of(job.metadata)
        raise InputError(f"{name} cannot be extrapolated, because {reason}; {_SAMPLE_IT}") from None


def refuse_extrapolation(method: str, reason: str) -> None:
    """For a question that needs shots at the distance itself."""
    if str(method).strip().lower() == EXTRAPOLATE:
        raise InputError(f"{reason}, so it cannot be extrapolated; use --method auto")
