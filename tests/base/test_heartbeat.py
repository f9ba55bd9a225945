"""Slow steps say what they are doing."""

import time

from stim_aod.heartbeat import doing, heartbeat


def test_a_long_step_names_the_steps_around_it_and_quick_ones_stay_silent(capsys, monkeypatch):
    monkeypatch.setattr("stim_aod.heartbeat._QUIET_SECONDS", 1_000)
    with doing("outside any heartbeat", is_long=True):
        pass
    with heartbeat(), doing("d=3"), doing("analysing", is_long=True):
        pass
    assert capsys.readouterr().err.startswith("d=3: analysing (")


def test_a_step_that_lasts_speaks_again(capsys, monkeypatch):
    monkeypatch.setattr("stim_aod.heartbeat._POLL_SECONDS", 0.001)
    monkeypatch.setattr("stim_aod.heartbeat._REPEAT_SECONDS", 0)
    said = ""
    deadline = time.monotonic() + 30
    with heartbeat(), doing("waiting"):
        while said.count("waiting") < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
            said += capsys.readouterr().err
    assert said.count("waiting") >= 2
