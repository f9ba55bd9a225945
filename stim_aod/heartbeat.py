"""Saying on standard error what a slow step is doing."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_QUIET_SECONDS, _REPEAT_SECONDS = 2, 5
_steps: ContextVar["_Steps | None"] = ContextVar("steps", default=None)


class _Steps:
    """A thread speaks for a step that lasts. Stim can keep that thread from running, so a step
    also speaks as it starts, once there has been a silence.
    """

    def __init__(self) -> None:
        self.stack: list[str] = []
        self.start = self._last = time.monotonic()
        self.is_over = threading.Event()

    def speak(self, after: float) -> None:
        now, stack = time.monotonic(), self.stack.copy()
        if stack and now - self._last >= after:
            self._last = now
            print(f"{': '.join(stack)} ({now - self.start:.0f} s)", file=sys.stderr, flush=True)

    def beat(self) -> None:
        while not self.is_over.wait(0.5):
            self.speak(_REPEAT_SECONDS)


@contextmanager
def heartbeat(is_on: bool = True) -> Iterator[None]:
    """Inside, slow steps are reported."""
    if not is_on or _steps.get() is not None:
        yield
        return
    token = _steps.set(steps := _Steps())
    threading.Thread(target=steps.beat, daemon=True).start()
    try:
        yield
    finally:
        steps.is_over.set()
        _steps.reset(token)


@contextmanager
def doing(what: str, *, is_long: bool = False) -> Iterator[None]:
    """Name a step. One that `is_long` is announced at once."""
    if (steps := _steps.get()) is None or not what:
        yield
        return
    steps.stack.append(what)
    steps.speak(0 if is_long else _QUIET_SECONDS)
    try:
        yield
    finally:
        steps.stack.pop()
