"""The loop that keeps the workers busy, first with setting tasks up and then with their shots."""

import math
import time
from collections import deque
from collections.abc import Generator, Hashable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sinter

from stim_aod.analysis.estimators.estimates import upgraded
from stim_aod.analysis.estimators.job import Job
from stim_aod.analysis.running.journal import Journal
from stim_aod.analysis.running.pool import Call, Outcome, Pool
from stim_aod.analysis.running.progress import Progress
from stim_aod.analysis.running.results import Totals
from stim_aod.analysis.running.task_state import Limits, TaskState
from stim_aod.errors import InputError, only_noting, warn
from stim_aod.experiments.identity import name_of


class Plan(NamedTuple):
    """A job, and those to run if its estimates turn out doubtful."""

    job: Job
    fallback: Sequence[Job] = ()


# A set-up yields calls for the workers, and is sent their results. It returns what takes its place.
SetUp = Generator[list[Call], list[Any], Sequence["Step"]]


class Reference(NamedTuple):
    """A set-up whose tasks stop when the others are done. If it `can_wait`, it may never start."""

    set_up: SetUp
    can_wait: bool


Step = Plan | SetUp | Reference


@dataclass(eq=False)
class _Item:
    """A step of the run: a set-up and the results that it awaits, or a plan and its task."""

    step: Plan | SetUp
    reference: Reference | None
    task: TaskState | None = None
    outcomes: list[Outcome | None] | None = None  # None until a set-up has begun.
    calls: deque[tuple[int, Call]] = field(default_factory=deque)  # That no worker has yet.

    @property
    def can_wait(self) -> bool:
        return self.reference is not None and self.reference.can_wait

    @property
    def is_needed(self) -> bool:
        if self.task is None:
            return not self.can_wait
        if self.reference is None:
            return self.task.share < 1 or self.task.batches > 0
        return not self.can_wait and (self.task.batches > 0 or not self.task.stats.shots)


