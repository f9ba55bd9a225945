"""Shared shots give the rates that direct sampling gives, with honest intervals."""

import pytest
import stim
from repeats import coverage, repeated_comparisons

import stim_aod
from stim_aod import Hardware, experiments
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.reweight import close_groups, shared_job
from stim_aod.faults.sampling import failures

NOISY = Hardware.preset("paper").updated(transport_error_per_us=5e-5, two_qubit_error=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize("shots", [8_000, 30_000])
def test_intervals_cover_a_closed_form(shots):
    """A majority vote of five bits, each of which flips with probability p."""

    def task(p):
        pairs = "\n".join(f"DETECTOR rec[-{i}] rec[-{i + 1}]" for i in range(1, 5))
        places = "\n".join(f"QUBIT_COORDS({q}, 0) {q}" for q in range(5))
        circuit = stim.Circuit(
            f"{places}\nX_ERROR({p}) 0 1 2 3 4\nM 0 1 2 3 4\n{pairs}\nOBSERVABLE_INCLUDE(0) rec[-1]"
        )
        own = stim_aod.CircuitExperiment(circuit, label=str(p), extra_metadata={"circuit": "vote"})
        return DirectJob.of(own, "auto")

    first, second = (10 * p**3 - 15 * p**4 + 6 * p**5 for p in (0.10, 0.12))
    results = repeated_comparisons(shared_job([task(0.10), task(0.12)]), shots, 1000)
    assert 0.93 <= coverage([r.rows[0].rate for r in results], first) <= 0.98
    assert 0.93 <= coverage([r.rows[1].rate for r in results], second) <= 0.98
    assert 0.92 <= coverage([r.rows[1].ratio for r in results], second / first) <= 0.98


@pytest.mark.slow
def test_intervals_cover_the_direct_result():
    grid = experiments("surface-h", d=3, rounds=1, hardware=NOISY)
    jobs = [DirectJob.of(each, "auto") for each in grid]
    shared = shared_job(jobs)
    results, direct = repeated_comparisons(shared, 8_000, 400), []
    for job in jobs:
        sampler = job.source.circuit.compile_detector_sampler(seed=1)
        shots = sampler.sample(8_000_000, separate_observables=True, bit_packed=True)
        direct.append(failures(shared.decoding.compiled(), *shots).mean())
    assert 0.91 <= coverage([r.rows[0].rate for r in results], direct[0]) <= 0.99
    assert 0.91 <= coverage([r.rows[1].rate for r in results], direct[1]) <= 0.99
    assert 0.91 <= coverage([r.rows[1].ratio for r in results], direct[1] / direct[0]) <= 0.99


@pytest.mark.slow
@pytest.mark.parametrize("gadget", ["surface-h", "surface-s"])
def test_both_methods_agree_and_sharing_is_sharper(gadget):
    grid = experiments(gadget, d=3)
    options = {"free_movement": False, "max_errors": 3_000, "workers": 1}
    shared = stim_aod.compare(grid, method="reweight", **options)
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
    ],
)
def test_where_sharing_is_unsound_it_samples_directly_and_says_so(gadget, options, reason, caplog):
    result = stim_aod.compare(
        experiments(gadget, **options), method="reweight", max_shots=1_000, seed=0
    )
    assert {row.method for row in result.rows} == {"direct"} and len(result.rows) == 2
    assert reason in caplog.text


def test_schemes_with_different_mechanisms_are_not_shared():
    hardware = Hardware.preset("ideal").updated(readout_error=0.01, transfer_error=0.01)
    grid = experiments("surface-s", d=3, scheme=["sequential", "binary"], hardware=hardware)
    groups = close_groups([DirectJob.of(each, "auto") for each in grid])
    assert len(groups) == 2 and all("mechanisms differ" in why for _, why in groups)


def test_the_shared_decoder_is_told_the_average_model():
    jobs = [DirectJob.of(each, "auto") for each in experiments("surface-h", d=3)]
    first, second = (job.decoding.model.means.sum() for job in jobs)
    assert shared_job(jobs).decoding.model.means.sum() == pytest.approx((first + second) / 2)
    assert second > 1.01 * first
