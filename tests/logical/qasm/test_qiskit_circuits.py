"""Qiskit's circuits, and the files that it writes for them, keep their unitaries."""

from math import pi

import pytest
from gate_lists import assert_same_unitary, compiled_text, qasm_file

from stim_aod import InputError
from stim_aod.logical.reading import read_logical

qiskit = pytest.importorskip("qiskit")
library = qiskit.circuit.library
STANDARD = library.get_standard_gate_name_mapping()
GATES = [
    gate.base_class(*[pi / 2] * len(gate.params))
    for name, gate in STANDARD.items()
    if isinstance(gate, qiskit.circuit.Gate) and gate.num_qubits
]
GATES += [library.MCXGate(3), library.MCXGate(4, ctrl_state=5), library.CXGate(ctrl_state=0)]
GATES += [library.MCPhaseGate(pi, 3)]


def circuit_of(gate):
    circuit = qiskit.QuantumCircuit(gate.num_qubits)
    circuit.id(circuit.qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


@pytest.mark.parametrize("gate", GATES, ids=lambda gate: gate.name)
def test_each_standard_gate_has_one_form_and_its_unitary_in_every_spelling(gate):
    circuit = circuit_of(gate)
    assert_same_unitary(circuit, circuit)
    for dumps in qiskit.qasm2.dumps, qiskit.qasm3.dumps:
        path = qasm_file(dumps(circuit))
        assert_same_unitary(path, circuit)
        assert read_logical(path).fingerprint == read_logical(circuit).fingerprint


@pytest.mark.parametrize("seed", range(5))
def test_any_clifford_circuit_keeps_its_unitary(seed):
    from qiskit.circuit.random import random_clifford_circuit

    circuit = random_clifford_circuit(3, 20, seed=seed)
    circuit.append(random_clifford_circuit(3, 5, seed=seed).to_gate(), [2, 0, 1])
    assert_same_unitary(circuit, circuit)


def test_cliffords_and_permutations_are_gates_too():
    clifford = qiskit.quantum_info.random_clifford(3, seed=0)
    for gate in clifford, library.PermutationGate([1, 2, 0]):
        assert_same_unitary(circuit_of(gate), circuit_of(gate))


def test_a_gate_that_is_only_named_mcx_is_not_taken_for_one():
    body = qiskit.QuantumCircuit(4, name="mcx")
    body.cx(0, 3)
    assert read_logical(circuit_of(body.to_gate())).t_count == 0


def test_an_expression_is_a_parity_of_results():
    from qiskit.circuit.classical import expr

    circuit = qiskit.QuantumCircuit(3, 2)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test(expr.logic_not(expr.bit_xor(*circuit.clbits))):
        circuit.z(2)
    circuit.barrier()
    assert compiled_text(circuit) == "R 0; R 1; R 2; M 0; M 1; Z 2; Z 2 if 0; Z 2 if 1; TICK"


def test_the_barrier_of_measure_all_asks_for_no_round():
    circuit = qiskit.QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.measure_all()
    wanted = "R 0; R 1; H 0; TICK; CX 0 1; TICK; M 0; M 1; TICK"
    assert compiled_text(circuit) == wanted
    for dumps in qiskit.qasm2.dumps, qiskit.qasm3.dumps:
        assert compiled_text(qasm_file(dumps(circuit))) == wanted


def test_a_loop_is_written_out_unless_it_is_too_long():
    def looped(turns):
        circuit = qiskit.QuantumCircuit(1)
        with circuit.for_loop(range(1, turns + 1)) as turn:
            circuit.rz(turn * pi / 4, 0)
            circuit.barrier()
        return circuit

    assert compiled_text(looped(2)) == "R 0; T 0; TICK; S 0; TICK"
    with pytest.raises(InputError, match="limited to 1,000,000 gates"):
        read_logical(looped(10**9))


def test_an_angle_with_no_value_is_named():
    circuit = circuit_of(library.RZGate(qiskit.circuit.Parameter("theta")))
    with pytest.raises(InputError, match=r"rz\(theta\) has an angle with no value"):
        read_logical(circuit)


def test_unused_qubits_get_no_patch(caplog):
    circuit = qiskit.QuantumCircuit(5)
    circuit.cx(3, 1)
    assert read_logical(circuit).names == ["q[1]", "q[3]"]
    assert "only 2 of 5 qubits are used" in caplog.text
