"""A logical circuit as an experiment, in Python and on the command line."""

import json
from pathlib import Path

import pytest
import stim
from samples import BRICKWORK, encoded

import stim_aod
from stim_aod import Hardware, InputError, LogicalExperiment


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("R 0;# A comment;DEPOLARIZE2(0.1) 0 1", "line 3: DEPOLARIZE2"),
        ("R 0;M(0.1) 0", "line 2: M has noise"),
        ("S 0;I[R_Z(theta=0.1*pi)] 0", "line 2. .*Clifford.T"),
        ("RX 0;REPEAT 2 {;M 0;DETECTOR rec[-1];}", "line 4: this parity is not deterministic"),
        ("M 0;OBSERVABLE_INCLUDE(0) rec[-1]", "line 2: .* reset each qubit"),
        ("H 0;H 0;MZZ 0 1", "line 3: MZZ cannot be encoded"),
        ("CX sweep[0] 0", "line 1: .* cannot be encoded"),
        ("CX rec[-1] 0", "line 1: .* before its first result"),
        ("REPEAT 1000000000 {;H 0;TICK;}", "limited to 1,000,000 gates"),
        ("REPEAT 10001 {;H 0;TICK;}", "limited to 10,000 layers"),
        ("H " + " ".join(map(str, range(201))), "encode 1 to 200"),
        ("", "acts on 0 qubits"),
    ],
)
def test_what_cannot_be_encoded_is_refused_with_its_line(text, message, tmp_path):
    (tmp_path / "c.stim").write_text(text.replace(";", "\r\n"), encoding="utf-16")
    with pytest.raises(InputError, match=message):
        LogicalExperiment(tmp_path / "c.stim")


@pytest.mark.slow
def test_the_commands_encode(cli):
    Path("c.stim").write_text("R 0 1\nH 0\nTICK\nCX 0 1\nS 1\nTICK\n")
    assert "strokes" in cli("apply c.stim --encode -d 3 --rounds 2 --out p.stim").out
    assert "does not apply" in cli("apply c.stim -d 3", status=2).err
    assert "does not apply" in cli("sweep c.stim --encode --basis z", status=2).err
    options = "c.stim --encode --layout square -d 3 --max-errors 300 --seed 0 --json"
    assert [row["decoder"] for row in json.loads(cli(f"compare {options}").out)] == [
        "aod-logical"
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
