"""Workers on this machine. They import nothing of the user's script, so it needs no main guard."""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import Counter
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

from stim_aod.errors import InputError, warn
from stim_aod.running.pool import Batch, Call, Result

_MAX_DEATHS = 3  # Of one batch's workers in a row.
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], "1")
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from stim_aod.running.worker import serve; serve()"
)

_resting: list["_Worker"] = []  # Starting a worker takes a second, so the next run gets these.


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


class LocalPool:
    def __init__(self, workers: int | None) -> None:
        self._count = workers or usable_cores()
        self._replies: queue.SimpleQueue[tuple[_Worker, Any]] = queue.SimpleQueue()
        self._workers: dict[Hashable, _Worker] = {}
        self._running: dict[_Worker, tuple[Hashable, Batch | Call]] = {}
        self._deaths: Counter[Hashable] = Counter()

    def worker_ids(self) -> Sequence[Hashable]:
        return range(self._count)

    def submit(self, worker_id: Hashable, work: Batch | Call) -> None:
        if worker_id not in self._workers or not self._workers[worker_id].is_alive:
            self._workers[worker_id] = _resting_or_new_worker()
        worker = self._workers[worker_id]
        worker.replies, self._running[worker] = self._replies, (worker_id, work)
        if isinstance(work, Call):
            worker.key = None
            worker.send(pickle.dumps(work))
            return
        key = work.job.identity.strong_id
        job = b"" if worker.key == key else pickle.dumps(work.job)
        worker.key = key
        worker.send((key, job, work.shots, work.seed))

    def finished(self, timeout: float) -> list[tuple[Hashable, Result]]:
        try:
            worker, reply = self._replies.get(timeout=timeout)
        except queue.Empty:
            return []
        if worker not in self._running:
            return []
        worker_id, work = self._running.pop(worker)
        if isinstance(reply, Result):
            self._deaths[worker_id] = 0
            return [(worker_id, reply)]
        if reply is not None and not isinstance(reply, MemoryError):
            raise reply
        self._workers.pop(worker_id).stop()
        self._deaths[worker_id] += 1
        if self._deaths[worker_id] >= _MAX_DEATHS:
            raise InputError(
                f"a worker died {_MAX_DEATHS} times in a row, perhaps for lack of memory; "
                "finished shots are kept in any --out file, so resume with fewer --workers"
            )
        warn("a worker died; its batch starts again on a new one")
        self.submit(worker_id, work)
        return []

    def close(self) -> None:
        for worker in self._workers.values():
            if worker in self._running or len(_resting) >= usable_cores():
                worker.stop()
            else:
                worker.key = None
                worker.send(None)
                _resting.append(worker)


class _Worker:
    def __init__(self) -> None:
        self.key: str | None = None
        self.replies: queue.SimpleQueue[tuple[_Worker, Any]] = queue.SimpleQueue()
        self._owner = os.getpid()
        self._requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # Ctrl-C is for the parent alone.
        )
        for task in self._read, self._write:
            threading.Thread(target=task, daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return self._owner == os.getpid() and self._process.poll() is None

    def send(self, request: object) -> None:
        self._requests.put(request)

    def stop(self) -> None:
        if self.is_alive:
            self._process.kill()
            self._process.wait()

    def _write(self) -> None:
        assert self._process.stdin is not None
        with suppress(OSError), self._process.stdin as pipe:
            while (request := self._requests.get()) is not ...:
                pickle.dump(request, pipe)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with suppress(Exception), self._process.stdout as pipe:
            while True:
                reply = pickle.load(pipe)
                self.replies.put((self, reply))
        self._requests.put(...)
        self._process.kill()
        self._process.wait()
        self.replies.put((self, None))


def _resting_or_new_worker() -> _Worker:
    while _resting:
        if (worker := _resting.pop()).is_alive:
            return worker
    try:
        return _Worker()
    except OSError as error:
        raise InputError(f"cannot start a worker ({error.strerror}); use fewer --workers") from None


@atexit.register
def _dismiss() -> None:
    while _resting:
        _resting.pop().stop()
