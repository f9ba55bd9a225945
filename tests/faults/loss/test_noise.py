"""Each kind of noise has its probabilities."""

import numpy as np
import pytest
import stim

from stim_aod import loss_sampler


@pytest.mark.parametrize(
    "noise",
    [
        "DEPOLARIZE1(0.3) 0 1",
        "DEPOLARIZE2(0.3) 0 1",
        "DEPOLARIZE1(0.9) 0",
        "X_ERROR(0.8) 0\nY_ERROR(0.2) 1\nZ_ERROR(0.1) 1",
        "PAULI_CHANNEL_1(0.1, 0.2, 0.05) 0 1",
        "PAULI_CHANNEL_1(0.2, 0, 0.2) 0",
        "PAULI_CHANNEL_2(" + ", ".join(str(i / 400) for i in range(15)) + ") 0 1",
        "E(0.2) X0 Z1\nELSE_CORRELATED_ERROR(0.5) Y1\nE(0.1) Z0",
        "HERALDED_ERASE(0.3) 0\nDETECTOR rec[-1]",
        "HERALDED_PAULI_CHANNEL_1(0.1, 0.2, 0, 0.05) 1\nDETECTOR rec[-1]",
        "MXX(0.2) 0 2\nDETECTOR rec[-1]\nCZ rec[-1] 1",
    ],
)
def test_without_loss_each_channel_is_stims(noise):
    bell = "H 0 1\nCX 0 2 1 3"
    checks = "MPP X0*X2 Z0*Z2 X1*X3 Z1*Z3\n" + "".join(f"DETECTOR rec[-{i}]\n" for i in range(1, 5))
    circuit = stim.Circuit(f"{bell}\n{noise}\n{checks}")
    ours, theirs = (
        np.bincount(sampler.sample(100_000, bit_packed=True)[:, 0], minlength=32) / 100_000
        for sampler in (loss_sampler(circuit, seed=0), circuit.compile_detector_sampler(seed=0))
    )
    assert ours == pytest.approx(theirs, abs=0.008)


def test_bloqades_losses_have_their_probabilities():
    heralds = "HERALDED_ERASE[refill](0) 0 1 2\n" + "".join(
        f"DETECTOR rec[-{i}]\n" for i in (3, 2, 1)
    )
    text = "REPEAT 2 {\nI_ERROR[loss](0.3) 0\n}\nI_ERROR[correlated_loss:0](0.2) 1 2\n" + heralds
    found = loss_sampler(stim.Circuit(text), seed=0).sample(100_000)
    assert found.mean(axis=0) == pytest.approx([0.51, 0.2, 0.2], abs=0.006)
    assert (found[:, 1] == found[:, 2]).all()
