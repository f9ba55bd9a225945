"""Users' circuits with real T gates, against closed forms and a state vector."""

import json
from pathlib import Path
from random import Random

import numpy as np
import pytest
import stim

import stim_aod
from stim_aod import CircuitExperiment, Hardware, InputError

PLACES = "".join(f"QUBIT_COORDS({3 * q}, 0) {q}\n" for q in range(3))
# Between T and its inverse, an X error fails half the shots. With S, it would fail them all.
HALF = "RX 0;T 0;X_ERROR(0.2) 0;T_DAG 0;MX 0;OBSERVABLE_INCLUDE(0) rec[-1]"
CHECKED = "RX 0;R 2;T 0;CX 0 2;X_ERROR(0.1) 2;CX 0 2;T_DAG 0;M 2;DETECTOR rec[-1];MX 0"
CHECKED += ";OBSERVABLE_INCLUDE(0) rec[-1]"


def file_of(text, name="c.stim"):
    Path(name).write_text(PLACES + text.replace(";", "\n"))
    return name


def row_of(text, hardware="ideal", **options):
    experiment = CircuitExperiment(file_of(text), hardware=hardware, **options)
    limits = {"max_shots": 40_000, "max_errors": 10**6, "seed": 0}
    return stim_aod.compare([experiment], free_movement=False, **limits).rows[0]


@pytest.mark.parametrize("spelling", [HALF, HALF.replace("T 0", "S[T] 0"), HALF.lower()])
def test_a_t_gate_is_no_s_gate(spelling):
    assert row_of(spelling).rate.value == pytest.approx(0.1, 0.06)


@pytest.mark.parametrize("seed", range(4))
def test_a_mirrored_circuit_with_an_error_agrees_with_a_state_vector(seed):
    random, state = Random(seed), np.eye(8)[0].reshape(2, 2, 2).astype(complex)
    gates = [
        (name, random.sample(range(3), 1 + (name == "CZ")))
        for name in ["H"] * 3 + random.choices(["H", "T", "T", "CZ"], k=20)
    ]
    back = [(name.replace("T", "T_DAG"), qubits) for name, qubits in gates[::-1]]
    phase = np.exp(1j * np.pi / 4)
    matrices = {"H": np.array([[1, 1], [1, -1]]) / 2**0.5, "X": np.array([[0, 1], [1, 0]])}
    matrices |= {"T": np.diag([1, phase]), "T_DAG": np.diag([1, 1 / phase])}
    for name, qubits in [*gates, ("X", [0]), *back]:
        if name == "CZ":
            state[tuple(1 if q in qubits else slice(None) for q in range(3))] *= -1
        else:
            state = np.moveaxis(np.tensordot(matrices[name], state, (1, qubits[0])), 0, qubits[0])
    lines = [f"{n} {' '.join(map(str, q))}" for n, q in [*gates, ("X_ERROR(0.4)", [0]), *back]]
    text = ";".join([*lines, "M 1;OBSERVABLE_INCLUDE(0) rec[-1]"])
    expected = 0.4 * (abs(state[:, 1]) ** 2).sum()
    assert row_of(text).rate.value == pytest.approx(expected, abs=0.01)


def test_t_gates_are_routed_and_charged_and_apply_keeps_them():
    hardware = Hardware.preset("ideal").updated(one_qubit_error=0.03)
    row = row_of("R 0;T 0;T 0;T 0;M 0;OBSERVABLE_INCLUDE(0) rec[-1]", hardware, gate_noise=True)
    assert row.rate.value == pytest.approx((1 - 0.96**3) / 2, 0.08)
    moved = stim_aod.apply(file_of(CHECKED), postselect_all=True)
    assert all(word in str(moved) for word in ("S[T] 0", "S_DAG[T] 0", "[post-select]", "[idle]"))


def test_every_detector_discards_by_flag_or_by_tag():
    by_flag = row_of(CHECKED, postselect_all=True)
    by_tag = row_of(CHECKED.replace("DETECTOR", "DETECTOR[post-select]"))
    for row in by_flag, by_tag:
        assert row.kept.value == pytest.approx(0.9, abs=0.006)  # Four standard deviations.
        assert not row.errors


def test_echoes_cost_noise_but_leave_the_circuit_as_it_is():
    quiet = Hardware.preset("harvard").updated(noise_scale=0, echoes=3)
    text = CHECKED.replace("X_ERROR(0.1) 2", "T 2;CZ 0 1;CZ 0 1;T 2;X_ERROR(0.1) 2;S_DAG 0")
    assert not row_of(text, quiet, replace_noise=True, postselect_all=True).errors


