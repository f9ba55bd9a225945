"""Set-up runs on the workers, once for each task, and the reference never holds a run up."""

from collections import Counter
from pathlib import Path

import pytest

import stim_aod
from stim_aod.estimators import direct
from stim_aod.questions import planning
from stim_aod.reports.grouping import stored_order
from stim_aod.running import task_state
from stim_aod.running.local import LocalPool
from stim_aod.running.pool import Call


@pytest.mark.slow
def test_the_parent_analyses_nothing_and_no_step_is_taken_twice(monkeypatch):
    labels, submit = Counter(), LocalPool.submit

    def counted(pool, worker_id, work):
        labels.update([work.label] if isinstance(work, Call) else [])
        submit(pool, worker_id, work)

    monkeypatch.setattr(LocalPool, "submit", counted)
    monkeypatch.setattr(direct, "Diagnosis", None)
    grid = stim_aod.experiments("surface-h", d=[7, 9], scheme=["line", "binary"], rounds=1)
    result = stim_aod.compare(grid, method="rare", max_shots=20_000, workers=2, seed=0, out="r.csv")
    assert {row.method for row in result.rows} == {"rare"}
    assert set(labels.values()) == {1}
    assert sum("analysing" in label for label in labels) == 6
    order = stored_order(stim_aod.read_results("r.csv"))
    assert [name for name in order if name != "free-movement"] == ["line", "binary"] * 2


def test_a_large_reference_is_left_out_unless_it_was_stored(monkeypatch):
    grid = stim_aod.experiments("surface-h", d=3, scheme="binary")
    options = {"max_shots": 2_000, "seed": 0, "method": "direct"}
    [stored] = stim_aod.compare(grid, out="r.csv", **options).rows
    monkeypatch.setattr(planning, "_LARGE_MODEL", 0)
    result = stim_aod.compare(grid, **options)
    assert result.rows[0].free_rate is None and "is then a bound" in " ".join(result.notes)
    assert Path("r.csv").exists()
    assert stim_aod.compare(grid, out="r.csv", **options).rows[0].free_rate == stored.free_rate


@pytest.mark.parametrize(
    ("limit", "seed"), [("_HEAD_START_DETECTORS", 0), ("_HEAD_START_SECONDS", None)]
)
@pytest.mark.unseeded
def test_a_reference_gives_its_worker_up_after_its_head_start(limit, seed, monkeypatch):
    """On its own limits, it would take 50,000 shots before the scheme had any."""
    monkeypatch.setattr(task_state, limit, 1e-9)
    grid = stim_aod.experiments("surface-h", d=3, scheme="binary")
    options = {"method": "direct", "max_shots": 50_000, "max_errors": 10**9, "workers": 1}
    result = stim_aod.compare(grid, seed=seed, **options)
    shots = {stats.json_metadata["scheme"]: stats.shots for stats in result.stats}
    assert shots == {"binary": 50_000, "free-movement": 1_000}
