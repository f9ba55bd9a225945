"""Synthesised circuits against Qiskit's `Operator`."""

from collections import Counter
from math import pi

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import gridsynth_rz, synth_qft_full

from stim_aod.errors import InputError
from stim_aod.logical import gridsynth
from stim_aod.logical.compiling import compiled
from stim_aod.logical.reading import read_algorithm, read_gates, read_logical

QISKIT_NAMES = {"S_DAG": "sdg", "T_DAG": "tdg", "I": "id"}


def distance(algorithm, wanted):
    """The operator norm at the best phase, which halves the arc of the eigenvalues."""
    found = QuantumCircuit(wanted.num_qubits)
    for gate in algorithm.circuit.gates:
        if gate.name not in ("TICK", "R"):
            getattr(found, QISKIT_NAMES.get(gate.name, gate.name.lower()))(*gate.patches)
    values = np.linalg.eigvals(Operator(wanted).data.conj().T @ Operator(found).data)
    return 2 * np.sin(np.ptp(np.angle(values / values[0])) / 4)


def one_rotation(angle, repeats=1):
    circuit = QuantumCircuit(1)
    for _ in range(repeats):
        circuit.rz(angle, 0)
        circuit.barrier()
    return circuit


@pytest.mark.parametrize("seed", [1, *[pytest.param(n, marks=pytest.mark.slow) for n in (2, 3, 4)]])
def test_a_random_circuit_is_within_its_error_and_that_within_the_budget(seed):
    circuit = QuantumCircuit(3)
    for instruction in random_circuit(3, 6, max_operands=2, seed=seed).data:
        if "swap" not in instruction.name and instruction.name != "dcx":  # Those rename qubits.
            circuit.append(instruction.operation, [qubit._index for qubit in instruction.qubits])
    circuit.ccx(0, 1, 2)
    budget = 10.0 ** (-2 * seed)
    algorithm = read_algorithm(circuit, budget)
    assert algorithm.rotations > 3
    assert budget / 100 < distance(algorithm, circuit) <= algorithm.error_synthesis <= budget


def test_the_error_is_the_distance_achieved_and_a_repeated_angle_adds_it_up():
    circuit = one_rotation(-2.1)
    one = read_algorithm(circuit, 2**-13)
    assert one.error_synthesis == pytest.approx(distance(one, circuit), rel=1e-6)
    four = read_algorithm(one_rotation(-2.1, repeats=4), 2**-11)
    assert four.error_synthesis == pytest.approx(4 * one.error_synthesis)
    assert four.error_synthesis_low == pytest.approx(4 * one.error_synthesis**2)


def test_a_rotation_is_spelled_with_an_h_for_each_t_and_hardly_any_other_gate():
    names = Counter(gate.name for gate in read_algorithm(one_rotation(0.3), 1e-6).circuit.gates)
    t_gates = names["T"] + names["T_DAG"]
    assert 55 < t_gates < 68
    assert names["H"] <= t_gates + 1
    assert names["S"] + names["S_DAG"] <= 2
    assert names["X"] + names["Y"] + names["Z"] <= 4


@pytest.mark.parametrize("angle", [3e-7, pi / 4 + 3e-7, -pi / 2 + 3e-7, 4e-4])
def test_a_rotation_within_its_share_of_an_exact_one_becomes_that_and_is_counted(angle):
    algorithm = read_algorithm(one_rotation(angle), 1e-3)
    assert algorithm.circuit.t_count <= 1
    assert algorithm.rotations == 0
    assert algorithm.error_synthesis == pytest.approx(distance(algorithm, one_rotation(angle)))
    assert algorithm.error_synthesis > 1e-7


def test_tiny_angles_are_synthesised_if_the_budget_is_tinier():
    circuit = QuantumCircuit(2)
    circuit.cp(4e-7, 0, 1)
    circuit.u(5e-8, 0.3, 0.4, 0)  # Near gimbal lock.
    algorithm = read_algorithm(circuit, 1e-9)
    assert distance(algorithm, circuit) <= algorithm.error_synthesis <= 1e-9


def test_the_small_angles_of_a_fourier_transform_are_left_out_and_counted():
    algorithm = read_algorithm(synth_qft_full(24, do_swaps=False), 0.02)
    assert algorithm.rotations < 0.7 * 24 * 23 / 2 + 48
    assert 0.005 < algorithm.error_synthesis <= 0.02


