"""Running jobs to their limits, here or on a cluster, into a file that they can resume from."""

import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import TypedDict, Unpack

import sinter

from stim_aod.analysis import cluster, local
from stim_aod.analysis.jobs import Job, sinter_task
from stim_aod.analysis.results import appending, totals
from stim_aod.errors import InputError, whole_number
from stim_aod.files import PathLike, require_folder
from stim_aod.gadgets.grid import AnyExperiment

MAX_WORKERS = 1024

_USUAL_SHOTS = {"bposd": 5_000, "tesseract": 500}  # These decoders are slow.


class SamplingOptions(TypedDict, total=False):
    """The options of `sweep`, `compare`, `budget` and `crossover`."""

    decoder: str  # By default, a sound one is chosen for each circuit.
    max_shots: int | None  # For each task. By default 2,000,000, or fewer for a slow decoder.
    max_errors: int | None  # For each task. By default 5,000.
    out: PathLike | None  # A sinter CSV to add to and to resume from.
    workers: int | None  # By default, one for each core that this process may use.
    scheduler: str | None  # The address of a Dask scheduler.
    progress: bool  # Report to standard error.


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """SamplingOptions, checked before any work is spent."""

    decoder: str = "auto"
    max_shots: int | None = None
    max_errors: int | None = None
    out: PathLike | None = None
    workers: int | None = None
    scheduler: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        for key, most in ("max_shots", 10**15), ("max_errors", 10**15), ("workers", MAX_WORKERS):
            if getattr(self, key) is not None:
                object.__setattr__(self, key, whole_number(key, getattr(self, key), 1, most))
        if self.out is not None:
            require_folder(self.out)

    def run(self, jobs: Sequence[Job]) -> list[sinter.TaskStats]:
        """Each job's totals, with any shots that the file already held."""
        by_id = {job.task.strong_id(): job for job in jobs}
        with appending(self.out) as (rows, append):
            earlier = totals(rows)
            done = {key: earlier.get(key, job.no_shots()) for key, job in by_id.items()}
            due = [(by_id[k], *self._left(s)) for k, s in done.items() if self._share(s) < 1]
            if self.scheduler is None:
                batches = local.batches(due, self.workers)
            else:
                batches = cluster.batches(due, self.scheduler)
            is_live, next_report = sys.stderr.isatty(), time.monotonic()
            with closing(batches):
                for batch in batches if due else ():
                    append(batch)
                    done[batch.strong_id] += batch
                    if time.monotonic() >= next_report:
                        next_report = time.monotonic() + (1 if is_live else 10)
                        self._report(list(done.values()), end="\r" if is_live else "\n")
            self._report(list(done.values()), end="\n")
        return [done[job.task.strong_id()] for job in jobs]

    def _limits(self, stats: sinter.TaskStats) -> tuple[int, int]:
        usual = _USUAL_SHOTS.get(stats.decoder, 2_000_000)
        return self.max_shots or usual, self.max_errors or 5_000

    def _left(self, stats: sinter.TaskStats) -> tuple[int, int]:
        shots, errors = self._limits(stats)
        return shots - stats.shots, errors - stats.errors

    def _share(self, stats: sinter.TaskStats) -> float:
        shots, errors = self._limits(stats)
        return float(min(1, max(stats.shots / shots, stats.errors / errors)))

    def _report(self, everything: list[sinter.TaskStats], end: str) -> None:
        if self.progress:
            shares, shots = list(map(self._share, everything)), sum(s.shots for s in everything)
            tasks = f"{shares.count(1)} of {len(shares)} tasks done"
            line = f"sampling: {sum(shares) / len(shares):4.0%}, {tasks}, {shots:,} shots"
            print(line, end=end, file=sys.stderr, flush=True)


def sweep(
    experiments: Iterable[AnyExperiment], **options: Unpack[SamplingOptions]
) -> list[sinter.TaskStats]:
    """Sample and decode each experiment by itself, and return its totals."""
    sampling = Sampling(**options)
    return sampling.run([Job(sinter_task(e, sampling.decoder)) for e in listed(experiments)])


def listed(experiments: Iterable[AnyExperiment] | AnyExperiment) -> list[AnyExperiment]:
    """One or more experiments as a list."""
    found = list(experiments) if isinstance(experiments, Iterable) else [experiments]
    if not found or not all(isinstance(each, AnyExperiment) for each in found):
        raise InputError("give one or more experiments, as from experiments('surface-h', d=3)")
    return found
