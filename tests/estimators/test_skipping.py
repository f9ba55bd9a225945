"""Skipping shots changes no count."""

import numpy as np
import pytest
from samples import own, torus
from scipy.stats import binomtest

import stim_aod
from stim_aod import Experiment, Hardware
from stim_aod.estimators import scored
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.reweight import shared_job
from stim_aod.estimators.skipping import DoubtfulShots, Screen
from stim_aod.faults.reduction import reduced
from stim_aod.faults.sampling import PoissonSampler, Symptoms, failures

PAPER = Hardware.preset("paper")
VOTE = "M 0 1 2; DETECTOR rec[-1] rec[-2]; DETECTOR rec[-2] rec[-3]; OBSERVABLE_INCLUDE(0) rec[-1]"


@pytest.mark.parametrize(
    ("gadget", "d", "basis", "hardware"),
    [
        ("surface-h", 3, "bell", PAPER),
        ("surface-h", 5, "z", PAPER.updated(noise_scale=3)),
        ("unrotated-h", 4, "bell", PAPER.updated(noise_scale=2)),
        ("surface-memory", 5, "x", PAPER.updated(t2_us=3e4, noise_scale=2)),
        pytest.param(
            "surface-h", 9, "bell", PAPER.updated(noise_scale=2.5), marks=pytest.mark.slow
        ),
    ],
)
def test_decoding_the_skipped_shots_too_gives_the_same_verdicts(gadget, d, basis, hardware):
    job = DirectJob.of(Experiment(gadget, d=d, basis=basis, hardware=hardware), "pymatching")
    reduction = reduced(job.decoding.model)
    screen = Screen(reduction)
    random = np.random.default_rng(0)
    everything = screen.edges_of(PoissonSampler(reduction.means).draw(50_000, random))
    left = screen.doubtful(everything)
    decoder = job.decoding.compiled()
    wrong = failures(decoder, *Symptoms(reduction.edges).outcomes(everything, random))
    assert np.array_equal(
        wrong, failures(decoder, *Symptoms(reduction.edges).outcomes(left, random))
    )
    assert wrong.sum() >= 10 and len(left.faults) < 0.7 * len(everything.faults)


@pytest.mark.parametrize(
    "experiment",
    [
        Experiment("surface-h", d=3, hardware=PAPER.updated(noise_scale=3)),
        Experiment("surface-h", d=5, basis="z", hardware=PAPER.updated(noise_scale=5)),
        Experiment("toric-swap", d=4, rounds=1, hardware=PAPER.updated(noise_scale=4)),
        own(torus(4, 0.05)),
    ],
)
def test_the_rate_is_that_of_stims_shots(experiment):
    job = DirectJob.of(experiment, "pymatching")
    loop = job.sampler()
    assert isinstance(loop.source, DoubtfulShots)
    random = np.random.default_rng(0)
    stats = loop.batch(30_000, random)
    theirs = failures(loop.decoder, *job.source.shot_sampler(30_000).packed(30_000, random)).sum()
    assert (stats.shots, stats.discards) == (30_000, 0) and stats.errors > 400
    assert binomtest(stats.errors, int(stats.errors + theirs)).pvalue > 0.003


def test_a_sweep_has_the_closed_form_and_an_ordinary_row():
    experiment = own(f"X_ERROR(0.01) 0 1 2; {VOTE}")
    [stats] = stim_aod.sweep([experiment], max_shots=10**7, max_errors=10**7)
    assert stats.shots == 10**7 and all(key.startswith("seed") for key in stats.custom_counts)
    assert stats.errors / stats.shots == pytest.approx(3e-4 - 2e-6, rel=0.06)
    assert stats.strong_id == stim_aod.sinter_task(experiment).strong_id()


@pytest.mark.parametrize(
    "text", [VOTE, "X_ERROR(0.1) 0; M 0 1; DETECTOR rec[-2]; OBSERVABLE_INCLUDE(0) rec[-1]"]
)
def test_a_circuit_that_cannot_fail(text):
    stats = DirectJob.of(own(text), "pymatching").sampler().batch(100, np.random.default_rng(0))
    assert (stats.shots, stats.errors, stats.discards) == (100, 0, 0)


@pytest.mark.parametrize(
    ("text", "decoder"),
    [
        (f"X_ERROR(0.1) 0 1 2; {VOTE}", "pymatching-correlated"),
        (f"X_ERROR(0.7) 0 1 2; {VOTE}", "pymatching"),
        (f"PAULI_CHANNEL_1(0.001, 0.001, 0) 0 1 2; {VOTE}", "pymatching"),
        (f"I_ERROR[loss](0.1) 0; X_ERROR(0.1) 0 1 2; {VOTE}", "pymatching"),
        (
            f"X_ERROR(0.1) 0 1 2; {VOTE.replace('DETECTOR', 'DETECTOR[post-select]', 1)}",
            "pymatching",
        ),
    ],
)
def test_whole_shots_are_taken_where_the_proof_does_not_hold(text, decoder):
    assert not isinstance(DirectJob.of(own(text), decoder).sampler().source, DoubtfulShots)


def test_shared_shots_have_the_same_counts_and_sums_with_and_without_the_screen(monkeypatch):
    grid = stim_aod.experiments("surface-h", d=5, scheme=["block", "trimmed"])
    job = shared_job([DirectJob.of(experiment, "pymatching") for experiment in grid])
    screened = job.sampler()
    assert screened.source.draw(1_000, np.random.default_rng(0)).cleared > 950
    monkeypatch.setattr(scored, "screen_for", lambda *_: None)
    plain = job.sampler().batch(50_000, np.random.default_rng(0))
    assert screened.batch(50_000, np.random.default_rng(0)) == plain and plain.errors > 10
