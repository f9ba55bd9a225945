"""A Clifford gate under an `if` follows a seeded branch of the results, and its opposite."""

import pytest
from gate_lists import THREE, compiled_text, qasm_file

import stim_aod
from stim_aod import Hardware, LogicalExperiment
from stim_aod.experiment.logical import plan_of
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


def with_a_random_result(gates, name="circuit.qasm"):
    return qasm_file(THREE_QUBITS + f"h q; c[0] = measure q[2]; {gates}", name)


@pytest.mark.parametrize("value", [0, 1])
def test_a_gate_under_a_random_condition_is_in_one_of_the_two_branches(value):
    seeded = LogicalExperiment(with_a_random_result(f"if (c[0] == {value}) s q[0];"))
    folds = []
    for branch in seeded, seeded.other_branch:
        _, circuit = plan_of(branch)
        folds.append(sum(gate.name == "S" for gate in circuit.gates))
        branch.circuit("fused").detector_error_model()
    assert folds == [value, 1 - value]


def test_a_certain_condition_has_one_branch():
    path = qasm_file(THREE_QUBITS + "x q; c[0] = measure q[2]; if (c[0]) h q[0];")
    assert LogicalExperiment(path).other_branch is None


def test_circuits_that_differ_in_the_opposite_branch_alone_are_told_apart():
    with_s = LogicalExperiment(with_a_random_result("if (!c[0]) s q[0];", "s.qasm"))
    with_h = LogicalExperiment(with_a_random_result("if (!c[0]) h q[0];", "h.qasm"))
    assert with_s.metadata["circuit"] != with_h.metadata["circuit"]


@pytest.mark.parametrize("value", [0, 1])
def test_the_branches_may_need_different_numbers_of_magic_patches(value):
    gates = f"if (c[0] == {value}) {{ cx q[0], q[1]; h q[0]; }} else {{ z q; }} t q[0]; t q[1];"
    seeded = LogicalExperiment(with_a_random_result(gates))
    branches = seeded, seeded.other_branch
    assert {plan_of(branch)[1].magic_patches for branch in branches} == {1, 2}
    for branch in branches:
        branch.circuit("fused").detector_error_model()


@pytest.mark.slow
@pytest.mark.parametrize("value", [0, 1])
def test_the_rate_under_a_random_condition_is_the_mean_of_its_two_branches(value):
    moving = Hardware.preset("ideal").updated(transport_error_per_us=1e-4)

    def rate(gates):
        experiment = LogicalExperiment(with_a_random_result(gates), hardware=moving)
        [stats] = stim_aod.sweep([experiment], max_errors=1_500)
        return stats.errors / stats.shots

    never = rate("barrier q; barrier q;")
    always = rate("barrier q; cz q[0], q[1]; barrier q;")
    assert always > 2 * never
    half = rate(f"barrier q; if (c[0] == {value}) cz q[0], q[1]; barrier q;")
    assert half == pytest.approx((never + always) / 2, rel=0.12)
