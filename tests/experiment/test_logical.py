"""A logical circuit as an experiment, in Python and on the command line."""

import json
from pathlib import Path

import pytest
import stim
from samples import BRICKWORK, encoded

import stim_aod
from stim_aod import Hardware, LogicalExperiment


@pytest.mark.slow
def test_the_commands_encode(cli):
    Path("c.stim").write_text("R 0 1\nH 0\nTICK\nCX 0 1\nS 1\nTICK\n")
    assert "strokes" in cli("apply c.stim --encode -d 3 --rounds 2 --out p.stim").out
    assert "does not apply" in cli("apply c.stim -d 3", status=2).err
    assert "does not apply" in cli("sweep c.stim --encode --basis z", status=2).err
    options = "c.stim --encode --layout square -d 3 --max-errors 300 --seed 0 --json"
    assert [row["decoder"] for row in json.loads(cli(f"compare {options}").out)] == [
        "aod-logical-correlated"
    ] * 3
    cli(f"crossover {options} --shots 100 --vary t2_us 1e5 1e6 --vary p 1e-3 2e-3")
    [row] = json.loads(cli(f"budget {options} --by stage --scheme block --hardware lossy").out)
    assert sum(
        row[f"{s}_share"] for s in ("turns", "folds", "cnots", "rounds", "other")
    ) == pytest.approx(1)
    assert row["folds_share"] > row["cnots_share"]
    cli("show c.stim --encode --out c.html")


@pytest.mark.slow
def test_a_stage_that_has_all_the_noise_has_all_the_share():
    hardware = Hardware.preset("ideal").updated(transport_error_per_us=1e-4)
    [row] = stim_aod.budget(
        [encoded("H 0; TICK", hardware=hardware, layout="square")], by="stage", max_errors=100
    ).rows
    assert list(row.shares) == ["turns"]


@pytest.mark.parametrize("text", ["R 0; H 0; TICK; H 0; TICK", "H 1; CZ 0 1; H 1; TICK"])
def test_schemes_whose_turns_cancel_are_ranked_with_the_others(text):
    circuit = stim.Circuit(text.replace(";", "\n"))
    hardware = Hardware.preset("lossy").updated(loss_check="swap")
    choices = {"layout": "square"}, {"scheme": "binary+lazy"}, {"layout": "diamond"}
    grid = [LogicalExperiment(circuit, hardware=hardware, **each) for each in choices]
    assert len(stim_aod.compare(grid, max_shots=100, method="direct", seed=0).verdicts) == 1


@pytest.mark.parametrize(
    ("text", "said"),
    [("S[T] 0; TICK", "the qubit is not reset"), ("R 0; S[T] 0 1; TICK", "1 of 2 qubits are not")],
)
def test_magic_patches_are_not_counted_among_the_users_qubits(text, said, caplog):
    encoded(text).circuit("fused")
    assert said in caplog.text


def test_by_default_auto_is_compared_too():
    grid = stim_aod.experiments(BRICKWORK, encode=True, d=3)
    assert [experiment.scheme for experiment in grid] == ["block", "binary", "auto"]
