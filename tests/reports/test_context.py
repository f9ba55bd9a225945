"""What a table says beside its numbers."""

import pytest

import stim_aod
from stim_aod import Experiment, Hardware


def printed(report):
    return " ".join(str(report).split())


def compared(hardware):
    experiment = Experiment("surface-h", rounds=1, hardware=hardware)
    return stim_aod.compare([experiment], max_shots=50, method="direct", free_movement=False)


def test_a_duration_of_movement_alone_is_called_so():
    result = compared("paper")
    [row] = result.rows
    assert row.sizes["duration_us"] == row.metadata["time_us"]
    assert "On paper, gates, resets and readouts take no time" in printed(result)


def test_only_the_operations_that_take_no_time_are_named():
    result = compared(Hardware.preset("paper").updated(readout_us=500))
    [row] = result.rows
    assert row.sizes["duration_us"] == pytest.approx(row.metadata["time_us"] + 2 * 500)
    assert "On paper, one-qubit gates, two-qubit gates and resets take no time." in printed(result)


def test_a_machine_that_times_everything_gets_no_such_note():
    times = {"one_qubit_us": 1, "two_qubit_us": 1, "reset_us": 1, "readout_us": 1}
    assert "no time" not in printed(compared(Hardware.preset("paper").updated(**times)))


def test_a_footprints_time_has_the_same_note():
    result = stim_aod.footprint("surface-h", scheme="binary", target=0.5, max_shots=100)
    assert "that of movement alone" in printed(result)


def test_a_title_names_only_another_releases_revision():
    result = compared("paper")
    assert "revision" not in printed(result)
    result.stats[0].json_metadata["revision"] = 2
    assert "revision=2" in printed(stim_aod.Comparison(result.stats))
