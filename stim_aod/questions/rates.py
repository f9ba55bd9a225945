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
from stim_aod.running.run import ReadyJob, Work
from stim_aod.running.sampling import Sampling


def sampled(steps: Sequence[Work], sampling: Sampling, method: str) -> list[sinter.TaskStats]:
    """The totals of each plan, and then of plain shots for each scheme that is in doubt."""
    done, again = sampling.run(steps), []
    for ready, stats in done:
        for job, estimate in zip(ready.fallback, estimates(stats)):
            if estimate.doubt and job.metadata["scheme"] != FREE:
                again.append(ReadyJob(directly(job, estimate.doubt, is_news=method != "auto")))
    return [stats for _, stats in done + (sampling.run(again) if again else [])]


class Rates:
    """Samples groups of experiments, and keeps each one's row. A group may share its shots."""

    def __init__(self) -> None:
        self.stats: list[sinter.TaskStats] = []
        self.notes: list[str] = []
        self._rows: dict[str, Row] = {}

    def sample(
        self, groups: Iterable[Sequence[AnyExperiment]], method: str, options: Mapping[str, Any]
    ) -> None:
        sampling, groups = Sampling(**options), list(groups)
        planner = Planner(sampling.choice, method, sampling.stored())
        set_ups = [planner.compared(group, free_movement=False) for group in groups]
        everything = [each for group in groups for each in group]
        result = Comparison(sampled(set_ups, sampling, method), experiments=everything)
        self.stats += result.stats
        self.notes += [n for n in result.notes + planner.caveats if kind_of(n) is not Kind.LEFT_OUT]
        for row in sorted(result.rows, key=lambda row: row.method == "direct"):
            self._rows[identity_of(row.metadata)] = row

    def __getitem__(self, experiment: AnyExperiment) -> Row:
        return self._rows[identity_of(experiment.metadata)]
