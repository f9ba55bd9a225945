"""OpenQASM and Qiskit circuits are the Stim circuits that they stand for."""

from pathlib import Path
from random import Random

import numpy as np
import pytest
import stim
from random_circuits import as_qiskit, random_lines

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


def text_of(qasm):
    return "; ".join(str(stim.Circuit(from_qasm(qasm))).splitlines())


@pytest.mark.parametrize(
    ("qasm", "text"),
    [
        (TWO + "ry(pi) q[0]; barrier q;", "R 0; Y 0; TICK"),
        (TWO + "rz(pi/2) q[0]; sx q[0]; rz(pi/2) q[0]; barrier q;", "R 0; H 0; TICK"),
        (TWO + "gate sx a { h a; } sx q[0]; barrier q;", "R 0; H 0; TICK"),
        (TWO + "gate g a { h a; barrier a; h a; } g q[0];", "R 0; H 0; TICK; H 0"),
        (TWO + "h q[1]; cz q[0], q[1]; h q[1]; barrier q;", "R 0 1; CX 0 1; TICK"),
        (TWO + "rz(pi/4) q[0]; barrier q;", None),
        (TWO + "h q[0]; barrier q; measure q[0] -> c[0];", "R 0; H 0; TICK; M 0; TICK"),
        (
            TWO + "measure q[0] -> c[0]; if (c == 1) rz(pi) q[1]; barrier q;",
            "R 0 1; M 0; CZ rec[-1] 1; TICK",
        ),
        (TWO + "measure q[0] -> c[0]; if (c == 2) x q[1]; barrier q;", "R 0 1; M 0; TICK"),
        (
            THREE + "bit m; m = measure q[0]; if (m == 1) x q[1]; barrier q;",
            "R 0 1; M 0; CX rec[-1] 1; TICK",
        ),
        (
            THREE + "c = measure q; if (c[0] ^ c[1]) x q[1]; barrier q;",
            "R 0 1; M 0 1; CX rec[-2] 1 rec[-1] 1; TICK",
        ),
        (
            THREE + "c[0] = measure q[0]; if (c[0] != 1) x q[1]; barrier q;",
            "R 0 1; M 0; X 1; CX rec[-1] 1; TICK",
        ),
        (
            THREE + "const int n = 2;\npragma any\nfor int i in [0:n - 1] { h q[i]; } barrier q;",
            "R 0 1; H 0 1; TICK",
        ),
        (
            'OPENQASM 3.0; include "stdgates.inc"; h $0; cx $0, $19;',
            "R 0 19; H 0; TICK; CX 0 19; TICK",
        ),
    ],
)
def test_a_circuit_is_read_as_it_is_meant(qasm, text):
    if text is None:
        assert from_qasm(qasm).partition("#")[0].split() == ["R", "0", "T", "0", "TICK"]
    else:
        assert text_of(qasm) == text


def test_qiskits_objects_and_conditions_encode():
    from qiskit.circuit.classical import expr
    from qiskit.circuit.library import PermutationGate

    ghz = qiskit.QuantumCircuit(3)
    ghz.h(0), ghz.cx(0, 1), ghz.cx(1, 2)
    for part in qiskit.quantum_info.Clifford(ghz), PermutationGate([1, 2, 0]):
        circuit = qiskit.QuantumCircuit(3)
        circuit.append(part, range(3))
        assert_same_unitary(circuit)
    circuit = qiskit.QuantumCircuit(3, 2)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test(expr.logic_not(expr.bit_xor(*circuit.clbits))):
        circuit.z(2)
    circuit.barrier()
    assert stim.Circuit(from_qiskit(circuit)) == stim.Circuit(
        "R 0 1 2\nM 0 1\nZ 2\nCZ rec[-2] 2 rec[-1] 2\nTICK"
    )


def assert_same_unitary(circuit, spelling=None):
    ours = qiskit.QuantumCircuit(circuit.num_qubits)
    for line in from_qiskit(spelling or circuit).partition("#")[0].splitlines():
        name, *targets = line.split()
        if name not in ("R", "TICK"):
            getattr(ours, {"I": "id"}.get(name, name.lower().replace("_dag", "dg")))(
                *map(int, targets)
            )
    assert qiskit.quantum_info.Operator(circuit).equiv(ours, atol=1e-5)


BASES = [["rz", "sx", "x", "cx"], ["rz", "sx", "x", "cz"], ["rz", "sx", "x", "ecr"], ["u", "cx"]]


@pytest.mark.parametrize("seed", range(12))
def test_every_spelling_takes_the_same_strokes_or_fewer(seed):
    lines, layout = random_lines(Random(seed)), ["square", "diamond"][seed % 2]
    circuit = as_qiskit(lines)
    basis = [*BASES[seed % 4], "if_else"]
    Path("2.qasm").write_text(qiskit.qasm2.dumps(circuit))
    Path("3.qasm").write_text(qiskit.qasm3.dumps(circuit))
    sources = ["2.qasm", "3.qasm", qiskit.transpile(circuit, basis_gates=basis, seed_transpiler=0)]
    most = LogicalExperiment(stim.Circuit("\n".join(lines)), layout=layout).movement.strokes
    for source in sources:
        assert LogicalExperiment(source, layout=layout).movement.strokes <= most


