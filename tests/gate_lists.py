"""Lists of logical gates as text to compare, and as unitaries for Qiskit to check."""

from pathlib import Path

import numpy as np

from stim_aod.logical.compiling import compiled
from stim_aod.logical.reading import read_gates

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'
THREE = '// A comment.\nOPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\nbit[2] c;\n'


def qasm_file(text, name="c.qasm"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def stim_file(text, name="c.stim"):
    """Its lines may be joined by semicolons."""
    Path(name).write_text(text.replace(";", "\n"), encoding="utf-8")
    return name


def text_of(gates):
    """A gate that result 0 controls, or that waits for it, ends in `if 0`."""
    texts = []
    for gate in gates:
        words = [gate.name, *map(str, gate.patches)]
        if gate.result is not None and gate.name not in ("M", "MX"):
            words.append(f"if {gate.result}")
        texts.append(" ".join(words))
    return "; ".join(texts)


def compiled_text(source, **options):
    return text_of(compiled(read_gates(source), **options).gates)


def nested_gates(depth, calls):
    """The definitions of g0 to g{depth}, each of which calls the last so many times."""
    gates = "".join(f"gate g{i + 1} a {{ {f'g{i} a;' * calls} }}" for i in range(depth))
    return f"gate g0 a {{ h a; }} {gates}"


def assert_same_unitary(source, wanted):
    """The compiled source acts as the Qiskit circuit does, and leaves its work qubits in |0⟩."""
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Operator

    written = read_gates(source)
    ours = QuantumCircuit(len(written.names))
    swaps = [gate for gate in written.gates if gate.name == "SWAP"]
    for gate in compiled(written).gates + swaps:
        if gate.name not in ("R", "TICK"):
            name = "id" if gate.name == "I" else gate.name.lower().replace("_dag", "dg")
            getattr(ours, name)(*gate.patches)
    matrix = Operator(wanted).data
    block = Operator(ours).data[: len(matrix), : len(matrix)]
    assert abs(np.vdot(matrix, block)) / len(matrix) > 1 - 1e-9
