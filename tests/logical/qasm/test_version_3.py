"""OpenQASM 3's constants, loops, conditions and modifiers."""

from math import pi

import pytest
from gate_lists import THREE, assert_same_unitary, compiled_text, nested_gates, qasm_file

from stim_aod import InputError
from stim_aod.logical.reading import read_logical

qiskit = pytest.importorskip("qiskit")
library = qiskit.circuit.library


@pytest.mark.parametrize(
    ("statements", "wanted"),
    [
        ("c[1] = measure q[0]; if (c[1]) x q[1];", "R 0; R 1; M 0; X 1 if 0"),
        ("bit m; m = measure q[0]; if (m == 1) x q[1];", "R 0; R 1; M 0; X 1 if 0"),
        ("bit m = measure q[0]; if (m) x q[1];", "R 0; R 1; M 0; X 1 if 0"),
        ("bit[1] m; m[0] = measure q[0]; if (m != 0) x q[1];", "R 0; R 1; M 0; X 1 if 0"),
        ("c[1] = measure q[0]; if (c[0:1] == 2) x q[1];", "R 0; R 1; M 0; X 1 if 0"),
        ("c = measure q; if (c[0] ^ c[1]) x q[1];", "R 0; R 1; M 0; M 1; X 1 if 0; X 1 if 1"),
        ("c[0] = measure q[0]; if (c[0] != 1) x q[1];", "R 0; R 1; M 0; X 1; X 1 if 0"),
        ("const int n = 2;\npragma any\nfor int i in [0:n - 1] { h q[i]; }", "R 0; R 1; H 0; H 1"),
        ("for int i in [0:1] { if (i == 1) t q[i]; else h q[i]; }", "R 0; R 1; H 0; T 1"),
        ("const int n = 3; h q[n / 2]; s q[-2];", "R 0; R 1; H 1; S 0"),
        ("let r = q[1] ++ q[0]; cx r[0], r[1];", "R 0; R 1; CX 1 0"),
        ("const float n = 4; rz(1/n*pi) q[0];", "R 0; T 0"),
        ("for float n in {4} { rz(1/n*pi) q[0]; }", "R 0; T 0"),
        ("for float n in [4:4] { rz(1/n*pi) q[0]; }", "R 0; T 0"),
        ("gate g(n) a { rz(1/n*pi) a; } g(4) q[0];", "R 0; T 0"),
        ("rz(4/2*pi/4) q[0];", "R 0; S 0"),
        ("rz(1.0/2*π) q[0];", "R 0; S 0"),
        ("cx $0, $19;", "R 0; R 1; CX 0 1"),
    ],
)
def test_a_program_is_read_as_it_is_meant(statements, wanted):
    assert compiled_text(qasm_file(THREE + statements + "barrier;")) == wanted + "; TICK"


@pytest.mark.parametrize(
    ("call", "gate"),
    [
        ("ctrl @ x", library.CXGate()),
        ("ctrl(2) @ z", library.CCZGate()),
        ("ctrl(3) @ x", library.C3XGate()),
        ("ctrl @ negctrl(2) @ ctrl @ x", library.XGate().control(4, ctrl_state=0b1001)),
        ("ctrl(2) @ h", library.HGate().control(2, annotated=True)),
        ("ctrl(2) @ swap", library.SwapGate().control(2, annotated=True)),
        ("negctrl @ inv @ s", library.CSdgGate(ctrl_state=0)),
        ("ctrl @ rz(pi)", library.CRZGate(pi)),
        ("ctrl(2) @ gphase(pi)", library.CZGate()),
        ("ctrl @ cu(0, 0, 0, pi)", library.CUGate(0, 0, 0, pi).control(1, annotated=True)),
        ("pow(0.5) @ z", library.SGate()),
        ("inv @ pow(0.5) @ s", library.TdgGate()),
        ("pow(-3) @ t", library.PhaseGate(-3 * pi / 4)),
        ("ctrl @ i_x", library.UnitaryGate([[0, 1j], [1j, 0]]).control(1, annotated=True)),
        ("inv @ i_x", library.XGate()),
    ],
)
def test_a_modified_gate_has_its_unitary(call, gate):
    text = f"qubit[{gate.num_qubits}] q; id q; gate i_x a {{ x a; gphase(pi / 2); }}"
    qubits = ", ".join(f"q[{index}]" for index in range(gate.num_qubits))
    assert_same_unitary(qasm_file(f"{text} {call} {qubits};"), gate)


WIDE = "qubit[151] r; ctrl(150) @ h " + ", ".join(f"r[{index}]" for index in range(151)) + ";"


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("rz(1/4*pi) q[0];", "line 6: OpenQASM 3 rounds 1/4 .* write 1.0/4"),
        ("const float x = 1/4;", "rounds 1/4"),
        ("const int n = 4;\nrz(1/n*pi) q[0];", "line 7: .* rounds 1/4"),
        ("c = measure q; if (c[0:1] == 2) { x q[0]; }", "one bit, or for a parity"),
        ("c = measure q; if (c[0] && c[1]) { x q[0]; }", "one bit, or for a parity"),
        ("c = measure q; if (c[0]) { if (c[1]) x q[0]; }", "Clifford gates alone"),
        ("gate g a { U(pi, 0, pi) a; gphase(-pi/2); } ctrl @ g q[0], q[1];", "global phase of U"),
        ("def f(qubit a) { h a; } f(q[0]);", "line 6: .* def"),
        ("c = measured q;", "only `measure`|not valid OpenQASM"),
        ("c[0] = c[1] ^ 1;", "assignment to a bit"),
        ('bit[2] d = "01";', "must start as 0"),
        ("input float theta; rz(theta) q[0];", "theta has no value"),
        ("gate g a { g a; } g q[0];", "over 50 deep"),
        ("qubit[10000*100000] r;", "too large"),
        ("h $999999999;", "too large"),
        ("rz(9**9**9) q[0];", "has no value"),
        ("for int i in [0:999999999] { h q[0]; }", "limited to 1,000,000 gates"),
        ("for int i in [0:999] for int j in [0:9999] { }", "limited to 1,000,000 gates"),
        ("qubit[900] r; for int i in [1:2000] { h r; }", "limited to 1,000,000 gates"),
        (nested_gates(14, 2) + "for int i in [1:1000] { g14 q[0]; }", "limited to 1,000,000 gates"),
        ("pow(1e12) @ h q[0];", "limited to 1,000,000 gates"),
        (WIDE, "300 qubits, and at most 200 can"),
        ("h q[0];\nh q[0] q[1];", "line 7"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_cannot_be_encoded_is_named(statements, words):
    with pytest.raises(InputError, match=words):
        read_logical(qasm_file(THREE + statements))


def test_a_later_version_is_refused():
    with pytest.raises(InputError, match="unsupported version"):
        read_logical(qasm_file(THREE.replace("3.0", "4.0") + "h q[0];"))
