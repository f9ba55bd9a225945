"""A local worker: work comes in on standard input, and results go out on standard output."""

import os
import pickle
import queue
import sys
import threading
from typing import Any

from stim_aod.running.pool import WorkerState

_IDLE_SECONDS = 60


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not pass for a reply.
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    state, patience = WorkerState(), None
    while True:
        try:
            request = requests.get(timeout=patience)
        except queue.Empty:
            os._exit(0)
        if request is None:  # The run is over, but another may follow.
            state, patience = WorkerState(), _IDLE_SECONDS
            continue
        patience = None
        try:
            reply: object = (
                state.call(request) if isinstance(request, bytes) else state.take(*request)
            )
        except Exception as error:
            reply = error
        try:
            pickle.dump(reply, replies)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)


def _listen(requests: "queue.SimpleQueue[Any]") -> None:
    """The input ends when the parent does, however it dies."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)
