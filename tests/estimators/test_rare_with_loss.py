"""Rare failures with loss and in logical circuits, against plain shots and a closed form."""

import numpy as np
import pytest
from samples import BRICKWORK, own, rate_of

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


@pytest.mark.slow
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
