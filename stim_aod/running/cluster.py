"""Workers on a Dask cluster. They set up and sample, and the caller is the one writer."""

import logging
import pickle
import queue
import time
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from stim_aod.errors import InputError, warn
from stim_aod.running.pool import Batch, Call, Result, WorkerState

_CONNECT_SECONDS = 10
_CENSUS_SECONDS = 2
_FETCH_SECONDS = 120  # For the result of a call, which may be a large error model.
_RESUME = "finished shots are kept in any --out file, so the same command resumes"


def _version_asker() -> Callable[[], str | None]:
    """An inner function is pickled whole, and so it runs where this package is missing."""

    def version() -> str | None:
        try:
            return str(__import__("stim_aod").__version__)
        except ImportError:
            return None

    return version


_states: dict[Hashable, WorkerState] = {}  # On a worker: one for each of its threads.


class ClusterPool:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "a scheduler needs Dask; run `pip install 'dask[distributed]'`"
            ) from None
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler at {address} ({error}); check the address"
            ) from None
        self._address, self._distributed = address, distributed
        self._log = logging.getLogger("distributed.client")
        self._log.addFilter(_silence)  # It tells of a lost scheduler with tracebacks.
        self._worker_ids: list[Hashable] = [None]
        self._next_census = 0.0
        self._jobs: dict[str, Any] = {}  # Unlike scattered data, these survive their worker.
        self._running: dict[Hashable, tuple[str, Any]] = {}
        self._ended: queue.SimpleQueue[Hashable] = queue.SimpleQueue()
        self._checked: set[str] = set()
        try:
            self._require_our_version(
                {"the scheduler": self._client.run_on_scheduler(_version_asker())}
            )
        except InputError:
            self.close()
            raise

    def worker_ids(self) -> Sequence[Hashable]:
        if time.monotonic() >= self._next_census:
            with self._connected():
                threads = self._client.nthreads()
                if new := sorted(threads.keys() - self._checked):
                    versions = self._client.run(_version_asker(), workers=new, on_error="ignore")
                    self._require_our_version({f"the worker {k}": v for k, v in versions.items()})
                    self._checked |= versions.keys()
            if self._worker_ids and not threads:
                warn(f"the cluster at {self._address} has no worker; waiting for one")
            self._worker_ids = [(name, i) for name, count in threads.items() for i in range(count)]
            self._next_census = time.monotonic() + _CENSUS_SECONDS
            wanted = {key for key, _ in self._running.values()}
            self._jobs = {key: job for key, job in self._jobs.items() if key in wanted}
        return self._worker_ids

    def submit(self, worker_id: Any, work: Batch | Call) -> None:
        worker, thread = worker_id
        key = "" if isinstance(work, Call) else work.job.identity.strong_id
        with self._connected():
            request: tuple[Any, ...]
            if isinstance(work, Call):
                request = WorkerState.call, pickle.dumps(work)
            else:
                if key not in self._jobs:
                    self._jobs[key] = self._client.submit(bytes, pickle.dumps(work.job), pure=False)
                request = WorkerState.take, key, self._jobs[key], work.shots, work.seed
            where = {"workers": [worker], "allow_other_workers": True}
            future = self._client.submit(_with_state, thread, *request, pure=False, **where)
            self._running[worker_id] = key, future
            future.add_done_callback(lambda _: self._ended.put(worker_id))

    def finished(self, timeout: float) -> list[tuple[Hashable, Result]]:
        ended = []
        with suppress(queue.Empty):
            ended.append(self._ended.get(timeout=timeout))
            while True:
                ended.append(self._ended.get_nowait())
        found = []
        for worker_id in ended:
            with self._connected():
                try:
                    key, future = self._running[worker_id]
                    patience = _CENSUS_SECONDS if key else _FETCH_SECONDS
                    found.append((worker_id, future.result(timeout=patience)))
                    del self._running[worker_id]
                except TimeoutError:  # Its worker died before handing it over, so it runs again.
                    self._ended.put(worker_id)
                    break
        for worker_id in ended[len(found) + 1 :]:
            self._ended.put(worker_id)
        return found

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=_CENSUS_SECONDS)
        self._log.removeFilter(_silence)

    def _require_our_version(self, versions: Mapping[str, str | None]) -> None:
        ours = _version_asker()()
        for place, version in versions.items():
            if version != ours:
                held = f"stim_aod {version}" if version else "no stim_aod"
                raise InputError(
                    f"{place} at {self._address} has {held}; install this version, "
                    f"{ours}, on the cluster"
                )

    @contextmanager
    def _connected(self) -> Iterator[None]:
        lost = InputError(f"lost the Dask scheduler at {self._address}; {_RESUME}")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except self._distributed.KilledWorker:
            raise InputError(f"workers keep dying, perhaps for lack of memory; {_RESUME}") from None
        except Exception as error:
            is_cut = isinstance(error, OSError) or "Cancelled" in type(error).__name__
            if is_cut or self._client.status != "running":
                raise lost from None
            raise


def _silence(record: logging.LogRecord) -> bool:
    return False


def _with_state(thread: int, method: Callable[..., Result], *request: Any) -> Result:
    state = _states.pop(thread, None) or WorkerState()
    result = method(state, *request)
    _states[thread] = state
    return result
