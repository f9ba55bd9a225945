"""What the sampling loop asks of workers, and what a worker does with a batch."""

import pickle
import time
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np
import sinter

from stim_aod.analysis.estimators.job import Job, Sampler


class Batch(NamedTuple):
    job: Job
    shots: int
    seed: np.random.SeedSequence


class Pool(Protocol):
    """A worker id takes one batch at a time. It is quickest if it keeps to one job."""

    def worker_ids(self) -> Sequence[Hashable]: ...

    def submit(self, worker_id: Hashable, batch: Batch) -> None: ...

    def finished(self, timeout: float) -> list[tuple[Hashable, sinter.AnonTaskStats]]:
        """The batches that have ended. A dead worker's batch is run again, and counted once."""

    def close(self) -> None: ...


class SamplerCache:
    """A worker id's sampler, kept from batch to batch."""

    def __init__(self) -> None:
        self._key: str | None = None
        self._sampler: Sampler | None = None

    def take(
        self, key: str, job: bytes, shots: int, seed: np.random.SeedSequence
    ) -> sinter.AnonTaskStats:
        """Shots of the pickled job, which is not read if `key` is that of the last batch."""
        if key != self._key or self._sampler is None:
            self._sampler = None  # Free it first.
            self._sampler, self._key = pickle.loads(job).sampler(), key
        start, random, total = time.monotonic(), np.random.default_rng(seed), sinter.AnonTaskStats()
        while total.shots < shots:
            total += self._sampler.batch(min(shots - total.shots, self._sampler.most_shots), random)
        return replace(total, seconds=time.monotonic() - start)
