"""The options of a run."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TypedDict

import sinter

from stim_aod.decoding.choice import Choice
from stim_aod.errors import InputError, shown, warn, whole_number
from stim_aod.files import PathLike
from stim_aod.running.cluster import ClusterPool
from stim_aod.running.journal import journal_at, require_resumable
from stim_aod.running.local import LocalPool
from stim_aod.running.progress import Progress
from stim_aod.running.results import Totals, parse
from stim_aod.running.run import PlannedJob, Run, Work
from stim_aod.running.task_state import Limits

MAX_WORKERS = 1024

_MOST_GAP_DB = 1_000
_WHOLE_NUMBERS = {
    "max_shots": (1, 10**15),
    "max_errors": (1, 10**15),
    "workers": (1, MAX_WORKERS),
    "seed": (0, 2**64 - 1),
}


class SamplingOptions(TypedDict, total=False):
    """The options of every function that samples.

    decoder: A decoder's name. By default, a sound one is chosen for each circuit.
    min_gap: Discard a shot if matching prefers its answer by less than this, in decibels.
    max_shots: The most shots for a task. By default 2,000,000, or fewer for a slow decoder.
    max_errors: The most errors for a task. By default 5,000, or fewer effective rare ones.
    precision: Stop a task once its interval is within this share of its rate.
    seed: With one worker, the same seed gives the same shots.
    out: A sinter CSV to add to and to resume from.
    workers: How many processes sample. By default, one for each core.
    scheduler: The address of a Dask scheduler to sample on.
    progress: Whether to report to standard error.
    """

    decoder: str
    min_gap: float | None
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
    min_gap: float | None = None
    out: PathLike | None = None
    workers: int | None = None
    scheduler: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        for key, (least, most) in _WHOLE_NUMBERS.items():
            if getattr(self, key) is not None:
                object.__setattr__(self, key, whole_number(key, getattr(self, key), least, most))
        if self.precision is not None:
            _require_precision(self.precision)
        if self.min_gap is not None:
            object.__setattr__(self, "min_gap", _decibels(self.min_gap))
        if self.out is not None:
            require_resumable(self.out)
        if self.scheduler is not None and self.workers is not None:
            warn("workers has no effect with a scheduler; the cluster's own workers are used")
        if self.seed is None:
            return
        if self.scheduler is not None:
            warn("on a cluster, batches end in no fixed order, so a seed does not fix the totals")
        elif self.workers is None:
            object.__setattr__(self, "workers", 1)
        elif self.workers > 1:
            warn("with several workers, a seed does not fix the totals; use one worker for that")

    @property
    def choice(self) -> Choice:
        return Choice(self.decoder, min_gap=self.min_gap)

    def stored(self) -> Totals:
        """What the file holds so far."""
        if self.out is None or not Path(self.out).exists():
            return {}
        return parse(self.out).totals

    def run(self, work: Sequence[Work]) -> list[tuple[PlannedJob, sinter.TaskStats]]:
        """Each job that has shots, and its totals, with any that the file already held."""
        with ExitStack() as stack:
            journal = stack.enter_context(journal_at(self.out))
            pool = ClusterPool(self.scheduler) if self.scheduler else LocalPool(self.workers)
            stack.callback(pool.close)
            progress = None
            if self.progress:
                progress = stack.enter_context(closing(Progress(self.precision)))
            jobs = Run(pool, journal, self, progress).sample(work)
        if self.precision:
            tasks = {job.task for job in jobs if not job.is_reference}
            missed = sum(task.precision > self.precision for task in tasks)
            if missed:
                warn(
                    f"{missed} of {len(tasks)} tasks reached their limit of shots or errors before "
                    f"a precision of {self.precision:g}; raise --max-shots or --max-errors"
                )
        return [(job.plan, job.task.stats) for job in jobs if job.task.stats.shots]


def _require_precision(precision: float) -> None:
    if not (isinstance(precision, Real) and 0 < precision < 1):
        raise InputError(
            f"precision must be a number above 0 and below 1, not {shown(precision)}; "
            "for +-20%, give 0.2"
        )


def _decibels(min_gap: float) -> float:
    is_number = isinstance(min_gap, Real) and not isinstance(min_gap, bool)
    if not (is_number and 0 <= min_gap <= _MOST_GAP_DB):
        raise InputError(
            f"min_gap must be a number of decibels from 0 to {_MOST_GAP_DB:,}, not {shown(min_gap)}"
        )
    return float(min_gap)
