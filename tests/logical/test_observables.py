"""What a logical circuit is scored by."""

import pytest
from samples import encoded

import stim_aod


def rate(experiment, **options):
    options = {"method": "direct", "free_movement": False, "seed": 0, **options}
    return stim_aod.compare([experiment], **options).rows[0].rate


def test_qubits_that_are_not_read_are_scored_too():
    partly = encoded("R 0;RX 1 2 3;TICK;TICK;TICK;TICK;M 0")
    assert partly.circuit("fused").num_observables == 4
    assert rate(partly, max_errors=400, decoder="aod-logical").value == pytest.approx(
        2.3e-3, rel=0.2
    )
    assert encoded("R 0;I 1;TICK;M 0").circuit("fused").detector_error_model().num_observables == 3


@pytest.mark.parametrize("prefix", ["", "X 0;"])
def test_postselection_discards_what_differs_from_the_noiseless_parity(prefix):
    text = f"R 0; RX 1; {prefix} X_ERROR(0.2) 0; M 0; DETECTOR[post-select] rec[-1]"
    [stats] = stim_aod.sweep([encoded(text, hardware="ideal")], max_shots=4_000)
    assert stats.discards / stats.shots == pytest.approx(0.2, abs=0.03)
