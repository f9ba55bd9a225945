"""A sweep on a real Dask scheduler and two worker processes, all on loopback."""

import subprocess
import sys
import time
from pathlib import Path

import pytest
import sinter

import stim_aod
from stim_aod.running.cluster import ClusterPool

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster():
    """The scheduler, and the worker processes."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=0, **options) as scheduler:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host", "127.0.0.1", "--no-nanny", "--nthreads", "1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            scheduler.wait_for_workers(2, timeout=120)
            yield scheduler, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.slow
@pytest.mark.unseeded
def test_killing_a_worker_loses_and_doubles_nothing(cluster, cli, monkeypatch):
    scheduler, workers = cluster
    path, submit, sizes = Path("r.csv"), ClusterPool.submit, []

    def submit_and_kill(pool, worker_id, batch):
        """The first worker that is given a large batch dies with it."""
        submit(pool, worker_id, batch)
        if getattr(batch, "shots", 0) > 100_000 and not sizes:
            sizes.append(batch.shots)
            worker = scheduler.scheduler.workers[worker_id[0]]
            deadline = time.monotonic() + 1
            while not worker.processing and time.monotonic() < deadline:
                time.sleep(0.001)
            next(each for each in workers if each.pid == worker.pid).kill()

    monkeypatch.setattr(ClusterPool, "submit", submit_and_kill)
    sweep = "sweep surface-h -d 3 --max-errors 1e9 --out r.csv"
    cli(f"{sweep} --max-shots 2e6 --scheduler {scheduler.scheduler_address}")
    assert sum(worker.poll() is not None for worker in workers) == 1
    remote = sinter.read_stats_from_csv_files(path)
    assert [stats.shots for stats in remote] == [2_000_000] * 2

    cli(f"{sweep} --max-shots 3e6")  # The same file resumes without the cluster.
    for before, after in zip(remote, sinter.read_stats_from_csv_files(path), strict=True):
        assert after.shots == 3_000_000
        assert after.errors - before.errors == pytest.approx(before.errors / 2, rel=0.12)

    grid = stim_aod.experiments("surface-h", d=3)
    shared = stim_aod.compare(
        grid, method="reweight", max_errors=1000, scheduler=scheduler.scheduler_address
    )
    assert shared.rows[0].method == "reweight" and shared.verdicts[0].winner == "block"

    options = {"max_errors": 300, "free_movement": False, "scheduler": scheduler.scheduler_address}
    [thinned] = stim_aod.compare(grid[:1], method="thinning", **options).rows
    assert thinned.method == "thinning"
    assert thinned.rate.value == pytest.approx(shared.rows[0].rate.value, rel=0.3)


@pytest.mark.slow
def test_a_run_tells_of_its_last_worker_and_of_its_scheduler(cluster, tmp_path):
    scheduler, workers = cluster
    sweep = "sweep surface-h -d 3 --max-errors 1e9 --max-shots 1e12 --out r.csv --scheduler"
    command = [sys.executable, "-m", "stim_aod", *sweep.split(), scheduler.scheduler_address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=tmp_path) as run:
        try:
            assert any("sampling" in line and " 0 shots" not in line for line in run.stderr)
            for worker in workers:
                worker.kill()
            assert any("has no worker; waiting" in line for line in run.stderr)
            scheduler.close()
            said = run.communicate(timeout=60)[1]
        finally:
            run.kill()
    assert run.returncode == 2 and "Traceback" not in said and "lost the Dask scheduler" in said
    assert stim_aod.read_results(tmp_path / "r.csv")[0].shots
