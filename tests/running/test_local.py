"""Local workers: how they start, die and are replaced."""

import os
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest

import stim_aod
from stim_aod import Experiment, InputError, read_results
from stim_aod.estimators.direct import DirectJob
from stim_aod.running import local
from stim_aod.running.local import LocalPool
from stim_aod.running.pool import Batch, Call

PROGRAM = [sys.executable, "-m", "stim_aod"]
SWEEP = "sweep surface-h -d 3 --scheme binary --workers 1 --max-errors 1e9 --out r.csv"


def workers_of(run):
    children = psutil.Process(run.pid).children()
    return [child for child in children if "resource_tracker" not in " ".join(child.cmdline())]


@pytest.mark.slow
def test_a_killed_worker_is_replaced(tmp_path):
    command = [*PROGRAM, *SWEEP.split(), "--max-shots", "3e6", "--quiet"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=tmp_path) as run:
        while run.poll() is None and not (
            (tmp_path / "r.csv").exists() and read_results(tmp_path / "r.csv")
        ):
            time.sleep(0.02)
        [worker] = workers_of(run)
        worker.kill()
        said = run.communicate(timeout=120)[1]
    assert run.returncode == 0 and "a worker died" in said
    assert read_results(tmp_path / "r.csv")[0].shots == 3_000_000


def test_a_workers_refusal_reaches_the_caller():
    with pytest.raises(InputError, match="pymatching would give a wrong rate"):
        stim_aod.compare(stim_aod.experiments("surface-s", d=3), decoder="pymatching")


def result_of(pool, work):
    pool.submit(0, work)
    for _ in range(600):
        for _, result in pool.finished(timeout=0.1):
            return result
    raise AssertionError("the work did not end")


@pytest.mark.slow
def test_work_that_kills_every_worker_ends_the_run():
    with closing(LocalPool(1)) as pool, pytest.raises(InputError, match="died 3 times"):
        result_of(pool, Call("dying", os._exit, (1,)))


@pytest.mark.slow
def test_a_worker_that_ended_while_idle_gets_its_job_again(monkeypatch, caplog):
    monkeypatch.setattr(local, "_resting", [])
    monkeypatch.setattr(local, "_IDLE_SECONDS", 0.3)
    job = DirectJob.of(Experiment("surface-h", hardware="zoned"), "auto")
    with closing(LocalPool(1)) as pool:
        process = psutil.Process(result_of(pool, Call("", os.getpid, ())).value)
        first = result_of(pool, Batch(job, 5_000, np.random.SeedSequence(0)))
        while process.is_running():
            time.sleep(0.02)
        again = result_of(pool, Batch(job, 5_000, np.random.SeedSequence(0)))
    assert again.errors == first.errors > 0 and "died" not in caplog.text


@pytest.mark.slow
def test_what_a_worker_prints_stays_out_of_the_results():
    script = """
import os
from stim_aod.running.local import LocalPool
from stim_aod.running.pool import Call
pool = LocalPool(1)
pool.submit(0, Call("", os.write, (1, b"chatter")))
pool.finished(timeout=60)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("", "chatter")


SAMPLING_SCRIPT = """
import multiprocessing, stim_aod
def shots(count):
    grid = stim_aod.experiments("surface-h", d=3, scheme="binary")
    return stim_aod.sweep(grid, max_shots=count, workers=1)[0].shots
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_script_needs_no_main_guard_and_may_sample_in_its_own_pool():
    lines = [
        "print(shots(10), flush=True)",
        "pool = multiprocessing.get_context('fork').Pool(1)",
        "print(pool.map(shots, [20, 30]))",
        "pool.close()",
        "pool.join()",
    ]
    Path("script.py").write_text(SAMPLING_SCRIPT + "\n".join(lines))
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=50)
    assert (done.stdout, done.stderr) == ("10\n[20, 30]\n", "")


@pytest.mark.slow
def test_a_death_is_seen_in_a_worker_whose_process_had_ended_for_want_of_work(monkeypatch):
    monkeypatch.setattr("stim_aod.running.local._resting", [])
    monkeypatch.setattr("stim_aod.running.local._IDLE_SECONDS", 0.2)
    monkeypatch.setattr("stim_aod.running.local._MOST_DEATHS", 1)
    with closing(LocalPool(1)) as pool:
        assert result_of(pool, Call("living", int, ())).value == 0
        time.sleep(3)
        with pytest.raises(InputError, match="died"):
            result_of(pool, Call("dying", os._exit, (1,)))
