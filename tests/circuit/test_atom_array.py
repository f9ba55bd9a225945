"""Every atom pays for all the time that passes, and for every operation that it takes."""

import math

import naive
import numpy as np
import pymatching
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

from stim_aod import CircuitExperiment, Experiment, Hardware, apply, qubit_positions
from stim_aod.circuit.atom_array import AtomArray
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import run_rounds
from stim_aod.circuit.writers import FusedWriter
from stim_aod.codes.surface import rotated_surface_code

T2 = 1e6
TIMED = Hardware.preset("ideal").updated(
    t2_us=T2, one_qubit_us=1, two_qubit_us=7, reset_us=400, readout_us=500, transfer_us=13
)
BUSY_US = {
    "H": 1,
    "X": 1,
    "S": 1,
    "S_DAG": 1,
    "CZ": 7,
    "CX": 7,
    "R": 400,
    "M": 500,
    "MR": 900,
    "MZZ": 507,
}
PLACES = "".join(
    f"QUBIT_COORDS({x}, {y}) {q}\n" for q, (x, y) in enumerate([(0, 0), (1, 0), (0, 1), (6, 4)])
)


def ticks(circuit):
    return [stim.Circuit(text) for text in str(circuit).split("TICK")]


def targets(instruction):
    return [target.value for target in instruction.targets_copy()]


def failures(circuit, shots):
    model = circuit.detector_error_model(decompose_errors=True)
    events, flips = circuit.compile_detector_sampler(seed=1).sample(
        shots, separate_observables=True
    )
    predictions = pymatching.Matching.from_detector_error_model(model).decode_batch(events)
    return np.count_nonzero(predictions != flips), events.mean()


def clocks(circuit):
    """Each atom's idle and busy µs, read from the circuit's own text."""
    idle, busy = np.zeros((2, circuit.num_qubits))
    for each in circuit.flattened():
        atoms = [t.value for t in each.targets_copy() if t.is_qubit_target]
        if each.tag == "idle":
            np.add.at(idle, atoms, -T2 * math.log1p(-2 * each.gate_args_copy()[0]))
        elif each.tag != "virtual":
            np.add.at(busy, atoms, BUSY_US.get(each.name, 0))
    return idle, busy


@st.composite
def random_circuits(draw):
    lines = []
    for name in draw(st.lists(st.sampled_from([*BUSY_US, "TICK"]), min_size=1, max_size=12)):
        sizes = [0] if name == "TICK" else [2, 4] if name in ("CZ", "CX", "MZZ") else [1, 2, 3]
        atoms = draw(st.permutations("0123"))[: draw(st.sampled_from(sizes))]
        lines.append(" ".join([name, *atoms]))
    text = "\n".join(lines)
    return f"REPEAT 3 {{\n{text}\n}}" if draw(st.booleans()) else text


def noisy(text, hardware, **options):
    return apply(stim.Circuit(PLACES + text), hardware=hardware, gate_noise=True, **options)


def fault_probabilities(circuit):
    return [each.args_copy()[0] for each in circuit.detector_error_model() if each.type == "error"]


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


@pytest.mark.slow
@given(random_circuits())
def test_busy_and_idle_times_add_up_to_the_elapsed_time(text):
    experiment = CircuitExperiment(stim.Circuit(PLACES + text), hardware=TIMED, gate_noise=True)
    idle, busy = clocks(experiment.circuit())
    assert idle + busy == pytest.approx([(idle + busy).max()] * 4, rel=2e-5)
    moving = experiment.movement.time_us
    assert busy.max() + moving - 0.1 <= (idle + busy)[0] <= busy.sum() + moving + 0.1


@pytest.mark.parametrize("gadget", ["surface-h", "surface-s", "toric-cnot", "lacross-h"])
def test_a_gadgets_atoms_keep_one_clock(gadget):
    idle, busy = clocks(Experiment(gadget, basis="z", rounds=1, hardware=TIMED).circuit())
    assert idle + busy == pytest.approx([(idle + busy).max()] * len(idle), rel=2e-5)


@pytest.mark.parametrize(
    ("text", "idle"),
    [
        ("M 1\nX 0", [499, 0, 500, 500]),
        ("MR 0", [0, 900, 900, 900]),
        ("R 0", [0, 400, 400, 400]),
        ("X 0\nX 0\nH 1", [0, 1, 2, 2]),
        ("MZZ 0 1", [0, 0, 507, 507]),
        ("M[virtual] 0\nCZ[virtual] 0 3", [0, 0, 0, 0]),
    ],
)
def test_known_idle_times(text, idle):
    assert clocks(noisy(text, TIMED))[0] == pytest.approx(idle, rel=1e-5)