def test_replacing_the_noise_keeps_the_ideal_end_and_charges_the_last_readout():
    noisy = Hardware.preset("ideal").updated(readout_error=0.05, one_qubit_error=0.3)
    end = "RX 0 1 2;DEPOLARIZE1(0.3) 0;T 0;T_DAG 0;MPP X0*X1*X2;OBSERVABLE_INCLUDE(0) rec[-1]"
    assert not row_of(end, noisy, replace_noise=True).errors
    assert row_of(end).rate.value == pytest.approx(0.2, 0.05)
    flipped = "R 0;X_ERROR(0.3) 0;M 0;OBSERVABLE_INCLUDE(0) rec[-1]"
    assert row_of(flipped, noisy, replace_noise=True).rate.value == pytest.approx(0.05, 0.1)


def test_a_virtual_t_gate_is_free():
    noisy = Hardware.preset("ideal").updated(one_qubit_error=0.3)
    text = "R 0;T[virtual] 0;M 0;OBSERVABLE_INCLUDE(0) rec[-1]"
    assert not row_of(text, noisy, gate_noise=True).errors


def test_a_seed_repeats_a_run_and_a_file_resumes_it(cli):
    command = f"compare {file_of(HALF)} --scheme auto --json --seed 3 --max-errors 1e6 --max-shots"
    first, again = (json.loads(cli(f"{command} 5000").out)[0]["errors"] for _ in range(2))
    cli(f"{command} 5000 --out t.csv")
    [row] = json.loads(cli(f"{command} 9000 --out t.csv").out)
    assert first == again < row["errors"] and row["shots"] == 9_000


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (CHECKED, "", "1 detectors that need a decoder"),
        (CHECKED, "--postselect-all --hardware lossy", "cannot be sampled with atom loss"),
        (CHECKED, "--postselect-all --min-gap 3", "none has a gap"),
        (HALF, "--decoder pymatching", "vacuous"),
        (HALF.replace(";T_DAG 0", ""), "", "observable 0 is random"),
        (f"I[R_Z(theta=0.1*pi)] 0;{HALF}", "", "is no T gate"),
        (f"CCZ 0 1 2;{HALF}", "", "pass --encode"),
        (f"REPEAT 9999 {{;T 1;}};{HALF}", "", "limited to 2,000"),
    ],
)
def test_what_cannot_be_sampled_exactly_is_refused(text, options, words, cli):
    assert words in cli(f"compare {file_of(text)} {options}", status=2).err


def test_only_t_gates_that_are_held_at_once_count():
    everyone = " ".join(map(str, range(30)))
    with pytest.raises(InputError, match="over 20 independent T gates at once"):
        row_of(f"RX {everyone};T {everyone};T_DAG {everyone};{HALF}", place=True)
    assert row_of(f"REPEAT 40 {{;RX 1;T 1;M 1;}};{HALF}").rate.value == pytest.approx(0.1, 0.06)


def test_budgets_and_sinter_refuse_and_a_missing_extra_is_named(cli, monkeypatch):
    assert "no Clifford circuit" in cli(f"budget {file_of(HALF)}", status=2).err
    with pytest.raises(InputError, match="each T gate as an S"):
        stim_aod.sinter_task(CircuitExperiment("c.stim"))
    from stim_aod.faults import t_gates

    monkeypatch.setattr(t_gates, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"stim_aod\[magic\]"):
        t_gates.require_exact(stim.Circuit("S[T] 0"), np.ones(0, dtype=bool))


def test_t_gates_follow_a_compilers_moves_and_its_file_reads_back(cli, caplog):
    moves = "atom (0, 0) atom0;atom (30, 20) atom2;@+ load atom0;@+ move (28, 20) atom0"
    Path("m.naviz").write_text(f"{moves};@+ store atom0;@+ cz zone0;@+ cz zone0".replace(";", "\n"))
    Path("c.stim").write_text(CHECKED.replace("T_DAG", "X_ERROR(0.2) 0;T_DAG").replace(";", "\n"))
    cli("apply c.stim --moves m.naviz --postselect-all --hardware ideal --form fused -o moved.stim")
    assert "samples S[T] as an S" in caplog.text
    options = "--postselect-all --hardware ideal --json --seed 0"
    for subject in "c.stim --moves m.naviz", "moved.stim --scheme auto":
        [row] = json.loads(cli(f"compare {subject} {options}").out)
        assert (row["rate"], row["kept"]) == pytest.approx((0.1, 0.9), 0.06)
