"""The quick ways to parse OpenQASM 3 give the usual parser's statements."""

from random import Random

import pytest
from gate_lists import THREE
from random_circuits import as_qiskit, random_lines

qiskit = pytest.importorskip("qiskit")
parser = pytest.importorskip("openqasm3.parser")
syntax = pytest.importorskip("stim_aod.logical.qasm.syntax")

AWKWARD = """
rz(-1.5e-3) q[0];
u(pi/2, -0.25, 3) $1;
cx q[0] ,q[1] ;
if (c[0])
  h q[0];
else
  s q[1];
for int i in [0:1] {
  h q[1];
}
ctrl @
  x q[0], q[1];
reset q[0];
barrier q[0], q[1];
measure q[0];
qreg r[2];
h q[0]; h q[1];
"""


@pytest.mark.parametrize("seed", range(3))
def test_the_statements_and_their_lines_are_the_usual_ones(seed):
    text = qiskit.qasm3.dumps(as_qiskit(random_lines(Random(seed)))) if seed else THREE + AWKWARD
    usual = [(node.span.start_line, node) for node in parser.parse(text).statements]
    assert list(syntax.statements_of(text)) == usual
