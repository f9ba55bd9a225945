"""Limits, seeds and the size of batches."""

import math
from dataclasses import fields

import sinter

import stim_aod
from stim_aod import Experiment
from stim_aod.estimators.direct import DirectJob
from stim_aod.running.task_state import Limits, TaskState


def test_a_seed_repeats_a_run_and_a_resumed_run_takes_new_shots(tmp_path):
    grid = stim_aod.experiments("surface-h", d=3, scheme="block", hardware="zoned")

    def errors(seed, shots=20_000, **options):
        return stim_aod.sweep(grid, seed=seed, max_shots=shots, **options)[0].errors

    first = errors(1, out=tmp_path / "r.csv")
    assert first == errors(1) != errors(2)
    assert errors(1, 40_000, out=tmp_path / "r.csv") != 2 * first


def test_a_precision_stops_a_task_or_is_missed_aloud(caplog):
    grid = stim_aod.experiments("surface-h", d=3, scheme="block", hardware="zoned")
    rate = stim_aod.Comparison(stim_aod.sweep(grid, precision=0.1, seed=0)).rows[0].rate
    assert 1.07 < rate.high / rate.value <= 1.1 and not caplog.text
    stim_aod.sweep(grid, precision=0.1, max_shots=500)
    assert "before a precision of 0.1" in caplog.text


def test_the_reference_takes_a_looser_precision():
    grid = stim_aod.experiments("surface-h", d=3, scheme="binary")
    [row] = stim_aod.compare(grid, method="direct", precision=0.05, seed=0).rows
    assert row.rate.high < 1.05 * row.rate.value
    assert 1.07 < row.free_rate.high / row.free_rate.value < 1.15


class GroupedJob(DirectJob):
    shots_per_batch = 700


def test_shots_that_come_in_groups_are_never_split_nor_timed_before_the_first_has_ended():
    plain = DirectJob.of(Experiment("surface-h"), "auto")
    job = GroupedJob(**{field.name: getattr(plain, field.name) for field in fields(plain)})
    task = TaskState(job, job.identity, Limits(max_shots=1_500))
    assert task.seconds_allowed(700) == math.inf
    sizes = []
    while task.wants_shots:
        sizes.append(task.next_batch().shots)
        task.record(sinter.AnonTaskStats(shots=sizes[-1], seconds=100))
    assert sizes == [700, 700, 700]
    assert 3_000 < task.seconds_allowed(700) < 3_100
