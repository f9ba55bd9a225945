"""T gates by teleportation, logical errors, and postselection."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import stim

import stim_aod
from stim_aod import Hardware, InputError, LogicalExperiment
from stim_aod.circuit.operations import in_our_spelling
from stim_aod.logical.reading import read_logical

DISTILL = Path(__file__).parents[2] / "circuits" / "logical" / "distill15.stim"
LAYOUTS = ["square", "diamond"]
PLAIN = {"free_movement": False, "seed": 0}
T = np.diag([1, np.exp(1j * np.pi / 4)])
BEYOND_CLIFFORD = {"T": T, "T_DAG": T.conj(), "CCZ": np.diag([1] * 7 + [-1])}
BEYOND_CLIFFORD["CCX"] = np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]]


def encoded(text, **options):
    Path("c.stim").write_text(text.replace(";", "\n"))
    return LogicalExperiment("c.stim", **options)


def applied(state, name, qubits):
    matrix = BEYOND_CLIFFORD.get(name)
    if matrix is None:
        matrix = stim.Tableau.from_named_gate(name).to_unitary_matrix(endian="big")
    moved = np.moveaxis(state, qubits, range(len(qubits)))
    moved = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
    return np.moveaxis(moved, range(len(qubits)), qubits)


def teleported_state(circuit, start, branch):
    """With real magic states, and each readout projected on the branch's result."""
    state, results = start, iter(branch)
    for _ in range(circuit.magic_patches):
        state = np.multiply.outer(state, [1, 0])
    for gate in circuit.gates:
        if gate.name == "MAGIC":
            state = applied(state, "H", gate.patches)
            state = applied(state, "T_DAG" if gate.is_inverted else "T", gate.patches)
        elif gate.name == "M":
            left = np.take(state, int(next(results)), gate.patches[0])
            state = np.stack([left, 0 * left], gate.patches[0]) * 2**0.5
        elif gate.name != "TICK":
            state = applied(state, gate.name, gate.patches)
    return state.reshape(8, -1)[:, 0]


@pytest.mark.parametrize(
    "text",
    ["T 0;H 0;T_DAG 0 1;TICK;CX 1 2;T 2", "CCX 2 0 1", "H 2;CCZ 1 2 0;S 1", "I 0 1 2;T 1;T 1;T 1"],
)
def test_every_branch_gives_the_true_state(text):
    start = np.random.default_rng(0).normal(size=(2, 2, 2, 2)) @ [1, 1j]
    wanted = start = start / np.linalg.norm(start)
    for name, *targets in map(str.split, text.split(";")):
        width = len(name) if name.startswith("C") else 1
        for group in np.reshape(list(map(int, targets)), (-1, width)).tolist():
            wanted = applied(wanted, name, group)
    source = stim.Circuit(in_our_spelling(text.replace(";", "\n")))
    for branch in product([False, True], repeat=read_logical(source).t_count):
        found = teleported_state(read_logical(source, branch), start, branch)
        assert abs(np.vdot(wanted, found)) == pytest.approx(1, abs=1e-5)


def test_magic_patches_are_used_again():
    circuit = read_logical(stim.Circuit("S[T] 0 1\nTICK\nS[T] 2 2\nTICK\n" * 5))
    assert (circuit.t_count, circuit.magic_patches) == (20, 2)
    assert sum(gate.name == "S" for gate in circuit.gates) == 10


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_t_gate_in_superposition_adds_the_magic_error(layout):
    hardware = Hardware.preset("ideal").updated(magic_error=1e-3)
    text = "RX 0 1;R 2;T 0 1 2;TICK;H 0;T_DAG 0;TICK;CX 0 1;S[T] 1;TICK"
    circuit = encoded(text, hardware=hardware, layout=layout).circuit("fused")
    errors = [
        each.args_copy()[0] for each in circuit.detector_error_model() if each.type == "error"
    ]
    assert sum(errors) == pytest.approx(4e-3, rel=0.01)  # Qubit 2 is in |0⟩.


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("machine", ["paper", "zoned", "uniform", "lossy", "gemini", "harvard"])
def test_t_gates_move_atoms_and_are_decoded_on_every_machine(machine, layout):
    hardware = Hardware.preset(machine).updated(noise_scale=0.02, magic_error=0.3)
    hardware = hardware.updated(loss_check=["round", "swap"][layout == "square"])
    experiment = encoded("RX 0;TICK;T 0;TICK;H 0;TICK;T 0;TICK", hardware=hardware, layout=layout)
    [row] = stim_aod.compare([experiment], max_shots=1_000, method="direct", **PLAIN).rows
    assert experiment.movement.strokes >= 4 and row.sizes["t_count"] == 2
    assert row.rate.value == pytest.approx(1 - 0.7**2, abs=0.06)  # noise_scale spares the states.
    perfect = experiment.on(hardware.updated(magic_error=0))
    assert stim_aod.sweep([perfect], max_shots=500, seed=0)[0].errors < 8


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_toffoli_keeps_the_distance(layout):
    hardware = Hardware.preset("uniform").updated(magic_error=0)
    experiment = encoded("RX 0 1 2;TICK;CCZ 0 1 2;TICK", hardware=hardware, layout=layout)
    circuit = experiment.circuit("fused")
    assert len(circuit.shortest_graphlike_error()) == 3


