"""The command `estimate`, from its options to its files."""

import csv
import json
from pathlib import Path

import pytest

import stim_aod

BELL_PAIR = "R 0 1\nH 0\nTICK\nCX 0 1\nTICK\n"


@pytest.fixture(autouse=True)
def bell_pair(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pair.stim").write_text(BELL_PAIR)


def test_an_estimate_takes_its_design_and_its_machines_from_the_options(cli):
    design = "--layout square --floor stack --scheme block"
    machines = "--hardware paper zoned --set spacing_um=7"
    printed = cli(f"estimate -d 3,5 pair.stim --sizes-only {design} {machines} --json --csv a.csv")
    rows = json.loads(printed.out)
    assert [row["hardware"] for row in rows] == ["paper", "paper", "zoned", "zoned"]
    for row in rows:
        hardware = stim_aod.Hardware.preset(row["hardware"]).updated(spacing_um=7)
        options = {"layout": "square", "floor": "stack", "scheme": "block", "hardware": hardware}
        encoded = stim_aod.LogicalExperiment("pair.stim", d=row["d"], **options).built
        assert row["atoms"] == encoded.atoms
        assert row["duration_us"] == pytest.approx(encoded.total_us, rel=0.02)
        assert row["rate"] is None
    written = csv.DictReader(Path("a.csv").read_text().splitlines())
    assert [int(row["d"]) for row in written] == [3, 5, 3, 5]


def test_an_estimate_has_a_plot_that_is_named_for_its_circuit(cli):
    printed = cli("estimate pair.stim -d 3 --sizes-only")
    assert "No shots were taken" in printed.out
    assert Path("pair-estimate.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--sizes-only", "give -d with --sizes-only"),
        ("--target 2", "above 0 and below 1"),
        ("--out figure.png", "give a figure to --plot"),
        ("--csv pair.stim", "would overwrite the input pair.stim"),
        ("--out shots.csv --csv shots.csv", "would overwrite the shots in --out"),
        ("-p 0.001 0.002", "takes one value of -p"),
    ],
)
def test_an_estimate_refuses_bad_options_before_it_writes(options, message, cli):
    assert message in cli(f"estimate pair.stim {options}", status=2).err
    assert [path.name for path in Path().iterdir()] == ["pair.stim"]
    assert Path("pair.stim").read_text() == BELL_PAIR
