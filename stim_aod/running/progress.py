"""A line on standard error that tells how a run is going."""

import math
import sys
import time
from collections.abc import Sequence

from stim_aod.running.task_state import TaskState


class Progress:
    def __init__(self, precision: float | None) -> None:
        self._wanted = precision
        self._is_live = sys.stderr.isatty()
        self._tasks: Sequence[TaskState] = []
        self._next = time.monotonic() + 1

    def update(self, tasks: Sequence[TaskState], setting_up: Sequence[str], workers: int) -> None:
        """`setting_up` says what the workers that take no shots are doing."""
        if time.monotonic() >= self._next:
            is_sampling = any(task.share < 1 for task in tasks)
            self._tasks = tasks if is_sampling or not setting_up else []
            self._next = time.monotonic() + (1 if self._is_live else 5)
            more = list(setting_up[:1]) or self._time_left(workers)
            self._print(more, end="\r" if self._is_live else "\n")

    def finish(self, tasks: Sequence[TaskState]) -> None:
        self._tasks = tasks
        self._print([], end="\n")

    def _time_left(self, workers: int) -> list[str]:
        """Tasks that have not begun are taken to be like those that have."""
        begun = [(c.seconds_left, c.stats.seconds) for c in self._tasks]
        known = [(left, left + spent) for left, spent in begun if left is not None]
        if (
            not any(left for left, _ in known)
            or not workers
            or any(left is None and spent for left, spent in begun)
        ):
            return []
        lefts, wholes = zip(*known)
        seconds = (sum(lefts) + sum(wholes) * (len(begun) / len(known) - 1)) / workers
        amount, unit = next((seconds / s, u) for s, u in _UNITS if seconds >= 1.5 * s or s == 1)
        return [f"about {math.ceil(amount)} {unit} left"]

    def _print(self, more: list[str], end: str) -> None:
        if not (shares := [task.share for task in self._tasks]):
            self._show(", ".join(more or ["setting up"]), end)
            return
        parts = [
            f"sampling: {math.floor(100 * sum(shares) / len(shares)):3}%",
            f"{shares.count(1)} of {len(shares)} tasks done",
            f"{sum(task.stats.shots for task in self._tasks):,} shots",
        ]
        known = [task for task in self._tasks if task.precision < math.inf]
        if running := [task.precision for task in known if task.batches]:
            wanted = f" of +-{_percent(self._wanted)}" if self._wanted else ""
            parts.append(f"now at +-{_percent(max(running))}{wanted}")
        elif known:
            parts.append(f"widest interval +-{_percent(max(task.precision for task in known))}")
        self._show(", ".join(parts + more), end)

    def _show(self, line: str, end: str) -> None:
        shown = line[:99].ljust(99) if self._is_live else line
        print(shown, end=end, file=sys.stderr, flush=True)


def _percent(share: float) -> str:
    return f"{share:.1%}" if share < 0.1 else f"{share:.0%}"


_UNITS = [(86_400, "days"), (3_600, "h"), (60, "min"), (1, "s")]
