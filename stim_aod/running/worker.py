"""What a local worker's process does as it starts. This loads nothing slow, so it acts at once."""

import os
import signal
import sys
import threading
from multiprocessing.connection import Connection

from stim_aod.garbage import skip_collection_at_exit


def prepare(lifeline: Connection) -> None:
    """`lifeline` reads a pipe that the parent holds open, and never writes to."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C stops.
    os.dup2(2, 1)  # What a library prints must not mix with the results on standard output.
    _end_with_parent(lifeline)
    skip_collection_at_exit()


def _end_with_parent(lifeline: Connection) -> None:
    """The pipe closes when the parent ends, however it dies, and then this process ends too.

    A thread that waits for that cannot run while a long call to C code holds the interpreter's
    lock. So on Linux the kernel is asked to send SIGIO, which needs no Python to end the process.
    """
    if sys.platform == "linux":
        import fcntl

        signal.signal(signal.SIGIO, signal.SIG_DFL)
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)

    def exit_once_closed() -> None:
        try:
            lifeline.recv_bytes()
        finally:
            os._exit(0)

    threading.Thread(target=exit_once_closed, daemon=True).start()
