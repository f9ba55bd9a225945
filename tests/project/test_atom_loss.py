"""Atom loss from the machine to the report."""

import json

import pytest
import sinter
import stim

import stim_aod
from stim_aod import CircuitExperiment, Hardware, experiments

IDEAL = Hardware.preset("ideal")


def test_plain_stim_and_plain_decoders_are_warned_against(cli, caplog):
    cli("circuit surface-h --hardware lossy")
    assert "plain Stim ignores" in caplog.text
    assert (
        "would ignore" in cli("sweep surface-h --hardware lossy --decoder tesseract", status=2).err
    )


@pytest.mark.slow
def test_a_vote_with_heralds_has_its_closed_form_by_every_route():
    """Three bits fail only if all are lost, and then half of the time."""
    places = "".join(f"QUBIT_COORDS({q}, 0) {q}\n" for q in range(3))
    text = (
        "M 0 1 2\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    grid = [
        CircuitExperiment(
            stim.Circuit(places + text), hardware=IDEAL.updated(readout_loss=p), gate_noise=True
        )
        for p in (0.2, 0.22)
    ]
    [ours] = stim_aod.sweep(grid[:1], max_errors=2_000, seed=0)
    sampler = stim_aod.sinter_decoders()["aod-loss"].compiled_sampler_for_task(
        stim_aod.sinter_task(grid[0])
    )
    theirs = sum((sampler.sample(50_000) for _ in range(30)), sinter.AnonTaskStats())
    [budget] = stim_aod.budget(grid[:1], max_errors=2_000, seed=0).rows
    for rate in ours.errors / ours.shots, theirs.errors / theirs.shots, budget.rate.value:
        assert rate == pytest.approx(0.2**3 / 2, rel=0.1)
    assert budget.shares.keys() == {"loss_readout"}


@pytest.mark.slow
def test_a_bloqade_circuit_without_heralds_is_given_them():
    text = "QUBIT_COORDS(0, 0) 0\nI_ERROR[loss](0.2) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    experiment = CircuitExperiment(stim.Circuit(text), hardware="ideal")
    assert experiment.circuit("fused").num_detectors == 1
    [stats] = stim_aod.sweep([experiment], max_errors=3_000, seed=0)
    assert stats.errors / stats.shots == pytest.approx(0.1, rel=0.07)
    assert stim_aod.budget([experiment], max_errors=50).rows[0].shares.keys() == {"own"}


@pytest.mark.slow
@pytest.mark.parametrize("gadget", ["surface-h", "surface-s"])
def test_shared_shots_agree_with_direct_ones(gadget):
    grid = experiments(gadget, d=3, scheme=["block", "trimmed"], hardware="lossy")
    options = {"max_errors": 2_000, "seed": 0, "free_movement": False}
    shared, direct = (stim_aod.compare(grid, method=m, **options).rows for m in ("auto", "direct"))
    for mine, theirs in zip(shared, direct):
        assert mine.method == "reweight"
        assert mine.rate.value == pytest.approx(theirs.rate.value, rel=0.12)


@pytest.mark.slow
def test_reports_show_the_loss(cli):
    assert (
        "atoms lost" in cli("compare surface-h -d 3 --hardware lossy --max-errors 99 --no-plot").out
    )
    rows = json.loads(cli("budget surface-h -d 3 --hardware lossy --max-errors 999 --json").out)
    assert all(row["loss_transfer_share"] > 0.05 < row["loss_gate_share"] for row in rows)


def test_a_code_that_only_detects_discards_its_losses():
    grid = experiments(
        "iceberg-reflect", scheme="binary", hardware=IDEAL.updated(transfer_loss=0.01)
    )
    [stats] = stim_aod.sweep(grid, max_shots=20_000, seed=0)
    assert stats.errors == 0 and stats.discards > 1_000


@pytest.mark.slow
def test_auto_weighs_the_loss():
    hardware = IDEAL.updated(t2_us=1e5)
    quick, gentle = (
        stim_aod.auto_scheme("rotate", 9, hardware.updated(transfer_loss=p)) for p in (0, 0.02)
    )
    costs = [stim_aod.rotate(9, scheme).check().mean_transfers for scheme in (quick, gentle)]
    assert costs[1] < costs[0]
