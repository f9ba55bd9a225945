"""A short logical path beside a large code."""

import pytest
import stim
from scipy.stats import binom

from stim_aod import CircuitExperiment, compare
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.reweight import shared_job
from stim_aod.estimators.thinning.weak_spots import with_weak_spot_raised

P = 3e-4


def vote_beside_a_surface_code():
    """They share one observable. The code alone fails about once in 1e12 shots."""
    noise = {"after_clifford_depolarization": P, "before_measure_flip_probability": P}
    code = stim.Circuit.generated("surface_code:rotated_memory_z", distance=11, rounds=2, **noise)
    bits = range(code.num_qubits, code.num_qubits + 5)
    everyone = " ".join(map(str, bits))
    lines = [f"QUBIT_COORDS({2 * index}, 24) {bit}" for index, bit in enumerate(bits)]
    lines += [str(code.flattened()), f"X_ERROR({P}) {everyone}", f"M {everyone}"]
    lines += [f"DETECTOR rec[-{i}] rec[-{i + 1}]" for i in range(1, 5)]
    circuit = stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))
    return CircuitExperiment(circuit, hardware="ideal")


def test_only_the_short_path_is_raised_and_only_if_it_can_matter():
    job = shared_job([DirectJob.of(vote_beside_a_surface_code(), "pymatching")])
    raised = with_weak_spot_raised(job, 30 * job.means, rate=1e-12)
    assert job.means[raised > 30 * job.means] == pytest.approx([P] * 5, rel=1e-3)
    assert with_weak_spot_raised(job, 30 * job.means, rate=1e-4) is None


@pytest.mark.slow
def test_the_short_path_decides_the_rate():
    options = {"decoder": "pymatching", "free_movement": False, "max_errors": 100, "seed": 0}
    [row] = compare([vote_beside_a_surface_code()], method="thinning", **options).rows
    assert row.rate.value == pytest.approx(binom.sf(2, 5, P), rel=0.3, abs=0)
    assert row.shots < 100_000