@pytest.mark.parametrize("seed", range(16))
def test_a_transpiled_circuit_without_barriers_keeps_its_unitary(seed):
    """The transpiler writes it with angles that are no multiples of π/4."""
    lines = [line for line in random_lines(Random(seed), 8, collapses=False) if line != "TICK"]
    circuit = as_qiskit(lines)
    transpiled = qiskit.transpile(circuit, basis_gates=BASES[seed % 4], seed_transpiler=0)
    assert "T" not in from_qiskit(transpiled).replace("TICK", "")
    assert_same_unitary(transpiled)


@pytest.mark.parametrize("seed", range(6))
def test_t_gates_keep_their_unitary_however_they_are_spelled(seed):
    random, circuit = Random(seed), qiskit.QuantumCircuit(3)
    for _ in range(12):
        name = random.choice(["h", "t", "tdg", "s", "cx", "cz", "ccx", "ccz", "cs", "ch", "swap"])
        getattr(circuit, name)(*random.sample(range(3), 1 + name.count("c") + (name == "swap")))
        getattr(circuit, random.choice(["rx", "ry", "rz", "p"]))(random.randrange(8) * np.pi / 4, 0)
    circuit.barrier() if seed % 2 else None
    assert_same_unitary(circuit)


def nested(depth, calls):
    gates = "".join(f"gate g{i + 1} a {{ {f'g{i} a;' * calls} }}" for i in range(depth))
    return f"gate g0 a {{ h a; }} {gates} g{depth} q[0];"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TWO + "h q[1]; rz(0.001) q[0];", r"gate rz.0.001. on q.0. .operation 2. is neither"),
        (TWO + "gate mine a { rx(0.3) a; } mine q[1];", r"rx.0.3. on q.1. .operation 1, in mine"),
        (TWO + "cp(0.3) q[0], q[1];", r"gate cp.0.3. .* compile the circuit to Clifford.T"),
        (THREE + "def f(qubit a) { h a; } f(q[0]);", "line 6: .* def"),
        (THREE + "c[0] = c[1] ^ 1;", "assignment to a bit"),
        (THREE + "qubit[10000*100000] r;", "too large"),
        (THREE + "h $999999999;", "too large"),
        (THREE + "for int i in [0:999999999] { h q[0]; }", "limited to 200,000 gates"),
        (TWO + "".join(f"qreg r{i}[9999];" for i in range(300)), "too large"),
        (TWO + "h q[0];" * 300_000, "limited to 200,000 gates"),
        (TWO + nested(30, 2), "limited to 200,000 gates"),
        (TWO + nested(200, 1), "over 50 deep"),
        (THREE + "c[0] = measure q[0]; if (c[0]) h q[1];", "Pauli gates"),
        (TWO + "h q[0", "not valid OpenQASM"),
        (THREE + "h q[0] ? ;", "not valid OpenQASM"),
        (THREE + "h q[0]; }", "not valid OpenQASM"),
        (THREE.replace("3.0", "4.0") + "h q[0];", "unsupported version"),
        ("// Nothing.", "holds no circuit"),
        (TWO + "qreg r[99999999999];", "too large"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_cannot_be_encoded_is_named(text, words):
    Path("bad.qasm").write_text(text)
    with pytest.raises(InputError, match=words):
        LogicalExperiment("bad.qasm")


@pytest.mark.parametrize("header", [TWO, THREE], ids=["2", "3"])
@pytest.mark.parametrize(("end", "layers"), [("", "6,001"), ("barrier q;", "3,000")])
def test_an_algorithm_past_the_limit_is_sized_before_it_is_parsed(header, end, layers):
    step = f"t q[0]; x q[1]; cx q[0], q[1];\nrz(-pi/4) q[1]; {end}"
    words = f"at least 6,000 T gates, {layers} layers and 2 patches.*stim-aod gates"
    with pytest.raises(InputError, match=words):
        from_qasm(header + step * 3000 + "no parser takes this (")


def test_a_quotient_that_openqasm_3_rounds_is_pointed_out(caplog):
    assert text_of(THREE + "rz(4/2*pi/4) q[0]; barrier q;") == "R 0; S 0; TICK"
    assert "rounds" not in caplog.text
    assert text_of(THREE + "rz(1/2*pi) q[0]; barrier q;") == "R 0; I 0; TICK"
    assert "line 6: OpenQASM 3 rounds 1/2 to a whole number; write 1.0/2" in caplog.text
    assert text_of(THREE + "rz(1.0/2*pi) q[0]; barrier q;") == "R 0; S 0; TICK"


@pytest.mark.parametrize("seed", range(3))
def test_the_quick_parser_gives_the_usual_tree(seed, monkeypatch):
    from openqasm3 import parser

    from stim_aod.logical.qasm.version_3 import _syntax_tree

    text = qiskit.qasm3.dumps(as_qiskit(random_lines(Random(seed))))
    usual = parser.parse(text)
    monkeypatch.delattr(parser, "parse")
    assert _syntax_tree(text) == usual
