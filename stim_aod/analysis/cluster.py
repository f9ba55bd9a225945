"""Taking shots on a Dask cluster. Workers only sample; the caller is the one writer."""

import pickle
import threading
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sinter

from stim_aod.analysis.jobs import Job
from stim_aod.errors import InputError, warn

_BATCH_SECONDS = 2
_CONNECT_SECONDS = 10

_worker_state = threading.local()


@dataclass(eq=False)
class _Remainder:
    """What is left of a job."""

    job: Job
    shots: int  # Not yet handed out.
    errors: int
    handle: Any = None  # The job on the cluster. Unlike scattered data, it survives its worker.
    batch: int = 16


def batches(
    due: Sequence[tuple[Job, int, int]], address: str
) -> Generator[sinter.TaskStats, None, None]:
    """Finished batches. Dask reruns a dead worker's batch, and each counts once, on arrival."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask; run `pip install 'dask[distributed]'`") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler at {address} ({error}); check the address") from None
    waiting = [_Remainder(*entry) for entry in due]
    running: dict[Any, _Remainder] = {}
    with client, client.as_current():
        if not client.nthreads():
            warn("the cluster has no worker yet; waiting for one")
        while (
            waiting := [rest for rest in waiting if min(rest.shots, rest.errors) > 0]
        ) or running:
            slots = sum(client.nthreads().values()) + 1
            for rest in waiting:
                while rest.shots and len(running) < slots:
                    running[_submit(client, rest)] = rest
            for future in distributed.wait(list(running), return_when="FIRST_COMPLETED").done:
                rest, result = running.pop(future), future.result()
                rest.errors -= result.errors
                fitting = int(result.shots * _BATCH_SECONDS / max(result.seconds, 1e-6))
                rest.batch = max(1, min(fitting, max(rest.batch, 8 * result.shots)))
                yield replace(rest.job.no_shots(), **vars(result))


def _submit(client: Any, rest: _Remainder) -> Any:
    if rest.handle is None:
        rest.handle = client.submit(bytes, pickle.dumps(rest.job), pure=False)
    shots = min(rest.shots, rest.batch)
    rest.shots -= shots
    return client.submit(_sample, rest.job.task.strong_id(), rest.handle, shots, pure=False)


def _sample(strong_id: str, job: bytes, shots: int) -> sinter.AnonTaskStats:
    if getattr(_worker_state, "strong_id", None) != strong_id:
        _worker_state.sampler, _worker_state.strong_id = pickle.loads(job).compiled(), strong_id
    total = sinter.AnonTaskStats()
    while total.shots < shots:
        total += _worker_state.sampler.sample(min(shots - total.shots, 2**14))
    return total
