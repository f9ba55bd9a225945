"""Workers on a Dask cluster. They set up and sample, and the caller is the one writer."""

import logging
import pickle
import queue
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from stim_aod.errors import InputError, warn
from stim_aod.running.pool import Batch, Call, Result, WorkerState, on_worker

_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 2
_CENSUS_SECONDS = 2  # Between two looks at which workers there are.
_FETCH_BATCH_SECONDS = 2
_FETCH_CALL_SECONDS = 120  # A call's result may be a large error model.
_RESUME = "finished shots are kept in any --out file, so the same command resumes"


class _Running(NamedTuple):
    strong_id: str | None  # A batch has its job's, and a call has none.
    future: Any


class ClusterPool:
    """A `Pool` of the threads of a cluster's workers, which may come and go.

    A worker's id is the pair of its process's address and its thread's number.
    """

    def __init__(self, address: str) -> None:
        self._address = address
        self._client = _connect(address)
        self._log = logging.getLogger("distributed.client")
        self._log.addFilter(_silence)  # It tells of a lost scheduler with tracebacks.
        self._worker_ids: list[Hashable] | None = None  # Until the first census.
        self._next_census = 0.0
        self._checked: set[str] = set()  # The processes that are known to have our version.
        # A future of each pickled job, by strong id. Unlike scattered data, it survives its worker.
        self._jobs: dict[str, Any] = {}
        self._running: dict[Hashable, _Running] = {}
        self._ended: queue.SimpleQueue[Hashable] = queue.SimpleQueue()
        try:
            version = self._client.run_on_scheduler(_version_asker())
            self._require_our_version("the scheduler", version)
        except InputError:
            self.close()
            raise

    def worker_ids(self) -> Sequence[Hashable]:
        if time.monotonic() >= self._next_census:
            self._take_census()
            self._next_census = time.monotonic() + _CENSUS_SECONDS
            in_use = {running.strong_id for running in self._running.values()}
            self._jobs = {key: job for key, job in self._jobs.items() if key in in_use}
        return self._worker_ids or []

    def submit(self, worker_id: Any, work: Batch | Call) -> None:
        process, thread = worker_id
        request: tuple[Any, ...]
        with self._connected():
            if isinstance(work, Call):
                strong_id = None
                request = (WorkerState.call, pickle.dumps(work))
            else:
                strong_id = work.job.identity.strong_id
                if strong_id not in self._jobs:
                    pickled = pickle.dumps(work.job)
                    self._jobs[strong_id] = self._client.submit(bytes, pickled, pure=False)
                job = self._jobs[strong_id]
                request = (WorkerState.sample, strong_id, job, work.shots, work.seed)
            future = self._client.submit(
                on_worker, thread, *request, pure=False, workers=[process], allow_other_workers=True
            )
            self._running[worker_id] = _Running(strong_id, future)
            future.add_done_callback(lambda _: self._ended.put(worker_id))

    def finished(self, timeout: float) -> list[tuple[Hashable, Result]]:
        results: list[tuple[Hashable, Result]] = []
        with suppress(queue.Empty):
            while True:
                worker_id = self._ended.get(timeout=0 if results else timeout)
                result = self._fetch(self._running[worker_id])
                if result is None:
                    self._ended.put(worker_id)
                    break
                del self._running[worker_id]
                results.append((worker_id, result))
        return results

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=_CLOSE_SECONDS)
        self._log.removeFilter(_silence)

    def _fetch(self, running: _Running) -> Result | None:
        """None if the worker died before it handed the result over. Dask then runs it again."""
        seconds = _FETCH_BATCH_SECONDS if running.strong_id else _FETCH_CALL_SECONDS
        with self._connected(), suppress(TimeoutError):
            result: Result = running.future.result(timeout=seconds)
            return result
        return None

    def _take_census(self) -> None:
        with self._connected():
            threads = self._client.nthreads()
            newcomers = sorted(threads.keys() - self._checked)
            if newcomers:
                versions = self._client.run(_version_asker(), workers=newcomers, on_error="ignore")
                for process, version in versions.items():
                    self._require_our_version(f"the worker {process}", version)
                    self._checked.add(process)
        was_empty = self._worker_ids == []
        if not threads and not was_empty:
            warn(f"the cluster at {self._address} has no worker; waiting for one")
        self._worker_ids = [
            (process, thread) for process, count in threads.items() for thread in range(count)
        ]

    def _require_our_version(self, place: str, version: str | None) -> None:
        ours = _version_asker()()
        if version != ours:
            installed = f"stim_aod {version}" if version else "no stim_aod"
            raise InputError(
                f"{place} at {self._address} has {installed}; install this version, "
                f"{ours}, on the cluster"
            )

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Turn Dask's many ways of failing into two messages."""
        from distributed import KilledWorker

        lost = InputError(f"lost the Dask scheduler at {self._address}; {_RESUME}")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except KilledWorker:
            raise InputError(f"workers keep dying, perhaps for lack of memory; {_RESUME}") from None
        except Exception as error:
            is_cut_off = isinstance(error, OSError) or "Cancelled" in type(error).__name__
            if is_cut_off or self._client.status != "running":
                raise lost from None
            raise


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask; run `pip install 'dask[distributed]'`") from None
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler at {address} ({error}); check the address") from None


def _version_asker() -> Callable[[], str | None]:
    """An inner function is pickled whole, and so it runs where this package is missing."""

    def version() -> str | None:
        try:
            return str(__import__("stim_aod").__version__)
        except ImportError:
            return None

    return version


def _silence(record: logging.LogRecord) -> bool:
    return False