def test_a_virtual_gate_is_not_routed_and_takes_no_error():
    text = "CZ[virtual] 0 3\nMPP[virtual] X0*X1*X2"
    assert noisy(text, "uniform") == stim.Circuit(PLACES + text)


@pytest.mark.parametrize("form", ["strokes", "fused"])
def test_a_wrong_result_leaves_the_measured_atoms_alone(form):
    text = "MZZ 0 1\nDETECTOR rec[-1]\nMZZ[virtual] 0 1\nDETECTOR rec[-1]"
    circuit = noisy(text, Hardware.preset("ideal").updated(readout_error=0.1), form=form)
    [fault] = [each for each in circuit.detector_error_model() if each.type == "error"]
    assert (fault.args_copy(), fault.targets_copy()) == ([0.1], [stim.DemTarget("D0")])


@pytest.mark.parametrize("form", ["strokes", "fused"])
@pytest.mark.parametrize(
    ("text", "noise", "probability"),
    [
        ("M(0.2) 0", {"readout_error": 0.1}, 0.26),
        ("RX 0\nMX[virtual] 0", {"reset_error": 0.1}, 0.1),
        ("RX[virtual] 0\nMRX 0", {"readout_error": 0.1}, 0.1),
        ("MZZ 0 1\nM[virtual] 0", {"two_qubit_error": 0.015}, 0.008),
    ],
)
def test_each_operation_takes_its_error(text, noise, probability, form):
    hardware = Hardware.preset("ideal").updated(**noise)
    circuit = noisy(text + "\nDETECTOR rec[-1]", hardware, form=form)
    assert fault_probabilities(circuit) == pytest.approx([probability], rel=1e-4)


def test_noise_after_an_atoms_last_use_is_written_too():
    assert "Z_ERROR" in str(noisy("M 0", TIMED, form="fused"))


def test_a_biased_two_qubit_gate_has_its_stated_error_and_bias():
    """Fifteen Paulis share the error, and ZI and IZ are each `gate_z_bias` times the others."""
    hardware = Hardware.preset("ideal").updated(two_qubit_error=2.1e-4, gate_z_bias=4)
    probabilities = {
        each.name: each.gate_args_copy()[0]
        for each in noisy("CX 0 1", hardware)
        if each.tag == "gate"
    }
    assert probabilities == pytest.approx({"DEPOLARIZE2": 15e-5, "Z_ERROR": 3e-5, "X_ERROR": 3e-5})


@pytest.mark.parametrize("scheme", ["block", "binary", "sequential"])
def test_the_diagonal_sits_out_the_layer_of_a_fold_once(scheme):
    circuit = Experiment("surface-s", d=3, rounds=1, scheme=scheme, hardware="uniform").circuit()
    names = [each.name for each in circuit]
    start = names.index("CZ")
    fold = circuit[start : names.index("CX", start)]
    gated = {t.value for each in fold if each.name == "CZ" for t in each.targets_copy()}
    idlers = [t.value for each in fold if each.tag == "idle" for t in each.targets_copy()]
    assert sorted(idlers) == sorted(set(range(17)) - gated)


@pytest.mark.parametrize("preset", ["uniform", "gemini", "harvard", "zoned"])
def test_a_wait_charges_what_an_atom_pays_for_resting_through_the_same_work(preset):
    """One atom stands by while a patch takes two rounds. Another only waits for their tally."""
    hardware = Hardware.preset(preset)
    patch = rotated_surface_code(3)
    builder = Builder([patch], [(31, 31)], hardware, "fused")
    bystander = builder.array.at([(31, 31)])
    builder.array.in_use[bystander] = True
    with builder.array.watched() as timeline:
        run_rounds(builder, patch, 1)
        run_rounds(builder, patch, 1)
    waiter = AtomArray([(0, 0)], hardware, FusedWriter([0]), heralds=False)
    waiter.wait(timeline.tally)

    def means(writer, atom):
        """Those of its X or Y flips, of all its flips, and of its loss, over all its channels."""
        writer.settle(atom)
        found = np.zeros(3)
        for line in stim.Circuit("\n".join(writer.lines)):
            if stim.GateTarget(int(atom[0])) not in line.targets_copy():
                continue
            arguments = line.gate_args_copy()
            if line.name == "I_ERROR":
                found[2] += arguments[0]
            elif line.name == "DEPOLARIZE1":
                found[:2] += 2 / 3 * arguments[0], arguments[0]
            elif line.name == "PAULI_CHANNEL_1":
                found[:2] += sum(arguments[:2]), sum(arguments)
        return found

    expected = means(builder.writer, bystander)
    assert expected[1] > 1e-4
    # Several channels add up to a little more than the one that they amount to.
    assert means(waiter.writer, np.array([0])) == pytest.approx(expected, rel=0.06)
    assert waiter.tally == timeline.tally
