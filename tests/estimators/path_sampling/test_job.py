"""Proposed paths give the true rate of the real circuit and decoder, with honest intervals."""

import numpy as np
import pytest
import stim
from repeats import coverage, repeated_comparisons
from samples import own, rate_of, torus, vote
from scipy.stats import binom

import stim_aod
from stim_aod import CircuitExperiment, Experiment, Hardware
from stim_aod.decoding.general.exact import exact_rates
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.estimators.job import Unsuitable
from stim_aod.estimators.path_sampling.job import path_job
from stim_aod.estimators.path_sampling.sampler import PathShots, Screening
from stim_aod.estimators.paths import search
from stim_aod.estimators.reweight import shared_job


def proposed(experiment, decoder="auto"):
    return path_job(shared_job([DirectJob.of(experiment, decoder)])).job


@pytest.mark.slow
@pytest.mark.parametrize(("bits", "p"), [(5, 5e-5), (13, 6e-3)])
def test_intervals_cover_a_majority_vote_near_one_in_a_trillion(bits, p):
    truth = binom.sf(bits // 2, bits, p)
    rates = [r.rows[0].rate for r in repeated_comparisons(proposed(vote(bits, p)), 3_000, 200)]
    assert 1e-13 < truth < 1e-11 and coverage(rates, truth) >= 0.93
    assert np.mean([rate.value for rate in rates]) == pytest.approx(truth, rel=0.015, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "d", "rounds", "p"),
    [("repetition_code:memory", 5, 3, 1.5e-5), ("surface_code:rotated_memory_x", 3, 2, 1e-7)],
)
def test_intervals_cover_the_exact_sum_of_a_small_circuit(code, d, rounds, p):
    noise = ["after_clifford_depolarization", "before_measure_flip_probability"]
    circuit = stim.Circuit.generated(code, distance=d, rounds=rounds, **dict.fromkeys(noise, p))
    experiment = (
        own(circuit) if "repetition" in code else CircuitExperiment(circuit, hardware="ideal")
    )
    job = proposed(experiment, "pymatching")
    truth = exact_rates(job.decoding.model, job.decoding.compiled())[0]
    rates = [r.rows[0].rate for r in repeated_comparisons(job, 4_000, 150)]
    assert 1e-13 < truth < 1e-10 and coverage(rates, truth) >= 0.92
    assert np.mean([rate.value for rate in rates]) == pytest.approx(truth, rel=0.03, abs=0)


def test_a_fault_that_no_detector_sees_is_weighed_rightly():
    job = proposed(vote(5, 1e-3, "E(2e-9) X0 X1 X2 X3 X4"), "pymatching")
    truth = exact_rates(job.decoding.model, job.decoding.compiled())[0]
    rate = repeated_comparisons(job, 60_000, 1)[0].rows[0].rate
    assert rate.value == pytest.approx(truth, rel=0.03, abs=0)


def test_a_fault_on_two_edges_of_a_path_is_refused():
    with pytest.raises(Unsuitable, match="two edges of a logical path"):
        proposed(vote(7, 1e-3, "E(1e-6) X1 X4"), "pymatching")


def test_paths_that_miss_the_likeliest_error_are_refused(monkeypatch):
    monkeypatch.setattr(search, "straightened", lambda graph: graph)
    with pytest.raises(Unsuitable, match="miss the likeliest"):
        proposed(own(torus(5, 1e-3, [10, 12])))


@pytest.mark.slow
@pytest.mark.parametrize("basis", ["bell", "x", "z"])
@pytest.mark.parametrize("gadget", ["surface-memory", "surface-h", "unrotated-h", "toric-cnot"])
def test_each_shape_agrees_with_direct_sampling(gadget, basis):
    grid = [Experiment(gadget, basis=basis, rounds=2)]
    options = {"free_movement": False, "seed": 0, "max_errors": 700}
    rare, direct = (stim_aod.compare(grid, method=m, **options).rows[0] for m in ("rare", "direct"))
    assert rare.method == "rare"
    assert rare.rate.value == pytest.approx(direct.rate.value, rel=0.19)  # 3.5 deviations.


@pytest.mark.slow
def test_screening_changes_no_rate():
    hardware = Hardware.preset("paper").updated(transport_error_per_us=5e-5)
    job = proposed(Experiment("surface-h", d=9, basis="z", rounds=15, hardware=hardware))
    screened = job.sampler()
    assert screened._nearby.is_worthwhile and screened._rough_sums
    unscreened = PathShots(job.problem, Screening(log_product=np.inf))
    unscreened._nearby.is_worthwhile = False
    random = np.random.default_rng(0)
    first, second = (
        sum(sampler.failures(3_000, random).weights.sum() for _ in range(10))
        for sampler in (screened, unscreened)
    )
    assert first == pytest.approx(second, rel=0.15)


@pytest.mark.slow
def test_shared_rare_shots_give_the_ratio_of_two_votes():
    votes = [vote(7, p) for p in (1e-3, 1.2e-3)]
    jobs = [
        DirectJob.of(Subject.of(each, {"scheme": name}), "auto") for each, name in zip(votes, "ab")
    ]
    first, second = (exact_rates(j.decoding.model, j.decoding.compiled())[0] for j in jobs)
    results = repeated_comparisons(path_job(shared_job(jobs)).job, 3_000, 100)
    assert coverage([r.rows[1].ratio for r in results], second / first) >= 0.9


@pytest.mark.slow
@pytest.mark.unseeded
@pytest.mark.parametrize(("method", "p"), [("direct", 0.1), ("rare", 1e-3)])
def test_without_a_seed_the_workers_take_new_shots_at_the_true_rate(method, p):
    """The margin is over six standard deviations."""
    exact = binom.sf(2, 5, p)
    options = {"seed": None, "workers": 2, "max_errors": 5_000}
    rates = [rate_of(vote(5, p), method, **options).value for _ in range(4)]
    assert len(set(rates)) > 1 and rates == pytest.approx([exact] * 4, rel=0.1)
