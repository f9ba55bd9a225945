"""What a run asks of its workers, and what a worker does with it."""

import pickle
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import sinter

from stim_aod.errors import InputError, kept_warnings
from stim_aod.estimators.branches import sampler_of
from stim_aod.estimators.job import Job, LeftSampler, PilotedJob, Sampler


class Batch(NamedTuple):
    """Some shots of a job, for one worker to take."""

    job: Job
    shots: int
    seed: np.random.SeedSequence


class Call(NamedTuple):
    """A step of setting up, for one worker to take. The `label` says what it is doing."""

    label: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


class CallResult(NamedTuple):
    """What came of a call.

    Attributes:
        value: What the function returned, or the `InputError` that it raised.
        warnings: Each warning that it gave, with its logging level.
        held_sampler: The strong id of the job whose sampler the worker now holds, if any.
    """

    value: Any
    warnings: list[tuple[str, int]]
    held_sampler: str | None = None


Result: TypeAlias = sinter.AnonTaskStats | CallResult


class Pool(Protocol):
    """Workers, each of which takes one batch or call at a time.

    A worker keeps the sampler of its last job, so it is quickest if it keeps to that job.
    """

    def worker_ids(self) -> Sequence[Hashable]:
        """The workers that there are now, busy or not."""

    def submit(self, worker_id: Hashable, work: Batch | Call) -> None:
        """Give work to an idle worker, without waiting for it."""

    def finished(self, timeout: float) -> list[tuple[Hashable, Result]]:
        """Wait so many seconds at most for work to end. A dead worker's work runs again."""

    def close(self) -> None:
        """Abandon the work that has not ended."""


class SamplerMissing(Exception):
    """A batch came without its job to a worker that does not hold the job's sampler."""


class WorkerState:
    """A worker's one sampler, kept from batch to batch.

    Jobs and calls arrive pickled, so that a job, which may be large, is only read when it is new.
    """

    def __init__(self) -> None:
        self._strong_id: str | None = None
        self._sampler: Sampler | None = None

    def sample(
        self, strong_id: str, pickled_job: bytes | None, shots: int, seed: np.random.SeedSequence
    ) -> sinter.AnonTaskStats:
        """Take a batch. Its `seconds` leave out the building of the sampler."""
        if self._sampler is None or strong_id != self._strong_id:
            if pickled_job is None:
                raise SamplerMissing
            self.free()
            job: Job = pickle.loads(pickled_job)
            self._sampler = sampler_of(job)
            self._strong_id = strong_id
        start = time.monotonic()
        random = np.random.default_rng(seed)
        total = sinter.AnonTaskStats()
        while total.shots < shots:
            total += self._sampler.batch(min(shots - total.shots, self._sampler.most_shots), random)
        return replace(total, seconds=time.monotonic() - start)

    def call(self, pickled_call: bytes) -> CallResult:
        """Make a call. A sampler that it has built is kept for its job's batches."""
        self.free()
        call: Call = pickle.loads(pickled_call)
        with kept_warnings() as warnings:
            try:
                value = call.function(*call.arguments)
            except InputError as error:
                value = error
        if isinstance(value, PilotedJob):
            self._strong_id = value.job.identity.strong_id
            self._sampler = value.sampler
            return CallResult(value.job, warnings, self._strong_id)
        if isinstance(value, LeftSampler):
            self._strong_id, self._sampler = value
            return CallResult(None, warnings, self._strong_id)
        return CallResult(value, warnings)

    def free(self) -> None:
        """Give back the sampler's memory."""
        self._sampler = None


_states: dict[int, WorkerState] = {}  # In a worker's process: one for each thread that samples.


def on_worker(thread: int, method: Callable[..., Any], *arguments: Any) -> Any:
    """Run a method of `WorkerState` on the state of one of this process's threads."""
    # Dask may run a dead worker's batch beside this thread's own, so a state in use is taken out.
    state = _states.pop(thread, None) or WorkerState()
    result = method(state, *arguments)
    _states[thread] = state
    return result
