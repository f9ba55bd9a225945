"""Every atom pays for all the time that passes, and for every operation that it takes."""

import math

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

from stim_aod import CircuitExperiment, Experiment, Hardware, apply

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


def noisy(text, hardware, **options):
    return apply(stim.Circuit(PLACES + text), hardware=hardware, gate_noise=True, **options)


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


def fault_probabilities(circuit):
    return [each.args_copy()[0] for each in circuit.detector_error_model() if each.type == "error"]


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
