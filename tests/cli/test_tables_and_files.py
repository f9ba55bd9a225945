"""A table says what it counts, and no command loses a file."""

import json
from pathlib import Path

import numpy as np
import pytest

import stim_aod
from stim_aod import InputError

QUICK = "--max-shots 300 --seed 0 --no-plot"
MACHINE = 'version = 1\npreset = "lossy"\nloss_check = "round"\nreadout_us = 500\nt2_us = 2e6\n'


@pytest.mark.slow
def test_a_table_names_its_times_its_engine_and_only_the_keys_that_were_set(cli):
    Path("mine.toml").write_text(MACHINE)
    Path("c.stim").write_text("I 0\n" + "TICK\n" * 8)
    command = f"compare c.stim --encode -d 3 --scheme binary --hardware mine.toml {QUICK}"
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


def test_two_lambdas_need_two_names():
    schemes = [lambda d: stim_aod.rotate(d, "block"), lambda d: stim_aod.rotate(d, "binary")]
    with pytest.raises(InputError, match="both called"):
        stim_aod.threshold("surface-h", d=[3, 5], scheme=schemes)
    with pytest.raises(InputError, match="both called"):
        stim_aod.footprint("surface-h", target=0.1, scheme=schemes)


def test_an_added_gadget_of_a_shorter_circuit_distance_is_warned_of(caplog):
    checks = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])
    sites = [(2 * i, 0) for i in range(7)]
    code = stim_aod.CssCode(checks, checks, sites)
    schemes = {"rest": lambda d: stim_aod.Schedule(sites)}
    stim_aod.add_gadget("steane", code=lambda d: code, schemes=schemes, transversal="H")
    stim_aod.Experiment("steane", d=3, scheme="rest").circuit()
    assert "labelled d=3, but 2 faults" in caplog.text
