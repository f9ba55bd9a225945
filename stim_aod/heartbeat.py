"""Saying on standard error what a slow step is doing."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_QUIET_SECONDS = 2  # A step speaks as it starts, after a silence of this length,
_REPEAT_SECONDS = 5  # and again as often as this.
_POLL_SECONDS = 0.5

_steps: ContextVar["_Steps | None"] = ContextVar("steps", default=None)


class _Steps:
    """The steps that are under way, one inside the other.

    A thread speaks for a step that lasts. Stim can keep that thread from running, so a step also
    speaks as it starts, once there has been a silence.
    """

    def __init__(self) -> None:
        self.names: list[str] = []
        self.is_over = threading.Event()
        self._start = time.monotonic()
        self._last_spoken = self._start

    def speak(self, after_silence: float) -> None:
        now = time.monotonic()
        path = ": ".join(self.names)
        if path and now - self._last_spoken >= after_silence:
            from tqdm import tqdm  # Here, since a quick command never speaks.

            self._last_spoken = now
            tqdm.write(f"{path} ({now - self._start:.0f} s)", file=sys.stderr)  # Above any bar.

    def keep_speaking(self) -> None:
        while not self.is_over.wait(_POLL_SECONDS):
            self.speak(_REPEAT_SECONDS)


@contextmanager
def heartbeat(is_on: bool = True) -> Iterator[None]:
    """Inside, slow steps are reported."""
    if not is_on or _steps.get() is not None:
        yield
        return
    steps = _Steps()
    token = _steps.set(steps)
    threading.Thread(target=steps.keep_speaking, daemon=True).start()
    try:
        yield
    finally:
        steps.is_over.set()
        _steps.reset(token)


@contextmanager
def doing(what: str, *, is_long: bool = False) -> Iterator[None]:
    """Name a step, as a context or a decorator. One that `is_long` is announced at once."""
    steps = _steps.get()
    if steps is None or not what:
        yield
        return
    steps.names.append(what)
    steps.speak(0 if is_long else _QUIET_SECONDS)
    try:
        yield
    finally:
        steps.names.pop()
