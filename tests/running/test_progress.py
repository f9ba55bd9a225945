"""The lines of a log, and the bar of a terminal."""

import sys

import pytest
import sinter

from stim_aod import Experiment
from stim_aod.errors import warn
from stim_aod.estimators.direct import DirectJob
from stim_aod.running.progress import Progress
from stim_aod.running.task_state import Limits, TaskState


def task_at(shots, errors, seconds):
    job = DirectJob.of(Experiment("surface-h"), "auto")
    task = TaskState(job, job.identity, Limits(max_shots=1_000_000, max_errors=10**9))
    if shots:
        task.next_batch()
        task.record(sinter.AnonTaskStats(shots=shots, errors=errors, seconds=seconds))
    return task


@pytest.fixture(autouse=True)
def no_wait(monkeypatch):
    monkeypatch.setattr("stim_aod.running.progress._BAR_SECONDS", 0)


def test_a_log_gets_whole_lines_with_the_time_of_the_tasks_not_begun(capsys):
    """900 s are left of one task, and the other is taken to need 1,000 s too."""
    Progress(None).update([task_at(100_000, 1_000, 100), task_at(0, 0, 0)], [], workers=2)
    said = capsys.readouterr().err
    assert said.startswith("sampling:   5%, 0 of 2 tasks done, 100,000 shots, ")
    assert said.endswith(", about 16 min left\n") and "\r" not in said


def test_a_terminals_bar_makes_way_for_a_warning_and_for_the_last_line(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    tasks = [task_at(500_000, 1_000, 100)]
    progress = Progress(None)
    progress.update(tasks, [], workers=1)
    assert "sampling:  50%" in capsys.readouterr().err.split("\r")[-1]
    warn("something")
    assert capsys.readouterr().err.isspace()
    progress.finish(tasks)
    assert capsys.readouterr().err.split("\r")[-1].startswith("sampling:  50%")
