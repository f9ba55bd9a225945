"""Telling on standard error how a run is going: a bar on a terminal, and whole lines in a log."""

import logging
import math
import sys
import time
from collections.abc import Sequence
from typing import NoReturn

from tqdm import tqdm

from stim_aod.running.task_state import TaskState

_BAR_SECONDS = 1  # Between updates, and before the first of either kind.
_LOG_SECONDS = 5
_UNITS = {"days": 86_400, "h": 3_600, "min": 60}


class Progress:
    """`wanted_precision` is the one at which the run's tasks stop, if any."""

    def __init__(self, wanted_precision: float | None) -> None:
        self._wanted_precision = wanted_precision
        self._next_update = time.monotonic() + _BAR_SECONDS
        self._bar: tqdm[NoReturn] | None = None

    def update(self, tasks: Sequence[TaskState], setting_up: Sequence[str], workers: int) -> None:
        """`setting_up` says what the workers that take no shots are doing."""
        if time.monotonic() < self._next_update:
            return
        is_terminal = sys.stderr.isatty()
        self._next_update = time.monotonic() + (_BAR_SECONDS if is_terminal else _LOG_SECONDS)
        outlook = setting_up[0] if setting_up else _time_left(tasks, workers)
        if not tasks or (setting_up and all(task.is_done for task in tasks)):
            line = outlook or "setting up"
        else:
            line = self._summary(tasks) + (f", {outlook}" if outlook else "")
        if is_terminal:
            self._draw_bar(line, _share_done(tasks))
        else:
            tqdm.write(line, file=sys.stderr)

    def finish(self, tasks: Sequence[TaskState]) -> None:
        """Leave a last line in the bar's place."""
        self.close()
        if tasks:
            tqdm.write(self._summary(tasks), file=sys.stderr)

    def close(self) -> None:
        """Take the bar away, however the run has ended."""
        if self._bar is not None:
            logging.getLogger("stim_aod").removeFilter(self._clear_for_warning)
            self._bar.close()
            self._bar = None

    def _draw_bar(self, line: str, share_done: float) -> None:
        if self._bar is None:
            self._bar = tqdm(total=1, bar_format="{bar:8} {desc}", dynamic_ncols=True, leave=False)
            logging.getLogger("stim_aod").addFilter(self._clear_for_warning)
        self._bar.n = share_done
        self._bar.set_description_str(line)

    def _clear_for_warning(self, record: logging.LogRecord) -> bool:
        """A filter of the log that lets everything through, onto an empty line."""
        if self._bar is not None:
            self._bar.clear()
        return True

    def _summary(self, tasks: Sequence[TaskState]) -> str:
        parts = [
            f"sampling: {math.floor(100 * _share_done(tasks)):3}%",
            f"{sum(task.is_done for task in tasks)} of {len(tasks)} tasks done",
            f"{sum(task.stats.shots for task in tasks):,} shots",
        ]
        with_errors = [task for task in tasks if task.precision < math.inf]
        running = [task for task in with_errors if task.running_batches]
        if running:
            wanted = f" of +-{_percent(self._wanted_precision)}" if self._wanted_precision else ""
            parts.append(f"now at +-{_widest_interval(running)}{wanted}")
        elif with_errors:
            parts.append(f"widest interval +-{_widest_interval(with_errors)}")
        return ", ".join(parts)


def _share_done(tasks: Sequence[TaskState]) -> float:
    return sum(task.share_done for task in tasks) / len(tasks) if tasks else 0


def _time_left(tasks: Sequence[TaskState], workers: int) -> str:
    """In words, or empty if a task that has begun cannot tell yet.

    Tasks differ too much in pace for tqdm's own estimate. Each tells its own time, and one that has
    not begun is taken to last as long as the mean of those that have.
    """
    seconds_left = 0.0
    durations = []
    for task in tasks:
        own_seconds_left = task.seconds_left
        if own_seconds_left is not None:
            seconds_left += own_seconds_left
            durations.append(task.stats.seconds + own_seconds_left)
        elif task.stats.seconds:
            return ""
    if not seconds_left or not workers:
        return ""
    not_begun = len(tasks) - len(durations)
    seconds = (seconds_left + not_begun * sum(durations) / len(durations)) / workers
    for unit, unit_seconds in _UNITS.items():
        if seconds >= 1.5 * unit_seconds:
            return f"about {math.ceil(seconds / unit_seconds)} {unit} left"
    return f"about {math.ceil(seconds)} s left"


def _widest_interval(tasks: Sequence[TaskState]) -> str:
    return _percent(max(task.precision for task in tasks))


def _percent(share: float) -> str:
    return f"{share:.1%}" if share < 0.1 else f"{share:.0%}"
