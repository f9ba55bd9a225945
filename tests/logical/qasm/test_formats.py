"""What holds for both versions of OpenQASM."""

from pathlib import Path

import pytest
import stim
from gate_lists import THREE, TWO, compiled_text, nested_gates, qasm_file

from stim_aod import InputError, LogicalExperiment
from stim_aod.logical.reading import read_logical

pytest.importorskip("qiskit")
BELL = stim.Circuit("R 0 1\nH 0\nTICK\nCX 0 1\nTICK\nM 0 1")
BOTH = pytest.mark.parametrize("header", [TWO, THREE], ids=["2", "3"])


@BOTH
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_barriers_are_ticks(header, encoding, caplog):
    text = header + "h q[0];\nbarrier q;\ncx q[0], q[1];\nbarrier q;\nmeasure q -> c;"
    Path("bell.qasm").write_text(text, encoding=encoding, newline="\r\n")
    assert LogicalExperiment("bell.qasm").circuit() == LogicalExperiment(BELL).circuit()
    assert not caplog.text


@BOTH
@pytest.mark.parametrize(
    ("statements", "wanted"),
    [
        ("ry(pi) q[0]; barrier q;", "R 0; Y 0; TICK"),
        ("rz(pi/2) q[0]; sx q[0]; rz(pi/2) q[0]; barrier q;", "R 0; H 0; TICK"),
        ("gate sx a { h a; } sx q[0]; barrier q;", "R 0; H 0; TICK"),
        ("gate g a { h a; barrier a; h a; } g q[0];", "R 0; H 0; TICK; H 0"),
        ("h q[1]; cz q[0], q[1]; h q[1]; barrier q;", "R 0; R 1; CX 0 1; TICK"),
        ("rz(pi/4) q[0]; barrier q;", "R 0; T 0; TICK"),
        ("h q[0]; sxdg q[0]; h q[0];", "R 0; S_DAG 0; TICK"),
        ("h q[0]; barrier q; measure q[0] -> c[0];", "R 0; H 0; TICK; M 0"),
        ("reset q[1]; h q; barrier q;", "R 0; R 1; H 0; H 1; TICK"),
        (
            "measure q[0] -> c[0]; if (c == 1) rz(pi) q[1]; barrier q;",
            "R 0; R 1; M 0; Z 1 if 0; TICK",
        ),
        ("measure q[0] -> c[0]; if (c == 2) x q[1]; barrier q;", "R 0; M 0; TICK"),
    ],
)
def test_a_circuit_is_read_as_it_is_meant(header, statements, wanted):
    assert compiled_text(qasm_file(header + statements)) == wanted


@BOTH
def test_the_version_line_may_be_missing(header):
    headless = header[header.index("include") :]
    assert compiled_text(qasm_file(headless + "cx q[0], q[1];")) == "R 0; R 1; CX 0 1; TICK"


@BOTH
def test_ccz_needs_no_definition_and_a_register_may_take_a_gates_name(header):
    circuit = read_logical(qasm_file(header + "qreg r[1]; ccz q[0], q[1], r[0];"))
    assert circuit.t_count == 7 and circuit.names == ["q[0]", "q[1]", "r[0]"]


@BOTH
@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("h q[1]; rz(0.001) q[0];", r"gate rz.0.001. on q.0. .(operation 2|line 6). is neither"),
        ("gate mine a { rx(0.3) a; } mine q[1];", r"rx.0.3. in mine on q.1."),
        ("cp(0.3) q[0], q[1];", r"gate cp.0.3. .* compile the circuit to Clifford.T"),
        ("rz(1e400) q[0];", "not a number|over 64 bits"),
        ("gate g(a) b { rz(1.0 / a) b; } g(0) q[0];", "has no value"),
        ("measure q -> c; if (c == 2) x q[0];", "one bit, or for a parity"),
        ("measure q[0] -> c[0]; if (c == 1) t q[1];", "Clifford gates alone"),
        ("measure q[0] -> c[0]; if (c == 1) reset q[1];", "Clifford gates alone"),
        ('include "hqslib1.inc";', 'hqslib1.inc.* header="qelib1"'),
        ("qreg r[99999999999];", "too large"),
        ("".join(f"qreg r{i}[9999];" for i in range(21)), "too large"),
        ("qreg r[1001]; h r;", "1,001 qubits, over the limit of 1,000"),
        (nested_gates(30, 2) + "g30 q[0];", "limited to 1,000,000 gates"),
        (nested_gates(60, 1) + "g60 q[0];", "over 50 deep"),
        ("h q[0", "not valid OpenQASM"),
        ("h q[0] ? ;", "not valid OpenQASM"),
        ("h q[0]; }", "not valid OpenQASM"),
        ("U q[0];", "not valid OpenQASM|takes 3 angles"),
        ("h q[2];", "index 2"),
        ("cx q[0], q[0];", "duplicate|twice"),
        ("nothing q[0];", "not defined"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_cannot_be_encoded_is_named(header, statements, words):
    with pytest.raises(InputError, match=words):
        read_logical(qasm_file(header + statements))


def test_a_file_of_comments_holds_no_circuit():
    with pytest.raises(InputError, match="holds no circuit"):
        read_logical(qasm_file("// Nothing."))


@BOTH
def test_an_algorithm_past_the_limit_is_refused_with_its_size(header):
    with pytest.raises(InputError, match="2,001 T gates, and at most 1,000 .*stim-aod estimate"):
        read_logical(qasm_file(header + "t q[0];\ncx q[0], q[1];\n" * 2_001))
