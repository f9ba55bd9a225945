"""The text that the two forms write."""

import pytest
import stim

import stim_aod
from stim_aod import Experiment


def test_probabilities_that_round_to_more_than_one_still_sample():
    circuit = stim.Circuit(
        "QUBIT_COORDS(0, 0) 0\nPAULI_CHANNEL_1(0.1666666, 0.1666667, 0.6666666) 0\n"
        "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    [stats] = stim_aod.sweep([stim_aod.CircuitExperiment(circuit)], max_errors=3000, seed=0)
    assert stats.errors / stats.shots == pytest.approx(1 / 3, rel=0.06)


def test_the_fused_form_does_not_grow_with_the_rounds():
    short, long = (Experiment("surface-h", rounds=n).circuit("fused") for n in (10, 10_000))
    assert len(str(long)) < 1.01 * len(str(short))
    assert long.num_detectors - short.num_detectors == 2 * 9_990 * 8
