"""Writing a result file: resuming, kills, full disks and second writers."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import sinter

from stim_aod import InputError, read_results
from stim_aod.running import journal

PROGRAM = [sys.executable, "-m", "stim_aod"]
SWEEP = "sweep surface-h -d 3 --scheme binary --workers 1 --max-errors 1e9 --out r.csv"


on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and devices")


def row(name="a", **counts):
    metadata = {"scheme": name}
    return sinter.TaskStats(strong_id=name, decoder="x", json_metadata=metadata, **counts)


def shots(path="r.csv"):
    return sum(stats.shots for stats in sinter.read_stats_from_csv_files(path))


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


@pytest.mark.slow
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


@pytest.mark.slow
@on_linux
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


@pytest.mark.parametrize("content", [b"my notes\n", b"a,b\n1,2\n", b"\xff\x00\x80binary"])
def test_a_foreign_file_is_never_overwritten(content, cli):
    Path("r.csv").write_bytes(content)
    cli(SWEEP, status=2)
    assert Path("r.csv").read_bytes() == content


@on_linux
def test_a_link_to_the_file_is_locked_too_and_no_lock_is_left_behind():
    Path("link.csv").symlink_to("r.csv")
    with (
        journal.journal_at("r.csv"),
        pytest.raises(InputError, match="another sweep"),
        journal.journal_at("link.csv"),
    ):
        pass
    assert sorted(os.listdir()) == ["link.csv", "r.csv"]


def test_tasks_enter_the_file_in_the_order_expected_whichever_ends_first(monkeypatch):
    monkeypatch.setattr(journal, "_FLUSH_SECONDS", 0)
    with journal.journal_at("r.csv") as file:
        file.expect(["a", "never", "b"])
        file.add(row("b", shots=2))
        file.add(row("a", shots=1))
        assert [stats.strong_id for stats in read_results("r.csv")] == ["a"]
    assert [stats.strong_id for stats in read_results("r.csv")] == ["a", "b"]


@on_linux
def test_a_file_system_without_locks_still_takes_results(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)
    with journal.journal_at("r.csv") as file:
        file.add(row(shots=5))
    assert shots() == 5 and os.listdir() == ["r.csv"]


def test_a_file_that_is_moved_away_during_a_run_starts_again_with_a_header():
    with journal.journal_at("r.csv") as file:
        file.expect(["a"])
        file.add(row(shots=5))
        Path("r.csv").rename("moved.csv")
        file.add(row(shots=7))
    assert (shots("moved.csv"), shots("r.csv")) == (5, 7)
