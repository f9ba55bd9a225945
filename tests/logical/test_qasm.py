"""OpenQASM and Qiskit circuits are the Stim circuits that they stand for."""

from pathlib import Path

import numpy as np
import pytest
import stim

from stim_aod import InputError, LogicalExperiment
from stim_aod.logical.qasm.writing import from_qasm, from_qiskit

qiskit = pytest.importorskip("qiskit")
TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'
THREE = '// A comment.\nOPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\nbit[2] c;\n'
BELL = stim.Circuit("R 0 1\nH 0\nTICK\nCX 0 1\nTICK\nM 0 1")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [TWO + "{} measure q -> c;", THREE + "{} c = measure q;"])
def test_barriers_are_ticks(text, encoding, caplog):
    gates = "h q[0]; barrier q; cx q[0], q[1]; barrier q;"
    Path("bell.qasm").write_text(text.format(gates), encoding=encoding, newline="\r\n")
    assert LogicalExperiment("bell.qasm").circuit() == LogicalExperiment(BELL).circuit()
    assert not caplog.text


def test_without_barriers_gates_are_laid_in_layers(caplog):
    circuit = qiskit.QuantumCircuit(3)
    circuit.h(0), circuit.cx(0, 1), circuit.s(2)
    assert stim.Circuit(from_qiskit(circuit)) == stim.Circuit(
        "R 0 1 2\nH 0\nS 2\nTICK\nCX 0 1\nTICK"
    )
    assert "laid in layers" in caplog.text
    assert LogicalExperiment(circuit).circuit("fused").num_observables == 3


@pytest.mark.parametrize("seed", range(5))
def test_any_clifford_gate_keeps_its_unitary(seed):
    from qiskit.circuit.random import random_clifford_circuit

    circuit = random_clifford_circuit(3, 20, seed=seed)
    circuit.rz(np.pi / 2, 1), circuit.ecr(2, 0)
    circuit.append(random_clifford_circuit(3, 5, seed=seed).to_gate(), [2, 0, 1])
    gates = stim.Circuit(from_qiskit(circuit))[1:]
    unitary = stim.Tableau.from_circuit(gates).to_unitary_matrix(endian="little")
    assert qiskit.quantum_info.Operator(circuit).equiv(unitary, atol=1e-5)


def test_a_pauli_that_depends_on_a_bit_is_feedback():
    text = from_qasm(THREE + "c[1] = measure q[0]; barrier q; if (c[1]) x q[1];")
    assert stim.Circuit(text) == stim.Circuit("R 0 1\nM 0\nTICK\nCX rec[-1] 1")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TWO + "t q[0];", "gate t is not Clifford"),
        (TWO + "rz(0.001) q[0];", "gate rz is not Clifford"),
        (TWO + "qreg r[1]; ccx q[0], q[1], r[0];", "gate ccx is not Clifford"),
        (THREE + "c[0] = measure q[0]; if (c[0]) h q[1];", "Pauli gates"),
        (TWO + "h q[0", "not valid OpenQASM"),
        ("// Nothing.", "holds no circuit"),
        (TWO + "qreg r[99999999999];", "too large"),
    ],
)
def test_what_cannot_be_encoded_is_named(text, words):
    Path("bad.qasm").write_text(text)
    with pytest.raises(InputError, match=words):
        LogicalExperiment("bad.qasm")
