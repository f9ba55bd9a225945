"""What a second worker gains."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from benchmarks.measuring import peak_mib
from benchmarks.pages import ROOT, publish, table

_FOUR = "compare surface-h -d 15 --scheme block binary trimmed two-sided --precision 0.2 --no-plot"
_GRID = "compare surface-h -d 15 --precision 0.3 --no-plot --vary noise_scale"


def run() -> None:
    speed()


def speed() -> None:
    publish("workers", table(["measure", "first", "second", "ratio"], _speeds()))


def _started(command: str) -> subprocess.Popen[bytes]:
    words = [sys.executable, "-m", "stim_aod", *command.split(), "--quiet"]
    return subprocess.Popen(words, cwd=ROOT, stdout=subprocess.DEVNULL)


def _seconds(command: str) -> float:
    start = time.monotonic()
    assert not _started(command).wait()
    return time.monotonic() - start


def _watched(command: str) -> tuple[float, float, float]:
    """The seconds of the run, those of its least busy worker's core, and a worker's most MiB."""
    start = time.monotonic()
    process = _started(command)
    cpu_seconds = {}
    peak = 0.0
    while process.poll() is None:
        with suppress(OSError, IndexError):  # A process may end while it is being read.
            for worker in _workers_of(process.pid):
                user_and_system = Path(f"/proc/{worker}/stat").read_text().split()[13:15]
                cpu_seconds[worker] = sum(map(int, user_and_system)) / os.sysconf("SC_CLK_TCK")
                peak = max(peak, peak_mib(worker))
        time.sleep(0.2)
    workers = sorted(cpu_seconds.values())[-2:]  # The other children only track resources.
    return time.monotonic() - start, min(workers), peak


def _workers_of(parent: int) -> list[str]:
    """The ids of its children, apart from the idle ones that only track its resources."""
    children = Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
    return [
        child
        for child in children
        if b"--process-name" in Path(f"/proc/{child}/cmdline").read_bytes()
    ]


def _speeds() -> Iterator[list[str]]:
    def row(name: str, first: float, second: float) -> list[str]:
        return [name, f"{first:.1f}", f"{second:.1f}", f"{second / first:.2f}×"]

    two, _, few_mib = _watched(f"{_FOUR} --workers 2")
    yield row("Four schemes, seconds: two workers, and one", two, _seconds(f"{_FOUR} --workers 1"))
    scales = " ".join(str(n / 10) for n in range(3, 13))
    whole, busy, many_mib = _watched(f"{_GRID} {scales} --workers 2")
    yield row("Twenty tasks, seconds: the run, and its least busy worker", whole, busy)
    yield row("A worker's MiB: four tasks, and twenty", few_mib, many_mib)
