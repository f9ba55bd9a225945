"""The loop that keeps the workers busy, first with setting tasks up and then with their shots."""

import math
import time
from collections import deque
from collections.abc import Generator, Hashable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from itertools import chain
from typing import Any, NamedTuple

import sinter

from stim_aod.errors import InputError, only_noting, warn
from stim_aod.estimators.job import Job
from stim_aod.experiment.identity import name_of
from stim_aod.running.journal import Journal
from stim_aod.running.pool import Call, Outcome, Pool
from stim_aod.running.progress import Progress
from stim_aod.running.results import Totals
from stim_aod.running.task_state import Limits, TaskState


class ReadyJob(NamedTuple):
    """A job, and those to run if its estimates turn out doubtful."""

    job: Job
    fallback: Sequence[Job] = ()


# A set-up yields the calls that it depends on, each with a name, and is sent their results. It
# returns the work that takes its place.
SetUp = Generator[list[Call], list[Any], Sequence["Work"]]


class Reference(NamedTuple):
    """A set-up whose tasks stop when the others are done. If it `can_wait`, it may never start."""

    set_up: SetUp
    can_wait: bool


Work = ReadyJob | SetUp | Reference


@dataclass(eq=False)
class _Item:
    """A set-up and the calls that it depends on, or a job and its task."""

    work: ReadyJob | SetUp
    reference: Reference | None
    place: tuple[int, ...]  # That of the set-up which it replaces, and then its own among its kin.
    task: TaskState | None = None
    outcomes: list[Outcome | None] | None = None  # None until a set-up has begun.
    calls: deque[tuple[int, Call]] = field(default_factory=deque)  # That no worker has yet.
    successors: list["_Item"] | None = None  # Once a set-up has ended.

    @property
    def can_wait(self) -> bool:
        return self.reference is not None and self.reference.can_wait

    @property
    def is_needed(self) -> bool:
        if self.task is None:
            return not self.can_wait and self.successors is None
        if self.reference is None:
            return self.task.share < 1 or self.task.batches > 0
        return not self.can_wait and (self.task.batches > 0 or not self.task.stats.shots)

    @property
    def priority(self) -> tuple[float, bool, tuple[int, ...]]:
        """A small reference is short, and goes first. A large one gets only a spare worker."""
        batches = self.task.batches if self.task else 0
        if self.reference is None:
            return batches, self.task is not None, self.place
        return math.inf if batches else 0.5 if self.can_wait else -1, False, self.place


