"""Matching on a graph for each observable keeps the distance, through gates and folds."""

import itertools
from dataclasses import replace
from random import Random

import numpy as np
import pytest
import scipy.sparse
import stim
from decoder_trials import errors_of, fault_table, sampled
from logical_samples import ONE, SCHEMES, random_gates
from samples import BRICKWORK, encoded

import stim_aod
from stim_aod import (
    Experiment,
    Hardware,
    InputError,
    LogicalExperiment,
    sinter_decoders,
    sinter_task,
)
from stim_aod.decoding.table import Decoding
from stim_aod.faults.bits import as_shots, odd
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.sampling import PoissonSampler, Symptoms, failures
from stim_aod.faults.stim_models import analysed, from_stim, to_stim


def miscorrected(seed, d, one, scheme, two=("CX", "CZ")):
    """The error model of a random circuit, and the single faults that `aod-logical` gets wrong."""
    gates = random_gates(Random(seed), 4, one=one, two=two)
    experiment = LogicalExperiment(gates, d=d, scheme=scheme, layout="square", hardware="uniform")
    circuit = experiment.circuit("fused")
    assert len(circuit.shortest_graphlike_error()) == d
    model = from_stim(analysed(circuit)).merged
    decoder = Decoding("aod-logical", model).compiled()
    return model, model.only(failures(decoder, as_shots(model.events), as_shots(model.flips)))


@pytest.mark.parametrize("seed", range(4))
def test_no_single_fault_is_miscorrected_and_the_distance_is_d(seed):
    assert not len(miscorrected(seed, 5, ONE[:4], SCHEMES[seed])[1])
    assert not len(miscorrected(seed, 3, ["I"], "binary", ["CX"])[1])


@pytest.mark.parametrize("seed", range(4))
def test_at_distance_three_folds_cost_the_decoder_a_few_faults_that_can_be_corrected(seed):
    model, wrong = miscorrected(seed, 3, ONE[:4], SCHEMES[seed])
    assert 0 < wrong.probabilities.sum() < 0.01 * model.probabilities.sum()
    decoder = Decoding("aod-bp", model).compiled()
    assert not failures(decoder, as_shots(wrong.events), as_shots(wrong.flips)).any()


def test_the_decoder_needs_only_a_model_however_its_observables_are_written():
    gates = random_gates(Random(1), 5, one=ONE[:3])
    circuit = LogicalExperiment(gates).circuit("fused")
    model = replace(from_stim(analysed(circuit)), bases=None)
    some = np.random.default_rng(0).random((model.detectors, model.observables)) < 0.1
    flips = odd(model.flips + scipy.sparse.csr_matrix(model.events @ some.astype(np.uint8)))
    other = ErrorModel.of_whole(
        model.detectors, model.probabilities, scipy.sparse.hstack([model.events, flips], "csr")
    )
    drawn = PoissonSampler(model.means).draw(4_000, random := np.random.default_rng(0))
    plain, rewritten, correlated = (
        failures(
            sinter_decoders()[name].compile_decoder_for_dem(dem=to_stim(each)),
            *Symptoms(each).outcomes(drawn, random),
        ).sum()
        for name, each in (
            ("aod-logical", model),
            ("aod-logical", other),
            ("aod-logical-correlated", model),
        )
    )
    assert rewritten == pytest.approx(plain, rel=0.02) and correlated < plain < 1_000


def test_the_decoder_refuses_or_warns_of_a_code_that_is_no_surface_code(caplog):
    with pytest.raises(InputError, match="aod-logical would give a wrong rate"):
        stim_aod.sinter_task(Experiment("automorphism", rounds=1), "aod-logical")
    stim_aod.sinter_task(Experiment("hgp-h"), "aod-logical")
    assert "may be far too high" in caplog.text


def test_a_long_chain_of_cnots_needs_no_round_between_them():
    chain = " ".join(f"{q} {q + 1}" for q in range(11))
    assert (
        stim_aod.sinter_task(encoded(f"TICK; CX {chain}; TICK")).decoder == "aod-logical-correlated"
    )


def test_correlations_help_on_a_deep_circuit_of_small_patches():
    """If the copies of an edge were evidence for each other, they would do harm here."""
    circuit = LogicalExperiment(BRICKWORK, d=3).circuit("fused")
    sampler, dem = circuit.compile_detector_sampler(seed=0), analysed(circuit)
    events, flips = sampler.sample(10_000, separate_observables=True, bit_packed=True)

    def errors(name):
        decoder = sinter_decoders()[name].compile_decoder_for_dem(dem=dem)
        guesses = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        return (guesses != flips).any(axis=1).sum()

    assert errors("aod-logical-correlated") < 0.95 * errors("aod-logical")


@pytest.mark.slow
def test_where_lost_atoms_stay_lost_the_default_is_within_a_factor_of_two_of_aod_bp():
    hardware = Hardware.preset("harvard").updated(noise_scale=0.2)
    experiment = encoded("TICK; CX 0 1; TICK; CX 1 0; TICK; CX 0 1; TICK", hardware=hardware)
    [slow] = stim_aod.sweep([experiment], decoder="aod-bp", max_shots=6_000, seed=0, workers=1)
    assert (slow.decoder, slow.json_metadata["engine"]) == ("aod-loss", "aod-bp")
    [quick] = stim_aod.sweep([experiment], max_shots=6_000, seed=0, workers=1)
    assert slow.errors > 20 and quick.errors < 2 * slow.errors


@pytest.mark.slow
def test_aod_matching_corrects_pairs_of_faults_at_distance_five():
    dem = sinter_task(
        Experiment("surface-s", d=5, rounds=2, hardware="uniform")
    ).detector_error_model
    faults = fault_table(dem)
    first, second = np.random.default_rng(0).integers(len(faults), size=(2, 50_000))
    assert errors_of("aod-matching", dem, faults[first] ^ faults[second]) == 0


def test_two_stages_serve_a_model_that_we_did_not_write_with_many_observables():
    """In each of 70 copies, a Z-basis edge drags an X-basis edge along."""
    lines = []
    for copy in range(70):
        z0, z1, x0, x1 = (f"D{4 * copy + i}" for i in range(4))
        lines += [f"detector({copy}, 0, 0, {b}) {d}" for d, b in zip([z0, z1, x0, x1], "1100")]
        symptoms = [z0, f"{z0} {z1} {x0} {x1} L{copy}", z1, f"{x0} L{copy}", f"{x0} {x1}", x1]
        lines += [f"error(0.01) {symptom}" for symptom in symptoms]
    dem = stim.DetectorErrorModel("\n".join(lines))
    faults = fault_table(dem)
    apart = [a ^ b for a, b in itertools.product(faults[:12], faults[-12:])]
    assert errors_of("aod-matching", dem, np.array([*faults, *apart])) == 0


def test_two_stages_refuse_a_model_that_they_cannot_split():
    dem = stim.DetectorErrorModel("error(0.1) D0 D1 D2 D3 D4 L0")
    with pytest.raises(InputError, match="use aod-bp"):
        sinter_decoders()["aod-matching"].compile_decoder_for_dem(dem=dem)


@pytest.mark.parametrize("name", ["bposd", pytest.param("tesseract", marks=pytest.mark.slow)])
def test_general_decoders_agree_with_two_stage_matching(name):
    if name == "tesseract":
        pytest.importorskip("tesseract_decoder")
    task = sinter_task(Experiment("surface-s", d=3, rounds=1, hardware="zoned"))
    shots, dem = sampled(task, 4_000), task.detector_error_model
    assert 0.6 < errors_of(name, dem, shots) / errors_of("aod-matching", dem, shots) < 1.4
