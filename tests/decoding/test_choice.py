"""Each circuit gets a decoder that is right for it."""

import pytest
from decoder_trials import errors_of, fault_table, sampled

from stim_aod import CircuitExperiment, Experiment, InputError, sinter_task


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
    assert errors_of(decoder, dem, fault_table(dem)) == 0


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
    sound = errors_of("aod-matching", task.detector_error_model, shots)
    assert errors_of("pymatching", forced, shots) > 3 * sound > 0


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
    assert errors_of("pymatching", dem, fault_table(dem)) > 100
    own = CircuitExperiment(circuit, hardware="ideal")
    assert sinter_task(experiment).decoder == sinter_task(own).decoder == "aod-bp"


def test_a_product_of_repetition_codes_is_matched():
    assert sinter_task(Experiment("hgp-h", matrix=[[1, 1, 0], [0, 1, 1]])).decoder == "pymatching"