class Run:
    """The jobs keep the order in which they were asked for, whichever worker ends first."""

    def __init__(self, pool: Pool, journal: Journal, limits: Limits, progress: Progress | None):
        self._pool, self._journal, self._limits, self._progress = pool, journal, limits, progress
        self._jobs: dict[str, list[_Item]] = {}  # By their task's id.
        self._main_tasks: list[TaskState] = []
        self._needed: set[_Item] = set()
        self._offers: list[tuple[Any, int, _Item]] = []  # A heap of items that may want a worker.
        self._unannounced: deque[_Item] = deque()  # To the journal, which keeps their order.
        self._last: dict[Hashable, str] = {}  # The task whose sampler each worker holds.
        self._calls: dict[Hashable, tuple[_Item, int, str]] = {}  # That are running.
        self._patience: dict[Hashable, float] = {}  # The seconds that each batch may still take.

    def sampled(self, work: Iterable[Work]) -> list[tuple[ReadyJob, TaskState, bool]]:
        """Each job with its task, and whether that is a reference."""
        self._unannounced = deque(items := self._as_items(work, None, ()))
        unbegun, now = deque(item for item in items if not item.task), time.monotonic()
        while self._needed:
            if unbegun:  # Building circuits takes a while, so the workers are served in between.
                self._resume(unbegun.popleft())
            self._announce()
            worker_ids = self._pool.worker_ids()
            for worker_id in worker_ids:
                if worker_id not in self._calls and worker_id not in self._patience:
                    self._employ(worker_id)
            is_busy = self._calls or self._patience or not worker_ids
            self._collect(timeout=0.5 if is_busy and self._needed and not unbegun else 0)
            before, now = now, time.monotonic()
            self._watch(worker_ids, min(now - before, 1))  # A longer gap is our own work or sleep.
            if self._progress:
                doing = [label for _, _, label in self._calls.values()]
                self._progress.update(self._main_tasks, doing, len(worker_ids))
        if self._progress:
            self._progress.finish(self._main_tasks)
        done = sorted(chain(*self._jobs.values()), key=lambda item: item.place)
        return [(i.work, i.task, bool(i.reference)) for i in done]  # type: ignore[misc]

    def _as_items(
        self, work: Iterable[Work], reference: Reference | None, within: tuple[int, ...]
    ) -> list[_Item]:
        items = []
        for index, each in enumerate(work):
            if isinstance(each, Reference):
                items.append(_Item(each.set_up, each, (*within, index)))
            else:
                items.append(_Item(each, reference, (*within, index)))
            if isinstance(each, ReadyJob):
                self._give_task(items[-1], each.job)
            self._update(items[-1])
        return items

    def _give_task(self, item: _Item, job: Job) -> None:
        alike = self._jobs.setdefault(job.identity.strong_id, [])
        limits = self._limits.for_reference(job) if item.reference else self._limits
        task = alike[0].task if alike else None
        item.task = task or TaskState(job, earlier(job, self._journal.totals), limits)
        alike.append(item)
        if item.reference:
            self._journal.admit(item.task.stats.strong_id)
        else:
            self._main_tasks.append(item.task)

    def _update(self, item: _Item) -> None:
        """Take note that the item has changed."""
        (self._needed.add if item.is_needed else self._needed.discard)(item)
        if _wants_worker(item):
            heappush(self._offers, (item.priority, id(item), item))

    def _announce(self) -> None:
        items = self._unannounced
        while items and (items[0].reference or items[0].task or items[0].successors is not None):
            item = items.popleft()
            if item.task:
                self._journal.expect([item.task.stats.strong_id])
            elif not item.reference:
                items.extendleft(reversed(item.successors or ()))

    def _resume(self, item: _Item) -> None:
        """Begin a set-up, or go on with it once its calls have ended."""
        try:
            with only_noting() if item.reference else nullcontext():
                calls = _next_calls(item)
        except StopIteration as end:
            item.successors = self._as_items(end.value, item.reference, item.place)
            for each in item.successors:
                if not (each.task or each.can_wait):
                    self._resume(each)
        else:
            item.outcomes, item.calls = [None] * len(calls), deque(enumerate(calls))
        self._update(item)

    def _employ(self, worker_id: Hashable) -> None:
        """Keep to the worker's task. Else set one up, start one, or at last help with one."""
        item: _Item | None = self._jobs.get(self._last.get(worker_id, ""), [None])[0]
        if not (item and _wants_worker(item)) and not (item := self._most_urgent()):
            return
        if task := item.task:
            self._pool.submit(worker_id, batch := task.next_batch())
            self._last[worker_id] = task.job.identity.strong_id
            self._patience[worker_id] = task.patience(batch.shots)
        else:
            index, call = item.calls.popleft()
            self._calls[worker_id] = item, index, call.label
            self._last.pop(worker_id, None)
            self._pool.submit(worker_id, call)
        self._update(item)

    def _most_urgent(self) -> _Item | None:
        while self._offers:
            priority, _, item = heappop(self._offers)
            if priority == item.priority and _wants_worker(item):  # Else the offer is stale.
                if item.task or item.calls:
                    return item
                self._resume(item)
        return None

    def _collect(self, timeout: float) -> None:
        for worker_id, result in self._pool.finished(timeout):
            if isinstance(result, Outcome):
                item, index, _ = self._calls.pop(worker_id)
                assert item.outcomes is not None
                item.outcomes[index] = result
                if result.is_ready:
                    self._last[worker_id] = result.value.identity.strong_id
                if all(item.outcomes):
                    self._resume(item)
            else:
                del self._patience[worker_id]
                self._journal.add(self._task_of(worker_id).record(result))
                for item in self._jobs[self._last[worker_id]]:
                    self._update(item)
        self._announce()
        self._journal.flush()

    def _task_of(self, worker_id: Hashable) -> TaskState:
        task = self._jobs[self._last[worker_id]][0].task
        assert task is not None
        return task

    def _watch(self, worker_ids: Sequence[Hashable], seconds: float) -> None:
        for worker_id in self._patience.keys() & set(worker_ids):
            self._patience[worker_id] -= seconds
            if self._patience[worker_id] < 0:
                job = self._task_of(worker_id).job
                raise InputError(
                    f"{name_of(job.metadata) or 'a task'}: {job.identity.decoder} has stalled on a "
                    "shot; finished shots are kept in any --out file, so resume, or try another "
                    "--decoder"
                )


def _next_calls(item: _Item) -> list[Call]:
    """Pass a set-up its calls' results, or their first error, after their warnings."""
    assert not isinstance(item.work, ReadyJob)
    if item.outcomes is None:
        return next(item.work)
    outcomes = [each for each in item.outcomes if each]
    for message, level in (said for each in outcomes for said in each.warnings):
        warn(message, level)
    values = [each.value for each in outcomes]
    error = next((each for each in values if isinstance(each, InputError)), None)
    return item.work.send(values) if error is None else item.work.throw(error)


def _wants_worker(item: _Item) -> bool:
    """A reference that can wait does not even begin until a worker is spare."""
    if item.task:
        return item.task.wants_shots
    return bool(item.calls) or (item.can_wait and item.outcomes is None and item.successors is None)


def earlier(job: Job, totals: Totals) -> sinter.TaskStats:
    """The job's row so far."""
    if row := totals.get(job.identity.strong_id):
        return replace(row, custom_counts=row.custom_counts | job.identity.custom_counts)
    return job.identity
