"""Our analysis of a circuit's Pauli noise against Stim's."""

import random

import numpy as np
import pytest
import stim

from stim_aod import Hardware, InputError, LogicalExperiment
from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.loss.pauli_faults import is_deterministic
from stim_aod.faults.loss.sensitivity import sensitivities_of
from stim_aod.faults.sources import LossSource
from stim_aod.faults.stim_models import analysed, from_stim

EXCLUSIVE = """
    R 0 1
    I_ERROR[loss](0.1) 0
    PAULI_CHANNEL_2(0.1, 0.2, 0, 0.3, 0, 0, 0, 0, 0, 0, 0, 0.05, 0, 0, 0) 0 1
    HERALDED_ERASE(0.2) 0
    X_ERROR(0.9) 1
    M 0 1
    DETECTOR(0, 0, 0, 2) rec[-3]
    DETECTOR(0, 0, 0, 7) rec[-2]
    OBSERVABLE_INCLUDE(0) rec[-1]
"""


def own_model(circuit):
    return LossSource(circuit, program_of(circuit), signs_hold=True).model_without_loss()


def assert_equals_stims(circuit, *, tolerance):
    ours = own_model(circuit)
    theirs = from_stim(analysed(circuit))
    assert np.array_equal(ours.bases, theirs.bases)
    ours = ours.only(np.argsort(ours.keys))
    theirs = theirs.merged.only(np.argsort(theirs.merged.keys))
    assert (ours.symptoms != theirs.symptoms).nnz == 0
    np.testing.assert_allclose(ours.probabilities, theirs.probabilities, rtol=tolerance)


def test_outcomes_of_one_use_with_one_symptom_add_up():
    assert_equals_stims(stim.Circuit(EXCLUSIVE), tolerance=1e-12)


@pytest.mark.parametrize(
    ("preset", "tolerance"), [("lossy", 1e-6), ("harvard", 1e-6), ("gemini", 5e-3)]
)
def test_a_logical_circuit_has_stims_model(preset, tolerance):
    """Stim approximates gemini's `PAULI_CHANNEL_2`, for which we have exact independent faults."""
    gates = stim.Circuit("RX 0\nR 1\nTICK\nCX 0 1\nTICK\nH 0\nS 1\nTICK\nMX 0")
    hardware = Hardware.preset(preset).updated(two_qubit_loss=1e-3)
    circuit = LogicalExperiment(gates, d=3, hardware=hardware).circuit("fused")
    assert_equals_stims(stim.Circuit(str(circuit)), tolerance=tolerance)


def test_a_random_detector_is_refused():
    with pytest.raises(InputError, match="non-deterministic"):
        own_model(stim.Circuit("I_ERROR[loss](0.1) 0\nH 0\nM 0\nDETECTOR rec[-1]"))


def test_it_finds_the_same_circuits_deterministic_as_stim_does():
    lines = ["H 0", "S 1", "CX 0 1", "CZ 0 1", "R 0", "RX 1", "RY 0", "CX rec[-1] 1"]
    lines += ["M 0", "MX 1", "MY 0", "MR 1", "MPP X0*X1", "MPP Z0*Y1", "MZZ 0 1"]
    choices = random.Random(0)
    verdicts = []
    for _ in range(200):
        body = "\n".join(choices.choices(lines, k=4))
        parity = choices.choice(["rec[-1]", "rec[-1] rec[-2]"])
        circuit = stim.Circuit(f"M 0\n{body}\n{choices.choice(lines[8:])}\nDETECTOR {parity}")
        program = program_of(circuit)
        verdicts.append(is_deterministic(program, sensitivities_of(program)))
        gauges = circuit.detector_error_model(allow_gauge_detectors=True)
        assert verdicts[-1] == (gauges.num_errors == 0), circuit
    assert 20 < sum(verdicts) < 180
