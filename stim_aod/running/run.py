"""The loop that keeps the workers busy, first with setting tasks up and then with their shots.

A run is given *work*, which is of three kinds:

- A `PlannedJob` can be sampled at once.
- A `SetUp` is a generator. It yields the calls that it depends on, such as the analysis of a
  circuit's errors. Workers make them, and it is sent their results. In the end it returns the work
  that takes its place.
- A `Reference` is a set-up that the user did not ask for, such as that of free movement. Its tasks
  stop when the others are done.
"""

import math
import time
from collections import deque
from collections.abc import Generator, Hashable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from typing import Any, NamedTuple

import sinter

from stim_aod.errors import InputError, only_noting, warn
from stim_aod.estimators.job import Job
from stim_aod.experiment.identity import name_of
from stim_aod.running.journal import Journal
from stim_aod.running.pool import Call, CallResult, Pool
from stim_aod.running.progress import Progress
from stim_aod.running.results import Totals
from stim_aod.running.task_state import Limits, TaskState

_POLL_SECONDS = 0.5
_LONGEST_TURN_SECONDS = 1  # A longer turn of the loop was our own work or sleep, and no stall.


class PlannedJob(NamedTuple):
    """A job, and for each experiment that it serves, the job to run if its estimate is doubtful."""

    job: Job
    fallback: Sequence[Job] = ()


SetUp = Generator[list[Call], list[Any], Sequence["Work"]]


class Reference(NamedTuple):
    """A set-up of low priority, whose rate only sets the scale, as that of free movement does.

    If it `can_wait`, it only begins once a worker is spare.
    """

    set_up: SetUp
    can_wait: bool


Work = PlannedJob | SetUp | Reference


class SampledJob(NamedTuple):
    plan: PlannedJob
    task: TaskState
    is_reference: bool


class _Priority(NamedTuple):
    """The least gets the next worker: set-ups, then jobs not begun, then help for the others."""

    running_batches: float
    is_sampling: bool
    position: tuple[int, ...]


@dataclass(eq=False)
class _Item:
    """A piece of work within a run.

    Attributes:
        position: That of the set-up which it replaces, and then its own among the successors.
            Sorting by it gives the order in which the work was asked for.
        reference: The reference that it belongs to, if any.
    """

    position: tuple[int, ...]
    reference: Reference | None

    @property
    def can_wait(self) -> bool:
        return self.reference is not None and self.reference.can_wait

    def _priority(self, running_batches: int, *, is_sampling: bool, gives_way: bool) -> _Priority:
        if self.reference is None:
            return _Priority(running_batches, is_sampling, self.position)
        if running_batches:  # A reference gets a second worker last of all.
            return _Priority(math.inf, False, self.position)
        if gives_way:  # It comes once each of the other jobs has a worker.
            return _Priority(0.5, False, self.position)
        return _Priority(-1, False, self.position)  # A small reference has a head start.


@dataclass(eq=False)
class _SetUpItem(_Item):
    set_up: SetUp
    has_begun: bool = False
    waiting_calls: deque[tuple[int, Call]] = field(default_factory=deque)  # With their indices.
    results: list[CallResult | None] = field(default_factory=list)  # Of the calls that it awaits.
    successors: list["_AnyItem"] | None = None  # Once it has ended.

    @property
    def holds_run_open(self) -> bool:
        return not self.can_wait and self.successors is None

    @property
    def wants_worker(self) -> bool:
        return bool(self.waiting_calls) or (self.can_wait and not self.has_begun)

    @property
    def priority(self) -> _Priority:
        return self._priority(0, is_sampling=False, gives_way=self.can_wait)

    def next_calls(self) -> list[Call]:
        """Pass the set-up its results, or their first error. Its end raises StopIteration."""
        if not self.has_begun:
            self.has_begun = True
            return next(self.set_up)
        values = []
        for result in self.results:
            assert result is not None
            values.append(result.value)
            for message, level in result.warnings:
                warn(message, level)
        errors = [value for value in values if isinstance(value, InputError)]
        return self.set_up.throw(errors[0]) if errors else self.set_up.send(values)


