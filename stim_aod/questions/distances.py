"""One experiment at each distance that a search may try, built and analysed only once."""

from typing import NamedTuple

from stim_aod.decoding.choice import Choice
from stim_aod.errors import kept_warnings, warn
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.questions.asking import listed
from stim_aod.questions.planning import plain_job


class _Analysed(NamedTuple):
    """A distance's experiment and its job of plain shots, with the warnings that they gave."""

    experiment: AnyExperiment
    job: DirectJob
    warnings: list[tuple[str, int]]


class Distances:
    """A search weighs some distances that it never samples, so their warnings wait until it does.

    Its methods raise `InputError` for a distance that is refused, as by the field of view.
    """

    def __init__(self, experiment: AnyExperiment, choice: Choice) -> None:
        self._experiment = experiment
        self._choice = choice
        self._analysed: dict[int, _Analysed] = {}

    def job(self, d: int) -> DirectJob:
        return self._at(d).job

    def to_sample(self, d: int) -> AnyExperiment:
        """The experiment, whose warnings the user now gets."""
        for message, level in self._at(d).warnings:
            warn(message, level)
        return self._at(d).experiment

    def _at(self, d: int) -> _Analysed:
        if d not in self._analysed:
            with kept_warnings() as warnings:
                [experiment] = listed(self._experiment.replaced(d=d))
                job = plain_job(Subject.of(experiment), self._choice)
            self._analysed[d] = _Analysed(experiment, job, warnings)
        return self._analysed[d]