@pytest.mark.slow
def test_the_commands_say_what_a_t_gate_leaves_out(cli):
    Path("t.stim").write_text("RX 0\nTICK\nT 0\nTICK\n")
    options = (
        "t.stim --encode --layout square -d 3 --scheme binary --max-errors 300 --seed 0 --no-plot"
    )
    said = " ".join(cli(f"compare {options}").out.split())
    assert "every state at once" in said and "factory are not counted" in said
    assert "magic_error=2.2e-06" in said
    [row] = json.loads(cli(f"budget {options} --set magic_error=0.1 --json").out)
    assert row["magic_share"] > 0.7 and (row["t_count"], row["atoms"]) == (1, 34)
    rows = json.loads(cli(f"sensitivity {options} --set magic_error=0.1 --json").out)
    assert rows[0]["key"] == "magic_error" and rows[0]["gain"] == pytest.approx(2, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("by", ["cause", "stage"])
@pytest.mark.parametrize(("gate", "layout"), [("T", "square"), ("T", "diamond"), ("H", "diamond")])
def test_a_budget_with_loss_allows_for_atoms_that_only_wait(gate, layout, by):
    """A magic patch's ancillas take no operation, and nor do some of a diamond's spares."""
    experiment = encoded(f"RX 0;TICK;{gate} 0;TICK", hardware="lossy", layout=layout)
    [row] = stim_aod.budget([experiment], by=by, max_errors=1_500, seed=0).rows
    [plain] = stim_aod.sweep([experiment], max_errors=1_500, seed=1)
    assert row.rate.value == pytest.approx(plain.errors / plain.shots, rel=0.12)
    assert row.shares["loss_gate" if by == "cause" else "rounds"].low > 0


def test_rare_sampling_counts_faults_that_no_check_sees():
    hardware = Hardware.preset("paper").updated(magic_error=1e-3)
    experiment = encoded("RX 0;TICK;T 0;TICK", d=5, hardware=hardware, layout="diamond")
    rare, plain = (
        stim_aod.compare([experiment], method=method, max_errors=300, **PLAIN).rows[0]
        for method in ("rare", "direct")
    )
    assert rare.rate.low < plain.rate.high and plain.rate.low < rare.rate.high


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("RX 0;T 0;TICK;T_DAG 0;MX 0;DETECTOR rec[-1]", "line 6: .* only with real T .* Z_ERROR"),
        ("H 0;I[R_Z(theta=0.3*pi)] 0", r"I.R_Z.* .line 2. .* compile the circuit to Clifford\+T"),
        ("CCZ 0 1 1", "line 1: CCZ acts on three different qubits"),
        ("REPEAT 999 {;CCZ 0 1 2;TICK;}", "6,993 T gates, and at most 1,000 .*stim-aod estimate"),
    ],
)
def test_what_t_gates_cannot_do_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        encoded(text)


@pytest.mark.slow
def test_a_large_circuit_is_refused_before_it_is_built():
    experiment = encoded("REPEAT 100 {;CCZ 0 1 2;TICK;}", d=15)
    with pytest.raises(InputError, match="700 T gates, 1,000 layers and 6 patches.*estimate"):
        stim_aod.compare([experiment])


def test_a_depolarizing_error_is_exact():
    experiment = encoded("I 0;DEPOLARIZE1(0.3) 0;TICK", hardware="ideal")
    rate = stim_aod.compare([experiment], max_errors=20_000, **PLAIN).rows[0].rate
    assert rate.value == pytest.approx(0.3, rel=0.03)


def distilled(error):
    """Bravyi and Kitaev's closed forms for the share kept and the output's error."""
    x = 1 - 2 * error
    return (1 + 15 * x**8) / 16, (1 - 15 * x**7 + 15 * x**8 - x**15) / (2 * (1 + 15 * x**8))


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_distillation_follows_its_closed_form(layout):
    text = DISTILL.read_text().replace("0.01", "0.05")
    Path("d.stim").write_text(text)
    experiment = LogicalExperiment("d.stim", hardware="ideal", layout=layout)
    [row] = stim_aod.compare([experiment], max_errors=1_000, **PLAIN).rows
    kept, error = distilled(0.05)
    assert row.kept.value == pytest.approx(kept, rel=0.01)
    assert row.rate.value == pytest.approx(error, rel=0.1)
    assert distilled(1e-4) == pytest.approx((1 - 15e-4, 35e-12), rel=1e-3, abs=0)


@pytest.mark.slow
def test_distillation_with_loss_budgets_footprints_and_rare_sampling():
    hardware = Hardware.preset("lossy").updated(loss_check="round", noise_scale=0.2)
    experiment = LogicalExperiment(DISTILL, hardware=hardware, layout="diamond")
    [row] = stim_aod.compare([experiment], method="rare", max_shots=2_000, **PLAIN).rows
    assert 0.5 < row.kept.low < distilled(0.01)[0]
    noisy = stim.Circuit(DISTILL.read_text().replace("0.01", "0.1"))
    [row] = stim_aod.budget(
        [LogicalExperiment(noisy, hardware=hardware, layout="diamond")], max_errors=100, seed=0
    ).rows
    assert row.shares["own"].value > 0.5 and row.kept.value < 0.25
    [row] = stim_aod.footprint(
        DISTILL, encode=True, target=1e-3, hardware="ideal", scheme="binary"
    ).rows
    assert row.d == 3 and row.kept.value == pytest.approx(distilled(0.01)[0], rel=0.01)


@pytest.mark.parametrize(("turns", "magic_patches"), [(49, 2), (50, 4)])
def test_qubits_with_many_t_gates_keep_magic_patches_of_their_own(turns, magic_patches):
    in_turn = stim.Circuit("S[T] 0 1\nTICK\nS[T] 2 3\nTICK") * turns
    assert read_logical(in_turn).magic_patches == magic_patches
