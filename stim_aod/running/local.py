"""Workers on this machine. loky imports nothing of the user's script, so it needs no main guard."""

import multiprocessing
import os
import pickle
import queue
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any, NamedTuple

import loky

from stim_aod.errors import InputError, warn
from stim_aod.running.pool import (
    Batch,
    Call,
    CallResult,
    Result,
    SamplerMissing,
    WorkerState,
    on_worker,
)
from stim_aod.running.worker import prepare

_MOST_DEATHS = 3  # In a row, of the workers that try one batch or call.
_IDLE_SECONDS = 60  # After these, a worker's process ends. More work starts it again.
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "RAYON_NUM_THREADS": "1",
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # Or loky would take a large sampler for a leak.
}


class _Worker:
    """One process. It has an executor to itself, so that a job's batches find their sampler."""

    def __init__(self) -> None:
        self.strong_id: str | None = None  # Of the job whose sampler it holds.
        self._last_submitted = time.monotonic()
        lifeline, self._parents_end = multiprocessing.Pipe(duplex=False)
        self._executor = loky.ProcessPoolExecutor(
            max_workers=1,
            timeout=_IDLE_SECONDS,
            initializer=prepare,
            initargs=(lifeline,),
            env=_ENVIRONMENT,
        )

    def start(self, work: Batch | Call) -> Future[Result]:
        if isinstance(work, Call):
            self.strong_id = None
            return self._submit(WorkerState.call, pickle.dumps(work))
        strong_id = work.job.identity.strong_id
        job = None if strong_id == self.strong_id else pickle.dumps(work.job)
        self.strong_id = strong_id
        return self._submit(WorkerState.sample, strong_id, job, work.shots, work.seed)

    def free(self) -> None:
        self.strong_id = None
        self._submit(WorkerState.free)

    def kill(self) -> None:
        self._executor.shutdown(kill_workers=True)

    def _submit(self, method: Callable[..., Any], *arguments: Any) -> Future[Result]:
        with _allowing_children(), _holding_back_ctrl_c():  # This may start the process.
            if time.monotonic() - self._last_submitted > _IDLE_SECONDS:
                # loky watches a restarted process for its death only from the next submission on.
                self._executor.submit(int)
            self._last_submitted = time.monotonic()
            future: Future[Result] = self._executor.submit(on_worker, 0, method, *arguments)
        return future


@contextmanager
def _allowing_children() -> Iterator[None]:
    """Python lets no daemon, such as a worker of the user's own pool, start a process.

    That rule is against orphans, and our workers end with their parent.
    """
    this_process = multiprocessing.current_process()
    was_daemon = this_process.daemon
    this_process.daemon = False
    try:
        yield
    finally:
        this_process.daemon = was_daemon


@contextmanager
def _holding_back_ctrl_c() -> Iterator[None]:
    """A new process inherits the block, so that Ctrl-C gets no traceback from it as it starts."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # If it started inside, it would lift the block.
    blocked_before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked_before)


_resting: list[_Worker] = []  # Starting a worker takes a second, so the next run gets these.


class _Running(NamedTuple):
    work: Batch | Call
    future: Future[Result]


class LocalPool:
    """A `Pool` of so many processes, or of one for each core. Each starts with its first work."""

    def __init__(self, workers: int | None) -> None:
        self._count = workers or loky.cpu_count()
        self._workers: dict[Hashable, _Worker] = {}
        self._running: dict[Hashable, _Running] = {}
        self._ended: queue.SimpleQueue[Hashable] = queue.SimpleQueue()
        self._deaths: Counter[Hashable] = Counter()

    def worker_ids(self) -> Sequence[Hashable]:
        return range(self._count)

    def submit(self, worker_id: Hashable, work: Batch | Call) -> None:
        try:
            if worker_id not in self._workers:
                self._workers[worker_id] = _resting.pop() if _resting else _Worker()
            future = self._workers[worker_id].start(work)
        except loky.BrokenProcessPool:  # It died while it was idle, so no work was lost.
            self._workers.pop(worker_id).kill()
            self.submit(worker_id, work)
        except OSError as error:
            self._workers.pop(worker_id, None)
            raise InputError(
                f"cannot start a worker ({error.strerror}); use fewer --workers"
            ) from None
        else:
            self._running[worker_id] = _Running(work, future)
            future.add_done_callback(lambda _: self._ended.put(worker_id))

    def finished(self, timeout: float) -> list[tuple[Hashable, Result]]:
        try:
            worker_id = self._ended.get(timeout=timeout)
        except queue.Empty:
            return []
        work, future = self._running.pop(worker_id)
        try:
            result = future.result()
        except SamplerMissing:  # Its process ended for want of work, and has started again.
            self._workers[worker_id].strong_id = None
        except (loky.BrokenProcessPool, MemoryError):
            self._note_death(worker_id)
        else:
            self._deaths[worker_id] = 0
            if isinstance(result, CallResult):
                self._workers[worker_id].strong_id = result.held_sampler
            return [(worker_id, result)]
        self.submit(worker_id, work)
        return []

    def close(self) -> None:
        # A child of `multiprocessing` would wait for its resting workers before it could end.
        most_resting = 0 if multiprocessing.parent_process() else loky.cpu_count()
        for worker_id, worker in self._workers.items():
            if worker_id in self._running or len(_resting) >= most_resting:
                worker.kill()
            else:
                with suppress(loky.BrokenProcessPool):
                    worker.free()
                    _resting.append(worker)

    def _note_death(self, worker_id: Hashable) -> None:
        self._workers.pop(worker_id).kill()
        self._deaths[worker_id] += 1
        if self._deaths[worker_id] >= _MOST_DEATHS:
            raise InputError(
                f"a worker died {_MOST_DEATHS} times in a row, perhaps for lack of memory; "
                "finished shots are kept in any --out file, so resume with fewer --workers"
            )
        warn("a worker died; its batch starts again on a new one")


if hasattr(os, "register_at_fork"):  # A forked process must not take its parent's workers.
    os.register_at_fork(after_in_child=_resting.clear)
