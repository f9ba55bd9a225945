"""Shared shots give the rates that direct sampling gives, with honest intervals."""

from dataclasses import replace

import numpy as np
import pymatching
import pytest
import stim

import stim_aod
from stim_aod import Comparison, Hardware, experiments, sinter_task
from stim_aod.analysis import reweighting

NOISY = Hardware.preset("paper").updated(transport_error_per_us=5e-5, two_qubit_error=3e-3)


def repeated_comparisons(tasks, shots, repeats):
    [job], left_out = reweighting.shared_jobs(tasks)
    assert not left_out
    sampler = job.compiled()
    sampler._random = np.random.default_rng(0)
    order = [task.json_metadata["scheme"] for task in tasks]
    batches = (replace(job.no_shots(), **vars(sampler.sample(shots))) for _ in range(repeats))
    return job, [Comparison([stats], order=order) for stats in batches]


def coverage(intervals, truth):
    return np.mean([each.low <= truth <= each.high for each in intervals])


@pytest.mark.parametrize("shots", [8_000, 30_000])
def test_intervals_cover_a_closed_form(shots):
    """A majority vote of five bits, each of which flips with chance p."""

    def task(p):
        pairs = "\n".join(f"DETECTOR rec[-{i}] rec[-{i + 1}]" for i in range(1, 5))
        places = "\n".join(f"QUBIT_COORDS({q}, 0) {q}" for q in range(5))
        circuit = stim.Circuit(
            f"{places}\nX_ERROR({p}) 0 1 2 3 4\nM 0 1 2 3 4\n{pairs}\nOBSERVABLE_INCLUDE(0) rec[-1]"
        )
        own = stim_aod.CircuitExperiment(circuit, label=str(p), extra_metadata={"circuit": "vote"})
        return sinter_task(own)

    first, second = (10 * p**3 - 15 * p**4 + 6 * p**5 for p in (0.10, 0.12))
    _, results = repeated_comparisons([task(0.10), task(0.12)], shots, 1000)
    assert 0.93 <= coverage([r.rows[0].rate for r in results], first) <= 0.98
    assert 0.93 <= coverage([r.rows[1].rate for r in results], second) <= 0.98
    assert 0.92 <= coverage([r.rows[1].ratio for r in results], second / first) <= 0.98


def test_intervals_cover_the_direct_result():
    tasks = list(map(sinter_task, experiments("surface-h", d=3, rounds=1, hardware=NOISY)))
    job, results = repeated_comparisons(tasks, 8_000, 400)
    matching = pymatching.Matching.from_detector_error_model(job.task.detector_error_model)
    direct = []
    for task in tasks:
        sampler = task.circuit.compile_detector_sampler(seed=1)
        events, flips = sampler.sample(8_000_000, separate_observables=True, bit_packed=True)
        guesses = matching.decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True)
        direct.append((guesses != flips).any(axis=1).mean())
    assert 0.91 <= coverage([r.rows[0].rate for r in results], direct[0]) <= 0.99
    assert 0.91 <= coverage([r.rows[1].rate for r in results], direct[1]) <= 0.99
    assert 0.91 <= coverage([r.rows[1].ratio for r in results], direct[1] / direct[0]) <= 0.99


@pytest.mark.parametrize("gadget", ["surface-h", "surface-s"])
def test_both_methods_agree_and_sharing_is_sharper(gadget):
    grid = experiments(gadget, d=3)
    options = {"free_movement": False, "max_errors": 3_000, "workers": 1}
    shared = stim_aod.compare(grid, **options)
    direct = stim_aod.compare(grid, method="direct", **options)
    assert [row.method for row in shared.rows] == ["reweight"] * len(grid)
    assert "one decoder serves all schemes" in str(shared)
    for mine, theirs in zip(shared.rows, direct.rows):
        assert mine.rate.value == pytest.approx(theirs.rate.value, rel=0.13)  # Five deviations.
    sharp, blunt = shared.rows[1].ratio, direct.rows[1].ratio
    assert sharp.high - sharp.low < (blunt.high - blunt.low) / 2


@pytest.mark.parametrize(
    ("gadget", "options", "reason"),
    [
        (
            "surface-h",
            {"d": 3, "scheme": ["block", "sequential"], "hardware": NOISY.updated(t2_us=1e4)},
            "too far from",
        ),
        ("surface-h", {"d": 3}, "too few effective errors"),
        ("iceberg-reflect", {}, "postselected"),
    ],
)
def test_where_sharing_is_unsound_it_samples_directly_and_says_so(gadget, options, reason, caplog):
    result = stim_aod.compare(experiments(gadget, **options), max_shots=1_000, workers=1)
    assert {row.method for row in result.rows} == {"direct"} and len(result.rows) == 2
    assert reason in caplog.text


def test_schemes_with_different_mechanisms_are_not_shared():
    hardware = Hardware.preset("ideal").updated(readout_error=0.01, transfer_error=0.01)
    grid = experiments("surface-s", d=3, scheme=["sequential", "binary"], hardware=hardware)
    jobs, left_out = reweighting.shared_jobs(list(map(sinter_task, grid)))
    assert not jobs and all("mechanisms differ" in why for _, why in left_out)
