"""What a table says beside its numbers."""

import json
from pathlib import Path

import pytest

import stim_aod
from stim_aod import Experiment, Hardware

QUICK = "--max-shots 300 --seed 0 --no-plot"
MACHINE = 'version = 1\npreset = "lossy"\nloss_check = "round"\nreadout_us = 500\nt2_us = 2e6\n'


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
    stored = printed(stim_aod.Comparison(result.stats))
    assert "revision=2" in stored and "from another release" in stored


@pytest.mark.slow
def test_a_table_names_its_times_its_engine_and_only_the_keys_that_were_set(cli):
    Path("mine.toml").write_text(MACHINE)
    Path("c.stim").write_text("I 0\n" + "TICK\n" * 8)
    command = (
        f"compare c.stim --encode -d 3 --layout square --scheme binary --hardware mine.toml {QUICK}"
    )
    said = " ".join(
        cli(f"{command} --set reset_us=10 --decoder aod-logical-correlated").out.split()
    )
    assert "hardware=mine" in said and "reset_us=10" in said and "readout_us" not in said
    assert "aod-loss with the engine aod-logical-correlated" in said
    assert "A shot fails if any stabilizer" in said and "duration_us is the whole run" in said
    [row] = json.loads(cli(f"{command} --json").out)
    assert (row["time_us"], row["duration_us"], row["atoms"], row["t_count"]) == (0, 4000, 17, 0)
    assert row["width_um"] == row["height_um"] == 30


@pytest.mark.parametrize(
    "command",
    [
        "budget surface-h -d 3",
        "sensitivity surface-h -d 3",
        "footprint surface-h --target 0.5",
        "gates -d 3 --hardware ideal",
    ],
)
def test_every_kind_of_row_has_its_duration_and_atoms(cli, command):
    for row in json.loads(text := cli(f"{command} --scheme binary {QUICK} --json").out):
        assert row["duration_us"] >= 0 and row["atoms"] >= 17
    assert "-0.0," not in text
