"""Matching in passes, against matching once, exact decoding and every single fault."""

import numpy as np
import pytest
import scipy.sparse
import stim

from stim_aod import (
    CircuitExperiment,
    Experiment,
    Hardware,
    InputError,
    LogicalExperiment,
    sinter_task,
    sweep,
)
from stim_aod.decoding.choice import Choice, decoding_for
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.matching.passes import Passes
from stim_aod.decoding.table import Decoding
from stim_aod.experiment.interface import Traits
from stim_aod.faults.bits import as_shots
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.stim_models import analysed, from_stim, to_stim
from stim_aod.faults.subgraphs import ObservableGraphs, component_graphs

PASSES, ONCE = "aod-logical-correlated", "aod-logical"
NOISY = Hardware.preset("paper").updated(noise_scale=3, magic_error=0)
LOSSY = Hardware.preset("lossy").updated(p=3e-3, loss_check="round", magic_error=0)
CNOTS = "CX 0 1; TICK; CX 1 0; TICK; " * 2
CIRCUITS = {
    "cnots": CNOTS,
    "cnots in one basis": f"R 0 1; TICK; {CNOTS} M 0 1",
    "four s": "S 0; TICK; " * 4,
    "h and t": "H 0; TICK; S[T] 0; TICK; " * 2,
}


def encoded(name, hardware, d, **options):
    source = stim.Circuit(CIRCUITS.get(name, name).replace("; ", "\n"))
    return LogicalExperiment(source, d=d, hardware=hardware, **options).circuit("fused")


def wrong(decoder, events, flips):
    answers = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    return int((answers != flips).any(axis=1).sum())


def stim_shots(circuit, count):
    sampler = circuit.compile_detector_sampler(seed=1)
    return sampler.sample(count, separate_observables=True, bit_packed=True)


def passes_of(model, *, with_other_detectors=True):
    """The passes alone, with no exact search for few faults before them."""
    graphs = ObservableGraphs(model)
    chosen = [graphs.along(observable) for observable in range(model.observables)]
    if with_other_detectors:
        chosen.append(graphs.elsewhere())
    return Passes(graphs.model, chosen, known=graphs.segments.known)


@pytest.mark.parametrize("name", CIRCUITS)
def test_the_passes_fail_far_less_often_than_one_matching(name):
    circuit = encoded(name, NOISY, 5)
    model = from_stim(analysed(circuit))
    shots = stim_shots(circuit, 7_000)
    once = wrong(Decoding(ONCE, model).compiled(), *shots)
    assert once > 100 and wrong(passes_of(model), *shots) < 0.7 * once


@pytest.mark.slow
@pytest.mark.parametrize("name", CIRCUITS)
def test_they_gain_with_heralds_too(name):
    diagnosis = Diagnosis(encoded(name, LOSSY, 5), Traits(hardware=LOSSY, signs_hold=True))
    shots = diagnosis.loss_source.shot_sampler(5_000).packed(5_000, np.random.default_rng(1))
    once = wrong(decoding_for(diagnosis, Choice(ONCE)).compiled(), *shots)
    in_passes = wrong(decoding_for(diagnosis, Choice(PASSES)).compiled(), *shots)
    assert once > 50 and in_passes < 0.75 * once


def test_the_detectors_that_no_observable_passes_through_give_evidence():
    circuit = Experiment("surface-memory", d=5, basis="z", hardware=NOISY.updated(p=2e-3)).circuit(
        "fused"
    )
    model = from_stim(analysed(circuit))
    shots = stim_shots(circuit, 20_000)
    without = wrong(passes_of(model, with_other_detectors=False), *shots)
    assert wrong(passes_of(model), *shots) < 0.85 * without


def test_on_a_memory_they_do_as_well_as_pymatchings_correlated_mode():
    circuit = Experiment("surface-memory", d=5, hardware=NOISY.updated(p=2e-3)).circuit("fused")
    model = from_stim(analysed(circuit, decompose=True))
    shots = stim_shots(circuit, 20_000)
    theirs = wrong(Decoding("pymatching-correlated", model).compiled(), *shots)
    for ours in passes_of(model), Passes(model, component_graphs(model)):
        assert 0.75 * theirs < wrong(ours, *shots) < 1.1 * theirs


@pytest.mark.parametrize("layout", ["square", "diamond"])
@pytest.mark.parametrize("name", CIRCUITS)
def test_every_single_fault_is_corrected_at_distance_three(name, layout):
    model = from_stim(analysed(encoded(name, NOISY, 3, layout=layout))).merged
    faults = as_shots(model.events), as_shots(model.flips)
    assert wrong(Decoding(PASSES, model).compiled(), *faults) == 0


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["square", "diamond"])
@pytest.mark.parametrize("name", CIRCUITS)
def test_pairs_of_faults_are_corrected_at_distance_five(name, layout):
    model = from_stim(analysed(encoded(name, NOISY, 5, layout=layout))).merged
    first, second = np.random.default_rng(0).integers(len(model), size=(2, 100_000))
    events, flips = as_shots(model.events), as_shots(model.flips)
    pairs = events[first] ^ events[second], flips[first] ^ flips[second]
    assert wrong(Decoding(PASSES, model).compiled(), *pairs) == 0


def test_matchers_that_are_built_anew_give_the_same_answers(monkeypatch):
    circuit = encoded("cnots", NOISY, 3)
    model = from_stim(analysed(circuit))
    events, _ = stim_shots(circuit, 500)
    kept = passes_of(model).decode_shots_bit_packed(bit_packed_detection_event_data=events)
    monkeypatch.setattr("stim_aod.decoding.matching.bundles._KEPT_WEIGHTS", 0)
    assert kept.any() and wrong(passes_of(model), events, kept) == 0


