"""Set-up runs on the workers, once for each task, and the reference never holds a run up."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import stim_aod
from stim_aod import Experiment, InputError
from stim_aod.decoding.matching import reweighted
from stim_aod.estimators import direct
from stim_aod.estimators.direct import DirectJob
from stim_aod.questions import planning
from stim_aod.reports.grouping import stored_order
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


def test_a_workers_refusal_reaches_the_caller():
    with pytest.raises(InputError, match="pymatching would give a wrong rate"):
        stim_aod.compare(stim_aod.experiments("surface-s", d=3), decoder="pymatching")


def test_the_reference_takes_a_looser_precision():
    grid = stim_aod.experiments("surface-h", d=3, scheme="binary")
    [row] = stim_aod.compare(grid, method="direct", precision=0.05, seed=0).rows
    assert row.rate.high < 1.05 * row.rate.value
    assert 1.07 < row.free_rate.high / row.free_rate.value < 1.15


def test_a_large_reference_is_left_out_unless_it_was_stored(monkeypatch):
    grid = stim_aod.experiments("surface-h", d=3, scheme="binary")
    options = {"max_shots": 2_000, "seed": 0, "method": "direct"}
    [stored] = stim_aod.compare(grid, out="r.csv", **options).rows
    monkeypatch.setattr(planning, "_LARGE_MODEL", 0)
    result = stim_aod.compare(grid, **options)
    assert result.rows[0].free_rate is None and "is then a bound" in " ".join(result.notes)
    assert Path("r.csv").exists()
    assert stim_aod.compare(grid, out="r.csv", **options).rows[0].free_rate == stored.free_rate


def test_matched_edges_are_the_same_by_pymatchings_public_call(monkeypatch):
    job = DirectJob.of(Experiment("surface-h", d=5, hardware="lossy"), "auto")
    events, _ = job.source.shot_sampler(500).packed(500, np.random.default_rng(0))
    decode = job.decoding.compiled().decode_shots_bit_packed
    quick = decode(bit_packed_detection_event_data=events)
    monkeypatch.setattr(reweighted, "hasattr", lambda *_: False, raising=False)
    assert quick.any() and (decode(bit_packed_detection_event_data=events) == quick).all()
