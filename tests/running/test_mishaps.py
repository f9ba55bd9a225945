"""Dead workers, full disks and interrupts lose no row and end in no traceback."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import sinter

import stim_aod
from stim_aod import InputError, read_results
from stim_aod.running import journal

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and POSIX limits")

PROGRAM = [sys.executable, "-m", "stim_aod"]
SWEEP = "sweep surface-h -d 3 --scheme binary --workers 1 --max-errors 1e9 --out r.csv"


def row(name="a", **counts):
    metadata = {"scheme": name}
    return sinter.TaskStats(strong_id=name, decoder="x", json_metadata=metadata, **counts)


def test_a_killed_worker_is_replaced(tmp_path):
    command = [*PROGRAM, *SWEEP.split(), "--max-shots", "3e6", "--quiet"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=tmp_path) as run:
        while run.poll() is None and not (
            (tmp_path / "r.csv").exists() and read_results(tmp_path / "r.csv")
        ):
            time.sleep(0.02)
        for worker in Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split():
            os.kill(int(worker), signal.SIGKILL)
        said = run.communicate(timeout=120)[1]
    assert run.returncode == 0 and "a worker died" in said
    assert read_results(tmp_path / "r.csv")[0].shots == 3_000_000


def test_a_full_disk_keeps_the_finished_rows(tmp_path):
    import resource

    done = subprocess.run(
        [*PROGRAM, *SWEEP.split(), "--max-shots", "1e12", "--quiet"],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
        timeout=120,
    )
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "resumes" in done.stderr
    assert sinter.read_stats_from_csv_files(tmp_path / "r.csv")[0].shots


@pytest.mark.parametrize("command", ["circuit surface-h", "hardware", "schedule rotate --size 3"])
def test_a_full_device_gets_one_message(command, cli):
    assert "No space" in cli(f"{command} --out /dev/full", status=2).err


@pytest.mark.slow
def test_a_full_standard_output_gets_one_message():
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*PROGRAM, "hardware"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2 and done.stderr.count("\n") == 1


@pytest.mark.parametrize("module", ["numpy", "sinter", "stim_aod.running.local"])
def test_an_interrupt_during_an_import_exits_with_130(module):
    script = (
        "import sys\n"
        "class Interrupter:\n"
        "    def find_spec(self, name, *_):\n"
        f"        if name == {module!r}: raise KeyboardInterrupt\n"
        "sys.meta_path.insert(0, Interrupter())\n"
        "from stim_aod.cli.main import main\n"
        "sys.exit(main(['sweep', 'surface-h']))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 130 and "Traceback" not in done.stderr


def test_a_long_run_merges_its_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "_FLUSH_SECONDS", 0)
    monkeypatch.setattr(journal, "_SLACK_BYTES", 2_000)
    with journal.journal_at(tmp_path / "r.csv") as file:
        for index in range(1_000):
            file.add(row("ab"[index % 2], shots=10, errors=1))
        with (
            pytest.raises(InputError, match="another sweep"),
            journal.journal_at(tmp_path / "r.csv"),
        ):
            pass
    assert (tmp_path / "r.csv").stat().st_size < 3_000
    assert [(s.shots, s.errors) for s in read_results(tmp_path / "r.csv")] == [(5_000, 500)] * 2


def test_results_of_any_size_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr("stim_aod.files.MAX_FILE_BYTES", 1_000)
    (tmp_path / "r.csv").write_text(
        "\n".join([sinter.CSV_HEADER, *[row(shots=3).to_csv_line()] * 99])
    )
    assert read_results(tmp_path / "r.csv")[0].shots == 297


@pytest.mark.parametrize("end", ["", "\n"])
def test_a_whole_last_row_that_cannot_be_read_is_left_alone(end, tmp_path):
    header = sinter.CSV_HEADER.replace(",", ";").replace(" ", "")
    (tmp_path / "r.csv").write_text(text := f'{header}\n4,368;15;0;0.01;x;a;"{{""d"":3}}";{end}')
    with pytest.raises(InputError, match="line 2"):
        stim_aod.sweep(stim_aod.experiments("surface-h", d=3), out=tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_text() == text


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("show rotate --size 512 --scheme block --out o.html", "for a picture"),
        ("schedule rotate --size 512 --scheme sequential", "100,000 atoms"),
        ("circuit hgp-h -d 41", "200 MiB"),
        ("circuit surface-h -d 201", "200 MiB"),
        ("sweep surface-h -d 3 101", "300,000"),
        ("circuit hgp-h -d 51", "d "),
    ],
)
def test_what_is_too_large_is_refused_from_an_estimate(command, words, cli):
    assert words in cli(command, status=2).err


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
