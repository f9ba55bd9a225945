"""Which rare method serves a task, and what both do alike."""

import json
import math
from pathlib import Path
from random import Random

import numpy as np
import pytest
import sinter
import stim
from samples import encoded, own, vote

import stim_aod
from stim_aod import CircuitExperiment, Experiment, Hardware, experiments
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.job import Unsuitable
from stim_aod.estimators.rare import rare_job
from stim_aod.estimators.sums import moments

QUIET = Hardware.preset("paper").updated(noise_scale=0.03)
QUIET_WITH_LOSS = Hardware.preset("lossy").updated(noise_scale=0.03)


@pytest.mark.parametrize("method", ["rare", "auto"])
@pytest.mark.parametrize(
    ("experiment", "decoder", "expected"),
    [
        (Experiment("surface-h", rounds=1, hardware=QUIET), "auto", "rare"),
        (Experiment("surface-h", rounds=1, hardware=QUIET), "pymatching-correlated", "thinning"),
        (Experiment("surface-h", rounds=1, hardware=QUIET_WITH_LOSS), "auto", "thinning"),
        (Experiment("surface-s", rounds=1, hardware=QUIET), "auto", "thinning"),
        (encoded("H 0; TICK", hardware=QUIET), "auto", "thinning"),
        (vote(7, 1e-3, "E(1e-6) X1 X4"), "pymatching", "thinning"),
    ],
    ids=["plain", "correlated", "loss", "fold", "logical", "a fault on two edges"],
)
def test_paths_serve_plain_matching_and_thinning_the_rest(experiment, decoder, expected, method):
    piloted = rare_job([DirectJob.of(experiment, decoder)], method)
    assert piloted.job.metadata["estimator"] == expected


def test_auto_takes_no_pilot_that_costs_more_than_the_limit_of_shots():
    job = DirectJob.of(Experiment("surface-s", rounds=1, hardware=QUIET), "auto")
    assert rare_job([job], "auto", max_shots=1_000) is None


@pytest.mark.slow
@pytest.mark.parametrize("gadget", ["surface-h", "surface-s"])
def test_auto_leaves_common_failures_to_plain_shots(gadget):
    result = stim_aod.compare(experiments(gadget, d=3, hardware="zoned"), max_errors=100)
    assert {row.method for row in result.rows} <= {"reweight", "direct"}


@pytest.mark.slow
@pytest.mark.parametrize(("gadget", "method"), [("surface-h", "rare"), ("surface-s", "thinning")])
def test_auto_seeks_rare_failures_and_resumes(gadget, method, cli):
    command = f"compare {gadget} -d 5 --rounds 1 --set noise_scale=0.1 --precision 0.3 --json"
    command += " --out r.csv"
    rows = json.loads(cli(command + " --seed 0").out)
    assert {row["method"] for row in rows} == {method}
    assert all(0 < row["rate_high"] <= 1.3 * row["rate"] < 1e-4 for row in rows)
    stored = Path("r.csv").read_text()
    assert json.loads(cli(command).out) == rows
    assert Path("r.csv").read_text() == stored
    for stats in sinter.read_stats_from_csv_files("r.csv"):  # So `sinter plot` has no rate to show.
        assert stats.errors == 0 and stats.discards == stats.shots


@pytest.mark.parametrize("method", ["rare", "thinning"])
def test_a_rare_budget_has_the_shares_of_a_closed_form(method):
    """Each bit's flips are a quarter its own, and so are those of any failure."""
    hardware = Hardware.preset("ideal").updated(reset_error=3e-4)
    circuit = stim.Circuit("R 0 1 2 3 4") + vote(5, 1e-4).source
    experiment = CircuitExperiment(circuit, hardware=hardware, gate_noise=True)
    options = {"method": method, "decoder": "pymatching", "max_errors": 1_000, "seed": 0}
    [row] = stim_aod.budget([experiment], **options).rows
    assert row.method == method
    assert row.rate.value == pytest.approx(10 * 4e-4**3, rel=0.12, abs=0)
    assert row.shares["own"].value == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize("method", ["rare", "thinning"])
def test_where_it_cannot_be_trusted_it_says_so_and_samples_directly(method, caplog):
    grid = experiments("surface-h", d=3, scheme="binary", hardware="zoned")
    result = stim_aod.compare(grid, method=method, max_shots=60, free_movement=False, seed=0)
    assert "sampling directly, because" in caplog.text
    assert "estimator" not in result.stats[-1].json_metadata


def small_model(random):
    """Some have no edge, parallel edges, or faults with a part that no detector sees."""
    bits, detectors, observables = random.randint(1, 9), random.randint(0, 7), random.randint(1, 2)
    lines = [f"X_ERROR({random.choice([0.001, 0.003, 0.02])}) {q}\nM {q}" for q in range(bits)]
    checks = [
        random.sample(range(detectors), min(detectors, random.choice([0, 1, 1, 2, 2, 2, 2, 3])))
        for _ in range(bits)
    ]
    for d in range(detectors):
        lines.append("DETECTOR" + "".join(f" rec[-{q + 1}]" for q in range(bits) if d in checks[q]))
    for o in range(observables):
        results = "".join(f" rec[-{q + 1}]" for q in range(bits) if random.random() < 0.35)
        lines.append(f"OBSERVABLE_INCLUDE({o}){results}")
    return own("\n".join(lines))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["rare", "thinning"])
@pytest.mark.parametrize("decoder", ["auto", "pymatching", "pymatching-correlated"])
def test_any_small_model_is_sampled_rightly_or_refused(decoder, method):
    sampled = 0
    for seed in 415, *range(20):
        try:
            direct = DirectJob.of(small_model(Random(seed)), decoder)
        except stim_aod.InputError:
            continue
        random = np.random.default_rng(seed)
        errors = direct.sampler().batch(100_000, random).errors
        try:
            sampler = rare_job([direct], method).sampler
        except Unsuitable:
            assert errors == 0
            continue
        [total], [[squares]] = moments(sampler.batch(20_000, random).custom_counts, 1)
        spread = math.sqrt(squares / 20_000**2 + (errors + 1) / 100_000**2)
        assert total / 20_000 == pytest.approx(errors / 100_000, abs=4 * spread)
        sampled += 1
    assert sampled >= 8