class Run:
    """The items keep the order in which they were asked for, whichever worker ends first."""

    def __init__(self, pool: Pool, journal: Journal, limits: Limits, progress: Progress | None):
        self._pool, self._journal, self._limits, self._progress = pool, journal, limits, progress
        self._items: list[_Item] = []
        self._tasks: dict[str, TaskState] = {}
        self._last: dict[Hashable, str] = {}  # The task whose sampler each worker holds.
        self._calls: dict[Hashable, tuple[_Item, int, str]] = {}  # That are running.
        self._patience: dict[Hashable, float] = {}  # The seconds that each batch may still take.

    def carried_out(self, steps: Iterable[Step]) -> list[tuple[Plan, TaskState, bool]]:
        """Each plan with its task, and whether that is a reference."""
        self._items = self._as_items(steps, None)
        now = time.monotonic()
        while any(item.is_needed for item in self._items):
            has_more = self._advance()
            worker_ids = self._pool.worker_ids()
            for worker_id in worker_ids:
                if worker_id not in self._calls and worker_id not in self._patience:
                    self._employ(worker_id)
            is_busy = self._calls or self._patience or not worker_ids
            self._collect(timeout=0.5 if is_busy and not has_more else 0)
            before, now = now, time.monotonic()
            self._watch(worker_ids, min(now - before, 1))  # A longer gap is our own work or sleep.
            if self._progress:
                doing = [label for _, _, label in self._calls.values()]
                self._progress.update(self._main_tasks(), doing, len(worker_ids))
        if self._progress:
            self._progress.finish(self._main_tasks())
        done = (item for item in self._items if item.task)
        return [(i.step, i.task, bool(i.reference)) for i in done]  # type: ignore[misc]

    def _main_tasks(self) -> list[TaskState]:
        return [item.task for item in self._items if item.task and not item.reference]

    def _as_items(self, steps: Iterable[Step], reference: Reference | None) -> list[_Item]:
        items = []
        for step in steps:
            if isinstance(step, Reference):
                items.append(_Item(step.set_up, step))
            elif isinstance(step, Plan):
                job, key = step.job, step.job.identity.strong_id
                if key not in self._tasks:
                    stored = earlier(job, self._journal.totals)
                    limits = self._limits.for_reference(job) if reference else self._limits
                    self._tasks[key] = TaskState(job, stored, limits)
                if reference:
                    self._journal.admit(self._tasks[key].stats.strong_id)
                items.append(_Item(step, reference, self._tasks[key]))
            else:
                items.append(_Item(step, reference))
        return items

    def _advance(self) -> bool:
        """Go on with the set-ups whose calls have ended. Returns whether some have yet to begin.

        Building circuits takes a while, so only one begins before the workers are served again.
        """
        set_ups = [item for item in self._items if not item.task]
        waiting = [item for item in set_ups if item.outcomes is None]
        for item in waiting[:1] + [
            i for i in set_ups if i.outcomes is not None and all(i.outcomes)
        ]:
            self._resume(item)
        for item in (each for each in self._items if not each.reference):
            if item.task is None:
                break
            self._journal.expect([item.task.stats.strong_id])
        return len(waiting) > 1

    def _resume(self, item: _Item) -> None:
        try:
            with only_noting() if item.reference else nullcontext():
                calls = _next_calls(item)
        except StopIteration as end:
            place, successors = self._items.index(item), self._as_items(end.value, item.reference)
            self._items[place : place + 1] = successors
            for each in (each for each in successors if not each.task):
                self._resume(each)
        else:
            item.outcomes, item.calls = [None] * len(calls), deque(enumerate(calls))

    def _employ(self, worker_id: Hashable) -> None:
        """Keep to the worker's task. Else set one up, start one, or at last help with one."""
        task = self._tasks.get(self._last.get(worker_id, ""))
        if task is None or not task.wants_shots:
            due = (i for i in self._items if i.calls or (i.task and i.task.wants_shots))
            if (item := min(due, key=_priority, default=None)) is None:
                return
            if (task := item.task) is None:
                index, call = item.calls.popleft()
                self._calls[worker_id] = item, index, call.label
                self._last.pop(worker_id, None)
                self._pool.submit(worker_id, call)
                return
        self._pool.submit(worker_id, batch := task.next_batch())
        self._last[worker_id] = task.job.identity.strong_id
        self._patience[worker_id] = task.patience(batch.shots)

    def _collect(self, timeout: float) -> None:
        for worker_id, result in self._pool.finished(timeout):
            if isinstance(result, Outcome):
                item, index, _ = self._calls.pop(worker_id)
                assert item.outcomes is not None
                item.outcomes[index] = result
                if result.is_ready:
                    self._last[worker_id] = result.value.identity.strong_id
            else:
                del self._patience[worker_id]
                self._journal.add(self._tasks[self._last[worker_id]].record(result))
        self._journal.flush()

    def _watch(self, worker_ids: Sequence[Hashable], seconds: float) -> None:
        for worker_id in self._patience.keys() & set(worker_ids):
            self._patience[worker_id] -= seconds
            if self._patience[worker_id] < 0:
                job = self._tasks[self._last[worker_id]].job
                raise InputError(
                    f"{name_of(job.metadata) or 'a task'}: {job.identity.decoder} has stalled on a "
                    "shot; finished shots are kept in any --out file, so resume, or try another "
                    "--decoder"
                )


def _next_calls(item: _Item) -> list[Call]:
    """Pass a set-up its calls' results, or their first error, after their warnings."""
    assert not isinstance(item.step, Plan)
    if item.outcomes is None:
        return next(item.step)
    outcomes = [each for each in item.outcomes if each]
    for message, level in (said for each in outcomes for said in each.warnings):
        warn(message, level)
    values = [each.value for each in outcomes]
    error = next((each for each in values if isinstance(each, InputError)), None)
    return item.step.send(values) if error is None else item.step.throw(error)


def _priority(item: _Item) -> tuple[float, bool]:
    """A small reference is short, and goes first. A large one gets only a worker that is spare."""
    batches = item.task.batches if item.task else 0
    if item.reference is None:
        return batches, item.task is not None
    return math.inf if batches else 0.5 if item.can_wait else -1, False


def earlier(job: Job, totals: Totals) -> sinter.TaskStats:
    """The job's row so far. A weighted row of the first release has another id, but goes on."""
    if job.identity.strong_id in totals or "estimator" not in job.metadata:
        return totals.get(job.identity.strong_id, job.identity)
    for row in totals.values():
        is_same = upgraded(row.json_metadata) == job.metadata != row.json_metadata
        if is_same and row.decoder == job.identity.decoder:
            return row
    return job.identity
