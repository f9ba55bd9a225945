"""What a run asks of workers, and what a worker does with it."""

import pickle
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import sinter

from stim_aod.errors import InputError, kept_warnings
from stim_aod.estimators.job import Job, PilotedJob, Sampler


class Batch(NamedTuple):
    job: Job
    shots: int
    seed: np.random.SeedSequence


class Call(NamedTuple):
    """A step of setting up, for a worker to take. The `label` says what it is doing."""

    label: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


class Outcome(NamedTuple):
    """What a call returned or raised, and its warnings. If `is_ready`, the worker can sample it."""

    value: Any
    warnings: list[tuple[str, int]]
    is_ready: bool = False


Result: TypeAlias = sinter.AnonTaskStats | Outcome


class Pool(Protocol):
    """A worker takes one batch or call at a time. It is quickest if it keeps to one job."""

    def worker_ids(self) -> Sequence[Hashable]: ...

    def submit(self, worker_id: Hashable, work: Batch | Call) -> None: ...

    def finished(self, timeout: float) -> list[tuple[Hashable, Result]]:
        """The work that has ended. A dead worker's is run again, and counted once."""

    def close(self) -> None: ...


class WorkerState:
    """A worker's one sampler, kept from batch to batch."""

    def __init__(self) -> None:
        self._key: str | None = None
        self._sampler: Sampler | None = None

    def take(
        self, key: str, job: bytes, shots: int, seed: np.random.SeedSequence
    ) -> sinter.AnonTaskStats:
        """Shots of the pickled job, which is not read if `key` is that of the sampler."""
        if key != self._key or self._sampler is None:
            self._sampler = None  # Free it first.
            self._sampler, self._key = pickle.loads(job).sampler(), key
        start, random, total = time.monotonic(), np.random.default_rng(seed), sinter.AnonTaskStats()
        while total.shots < shots:
            total += self._sampler.batch(min(shots - total.shots, self._sampler.most_shots), random)
        return replace(total, seconds=time.monotonic() - start)

    def call(self, pickled: bytes) -> Outcome:
        """A sampler that the call has built is kept for its job's batches."""
        self._sampler = None
        _, function, arguments = pickle.loads(pickled)
        with kept_warnings() as warnings:
            try:
                value = function(*arguments)
            except InputError as error:
                value = error
        if not isinstance(value, PilotedJob):
            return Outcome(value, warnings)
        self._sampler, self._key = value.sampler, value.job.identity.strong_id
        return Outcome(value.job, warnings, is_ready=True)
