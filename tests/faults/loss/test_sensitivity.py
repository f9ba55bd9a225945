"""Symptoms carried back through a program against Stim's error model."""

from dataclasses import replace

import numpy as np
import pytest
import stim

from stim_aod import Experiment
from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.loss.sensitivity import sensitivities_of
from stim_aod.faults.stim_models import analysed, from_stim

FEEDBACK = """
    R 0 1 2
    DEPOLARIZE1(0.1) 0 1 2
    M(0.05) 0
    CX rec[-1] 1 rec[-1] 2
    ISWAP 1 2
    DEPOLARIZE2(0.1) 1 2
    M 1
    DETECTOR rec[-1]
    OBSERVABLE_INCLUDE(0) Z2
"""


@pytest.mark.parametrize("gadget", ["surface-s", "toric-cnot", None])
def test_every_pauli_fault_has_the_symptom_that_stim_finds(gadget):
    circuit = Experiment(gadget, rounds=1).circuit("fused") if gadget else stim.Circuit(FEEDBACK)
    program = program_of(circuit)
    symptoms = sensitivities_of(program).symptoms_of(program.faults.symptoms)
    ours = replace(program.faults, detectors=program.detectors, parts=symptoms).merged
    theirs = from_stim(analysed(circuit)).merged
    assert np.array_equal(np.sort(ours.keys), np.sort(theirs.keys))
    expected = theirs.probabilities[np.argsort(theirs.keys)]
    assert ours.probabilities[np.argsort(ours.keys)] == pytest.approx(expected, rel=1e-4)
