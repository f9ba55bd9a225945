"""What losses scramble, and what decoders gain from being told."""

import numpy as np
import pytest
import stim

import stim_aod
from stim_aod import Experiment, Hardware
from stim_aod.estimators.direct import DirectJob
from stim_aod.faults.loss.envelope import envelope_of
from stim_aod.faults.loss.frames import Frames
from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.loss.sensitivity import sensitivities_of
from stim_aod.faults.sampling import Occurrences, failures

IDEAL = Hardware.preset("ideal")


@pytest.mark.parametrize("check", ["readout", "round"])
@pytest.mark.parametrize("gadget", ["surface-memory", "surface-h", "surface-s", "toric-cnot"])
def test_no_single_loss_fails_at_distance_three(gadget, check):
    hardware = IDEAL.updated(
        two_qubit_loss=1e-3, transfer_loss=1e-3, two_qubit_error=1e-3, loss_check=check
    )
    job = DirectJob.of(Experiment(gadget, d=3, hardware=hardware), "auto")
    symptoms = job.faults.symptoms
    firsts = symptoms.indices[symptoms.indptr[:-1]]
    losses = np.flatnonzero(firsts % 3 == 2).repeat(16)
    drawn = Occurrences(len(losses), np.arange(len(losses)), losses)
    shots = Frames(job.source.program, symptoms, signs_hold=True).outcomes(
        drawn, np.random.default_rng(0)
    )
    assert len(losses) > 1_000 and not failures(job.decoding.compiled(), *shots).any()


@pytest.mark.parametrize(
    ("d", "published"),
    [(3, 4.26e-3), (5, 1.62e-3), pytest.param(7, 4.8e-4, marks=pytest.mark.slow)],
)
def test_the_memory_does_as_well_as_perrin_et_al(d, published):
    hardware = IDEAL.updated(two_qubit_loss=0.01, loss_check="round")
    grid = [Experiment("surface-memory", d=d, basis="z", hardware=hardware)]
    told, blind = (
        stim_aod.Comparison(stim_aod.sweep(grid, decoder=name, max_errors=30, seed=0)).rows[0].rate
        for name in ("aod-loss", "aod-loss-blind")
    )
    assert told.high < 1.3 * published < blind.low / 3


def envelope_in(text):
    program = program_of(stim.Circuit(text))
    return envelope_of(program, sensitivities_of(program))


def test_each_flip_has_the_probability_of_the_losses_that_reach_it():
    """Atom 0 controls two CNOTs and is then found. It may be lost before each CNOT."""
    text = """
        I_ERROR[loss](0.1) 0
        CX 0 1
        I_ERROR[loss](0.2) 0
        CX 0 2
        HERALDED_ERASE[refill](0) 0
        M 0 1 2
        DETECTOR rec[-3]
        DETECTOR rec[-2]
        DETECTOR rec[-1]
        DETECTOR rec[-4]
    """
    flips, unheralded, weights = envelope_in(text)
    assert flips.symptoms.tolil().rows.tolist() == [[0, 1, 2], [0, 2], [0]]
    losses = np.array([0.1, 0.9 * 0.2, 0.28])  # The fresh atom is mixed after either loss.
    assert flips.probabilities == pytest.approx(losses / 2)
    assert weights.probabilities.toarray()[3] == pytest.approx(losses / 0.28 / 2)
    assert not unheralded.probabilities.any()


def test_a_symptom_that_both_x_and_z_have_is_flipped_half_of_the_time():
    text = "RY 0\nMY 0\nI_ERROR[loss](0.8) 0\nMY 0\nDETECTOR rec[-1]"
    flips = envelope_in(text).flips
    assert flips.probabilities == pytest.approx([0.4])
