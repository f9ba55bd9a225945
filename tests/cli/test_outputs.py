"""No command loses a file that it reads, or one that holds shots."""

import os
import shutil
from pathlib import Path

import pytest

STORED_SHOTS = Path(__file__).parents[1] / "stored" / "results-v1.csv"
QUICK = "-d 3 --scheme binary --max-shots 50 --method direct"


def contents():
    return {path: path.read_bytes() for path in Path().iterdir() if path.exists()}


@pytest.fixture
def refused(cli):
    """Runs a command among some precious files, and checks that it stops and changes none."""
    Path("c.stim").write_text("H 0\nTICK\n")
    Path("mine.toml").write_text('# Measured in May.\npreset = "paper"\n')
    shutil.copy(STORED_SHOTS, "shots.csv")

    def run(command):
        before = contents()
        message = cli(command, status=2).err
        assert "would overwrite" in message and contents() == before
        return message

    return run


@pytest.mark.parametrize(
    "command",
    [
        "compare surface-h --csv shots.csv",
        "compare c.stim --encode --csv c.stim",
        "compare surface-h --hardware mine.toml --csv mine.toml",
        "compare surface-h --out new.csv --csv ./new.csv",
        "compare surface-h --plot new.png --csv new.png",
        "apply c.stim --encode --out c.stim",
        "circuit surface-h --out shots.csv",
        "hardware paper --out shots.csv",
        "hardware mine.toml -o mine.toml",
        "hardware mine.toml --set t2_us=1e5 -o ./mine.toml",
        "schedule rotate --size 3 --out shots.csv",
    ],
)
def test_no_option_overwrites_shots_or_an_input(refused, command):
    refused(command)


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("target", ["shots.csv", "c.stim", "mine.toml"])
def test_the_default_plot_is_not_written_through_a_link(refused, link, target):
    link(target, "c-compare.png")
    assert "--no-plot" in refused(f"compare c.stim --encode --hardware mine.toml {QUICK}")


def test_the_default_plot_spares_shots_that_are_yet_to_be_taken(refused):
    os.symlink("new.csv", "surface-h-budget.png")
    assert "the shots in --out" in refused(f"budget surface-h --out new.csv {QUICK}")


def test_the_default_plot_is_not_also_the_csv(refused):
    assert "--csv" in refused(f"compare surface-h --csv surface-h-compare.png {QUICK}")


def test_the_machine_file_of_an_export_spares_an_input(refused):
    os.symlink("mine.toml", "turn.namachine")
    refused("schedule rotate --size 3 --hardware mine.toml -o turn.naviz")


def test_an_earlier_plot_is_replaced_and_shots_are_added_to(cli):
    Path("surface-h-compare.png").write_bytes(b"\x89PNG old")
    shutil.copy(STORED_SHOTS, "shots.csv")
    cli(f"compare surface-h --out shots.csv {QUICK}")
    assert Path("surface-h-compare.png").stat().st_size > 1_000
    assert Path("shots.csv").stat().st_size > STORED_SHOTS.stat().st_size


def test_a_circuit_that_is_named_for_its_folder_spares_shots(refused, cli):
    cli("circuit surface-h --out .")
    [written] = Path().glob("gadget=*.stim")
    written.unlink()
    os.symlink("shots.csv", written.name)
    refused("circuit surface-h --out .")
