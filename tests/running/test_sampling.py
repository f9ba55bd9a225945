"""Whole sweeps, and sinter's own commands on what they write."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import stim_aod
from stim_aod import experiments, read_results


def run_sinter(command):
    start = (
        "import sys; from sinter._command._main import main; main(command_line_args=sys.argv[1:])"
    )
    done = subprocess.run([sys.executable, "-c", start, *command], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_sinters_commands_read_our_results(cli):
    cli("compare surface-h -d 3 --max-shots 50000 --out r.csv --no-plot --workers 1")
    Path("combined.csv").write_text(run_sinter(["combine", "r.csv"]))
    original, combined = (stim_aod.Comparison.from_file(f) for f in ("r.csv", "combined.csv"))
    assert combined.to_json() == original.to_json()
    run_sinter(
        ["plot", "--in", "r.csv", "--x_func", "m.d", "--group_func", "m.scheme", "--out", "p.png"]
    )
    assert Path("p.png").stat().st_size


@pytest.mark.slow
def test_sinter_collects_our_circuit_files(cli):
    Path("c").mkdir()
    cli("circuit surface-h -d 3 --basis x --out c")
    cli("circuit surface-s -d 3 --basis x --out c")
    collect = "collect --metadata_func auto --max_shots 20000 --max_errors 20000 --processes 1"
    ours = "aod-matching --custom_decoders_module_function stim_aod:sinter_decoders"
    for path, decoder in zip(sorted(Path("c").iterdir()), ["pymatching", ours]):
        run_sinter(
            f"{collect} --circuits {path} --decoders {decoder} --save_resume_filepath r.csv".split()
        )
    for stats, gadget in zip(read_results("r.csv"), ["surface-h", "surface-s"], strict=True):
        wanted = {"gadget": gadget, "d": 3, "scheme": "binary", "basis": "x"}
        assert wanted.items() <= stats.json_metadata.items()
        assert 0 < stats.errors < 0.03 * stats.shots


@pytest.mark.slow
def test_compare_prints_the_promised_json(cli):
    rows = json.loads(cli("compare surface-h -d 3 --max-errors 500 --json --workers 1").out)
    assert [(row["d"], row["scheme"]) for row in rows] == [(3, "block"), (3, "binary")]
    assert rows[1]["ratio"] == pytest.approx(rows[1]["rate"] / rows[0]["rate"])
    assert 1 < rows[1]["ratio_low"] < rows[1]["ratio"] < rows[1]["ratio_high"]
    assert rows[0]["free_rate"] < rows[1]["rate"]
    assert not list(Path().iterdir())


def test_an_iceberg_reports_its_discards():
    grid = experiments("iceberg-reflect", scheme="binary", hardware="uniform")
    [row] = stim_aod.Comparison(stim_aod.sweep(grid, max_shots=100_000, workers=1)).rows
    events = grid[0].circuit().compile_detector_sampler(seed=0).sample(100_000)
    assert row.discard_rate.value == pytest.approx(events.any(axis=1).mean(), abs=0.01)
    assert row.rate.value == row.errors / (row.shots - row.discards) < 0.003
