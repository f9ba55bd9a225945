"""A Clifford gate under an `if` follows one branch of the results."""

import pytest
from gate_lists import THREE, compiled_text, qasm_file

from stim_aod import LogicalExperiment
from stim_aod.logical.branches import usual_branch
from stim_aod.logical.reading import read_logical

pytest.importorskip("qiskit")
THREE_QUBITS = THREE.replace("qubit[2]", "qubit[3]")


def after_the_readout(before, after):
    text = THREE_QUBITS + f"id q; {before} c[0] = measure q[2]; barrier q; {after}"
    return compiled_text(qasm_file(text)).partition("TICK; ")[2]


@pytest.mark.parametrize("results", [1, 2, 7])
def test_half_of_the_results_are_one(results):
    assert sum(usual_branch(results)) == (results + 1) // 2


@pytest.mark.parametrize(
    ("before", "gates"), [("", "S 0"), ("x q[2];", "H 0"), ("h q[2];", "H 0"), ("t q[2];", "S 0")]
)
def test_a_certain_result_has_its_value_and_a_random_one_is_seeded(before, gates):
    found = after_the_readout(before, "if (c[0]) h q[0]; else s q[0];")
    assert [gate for gate in found.split("; ") if gate != "AWAIT 0 if 0"] == [gates]


def test_a_pauli_beside_a_clifford_gate_is_still_feedback():
    found = after_the_readout("h q[2];", "if (c[0]) { cz q[0], q[1]; x q[2]; }")
    assert found == "X 2 if 0; AWAIT 0 if 0; AWAIT 1 if 0; CZ 0 1"


def test_a_certain_parity_of_random_results_has_its_value():
    bell = "h q[0]; cx q[0], q[1]; c = measure q[0:1]; barrier q;"
    for flip, layer in ("", "S 2"), ("x q[1];", "H 2"):
        text = THREE_QUBITS + flip + bell + "if (c[0] ^ c[1]) h q[2]; else s q[2];"
        gates = compiled_text(qasm_file(text)).partition("TICK; ")[2].split("; ")
        assert [gate for gate in gates if "AWAIT" not in gate] == [layer]


def test_a_measured_uncomputation_is_encoded_with_its_cz_after_its_readout():
    text = THREE_QUBITS + "h q[0:1]; ccx q[0], q[1], q[2]; h q[2]; c[0] = measure q[2];"
    path = qasm_file(text + "if (c[0]) cz q[0], q[1];")
    gates = [(gate.name, gate.patches) for gate in read_logical(path).gates]
    assert ("TICK", ()) in gates[gates.index(("M", (2,))) : gates.index(("CZ", (0, 1)))]
    with_cz = LogicalExperiment(path)
    without_cz = LogicalExperiment(qasm_file(text, "plain.qasm"))
    assert with_cz.movement.strokes > without_cz.movement.strokes
    with_cz.circuit("fused").detector_error_model()  # Stim refuses a random observable.
