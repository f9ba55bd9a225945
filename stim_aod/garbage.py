"""Sparing Python's collector of cyclic garbage the searches that would find none."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def not_collecting() -> Iterator[None]:
    """A context or a decorator, for work that makes millions of small objects and no cycles.

    The collector would take a third of the time of reading or building a large circuit.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def skip_collection_at_exit() -> None:
    """For a process of our own. That search takes a third as long as the imports."""
    atexit.register(gc.freeze)
