"""A worker ends with its parent."""

import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a call to C code")

# Summing a range is one call to C code, which never lets another thread run.
PARENT = """
from stim_aod.running.local import LocalPool
from stim_aod.running.pool import Call
pool = LocalPool(1)
pool.submit(0, Call("", exec, ("import os; print(os.getpid(), flush=True); sum(range(10**13))",)))
pool.finished(timeout=600)
"""


@pytest.mark.slow
@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM"])
def test_a_worker_inside_a_long_call_to_c_ends_with_its_parent(how):
    with subprocess.Popen([sys.executable, "-c", PARENT], stderr=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stderr.readline()))
        try:
            time.sleep(0.3)
            parent.send_signal(getattr(signal, how))
            parent.communicate(timeout=20)  # The pipe stays open while any descendant lives.
        finally:
            with suppress(psutil.NoSuchProcess):
                worker.kill()
