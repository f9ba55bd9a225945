"""Encoded circuits do what they say, on every machine and in every kind of round."""

from pathlib import Path
from random import Random

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from logical_samples import LAYOUTS, ONE, WAYS, random_gates, raw_observables
from random_circuits import random_lines
from samples import encoded

import stim_aod
from stim_aod import Experiment, Hardware, LogicalExperiment
from stim_aod.faults.stim_models import analysed, from_stim

SWAPS = Hardware.preset("lossy").updated(loss_check="swap", transfer_loss=2e-4)


def rate(experiment, **options):
    options = {"method": "direct", "free_movement": False, "seed": 0, **options}
    return stim_aod.compare([experiment], **options).rows[0].rate


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("machine", ["harvard", "gemini", "lossy", "zoned"])
@pytest.mark.parametrize("check", ["readout", "round", "swap"])
@pytest.mark.parametrize("layout", ["square", "diamond"])
def test_every_machine_and_kind_of_loss(machine, check, layout):
    text = "R 0; RX 1; TICK; H 0; S 1; TICK; CZ 0 1; TICK; CX 0 2; TICK; MX 1; TICK"
    hardware = Hardware.preset(machine).updated(loss_check=check, noise_scale=0.02)
    [stats] = stim_aod.sweep(
        [encoded(text, hardware=hardware, layout=layout)], max_shots=2_000, seed=0
    )
    assert "aod-logical-correlated" in (stats.decoder, stats.json_metadata.get("engine"))
    assert stats.errors < 20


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


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("machine", ["lossy", "gemini", "harvard"])
@pytest.mark.parametrize("gates", ["H 0;TICK;", "S 0;TICK;", "S 0;H 0;TICK;"])
def test_rounds_that_hold_gates_swap_too(gates, machine, layout):
    hardware = Hardware.preset(machine).updated(loss_check="swap")
    experiment = encoded(gates * 8, hardware=hardware, layout=layout)
    circuit = experiment.circuit("fused")
    circuit.detector_error_model(approximate_disjoint_errors=True)
    read = [
        {t.value for t in each.targets_copy()} for each in circuit.flattened() if each.name == "M"
    ]
    gated = [each for each in circuit.flattened() if each.name in ("CX", "CZ")]
    in_use = {t.value for each in gated for t in each.targets_copy()}
    spares = 4 if layout == "diamond" and "H" in gates else 0
    for start in range(len(read) - 4):
        assert len(in_use - set().union(*read[start : start + 5])) <= spares


@pytest.mark.slow
def test_with_swaps_the_error_of_each_hadamard_does_not_grow_with_the_run():
    short, long = (
        rate(encoded("H 0;TICK;" * n, d=5, layout="diamond", hardware=SWAPS), max_errors=1000)
        for n in (8, 32)
    )
    assert long.value < 0.08 and long.value < 5 * short.value


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("gate", ["I", "H", "S"])
def test_each_key_of_a_round_changes_every_kind_of_round(gate, layout):
    base = Hardware.preset("harvard").updated(loss_check="round", check_error=1e-4)
    changes = {"loss_check": "swap", "check_error": 1e-3, "check_loss": 1e-3, "check_us": 50}
    changes |= {"echoes": 0, "ancilla_path": "tour", "readout_zone_um": 200, "pulses": "addressed"}
    changes |= {"basis_changes": "free", "reset_loss": 0, "idle_layer_error": 1e-3}
    text = f"{gate} 0" if gate == "S" or (gate, layout) == ("H", "diamond") else f"{gate} 0;TICK"
    plain = encoded(text, hardware=base, layout=layout).circuit("fused")
    for key, value in changes.items():
        changed = encoded(text, hardware=base.updated(**{key: value}), layout=layout)
        assert changed.circuit("fused") != plain, key


@pytest.mark.parametrize("machine", ["paper", "zoned", "lossy", "gemini", "harvard"])
@pytest.mark.parametrize("check", ["readout", "round", "swap"])
def test_the_exported_legs_are_those_of_the_circuit(machine, check):
    hardware = Hardware.preset(machine).updated(loss_check=check, side_steps="on")
    layout = LAYOUTS[len(machine + check) % 2]
    logical = encoded(
        ";".join(random_lines(Random(len(machine)), 1, 2)), hardware=hardware, layout=layout
    )
    memory = stim_aod.Experiment("surface-memory", hardware=hardware, rounds=1)
    for experiment, strokes in (
        (logical, logical.built.total.strokes),
        (memory, memory.round_movement.strokes),
    ):
        if strokes:
            stim_aod.export(experiment, "legs.naviz")
            assert Path("legs.naviz").read_text().count("@+ move") == strokes
