"""Taking shots on this machine's cores, with sinter's workers."""

import multiprocessing
import os
import sys
import threading
import time
import types
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import sinter

from stim_aod.analysis.jobs import Job

_FLUSH_SECONDS = 3


def batches(
    due: Sequence[tuple[Job, int, int]], workers: int | None
) -> Generator[sinter.TaskStats, None, None]:
    """Finished batches, until each job has had its further shots or its further errors."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    sampler = _JobSampler({job.task.strong_id(): job for job, _, _ in due})
    for job, shots, errors in due:
        job.task.collection_options = sinter.CollectionOptions(max_shots=shots, max_errors=errors)
    updates = sinter.iter_collect(
        num_workers=workers or cores or 1,
        tasks=[job.task for job, _, _ in due],
        custom_decoders={job.task.decoder: sampler for job, _, _ in due},
        allowed_cpu_affinity_ids=[],  # Pinned workers would collide with those of other sweeps.
        max_batch_seconds=_FLUSH_SECONDS,
        max_batch_size=2**14,
    )
    with closing(updates):
        next(updates)
        with _main_hidden():  # The workers start here.
            first = next(updates)
        yield from first.new_stats
        for update in updates:
            yield from update.new_stats


class _JobSampler(sinter.Sampler):
    def __init__(self, jobs: dict[str, Job]) -> None:
        self.jobs = jobs

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        return self.jobs[task.strong_id()].compiled()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state
        threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    """A worker of a killed sweep would otherwise sample on for nobody."""
    while (parent := multiprocessing.parent_process()) is None:
        time.sleep(0.1)
    parent.join()
    os._exit(1)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Spawned workers would run the user's script again. Ours need nothing from it."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