def test_skipping_bundles_whose_causes_are_unchanged_changes_no_answer(monkeypatch):
    monkeypatch.setattr("stim_aod.decoding.matching.bundles._BUNDLE_NODES", 1)
    circuit = encoded("cnots", NOISY, 3)
    decoder = passes_of(from_stim(analysed(circuit)))
    events, _ = stim_shots(circuit, 2_000)
    skipping = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    monkeypatch.setattr("stim_aod.decoding.matching.bundles.Pass.is_affected", lambda *_: True)
    assert wrong(decoder, events, skipping) == 0


@pytest.mark.slow
def test_many_bundles_and_over_64_observables_gain_as_much_as_few(monkeypatch):
    monkeypatch.setattr("stim_aod.decoding.matching.bundles._BUNDLE_NODES", 500)
    one = from_stim(analysed(encoded("cnots", NOISY, 5)))
    copies = 18  # Independent circuits side by side, with four observables each.
    sides = [scipy.sparse.block_diag([side] * copies) for side in (one.events, one.flips)]
    symptoms = scipy.sparse.hstack(sides, "csr")
    model = ErrorModel.of_whole(
        copies * one.detectors, np.tile(one.probabilities, copies), symptoms
    )
    events, flips, _ = to_stim(model).compile_sampler(seed=1).sample(1_000, bit_packed=True)

    def wrong_observables(decoder):
        answers = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        return np.unpackbits(answers ^ flips, axis=1, bitorder="little").sum(axis=0)

    once = wrong_observables(Decoding(ONCE, model).compiled())
    in_passes = wrong_observables(passes_of(model))
    assert in_passes[:64].sum() < 0.7 * once[:64].sum()
    assert in_passes[64:].sum() < 0.8 * once[64:].sum()


def test_auto_takes_them_for_logical_circuits_and_for_a_users_transversal_gates():
    source = stim.Circuit(CIRCUITS["cnots in one basis"].replace("; ", "\n"))
    logical = LogicalExperiment(source, d=3)
    own = CircuitExperiment(logical.circuit("fused"), hardware="ideal")
    assert sinter_task(logical).decoder == sinter_task(own).decoder == PASSES


def test_auto_audits_them_and_a_named_decoder(caplog, monkeypatch):
    experiment = LogicalExperiment(stim.Circuit("S 0\nTICK") * 4, d=3)
    sinter_task(experiment)
    assert "miscorrects" not in caplog.text
    sinter_task(experiment, ONCE)
    assert f"{ONCE} miscorrects single faults" in caplog.text

    caplog.clear()
    once = Decoding(ONCE, None).decoder.compiled
    monkeypatch.setattr(Decoding(PASSES, None).decoder, "compiled", once)
    assert sinter_task(experiment).decoder != PASSES or "miscorrects" in caplog.text


@pytest.mark.parametrize("engine", [ONCE, PASSES])
def test_hook_errors_that_cut_the_distance_to_two_leave_the_graph_whole(engine):
    """A detector then has edges to both boundaries, which once split its neighbours off."""
    experiment = Experiment(
        "surface-memory", d=3, rounds=4, basis="z", hardware="harvard", cnot_order="alternating"
    )
    diagnosis = Diagnosis(experiment.circuit("fused"), experiment.traits)
    shots = diagnosis.loss_source.shot_sampler(4_000).packed(4_000, np.random.default_rng(1))
    automatic = decoding_for(diagnosis, Choice())
    assert automatic.engine.startswith("pymatching")
    by_observable = decoding_for(diagnosis, Choice(engine))
    assert wrong(by_observable.compiled(), *shots) < 1.15 * wrong(automatic.compiled(), *shots)


@pytest.mark.slow
def test_with_loss_an_idle_patch_has_one_rate_as_a_gadget_and_as_a_logical_circuit():
    hardware = LOSSY.updated(p=4e-3, magic_error=None)
    gadget = Experiment("surface-memory", d=5, rounds=4, layout="diamond", hardware=hardware)
    logical = LogicalExperiment(stim.Circuit("I 0\nTICK") * 4, d=5, hardware=hardware)
    stats = sweep([gadget, logical], max_shots=200_000, max_errors=10**6)
    assert stats[0].errors > 1_500 and stats[1].errors == pytest.approx(stats[0].errors, rel=0.2)


@pytest.mark.parametrize(
    ("loss", "engine"), [(1e-9, "pymatching"), (1e-3, "pymatching-correlated")]
)
def test_a_gadget_uses_correlations_in_every_shot_only_where_loss_matters(loss, engine):
    hardware = Hardware.preset("paper").updated(two_qubit_loss=loss)
    task = sinter_task(Experiment("surface-h", d=5, hardware=hardware))
    assert task.json_metadata["engine"] == engine


def test_a_circuit_too_large_for_them_is_matched_once_and_told_so(caplog, monkeypatch):
    monkeypatch.setattr("stim_aod.decoding.matching.by_observable.MAX_NODES_IN_PASSES", 50)
    experiment = LogicalExperiment(stim.Circuit("CX 0 1\nTICK") * 2, d=5)
    assert sinter_task(experiment).decoder == ONCE
    assert "too many for the passes" in caplog.text
    with pytest.raises(InputError, match="over the limit of 50"):
        sinter_task(experiment, PASSES)
