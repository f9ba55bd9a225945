"""The noise in a circuit, against calculations by hand and against Stim's own circuits."""

import math

import naive
import numpy as np
import pymatching
import pytest
import stim

from stim_aod import Experiment, Hardware, qubit_positions


def ticks(circuit):
    return [stim.Circuit(text) for text in str(circuit).split("TICK")]


def targets(instruction):
    return [target.value for target in instruction.targets_copy()]


@pytest.mark.parametrize("scheme", ["binary", "block+hold"])
def test_each_strokes_noise_by_hand(scheme):
    t1, t2, rate, spacing, jerk = 4e6, 1.49e6, 1e-5, 5, 8e-5
    hardware = Hardware.preset("paper").updated(transfer_us=7, transfer_error=2e-3)
    experiment = Experiment("surface-h", d=5, scheme=scheme, basis="z", hardware=hardware)
    expected = naive.replay(experiment.schedule)
    assert expected.lengths == [2 * stroke.length for stroke in experiment.template.strokes]
    strokes = [tick for tick in ticks(experiment.circuit())[1:] if "QUBIT_COORDS" in str(tick)]
    assert len(strokes) == len(expected.lengths)
    transfers, total_us = [], 0
    for tick, sites, aboard in zip(strokes, expected.lengths, expected.moved):
        by_tag = {instruction.tag: instruction for instruction in tick}
        relocated = {q for each in tick if each.name == "QUBIT_COORDS" for q in targets(each)}
        assert relocated == set(targets(by_tag["transport"])) == aboard
        travel_us = (12 * sites * spacing / jerk) ** (1 / 3)
        assert by_tag["transport"].gate_args_copy() == pytest.approx(
            [0.75 * (1 - math.exp(-4 / 3 * rate * travel_us))], rel=1e-5
        )
        # A pick-up stands before the idle noise and a release after it; each takes 7 µs.
        handovers = [each for each in tick if each.tag == "transfer"]
        assert all(each.gate_args_copy() == [2e-3] for each in handovers)
        transfers += [q for each in handovers for q in targets(each)]
        us = travel_us + 7 * len(handovers)
        px = (1 - math.exp(-us / t1)) / 4
        pz = (1 - math.exp(-us / t2)) / 2 - px
        assert by_tag["idle"].gate_args_copy() == pytest.approx([px, px, pz], rel=1e-5)
        assert targets(by_tag["idle"]) == list(range(49))
        total_us += us
    assert sorted(transfers) == sorted(expected.transfers.elements())
    assert experiment.movement.time_us == pytest.approx(total_us)


def test_atoms_that_wait_for_a_readout_decohere_for_its_duration():
    hardware = Hardware.preset("ideal").updated(t2_us=1000, readout_us=100)
    circuit = Experiment("surface-memory", rounds=1, hardware=hardware).circuit()
    (noise,) = (each for each in circuit if each.tag)
    assert (noise.name, noise.tag, targets(noise)) == ("Z_ERROR", "idle", list(range(9)))
    assert noise.gate_args_copy() == pytest.approx([(1 - math.exp(-0.1)) / 2], rel=1e-5)


def test_free_movement_makes_every_scheme_alike():
    block, sequential = (
        Experiment("surface-h", scheme=name, hardware=Hardware.preset("zoned").with_free_movement())
        for name in ("block", "sequential")
    )
    assert block.circuit("fused") == sequential.circuit("fused")


def test_true_positions_show_the_quarter_turn():
    circuit = Experiment("surface-h", basis="z").circuit()
    start, end = qubit_positions(circuit, 0), qubit_positions(circuit)
    for atom, (x, y) in start.items():
        assert end[atom] == ((6 - y, x) if x % 2 else (x, y))


def failures(circuit, shots):
    model = circuit.detector_error_model(decompose_errors=True)
    events, flips = circuit.compile_detector_sampler(seed=1).sample(
        shots, separate_observables=True
    )
    predictions = pymatching.Matching.from_detector_error_model(model).decode_batch(events)
    return np.count_nonzero(predictions != flips), events.mean()


@pytest.mark.slow
@pytest.mark.parametrize("d", [3, 5])
def test_the_memory_agrees_with_stims(d):
    p, shots = 5e-3, 150_000
    hardware = Hardware.preset("uniform").updated(p=p, idle_layer_error=0)
    ours = Experiment("surface-memory", d=d, basis="z", hardware=hardware).circuit("fused")
    stims = stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=d,
        rounds=d,
        after_clifford_depolarization=p,
        after_reset_flip_probability=p,
        before_measure_flip_probability=p,
    )
    (mine, my_events), (theirs, their_events) = failures(ours, shots), failures(stims, shots)
    assert ours.num_detectors == stims.num_detectors
    assert theirs > 1000 and abs(mine - theirs) < 4 * math.sqrt(mine + theirs)
    assert my_events == pytest.approx(their_events, rel=0.01)
