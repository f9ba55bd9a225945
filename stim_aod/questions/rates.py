"""Sampling the set-ups of a question, and finding each experiment's row."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sinter

from stim_aod.errors import Kind, kind_of
from stim_aod.estimators.estimates import estimates
from stim_aod.experiment.identity import FREE, identity_of
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.questions.planning import Planner, directly
from stim_aod.reports.comparison import Comparison
from stim_aod.reports.rows import Row
from stim_aod.running.run import PlannedJob, Work
from stim_aod.running.sampling import Sampling


def sampled(steps: Sequence[Work], sampling: Sampling, method: str) -> list[sinter.TaskStats]:
    """The totals of each plan, and then of plain shots for each scheme that is in doubt."""
    done = sampling.run(steps)
    plain_jobs = []
    for ready, stats in done:
        for job, estimate in zip(ready.fallback, estimates(stats)):
            if estimate.doubt and job.metadata["scheme"] != FREE:
                plain_job = directly(job, estimate.doubt, is_news=method != "auto")
                plain_jobs.append(PlannedJob(plain_job))
    if plain_jobs:
        done += sampling.run(plain_jobs)
    return [stats for _, stats in done]


class Rates:
    """Samples experiments, and then gives each one's row as `rates[experiment]`.

    Attributes:
        stats: The totals of every task so far.
        notes: What qualifies their rates.
    """

    def __init__(self) -> None:
        self.stats: list[sinter.TaskStats] = []
        self.notes: list[str] = []
        self._rows: dict[str, Row] = {}

    def sample(
        self, groups: Iterable[Sequence[AnyExperiment]], method: str, options: Mapping[str, Any]
    ) -> None:
        """The experiments of a group get one decoder, and may share their shots."""
        sampling = Sampling(**options)
        planner = Planner.of(sampling, method)
        set_ups = []
        experiments: list[AnyExperiment] = []
        for group in groups:
            set_ups.append(planner.compared(group, free_movement=False))
            experiments += group
        result = Comparison(sampled(set_ups, sampling, method), experiments=experiments)
        self.stats += result.stats
        self.notes += [note for note in result.notes if kind_of(note) is not Kind.LEFT_OUT]
        # Of two disputed rows, the plain one comes last, and so is the one that is kept.
        for row in sorted(result.rows, key=lambda row: row.method == "direct"):
            self._rows[identity_of(row.metadata)] = row

    def __getitem__(self, experiment: AnyExperiment) -> Row:
        return self._rows[identity_of(experiment.metadata)]
