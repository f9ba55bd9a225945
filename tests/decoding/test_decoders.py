"""Each circuit gets a decoder that is right for it."""

import itertools

import numpy as np
import pytest
import sinter
import stim

from stim_aod import CircuitExperiment, Experiment, InputError, sinter_decoders, sinter_task


def fault_table(dem):
    """Each distinct fault's detectors and observables, as rows of bits."""
    rows = np.zeros((dem.num_errors, dem.num_detectors + dem.num_observables), dtype=bool)
    errors = (each for each in dem.flattened() if each.type == "error")
    for row, error in zip(rows, errors):
        for target in error.targets_copy():
            if not target.is_separator():
                row[target.val + dem.num_detectors * target.is_logical_observable_id()] ^= True
    return np.unique(rows, axis=0)


def failures(name, dem, shots):
    decoder = (sinter.BUILT_IN_DECODERS | sinter_decoders())[name].compile_decoder_for_dem(dem=dem)
    events, flips = (
        np.packbits(part, axis=1, bitorder="little")
        for part in np.split(shots, [dem.num_detectors], axis=1)
    )
    predictions = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    return int((predictions != flips).any(axis=1).sum())


def sampled(task, shots):
    return task.circuit.compile_detector_sampler(seed=1).sample(shots, append_observables=True)


@pytest.mark.parametrize(
    ("gadget", "d", "decoder"),
    [
        ("surface-memory", 3, "pymatching"),
        ("surface-h", 3, "pymatching"),
        ("unrotated-h", 3, "pymatching"),
        ("toric-swap", 4, "pymatching"),
        ("toric-cnot", 3, "pymatching"),
        ("surface-s", 3, "aod-matching"),
        ("unrotated-s", 3, "aod-matching"),
        pytest.param("hgp-h", 3, "aod-bp", marks=pytest.mark.slow),
        pytest.param("hgp-s", 3, "aod-bp", marks=pytest.mark.slow),
        pytest.param("lacross-h", 3, "aod-bp", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("basis", ["x", "z", "bell"])
def test_the_chosen_decoder_corrects_every_single_fault(gadget, d, decoder, basis):
    task = sinter_task(Experiment(gadget, d=d, basis=basis, rounds=2, hardware="uniform"))
    assert task.decoder == decoder
    dem = task.detector_error_model
    assert failures(decoder, dem, fault_table(dem)) == 0


@pytest.mark.slow
def test_two_stage_matching_corrects_pairs_of_faults_at_distance_five():
    dem = sinter_task(
        Experiment("surface-s", d=5, rounds=2, hardware="uniform")
    ).detector_error_model
    faults = fault_table(dem)
    first, second = np.random.default_rng(0).integers(len(faults), size=(2, 50_000))
    assert failures("aod-matching", dem, faults[first] ^ faults[second]) == 0


@pytest.mark.slow
def test_plain_matching_is_refused_where_it_is_wrong():
    experiment = Experiment("surface-s", d=5, basis="x", hardware="uniform")
    for name in "pymatching", "pymatching-correlated":
        with pytest.raises(InputError, match="use aod-matching"):
            sinter_task(experiment, name)
    task = sinter_task(experiment)
    forced = task.circuit.detector_error_model(
        decompose_errors=True, ignore_decomposition_failures=True
    )
    shots = sampled(task, 20_000)
    sound = failures("aod-matching", task.detector_error_model, shots)
    assert failures("pymatching", forced, shots) > 3 * sound > 0


def test_a_fold_in_a_users_own_circuit_is_found_out():
    own = CircuitExperiment(Experiment("surface-s", d=3, basis="x").circuit("fused"))
    assert sinter_task(own).decoder == "aod-matching"
    with pytest.raises(InputError, match="aod-matching"):
        sinter_task(own, "pymatching")


@pytest.mark.slow
@pytest.mark.parametrize("hardware", ["paper", "uniform"])
def test_a_graph_that_fits_by_luck_is_found_out(hardware):
    """Stim splits every fault of [[45, 9, 3]] into edges, yet matching misses hundreds of them."""
    experiment = Experiment("hgp-h", d=3, k=3, basis="z", rounds=2, hardware=hardware)
    circuit = experiment.circuit("fused")
    dem = circuit.detector_error_model(decompose_errors=True)
    assert failures("pymatching", dem, fault_table(dem)) > 100
    own = CircuitExperiment(circuit, hardware="ideal")
    assert sinter_task(experiment).decoder == sinter_task(own).decoder == "aod-bp"


def test_a_product_of_repetition_codes_is_matched():
    assert sinter_task(Experiment("hgp-h", matrix=[[1, 1, 0], [0, 1, 1]])).decoder == "pymatching"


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
    assert failures("aod-matching", dem, np.array([*faults, *apart])) == 0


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
    assert 0.6 < failures(name, dem, shots) / failures("aod-matching", dem, shots) < 1.4
