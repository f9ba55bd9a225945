"""Result files, resuming, and sinter's own commands."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import sinter

import stim_aod
from stim_aod import InputError, experiments, read_results

SWEEP = "sweep surface-h -d 3 --scheme binary --workers 1 --max-errors 1e9 --out r.csv"


def shots(path="r.csv"):
    return sum(stats.shots for stats in sinter.read_stats_from_csv_files(path))


def run_sinter(command):
    start = (
        "import sys; from sinter._command._main import main; main(command_line_args=sys.argv[1:])"
    )
    done = subprocess.run([sys.executable, "-c", start, *command], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_rerun_takes_only_the_missing_shots(cli):
    cli(f"{SWEEP} --max-shots 3000")
    first = Path("r.csv").read_text()
    cli(f"{SWEEP} --max-shots 3000")
    assert Path("r.csv").read_text() == first
    cli(f"{SWEEP} --max-shots 5000")
    assert Path("r.csv").read_text().startswith(first) and shots() == 5000


def test_other_hardware_under_the_same_name_is_never_added_to_old_shots(cli):
    for t2 in "1e5", "2e5":
        Path("mine.toml").write_text(f'preset = "paper"\nt2_us = {t2}')
        cli(f"{SWEEP} --max-shots 1000 --hardware mine.toml")
    assert sorted((s.json_metadata["t2_us"], s.shots) for s in read_results("r.csv")) == [
        (1e5, 1000),
        (2e5, 1000),
    ]


@pytest.mark.unseeded
@pytest.mark.parametrize("method", ["direct", "reweight"])
def test_a_last_row_cut_anywhere_counts_whole_or_not_at_all(method, tmp_path):
    path, grid = tmp_path / "r.csv", experiments("surface-h", d=3, hardware="zoned", rounds=1)
    options = {"method": method, "free_movement": False, "out": path, "workers": 1}
    stim_aod.compare(grid, max_shots=20_000, **options)
    row = max(read_results(path), key=lambda stats: stats.errors)
    line, start = row.to_csv_line(), f"{sinter.CSV_HEADER}\n{row.to_csv_line()}\n"
    for length in range(len(line) + 1):
        path.write_text(start + line[:length])
        [total] = read_results(path)
        assert (total.shots, total.errors, total.custom_counts) in [
            (each.shots, each.errors, each.custom_counts) for each in (row, row + row)
        ]
    path.write_text(start + line[: len(line) // 2])
    result = stim_aod.compare(grid, max_shots=30_000, max_errors=10**9, **options)
    assert shots(path) == sum(stats.shots for stats in result.stats) == 30_000 * len(result.stats)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_killed_sweep_resumes(how, cli):
    command = [sys.executable, "-m", "stim_aod", *SWEEP.split(), "--max-shots", "1e12"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as sweep:
        try:
            while not (Path("r.csv").exists() and Path("r.csv").read_text().count("\n") > 1):
                assert sweep.poll() is None
                time.sleep(0.05)
            assert "another sweep is writing" in cli(SWEEP, status=2).err
            sweep.send_signal(getattr(signal, how))
            said = sweep.communicate(timeout=60)[1]  # Returns only once the workers are gone too.
        finally:
            sweep.kill()
    assert how == "SIGKILL" or (sweep.returncode == 130 and "resumes from r.csv" in said)
    [kept] = read_results("r.csv")
    cli(f"{SWEEP} --max-shots {kept.shots + 777}")
    assert shots() == kept.shots + 777


@pytest.mark.parametrize("content", [b"my notes\n", b"a,b\n1,2\n", b"\xff\x00\x80binary"])
def test_a_foreign_file_is_never_overwritten(content, cli):
    Path("r.csv").write_bytes(content)
    cli(SWEEP, status=2)
    assert Path("r.csv").read_bytes() == content


def test_a_damaged_row_in_the_middle_is_named_and_kept(tmp_path):
    row = sinter.TaskStats(strong_id="a", decoder="x", json_metadata={}, shots=5).to_csv_line()
    path = tmp_path / "r.csv"
    path.write_text(text := f"{sinter.CSV_HEADER}\n5,oops\n{row}\n")
    with pytest.raises(InputError, match="line 2"):
        stim_aod.sweep(experiments("surface-h", d=3), out=path)
    assert path.read_text() == text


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
