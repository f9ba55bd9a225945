"""The options of a run, and the loop that keeps the workers busy."""

import time
from collections.abc import Hashable, Sequence
from contextlib import closing
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TypedDict

import sinter

from stim_aod.analysis.estimators.estimates import upgraded
from stim_aod.analysis.estimators.job import Job
from stim_aod.analysis.running.cluster import ClusterPool
from stim_aod.analysis.running.journal import Journal, journal_at, require_resumable
from stim_aod.analysis.running.local import LocalPool
from stim_aod.analysis.running.pool import Pool
from stim_aod.analysis.running.progress import Progress
from stim_aod.analysis.running.results import Totals, parse
from stim_aod.analysis.running.task_state import Limits, TaskState
from stim_aod.errors import InputError, shown, warn, whole_number
from stim_aod.experiments.identity import name_of
from stim_aod.files import PathLike

MAX_WORKERS = 1024

_RANGES = {
    "max_shots": (1, 10**15),
    "max_errors": (1, 10**15),
    "workers": (1, MAX_WORKERS),
    "seed": (0, 2**64 - 1),
}


class SamplingOptions(TypedDict, total=False):
    """The options of every function that samples.

    decoder: A decoder's name. By default, a sound one is chosen for each circuit.
    max_shots: The most shots for a task. By default 2,000,000, or fewer for a slow decoder.
    max_errors: The most errors for a task. By default 5,000, or 1,000 effective rare ones.
    precision: Stop a task once its interval is within this share of its rate.
    seed: With one worker, the same seed gives the same shots.
    out: A sinter CSV to add to and to resume from.
    workers: How many processes sample. By default, one for each core.
    scheduler: The address of a Dask scheduler to sample on.
    progress: Whether to report to standard error.
    """

    decoder: str
    max_shots: int | None
    max_errors: int | None
    precision: float | None
    seed: int | None
    out: PathLike | None
    workers: int | None
    scheduler: str | None
    progress: bool


@dataclass(frozen=True, kw_only=True)
class Sampling(Limits):
    """SamplingOptions, checked before any work is spent."""

    decoder: str = "auto"
    out: PathLike | None = None
    workers: int | None = None
    scheduler: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        for key, (least, most) in _RANGES.items():
            if getattr(self, key) is not None:
                object.__setattr__(self, key, whole_number(key, getattr(self, key), least, most))
        precision = self.precision
        if precision is not None and not (isinstance(precision, Real) and 0 < precision < 1):
            raise InputError(
                f"precision must be a number above 0 and below 1, not {shown(precision)}; "
                "for +-20%, give 0.2"
            )
        if self.out is not None:
            require_resumable(self.out)
        if self.scheduler is not None and self.workers is not None:
            warn("workers has no effect with a scheduler; the cluster's own workers are used")
        if self.seed is not None and self.scheduler is not None:
            warn("on a cluster, batches end in no fixed order, so a seed does not fix the totals")
        elif self.seed is not None and self.workers is None:
            object.__setattr__(self, "workers", 1)
        elif self.seed is not None and self.workers != 1:
            warn("with several workers, a seed does not fix the totals; use one worker for that")

    def stored(self) -> Totals:
        """What the file holds so far."""
        return parse(self.out).totals if self.out is not None and Path(self.out).exists() else {}

    def run(self, jobs: Sequence[Job]) -> list[sinter.TaskStats]:
        """Each job's totals, with any shots that the file already held."""
        with journal_at(self.out) as journal:
            by_id = {job.identity.strong_id: job for job in jobs}
            tasks = {
                key: TaskState(job, earlier(job, journal.totals), self)
                for key, job in by_id.items()
            }
            journal.expect(task.stats.strong_id for task in tasks.values())
            progress = Progress(list(tasks.values()), self.precision) if self.progress else None
            if any(task.wants_shots for task in tasks.values()):
                pool = ClusterPool(self.scheduler) if self.scheduler else LocalPool(self.workers)
                with closing(pool):
                    _drive(list(tasks.values()), pool, journal, progress)
            if progress:
                progress.finish()
        if self.precision and (short := sum(c.precision > self.precision for c in tasks.values())):
            warn(
                f"{short} of {len(tasks)} tasks reached their limit of shots or errors before "
                f"a precision of {self.precision:g}; raise --max-shots or --max-errors"
            )
        return [tasks[job.identity.strong_id].stats for job in jobs]


def earlier(job: Job, totals: Totals) -> sinter.TaskStats:
    """The job's row so far. A weighted row of the first release has another id, but goes on."""
    if job.identity.strong_id in totals or "estimator" not in job.metadata:
        return totals.get(job.identity.strong_id, job.identity)
    for row in totals.values():
        is_same = upgraded(row.json_metadata) == job.metadata != row.json_metadata
        if is_same and row.decoder == job.identity.decoder:
            return row
    return job.identity


def _drive(tasks: list[TaskState], pool: Pool, journal: Journal, progress: Progress | None) -> None:
    last: dict[Hashable, TaskState] = {}
    busy: dict[Hashable, float] = {}  # The seconds that each batch may still take.
    now = time.monotonic()
    while (tasks := [task for task in tasks if task.share < 1]) or busy:
        worker_ids = pool.worker_ids()
        for worker_id in (worker_id for worker_id in worker_ids if worker_id not in busy):
            task = last.get(worker_id)
            if task is None or not task.wants_shots:
                due = (task for task in tasks if task.wants_shots)
                task = min(due, key=lambda task: task.batches, default=None)
            if task is not None:
                pool.submit(worker_id, batch := task.next_batch())
                last[worker_id], busy[worker_id] = task, task.patience(batch.shots)
        for worker_id, result in pool.finished(timeout=0.5):
            del busy[worker_id]
            journal.add(last[worker_id].record(result))
        journal.flush()
        before, now = now, time.monotonic()
        for worker_id in busy.keys() & set(worker_ids):
            busy[worker_id] -= min(now - before, 1)  # A longer gap is this process's own sleep.
            if busy[worker_id] < 0:
                raise _stalled(last[worker_id].job)
        if progress:
            progress.update(len(worker_ids))


def _stalled(job: Job) -> InputError:
    return InputError(
        f"{name_of(job.metadata) or 'a task'}: {job.identity.decoder} has stalled on a shot; "
        "finished shots are kept in any --out file, so resume, or try another --decoder"
    )