def test_spellings_of_one_circuit_give_one_answer(tmp_path):
    circuit = QuantumCircuit(2)
    circuit.rzz(0.1 * pi, 0, 1)
    circuit.rx(0.3 * pi, 1)
    split = QuantumCircuit(2)
    split.cx(0, 1)
    split.rz(0.04 * pi, 1)
    split.p(2.06 * pi, 1)
    split.cx(0, 1)
    split.h(1)
    split.rz(0.3 * pi, 1)
    split.h(1)
    texts = {
        "2.qasm": qasm2.dumps(circuit),
        "3.qasm": qasm3.dumps(circuit),
        "a.stim": "R 0 1\nR_ZZ(0.1) 0 1\nI[R_X(theta=0.3*pi)] 1",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    wanted = read_algorithm(circuit, 1e-3)
    for source in [split, *[tmp_path / name for name in texts]]:
        found = read_algorithm(source, 1e-3)
        assert found.circuit.gates == wanted.circuit.gates
        assert found.error_synthesis == pytest.approx(wanted.error_synthesis)


def test_stims_products_and_three_angles():
    text = "SPP_DAG[R_PAULI(theta=0.11*pi)] !X0*Y1*Z2\nI[U3(0.1, 0.2, 0.7)] 1"
    circuit = QuantumCircuit(3)
    circuit.append(PauliEvolutionGate(SparsePauliOp("ZYX"), 0.11 * pi / 2).definition, range(3))
    circuit.u(0.1 * pi, 0.2 * pi, 0.7 * pi, 1)
    assert distance(read_algorithm(stim.Circuit(text), 1e-4), circuit) < 1e-4
    with pytest.raises(InputError, match="stim-aod estimate"):
        read_logical(stim.Circuit(text))


def test_the_gates_do_not_depend_on_what_this_process_asked_of_qiskit_before():
    angles = tuple(np.linspace(0.1, 0.7, 12))
    wanted = gridsynth.words_for.__wrapped__(angles, 1e-9)
    for angle in angles:
        gridsynth_rz(angle, 1e-2)
    assert gridsynth.words_for.__wrapped__(angles, 1e-9) == wanted


def test_a_circuit_without_rotations_is_compiled_as_for_encoding_past_its_limits():
    circuit = QuantumCircuit(300, 1)
    for qubit in range(298):
        circuit.ccx(qubit, qubit + 1, qubit + 2)
    circuit.h(299)
    circuit.measure(299, 0)
    with circuit.if_test((0, 1)):
        circuit.cz(297, 298)
    algorithm = read_algorithm(circuit, 0)
    assert algorithm == (compiled(read_gates(circuit)), 0, 0, 0)
    assert algorithm.circuit.t_count > 1_000


def test_too_long_a_result_is_refused_before_synthesis(monkeypatch):
    monkeypatch.setattr(gridsynth, "words_for", None)
    circuit = stim.Circuit("REPEAT 30000 {\nI[R_Z(0.1)] 0\nTICK\n}")
    with pytest.raises(InputError, match="over the limit of 5,000,000"):
        read_algorithm(circuit, 1e-6)
    with pytest.raises(InputError, match="raise the target"):
        read_algorithm(one_rotation(0.1), 1e-14)


def test_without_qiskit_the_error_names_the_extra(tmp_path, monkeypatch):
    (tmp_path / "qiskit.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(InputError, match=r"stim_aod\[qasm\]"):
        read_algorithm(stim.Circuit("I[R_Z(0.123)] 0"), 1e-3)


def test_a_rotation_under_an_if_is_synthesised_in_the_branch_that_takes_it():
    def circuit_with(angle):
        circuit = QuantumCircuit(2, 1)
        circuit.h([0, 1])
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.rz(angle, 1)
        return circuit

    assert read_algorithm(circuit_with(0.3), 1e-3).circuit.t_count > 20
    assert read_algorithm(circuit_with(0.3), 1e-3, opposite=True).circuit.t_count == 0
    with pytest.raises(InputError, match="Clifford gates alone.*stim-aod estimate"):
        read_logical(circuit_with(pi / 4))
    for opposite in (False, True):
        rounded = read_algorithm(circuit_with(1.570796), 1e-3, opposite=opposite)
        assert rounded.circuit == compiled(read_gates(circuit_with(pi / 2)), opposite=opposite)


def test_rotations_are_merged_across_a_wide_circuit_unless_one_is_in_the_way():
    def rotations(width, between):
        circuit = QuantumCircuit(width)
        for qubit in range(width - 1):  # The last qubit's Z is now a product over all.
            circuit.cx(qubit, qubit + 1)
        circuit.rz(0.1, width - 1)
        circuit.cx(width - 1, 0)
        getattr(circuit, between)(0.2, width - 1)
        circuit.cx(width - 1, 0)
        circuit.rz(-0.1, width - 1)
        return read_algorithm(circuit, 1e-2).rotations

    for width in (2, 12):
        assert (rotations(width, "rz"), rotations(width, "rx")) == (1, 3)
