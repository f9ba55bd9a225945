"""Clocks and memory gauges."""

import multiprocessing
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import sinter

from stim_aod.estimators.job import Job

Result = TypeVar("Result")


def seconds(work: Callable[[], object], *, tries: int = 5) -> float:
    """The processor time of the quickest of several runs."""
    times = []
    for _ in range(tries):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def totals_in(job: Job, duration: float) -> sinter.TaskStats:
    """A job's shots for about so many seconds of this process's time, which leaves out set-up."""
    sampler = job.sampler()
    random = np.random.default_rng(0)
    stats = job.identity
    while stats.seconds < duration:
        start = time.process_time()
        batch = sampler.batch(min(sampler.most_shots, max(20, stats.shots // 2)), random)
        stats += replace(job.identity, **vars(batch) | {"seconds": time.process_time() - start})
    return stats


def peak_mib(process: str = "self") -> float:
    """The most memory that a process has held so far. Linux only."""
    status = Path(f"/proc/{process}/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024


def in_fresh_process(work: Callable[..., Result], *arguments: Any) -> Result:
    """The result of a function, from a process whose peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()
