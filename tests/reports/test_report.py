"""Users' text stays text in every form of a report."""

import csv
import io
import json
import os
import sys
from pathlib import Path

import pytest

import stim_aod
from stim_aod import Hardware


def test_text_stays_in_its_cell():
    hardware = Hardware(name="a\r=1+1", motion="instant", two_qubit_error=[1e-3] * 15)
    experiment = stim_aod.Experiment("surface-memory", hardware=hardware)
    result = stim_aod.compare([experiment], max_shots=100)
    [row] = csv.DictReader(io.StringIO(result.to_csv(), newline=""))
    assert row["hardware"] == "a\r=1+1" and json.loads(row["two_qubit_error"]) == [1e-3] * 15


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize("name", [b"caf\xe9", b"caf\x01"])
@pytest.mark.parametrize("command", ["compare", "budget", "sensitivity"])
def test_the_odd_bytes_of_a_files_name_become_question_marks(command, name, cli):
    stem = os.fsdecode(name)
    Path(f"{stem}.stim").write_text("R 0\nTICK\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]\n")
    Path(f"{stem}.toml").write_text('preset = "uniform"\n')
    options = f"--encode -d 3 --scheme binary --hardware {stem}.toml --max-shots 50 --method direct"
    printed = cli(f"{command} {stem}.stim {options} --json --csv rows.csv").out
    row, *_ = csv.DictReader(Path("rows.csv").read_text(encoding="utf-8").splitlines())
    assert row["gadget"] == row["hardware"] == json.loads(printed)[0]["gadget"] == "caf?"
