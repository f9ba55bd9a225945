"""Logical circuits: they do what they say, keep their distance, and share their strokes."""

import json
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import pytest
import scipy.sparse
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import BRICKWORK, encoded

import stim_aod
from stim_aod import Experiment, Hardware, InputError, LogicalExperiment, sinter_decoders
from stim_aod.decoding.table import Decoding
from stim_aod.estimators.direct import DirectJob
from stim_aod.faults.bits import as_shots, odd
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.sampling import PoissonSampler, Symptoms, failures
from stim_aod.faults.stim_models import analysed, from_stim, to_stim

ONE = ["H", "H", "S", "S_DAG", "X", "Y", "Z", "SQRT_X", "C_XYZ", "I"]
TWO = ["CX", "CX", "CZ", "SWAP", "CY", "ISWAP"]
SCHEMES = ["binary", "block+hold+lazy", "two-sided+rounds", "two-aod+lazy", "trimmed+rounds+lazy"]


WAYS = [{"scheme": scheme, "layout": "square"} for scheme in SCHEMES]
WAYS += [{"scheme": scheme, "layout": "diamond"} for scheme in ("binary", "block", "line+hold")]


def random_gates(random, layers, qubits=3, one=ONE, two=TWO):
    lines = []
    for _ in range(layers):
        lines += [
            f"{random.choice(one)} {qubit}" for qubit in range(qubits) if random.random() < 0.6
        ]
        lines += ["{} {} {}".format(random.choice(two), *random.sample(range(qubits), 2)), "TICK"]
    return stim.Circuit("\n".join(lines))


def raw_observables(circuit):
    """Each observable's parity in some noiseless shots, signs included."""
    circuit = circuit.without_noise()
    converter = circuit.compile_m2d_converter(skip_reference_sample=True)
    shots = circuit.compile_sampler(seed=0).sample(32)
    return converter.convert(measurements=shots, separate_observables=True)[1]


@settings(max_examples=25)
@given(st.randoms(use_true_random=False), st.sampled_from(WAYS))
def test_results_are_those_of_the_logical_circuit(random, way):
    """Every deterministic parity of a circuit with readouts, reuse and feedback has its sign."""
    gates = random_gates(random, 2)
    logical = (
        stim.Circuit("R 0 1\nRX 2")
        + gates
        + stim.Circuit(f"{random.choice(ONE[4:7])} 1")
        + gates.inverse()
    )
    logical += stim.Circuit(
        "H 0\nMR !0\nCX rec[-1] 1\nM 1\nCZ rec[-1] 2\nCX 1 0\nTICK\nM 0 1\nMX 2"
    )
    flows = [f.measurements_copy() for f in logical.flow_generators() if not f.output_copy().weight]
    assert len(flows) >= 4
    for index, results in enumerate(flows):
        logical.append("OBSERVABLE_INCLUDE", [stim.target_rec(r % 5 - 5) for r in results], index)
    physical = LogicalExperiment(logical, **way).circuit("fused")
    assert (raw_observables(physical) == raw_observables(logical)).all()
    physical.detector_error_model()


@pytest.mark.slow
@settings(max_examples=12)
@given(st.randoms(use_true_random=False), st.sampled_from(WAYS))
def test_the_final_stabilizers_are_those_of_the_logical_tableau(random, way):
    gates = stim.Circuit("I 0 1 2") + random_gates(random, 3)
    experiment = LogicalExperiment(gates, hardware="ideal", **way)
    circuit = experiment.circuit("fused")
    assert circuit.num_observables == 6 and not raw_observables(circuit).any()
    assert experiment.schedule.check().strokes <= experiment.movement.strokes


@pytest.mark.parametrize("d", [3, 5, 7, 9, 11])
@pytest.mark.parametrize("layout", ["square", "diamond"])
def test_two_folds_are_a_z_and_a_fold_and_its_inverse_are_nothing(d, layout):
    for second, flipped in ("S", True), ("S_DAG", False):
        text = f"RX 0; S 0; TICK; H 0; H 0; {second} 0; MX 0; OBSERVABLE_INCLUDE(0) rec[-1]"
        assert (
            raw_observables(encoded(text, d=d, layout=layout).circuit("fused")) == flipped
        ).all()
    assert not raw_observables(encoded("S 0", d=d, layout=layout).circuit("fused")).any()


@pytest.mark.parametrize("machine", ["harvard", "gemini", "lossy", "zoned"])
@pytest.mark.parametrize("check", ["readout", "round", "swap"])
@pytest.mark.parametrize("layout", ["square", "diamond"])
def test_every_machine_and_kind_of_loss(machine, check, layout):
    text = "R 0; RX 1; TICK; H 0; S 1; TICK; CZ 0 1; TICK; CX 0 2; TICK; MX 1; TICK"
    hardware = Hardware.preset(machine).updated(loss_check=check, noise_scale=0.02)
    [stats] = stim_aod.sweep(
        [encoded(text, hardware=hardware, layout=layout)], max_shots=2_000, seed=0
    )
    assert "aod-logical" in (stats.decoder, stats.json_metadata.get("engine"))
    assert stats.errors < 20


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


def test_a_lone_hadamard_is_surface_h():
    lone = encoded("TICK; H 0; TICK", d=5, rounds=2, layout="square")
    gadget = Experiment("surface-h", d=5, rounds=2)
    assert lone.movement == gadget.movement
    ours, theirs = (from_stim(analysed(each.circuit("fused"))).merged for each in (lone, gadget))
    assert np.sort(ours.probabilities) == pytest.approx(np.sort(theirs.probabilities))