@dataclass(eq=False)
class _JobItem(_Item):
    plan: PlannedJob
    task: TaskState  # Items whose jobs have one strong id share it.

    @property
    def holds_run_open(self) -> bool:
        if self.can_wait:
            return False
        if self.task.running_batches:
            return True
        if self.reference:
            return not self.task.stats.shots
        return not self.task.is_done

    @property
    def wants_worker(self) -> bool:
        return self.task.wants_shots

    @property
    def gives_way(self) -> bool:
        """Whether it only gets a spare worker from now on.

        Only a reference does so: from the start if it can wait, or else after its head start.
        """
        return self.reference is not None and (self.can_wait or self.task.has_had_head_start)

    @property
    def priority(self) -> _Priority:
        return self._priority(self.task.running_batches, is_sampling=True, gives_way=self.gives_way)


_AnyItem = _SetUpItem | _JobItem


class _RunningCall(NamedTuple):
    item: _SetUpItem
    slot: int  # In the item's results.
    label: str


@dataclass
class _RunningBatch:
    task: TaskState
    seconds_allowed: float  # From now on, before it is taken to have stalled.


class Run:
    """Shares some work among a pool's workers, and adds each finished batch to a journal."""

    def __init__(self, pool: Pool, journal: Journal, limits: Limits, progress: Progress | None):
        self._pool = pool
        self._journal = journal
        self._limits = limits
        self._progress = progress
        self._jobs: dict[str, list[_JobItem]] = {}  # By strong id.
        self._main_tasks: list[TaskState] = []  # All but those of references.
        self._unfinished: set[_AnyItem] = set()  # The run lasts while there are any.
        self._queue: list[tuple[_Priority, int, _AnyItem]] = []  # A heap, with stale entries.
        self._unannounced: deque[_AnyItem] = deque()  # Whose order the journal has yet to learn.
        self._calls: dict[Hashable, _RunningCall] = {}  # By worker.
        self._batches: dict[Hashable, _RunningBatch] = {}  # By worker.
        self._held_sampler: dict[Hashable, str] = {}  # Its job's strong id, by worker.

    def sample(self, work: Iterable[Work]) -> list[SampledJob]:
        """Each job with its task, in the order of the work, whichever worker ends first."""
        items = self._add_items(work, within=(), reference=None)
        self._unannounced.extend(items)
        to_begin = deque(item for item in items if isinstance(item, _SetUpItem))
        turn_start = time.monotonic()
        while self._unfinished:
            if to_begin:  # Building circuits takes a while, so the workers are served in between.
                self._advance(to_begin.popleft())
            self._announce_order()
            worker_ids = self._pool.worker_ids()
            for worker_id in worker_ids:
                if worker_id not in self._calls and worker_id not in self._batches:
                    self._employ(worker_id)
            awaits_workers = self._calls or self._batches or not worker_ids
            may_sleep = awaits_workers and self._unfinished and not to_begin
            self._collect(timeout=_POLL_SECONDS if may_sleep else 0)

            now = time.monotonic()
            self._watch_for_stalls(worker_ids, min(now - turn_start, _LONGEST_TURN_SECONDS))
            turn_start = now
            if self._progress:
                labels = [call.label for call in self._calls.values()]
                self._progress.update(self._main_tasks, labels, len(worker_ids))
        if self._progress:
            self._progress.finish(self._main_tasks)
        jobs = [item for alike in self._jobs.values() for item in alike]
        jobs.sort(key=lambda item: item.position)
        return [SampledJob(item.plan, item.task, item.reference is not None) for item in jobs]

    def _add_items(
        self, work: Iterable[Work], within: tuple[int, ...], reference: Reference | None
    ) -> list[_AnyItem]:
        items: list[_AnyItem] = []
        for index, piece in enumerate(work):
            position = (*within, index)
            if isinstance(piece, PlannedJob):
                items.append(self._add_job(piece, position, reference))
            elif isinstance(piece, Reference):
                items.append(_SetUpItem(position, piece, piece.set_up))
            else:
                items.append(_SetUpItem(position, reference, piece))
            self._note_change(items[-1])
        return items

    def _add_job(
        self, plan: PlannedJob, position: tuple[int, ...], reference: Reference | None
    ) -> _JobItem:
        job = plan.job
        alike = self._jobs.setdefault(job.identity.strong_id, [])
        if alike:
            task = alike[0].task
        else:
            limits = self._limits.for_reference(job) if reference else self._limits
            task = TaskState(job, earlier(job, self._journal.totals), limits)
        if reference:
            self._journal.admit(job.identity.strong_id)
        else:
            self._main_tasks.append(task)
        alike.append(_JobItem(position, reference, plan, task))
        return alike[-1]

    def _note_change(self, item: _AnyItem) -> None:
        if item.holds_run_open:
            self._unfinished.add(item)
        else:
            self._unfinished.discard(item)
        if item.wants_worker:
            heappush(self._queue, (item.priority, id(item), item))

    def _announce_order(self) -> None:
        """Tell the journal the order of the jobs, up to the first set-up that has not ended."""
        items = self._unannounced
        while items:
            item = items.popleft()
            if item.reference:
                continue
            if isinstance(item, _JobItem):
                self._journal.expect([item.task.stats.strong_id])
            elif item.successors is not None:
                items.extendleft(reversed(item.successors))
            else:
                items.appendleft(item)
                return

    def _advance(self, item: _SetUpItem) -> None:
        """Begin a set-up, or go on with it once its calls have ended."""
        try:
            with only_noting() if item.reference else nullcontext():
                calls = item.next_calls()
        except StopIteration as end:
            item.successors = self._add_items(end.value, item.position, item.reference)
            for successor in item.successors:
                if isinstance(successor, _SetUpItem) and not successor.can_wait:
                    self._advance(successor)
        else:
            item.waiting_calls = deque(enumerate(calls))
            item.results = [None] * len(calls)
        self._note_change(item)

    def _employ(self, worker_id: Hashable) -> None:
        """Keep a worker to the job whose sampler it holds, or else give it the most urgent work."""
        item = self._own_job(worker_id) or self._most_urgent()
        if item is None:
            return
        if isinstance(item, _JobItem):
            batch = item.task.next_batch()
            self._pool.submit(worker_id, batch)
            seconds_allowed = item.task.seconds_allowed(batch.shots)
            self._batches[worker_id] = _RunningBatch(item.task, seconds_allowed)
            self._held_sampler[worker_id] = batch.job.identity.strong_id
        else:
            slot, call = item.waiting_calls.popleft()
            self._pool.submit(worker_id, call)
            self._calls[worker_id] = _RunningCall(item, slot, call.label)
            self._held_sampler.pop(worker_id, None)
        self._note_change(item)

    def _own_job(self, worker_id: Hashable) -> _JobItem | None:
        alike = self._jobs.get(self._held_sampler.get(worker_id, ""))
        if not alike or not alike[0].wants_worker:
            return None
        has_to_queue = alike[0].gives_way and not alike[0].can_wait  # It came before its turn.
        return None if has_to_queue else alike[0]

    def _most_urgent(self) -> _AnyItem | None:
        while self._queue:
            priority, _, item = heappop(self._queue)
            is_stale = priority != item.priority or not item.wants_worker
            if is_stale:
                continue
            if isinstance(item, _JobItem) or item.has_begun:
                return item
            self._advance(item)  # A reference that has waited for a spare worker.
        return None

    def _collect(self, timeout: float) -> None:
        for worker_id, result in self._pool.finished(timeout):
            if isinstance(result, CallResult):
                self._record_call(worker_id, result)
            else:
                self._record_batch(worker_id, result)
        self._announce_order()
        self._journal.flush()

    def _record_call(self, worker_id: Hashable, result: CallResult) -> None:
        item, slot, _ = self._calls.pop(worker_id)
        item.results[slot] = result
        if result.held_sampler:
            self._held_sampler[worker_id] = result.held_sampler
        if all(item.results):
            self._advance(item)

    def _record_batch(self, worker_id: Hashable, result: sinter.AnonTaskStats) -> None:
        task = self._batches.pop(worker_id).task
        self._journal.add(task.record(result))
        for item in self._jobs[task.job.identity.strong_id]:
            self._note_change(item)

    def _watch_for_stalls(self, worker_ids: Sequence[Hashable], seconds: float) -> None:
        """Count time against each batch, unless its worker has left the cluster."""
        for worker_id in self._batches.keys() & set(worker_ids):
            batch = self._batches[worker_id]
            batch.seconds_allowed -= seconds
            if batch.seconds_allowed < 0:
                job = batch.task.job
                raise InputError(
                    f"{name_of(job.metadata) or 'a task'}: {job.identity.decoder} has stalled on a "
                    "shot; finished shots are kept in any --out file, so resume, or try another "
                    "--decoder"
                )


def earlier(job: Job, totals: Totals) -> sinter.TaskStats:
    """The job's row so far."""
    row = totals.get(job.identity.strong_id)
    if row is None:
        return job.identity
    return replace(row, custom_counts=row.custom_counts | job.identity.custom_counts)
