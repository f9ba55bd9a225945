"""Footprints, and proposed paths with loss and in logical circuits."""

import json
from pathlib import Path

import numpy as np
import pytest
import stim
from samples import BRICKWORK, own, rate_of

import stim_aod
from stim_aod import Experiment, Hardware, LogicalExperiment
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.rare.importance import ImportanceJob
from stim_aod.estimators.rare.pilot import importance_job
from stim_aod.estimators.reweight import shared_job

LOSSY = Hardware.preset("lossy")


@pytest.mark.slow
@pytest.mark.parametrize("check", ["readout", "round", "swap"])
def test_rare_losses_agree_with_direct_shots(check):
    experiment = Experiment("surface-h", rounds=1, hardware=LOSSY.updated(loss_check=check))
    rare, direct = (rate_of(experiment, method, max_errors=8_000) for method in ("rare", "direct"))
    assert rare.value == pytest.approx(direct.value, rel=0.05)


@pytest.mark.slow
def test_rare_losses_in_a_fold_are_not_too_low():
    """One loss can lighten two edges of a path, and those shots must be drawn too."""
    experiment = Experiment("surface-s", rounds=1, hardware=LOSSY)
    rare, direct = (
        rate_of(experiment, method, max_errors=10_000, max_shots=10**7)
        for method in ("rare", "direct")
    )
    assert rare.value == pytest.approx(direct.value, rel=0.04)


def test_rare_losses_give_a_closed_form_near_1e_12():
    """A vote of five fails if all are lost, half of the time."""
    everyone = "0 1 2 3 4"
    text = f"I_ERROR[loss](0.004) {everyone}; HERALDED_ERASE[refill](0) {everyone}"
    text += (
        "".join(f"; DETECTOR rec[-{i}]" for i in range(1, 6))
        + f"; M {everyone}"
        + "; DETECTOR" * 20
    )
    text += "".join(f"; DETECTOR rec[-{i}] rec[-{i + 1}]" for i in range(1, 5))
    rate = rate_of(own(text + "; OBSERVABLE_INCLUDE(0) rec[-1]"), "rare", max_errors=3_000)
    assert rate.value == pytest.approx(0.004**5 / 2, rel=0.08, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("machine", ["paper", "lossy"])
def test_rare_paths_in_a_logical_circuit(machine):
    hardware = Hardware.preset(machine).updated(noise_scale=0.3)
    experiment = LogicalExperiment(BRICKWORK, hardware=hardware)
    assert rate_of(experiment, "rare").value == pytest.approx(rate_of(experiment).value, rel=0.12)


def test_screening_and_tuning_change_no_rate():
    hardware = Hardware.preset("paper").updated(transport_error_per_us=5e-5)
    job = shared_job(
        [
            DirectJob.of(
                Experiment("surface-h", d=9, basis="z", rounds=15, hardware=hardware), "auto"
            )
        ]
    )
    rates = []
    for each in importance_job(job, only_if_quicker=False).job, ImportanceJob.of(job):
        sampler, random = each.sampler(), np.random.default_rng(0)
        assert sampler._windows.are_worthwhile and bool(sampler._rough_sums) == (not rates)
        sampler._windows = None if rates else sampler._windows
        rates.append(sum(sampler.failures(3_000, random)[1].sum() for _ in range(10)))
    assert rates[0] == pytest.approx(rates[1], rel=0.15)


@pytest.mark.slow
def test_the_footprint_is_sampled_with_the_distance_below(cli):
    command = "footprint surface-memory --target 3e-6 --rounds 2 --basis z --seed 0 --out f.csv"
    [row] = json.loads(cli(f"{command} --json").out)
    sampled = {each["d"]: each for each in row["sampled"]}
    assert row["rate_high"] < 3e-6 < sampled[row["d"] - 2]["rate_high"] and row["scheme"] == "none"
    assert row["atoms"] == 2 * row["d"] ** 2 - 1
    assert row["lambda"] == pytest.approx(sampled[row["d"] - 2]["rate"] / row["rate"])
    shots = sum(each.shots for each in stim_aod.read_results("f.csv"))
    assert "Lambda" in cli(f"{command} --plot f.png").out and Path("f.png").exists()
    assert sum(each.shots for each in stim_aod.read_results("f.csv")) == shots


def test_a_footprint_says_why_there_is_none():
    options = {"target": 1e-9, "scheme": "binary", "seed": 0, "max_d": 5}
    [short] = stim_aod.footprint("surface-h", **options).rows
    assert short.d is short.to_dict()["atoms"] is None
    assert "no distance up to 5" in short.note and list(short.rates) == [3, 5]


def test_past_the_threshold_the_search_stops():
    noisy = Hardware.preset("paper").updated(p=0.012)
    [row] = stim_aod.footprint(
        "surface-memory", target=1e-9, hardware=noisy, seed=0, precision=0.05
    ).rows
    assert "distance stops helping" in row.note and max(row.rates) < 15


def test_the_footprint_of_a_logical_circuit_has_its_atoms_and_time():
    circuit = stim.Circuit("H 0\nTICK\nI 1")
    result = stim_aod.footprint(
        circuit, encode=True, scheme="block", layout="square", target=0.05, seed=0
    )
    [row] = result.rows
    assert (row.d, row.atoms, row.time_us) == (3, 34, pytest.approx(915.8, abs=0.1))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("surface-h --target 0", "target must be"),
        ("surface-h --target 1e-9 -d 5", "does not apply"),
        ("surface-h --target 1e-9 --max-d 1", "max_d must be"),
        (f"{BRICKWORK} --target 1e-9", "pass --encode"),
    ],
)
def test_bad_questions_are_refused(words, message, cli):
    assert message in cli(f"footprint {words}", status=2).err