def test_patches_share_strokes():
    turn = Experiment("surface-h", d=5).movement.strokes
    stack = {"layout": "square", "floor": "stack", "place": False, "as_written": True}
    assert encoded("H 1; X 0; H 0; CX 2 3; H 3", d=5, **stack).movement.strokes == turn + 2
    assert encoded("CX 0 2 3 1 4 5", d=5, **stack).movement.strokes == 4
    fold = Experiment("surface-s").movement.strokes
    assert encoded("S 0; S_DAG 2; I 1", **stack).movement.strokes == fold


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("R 0;# A comment;DEPOLARIZE2(0.1) 0 1", "line 3: DEPOLARIZE2"),
        ("R 0;M(0.1) 0", "line 2: M has noise"),
        ("S 0;I[R_Z(theta=0.1*pi)] 0", "line 2. .*Clifford.T"),
        ("RX 0;REPEAT 2 {;M 0;DETECTOR rec[-1];}", "line 4: this parity is not deterministic"),
        ("M 0;OBSERVABLE_INCLUDE(0) rec[-1]", "line 2: .* reset each qubit"),
        ("H 0;H 0;MZZ 0 1", "line 3: MZZ cannot be encoded"),
        ("CX sweep[0] 0", "line 1: .* cannot be encoded"),
        ("CX rec[-1] 0", "line 1: .* before its first result"),
        ("REPEAT 1000000000 {;H 0;TICK;}", "limited to 1,000,000 gates"),
        ("REPEAT 10001 {;H 0;TICK;}", "limited to 10,000 layers"),
        ("H " + " ".join(map(str, range(201))), "encode 1 to 200"),
        ("", "acts on 0 qubits"),
    ],
)
def test_what_cannot_be_encoded_is_refused_with_its_line(text, message, tmp_path):
    (tmp_path / "c.stim").write_text(text.replace(";", "\r\n"), encoding="utf-16")
    with pytest.raises(InputError, match=message):
        LogicalExperiment(tmp_path / "c.stim")


@pytest.mark.slow
def test_the_commands_encode(cli):
    Path("c.stim").write_text("R 0 1\nH 0\nTICK\nCX 0 1\nS 1\nTICK\n")
    assert "strokes" in cli("apply c.stim --encode -d 3 --rounds 2 --out p.stim").out
    assert "does not apply" in cli("apply c.stim -d 3", status=2).err
    assert "does not apply" in cli("sweep c.stim --encode --basis z", status=2).err
    options = "c.stim --encode --layout square -d 3 --max-errors 300 --seed 0 --json"
    assert [row["decoder"] for row in json.loads(cli(f"compare {options}").out)] == [
        "aod-logical"
    ] * 2
    cli(f"crossover {options} --shots 100 --vary t2_us 1e5 1e6 --vary p 1e-3 2e-3")
    [row] = json.loads(cli(f"budget {options} --by stage --scheme block --hardware lossy").out)
    assert sum(
        row[f"{s}_share"] for s in ("turns", "folds", "cnots", "rounds", "other")
    ) == pytest.approx(1)
    assert row["folds_share"] > row["cnots_share"]
    cli("show c.stim --encode --out c.html")


@pytest.mark.slow
def test_a_stage_that_has_all_the_noise_has_all_the_share():
    hardware = Hardware.preset("ideal").updated(transport_error_per_us=1e-4)
    [row] = stim_aod.budget(
        [encoded("H 0; TICK", hardware=hardware, layout="square")], by="stage", max_errors=100
    ).rows
    assert list(row.shares) == ["turns"]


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
    assert stim_aod.sinter_task(encoded(f"TICK; CX {chain}; TICK")).decoder == "aod-logical"


def test_matchers_that_are_built_anew_give_the_same_answers(monkeypatch):
    job = DirectJob.of(Experiment("surface-cnot"), "auto")
    events = job.source.circuit.compile_detector_sampler(seed=0).sample(500, bit_packed=True)
    kept = job.decoding.compiled().decode_shots_bit_packed(bit_packed_detection_event_data=events)
    monkeypatch.setattr("stim_aod.decoding.matching.by_observable._KEPT_DETECTORS", 0)
    anew = job.decoding.compiled().decode_shots_bit_packed(bit_packed_detection_event_data=events)
    assert kept.any() and (kept == anew).all()


def test_correlations_help_on_a_deep_circuit_of_small_patches():
    """Undamped, they made half as many errors again as none."""
    circuit = LogicalExperiment(BRICKWORK, d=3).circuit("fused")
    sampler, dem = circuit.compile_detector_sampler(seed=0), analysed(circuit)
    events, flips = sampler.sample(10_000, separate_observables=True, bit_packed=True)

    def errors(name):
        decoder = sinter_decoders()[name].compile_decoder_for_dem(dem=dem)
        guesses = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        return (guesses != flips).any(axis=1).sum()

    assert errors("aod-logical-correlated") < 0.95 * errors("aod-logical")


@pytest.mark.slow
def test_lasting_loss_is_warned_of_and_aod_bp_takes_its_heralds(caplog):
    hardware = Hardware.preset("harvard").updated(noise_scale=0.2)
    experiment = encoded("TICK; CX 0 1; TICK; CX 1 0; TICK; CX 0 1; TICK", hardware=hardware)
    [slow] = stim_aod.sweep([experiment], decoder="aod-bp", max_shots=6_000, seed=0, workers=1)
    assert (slow.decoder, slow.json_metadata["engine"]) == ("aod-loss", "aod-bp")
    assert "stay lost" not in caplog.text
    [quick] = stim_aod.sweep([experiment], max_shots=6_000, seed=0, workers=1)
    assert "stay lost" in caplog.text and 0 < slow.errors < quick.errors
