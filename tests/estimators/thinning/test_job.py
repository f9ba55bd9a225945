"""Thinning gives the true rate of the real circuit and decoder, with honest intervals."""

from random import Random

import numpy as np
import pytest
from repeats import coverage, repeated_comparisons
from samples import BRICKWORK, encoded, own, rate_of, vote
from scipy.stats import binom

import stim_aod
from stim_aod import Experiment, Hardware, LogicalExperiment
from stim_aod.decoding.general.exact import exact_rates
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.estimators.reweight import shared_job
from stim_aod.estimators.thinning.job import thinning_job

PAPER = Hardware.preset("paper")
LOSSY = Hardware.preset("lossy")


def thinned(experiment, decoder="auto"):
    return thinning_job(shared_job([DirectJob.of(experiment, decoder)])).job


def exact_rate(job):
    return exact_rates(job.decoding.model, job.decoding.compiled())[0]


@pytest.mark.slow
@pytest.mark.parametrize(("bits", "p"), [(5, 5e-5), (13, 6e-3)])
def test_intervals_cover_a_majority_vote_near_one_in_a_trillion(bits, p):
    truth = binom.sf(bits // 2, bits, p)
    rates = [r.rows[0].rate for r in repeated_comparisons(thinned(vote(bits, p)), 20_000, 100)]
    assert 1e-13 < truth < 1e-11 and coverage(rates, truth) >= 0.93
    assert np.mean([rate.value for rate in rates]) == pytest.approx(truth, rel=0.04, abs=0)


@pytest.mark.slow
def test_tiny_batches_add_up_to_the_true_rate():
    """Most of them have no family left at the end."""
    sampler = thinned(vote(5, 5e-3)).sampler()
    random = np.random.default_rng(0)
    total = sum(sampler.failures(20, random)[1].sum() for _ in range(3_000))
    assert total / 60_000 == pytest.approx(binom.sf(2, 5, 5e-3), rel=0.15)


@pytest.mark.parametrize("more", ["E(2e-8) X0 X1 X2 X3 X4", "E(1e-5) X0 X2", "E(1e-8) X0 X1 X2"])
def test_a_very_rare_fault_that_decides_the_rate_is_not_missed(more):
    job = thinned(vote(5, 1e-3, more), "pymatching")
    assert exact_rate(job) > 1.8 * binom.sf(2, 5, 1e-3)
    rate = repeated_comparisons(job, 100_000, 1)[0].rows[0].rate
    assert rate.value == pytest.approx(exact_rate(job), rel=0.15, abs=0)


def test_common_faults_that_do_no_harm_do_not_stop_the_noise_from_rising():
    harmless = "X_ERROR(0.05) 5 6 7; M 5 6 7; DETECTOR rec[-1]; DETECTOR rec[-2]; DETECTOR rec[-3]"
    job = thinned(vote(5, 1e-5, harmless), "pymatching")
    rate = repeated_comparisons(job, 100_000, 1)[0].rows[0].rate
    assert rate.value == pytest.approx(binom.sf(2, 5, 1e-5), rel=0.25, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_faults_that_flip_two_edges_of_a_path_are_found(seed):
    """They are a thousandth of each edge's faults, and cause most failures."""
    random = Random(seed)
    pairs = random.sample([(a, b) for a in range(7) for b in range(a + 2, 7) if b - a < 6], 5)
    more = "\n".join(f"E({random.uniform(1, 9):.1f}e-8) X{a} X{b}" for a, b in pairs)
    job = thinned(vote(7, 3e-5, more), "pymatching")
    assert exact_rate(job) > 30 * binom.sf(3, 7, 3e-5)
    rates = [r.rows[0].rate.value for r in repeated_comparisons(job, 50_000, 10)]
    assert np.mean(rates) == pytest.approx(exact_rate(job), rel=0.1, abs=0)


@pytest.mark.slow
def test_losses_give_a_closed_form_near_1e_12():
    """A vote of five fails if all are lost, half of the time."""
    everyone = "0 1 2 3 4"
    text = f"I_ERROR[loss](0.004) {everyone}; HERALDED_ERASE[refill](0) {everyone}"
    text += (
        "".join(f"; DETECTOR rec[-{i}]" for i in range(1, 6))
        + f"; M {everyone}"
        + "; DETECTOR" * 20
    )
    text += "".join(f"; DETECTOR rec[-{i}] rec[-{i + 1}]" for i in range(1, 5))
    rate = rate_of(own(text + "; OBSERVABLE_INCLUDE(0) rec[-1]"), "thinning", max_errors=500)
    assert rate.value == pytest.approx(0.004**5 / 2, rel=0.16, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("experiment", "decoder"),
    [
        *(
            (Experiment("surface-h", rounds=1, hardware=LOSSY.updated(loss_check=check)), "auto")
            for check in ("readout", "round", "swap")
        ),
        (Experiment("surface-s", rounds=1, hardware=LOSSY.updated(noise_scale=0.3)), "auto"),
        (Experiment("surface-s", rounds=1), "auto"),
        (Experiment("surface-h", rounds=1), "aod-bp"),
        (Experiment("surface-h", rounds=1), "pymatching-correlated"),
        (Experiment("toric-swap", rounds=1), "auto"),
        (LogicalExperiment(BRICKWORK, hardware=PAPER.updated(noise_scale=0.3)), "auto"),
        (LogicalExperiment(BRICKWORK, hardware=LOSSY.updated(noise_scale=0.15)), "auto"),
    ],
)
def test_it_agrees_with_plain_shots(experiment, decoder):
    options = {"decoder": decoder, "max_errors": 700, "max_shots": 10**7}
    thinning, direct = (rate_of(experiment, method, **options) for method in ("thinning", "direct"))
    assert thinning.value == pytest.approx(direct.value, rel=0.19)  # 3.5 deviations.


@pytest.mark.slow
def test_shared_shots_give_the_ratio_of_two_votes():
    """Two bits differ, so the failures' likelihood ratios do too."""
    votes = {"a": vote(7, 1e-3), "b": vote(7, 1e-3, "X_ERROR(2e-4) 0 1")}
    jobs = [DirectJob.of(Subject.of(votes[name], {"scheme": name}), "auto") for name in votes]
    first, second = map(exact_rate, jobs)
    results = repeated_comparisons(thinning_job(shared_job(jobs)).job, 40_000, 50)
    ratios = [result.rows[1].ratio for result in results]
    assert coverage(ratios, second / first) >= 0.9
    assert max(ratio.high / ratio.low for ratio in ratios) < 1.1


@pytest.mark.slow
def test_a_budget_has_the_shares_of_plain_shots():
    grid = [Experiment("surface-h", rounds=1, hardware=LOSSY)]
    thinning, direct = (
        stim_aod.budget(grid, method=method, max_errors=3_000, seed=0).rows[0]
        for method in ("thinning", "direct")
    )
    assert thinning.method == "thinning" and len(direct.shares) > 4
    for cause, share in direct.shares.items():
        assert thinning.shares[cause].value == pytest.approx(share.value, abs=0.04)


@pytest.mark.slow
def test_the_error_of_a_magic_state_is_not_missed_beside_far_commoner_faults():
    hardware = PAPER.updated(noise_scale=0.01, magic_error=1e-7)
    rate = rate_of(encoded("S[T] 0; TICK", d=5, hardware=hardware), "thinning", max_errors=200)
    assert 0.8e-7 < rate.value < 1.3e-7


def test_a_postselected_rate_is_per_kept_shot():
    """Three bits vote, and ten others discard the shot if they flip."""
    text = "X_ERROR(1e-3) 0 1 2; X_ERROR(5e-4) 3 4 5 6 7 8 9 10 11 12; M 3 4 5 6 7 8 9 10 11 12"
    text += "".join(f"; DETECTOR[post-select] rec[-{i}]" for i in range(1, 11))
    text += "; M 0 1 2; DETECTOR rec[-1] rec[-2]; DETECTOR rec[-2] rec[-3]"
    grid = [own(text + "; OBSERVABLE_INCLUDE(0) rec[-1]")]
    options = {"max_errors": 2_000, "free_movement": False, "seed": 0}
    [row] = stim_aod.compare(grid, method="thinning", **options).rows
    assert row.method == "thinning" and row.discards
    assert row.kept.value == pytest.approx(0.9995**10, abs=0.001)
    assert row.rate.value == pytest.approx(binom.sf(1, 3, 1e-3), rel=0.08)
