"""Where two features meet, the answer is right, or is refused with its reason."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim
from samples import own, placed, rate_of, torus

import stim_aod
from stim_aod import (
    CircuitExperiment,
    Comparison,
    Experiment,
    Hardware,
    InputError,
    apply,
    loss_sampler,
    read_moves,
)
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import run_rounds
from stim_aod.circuit.states import prepare, read_out
from stim_aod.codes.surface import rotated_surface_code
from stim_aod.estimators.direct import DirectJob
from stim_aod.faults.sectors import has_bases
from stim_aod.faults.stim_models import analysed, from_stim
from stim_aod.running import task_state

VOTE = "M 0 1 2; DETECTOR rec[-1] rec[-2]; DETECTOR rec[-2] rec[-3]; OBSERVABLE_INCLUDE(0) rec[-1]"
FOUND = "HERALDED_ERASE[refill](0) 0 1 2 3; " + "; ".join(
    f"DETECTOR rec[-{i}]" for i in (4, 3, 2, 1)
)
SCRAMBLED = [0, 2, 3, 7, 9, 10, 11, 14, 17, 20, 21, 23]
TWO_PAIRS = "".join(f"atom ({x}, 0) atom{i}\n" for i, x in enumerate((0, 2, 20, 22)))
TWO_PAIRS += "@+ cz {atom2, atom3}\n@+ cz {atom0, atom1}\n"


def shots_of(text, shots=40_000):
    return loss_sampler(placed(text), seed=0).sample(shots, append_observables=True)


def moves_in(tmp_path, text):
    (tmp_path / "m.naviz").write_text(text)
    return read_moves(tmp_path / "m.naviz")


def test_a_torus_has_one_rate_however_its_observable_is_written():
    """Three flips on one of five loops."""
    rate = rate_of(own(torus(5, 1e-4, SCRAMBLED)), "rare", max_errors=3_000)
    assert rate.value == pytest.approx(5 * 10 * 1e-12, rel=0.08, abs=0)


def test_estimates_that_exclude_each_other_are_both_shown(caplog):
    grid = [own(f"X_ERROR(0.01) 0 1 2; {VOTE}")]
    options = {"free_movement": False, "seed": 0, "max_errors": 300}
    [rare], [direct] = (
        stim_aod.compare(grid, method=m, **options).stats for m in ("rare", "direct")
    )
    assert len(Comparison([rare, direct]).rows) == 1 and not caplog.text
    result = Comparison([rare, replace(direct, errors=5 * direct.errors)])
    assert {row.scheme for row in result.rows} == {"auto (rare)", "auto (direct)"}
    assert result.verdicts[0].winner is None
    assert "exclude each other" in caplog.text and "exclude each other" in str(result)


@pytest.mark.slow
@pytest.mark.parametrize("bits", [3, 11])
def test_a_loss_leaves_the_circuits_own_heralds_in_use(bits):
    """A vote fails if all its bits are erased, half of the time."""
    p, everyone = {3: 0.2, 11: 0.65}[bits], " ".join(map(str, range(bits)))
    lines = [
        "I_ERROR[loss](1e-9) 0",
        f"X_ERROR(1e-7) {everyone}",
        f"HERALDED_ERASE({p}) {everyone}",
    ]
    lines += [*(f"DETECTOR rec[-{i + 1}]" for i in range(bits)), f"M {everyone}"]
    lines += [
        *(f"DETECTOR rec[-{i}] rec[-{i + 1}]" for i in range(1, bits)),
        "OBSERVABLE_INCLUDE(0) rec[-1]",
    ]
    assert rate_of(own(";".join(lines))).value == pytest.approx(p**bits / 2, rel=0.12)


def test_the_decoder_knows_that_a_lost_atom_misses_an_echo():
    """Atom 0 stays in |0> for its partners, so the checks after the echo show it flipped."""
    check = "RX 3 4; CZ 0 3 1 3 1 4 2 4; MX 3 4"
    text = f"I_ERROR[loss](0.2) 0; {check}; X 0 1 2; {check}"
    text += "; DETECTOR rec[-1] rec[-3]; DETECTOR rec[-2] rec[-4]"
    text += "; HERALDED_ERASE[refill](0) 0; DETECTOR rec[-1]; M 1; OBSERVABLE_INCLUDE(0) rec[-1]"
    weights = DirectJob.of(own(text), "auto").decoding.herald_weights
    assert shots_of(text)[:, 1].mean() == pytest.approx(0.2, abs=0.01)
    assert [1] in weights.symptoms[weights.probabilities[2].indices].tolil().rows.tolist()


def test_an_ideal_end_refills_first():
    ends = "MPP Z0*Z1 Z1*Z2 Z0"
    text = f"{ends}; I_ERROR[loss](0.2) 0 1 2; {ends}"
    text += "; DETECTOR rec[-3] rec[-6]; DETECTOR rec[-2] rec[-5]"
    experiment = own(text + "; OBSERVABLE_INCLUDE(0) rec[-1] rec[-4]", ideal_mpp=True)
    assert rate_of(experiment).value == pytest.approx(0.2**3 / 2, rel=0.12)


def test_ppvm_loses_pairs_and_bloqade_groups():
    found = shots_of(f"I_ERROR[correlated_loss](0.3) 0 1 2 3; {FOUND}")
    assert (found[:, 0] == found[:, 1]).all()
    assert found.all(axis=1).mean() == pytest.approx(0.09, abs=0.01)
    found = shots_of(f"I_ERROR[correlated_loss](0.2, 0.1, 0.3) 0 1; {FOUND}")
    assert np.bincount(found @ [1, 2, 4, 8]) / 40_000 == pytest.approx(
        [0.6, 0.1, 0.1, 0.2], abs=0.01
    )
    found = shots_of(f"I_ERROR[correlated_loss:7](0.3) 0 1 2 3; {FOUND}")
    assert (found == found[:, :1]).all()
    with pytest.raises(InputError, match="loses pairs"):
        shots_of("I_ERROR[correlated_loss](0.3) 0 1 2")


@pytest.mark.parametrize(
    ("noise", "flipped"),
    [("E(0.1) X0*X1", 0.1), ("E(0.1) !X0 X1", 0.1), ("E(0) X0; ELSE_CORRELATED_ERROR(0) X1", 0)],
)
def test_products_of_errors_with_loss(noise, flipped):
    found = shots_of(f"I_ERROR[loss](1e-9) 0; {noise}; M 0 1; DETECTOR rec[-1]; DETECTOR rec[-2]")
    assert found.mean(axis=0) == pytest.approx([flipped] * 2, abs=0.006)


@pytest.mark.parametrize("padding", [0, 20])
def test_a_flip_that_is_likelier_than_not_with_loss(padding):
    text = f"I_ERROR[loss](1e-9) 0; X_ERROR(0.7) 0 1 2; {VOTE}" + "; DETECTOR" * padding
    assert rate_of(own(text)).value == pytest.approx(3 * 0.3**2 - 2 * 0.3**3, rel=0.1)


def test_an_observable_of_paulis_with_loss():
    text = (
        "OBSERVABLE_INCLUDE(0) Z0; I_ERROR[loss](0.2) 0; X_ERROR(0.1) 0; OBSERVABLE_INCLUDE(0) Z0"
    )
    assert shots_of(text).mean() == pytest.approx(0.2 / 2 + 0.8 * 0.1, abs=0.007)


def test_a_loss_tag_may_have_spaces_and_apply_says_whose_loss_it_counts(cli):
    assert shots_of(f"I_ERROR[ Loss](1) 0; {FOUND}")[:, 0].all()
    placed("I_ERROR[ loss](0.5) 0").to_file("c.stim")
    assert "to the hardware alone" in cli("apply c.stim").err


def test_a_virtual_block_is_not_routed():
    circuit = stim.Circuit(
        "QUBIT_COORDS(0, 0) 0\nQUBIT_COORDS(9, 0) 1\nREPEAT[virtual] 2 {\nCX 0 1\n}"
    )
    assert CircuitExperiment(circuit).movement.strokes == 0


@pytest.mark.parametrize(
    "noise", ["I_ERROR[correlated_loss:0](0.2) 1 3", "E(0.2) X2\nELSE_CORRELATED_ERROR(0.5) X1"]
)
def test_a_compilers_moves_never_part_joint_noise(noise, tmp_path):
    moves = moves_in(tmp_path, TWO_PAIRS)
    with pytest.raises(InputError, match="shared noise"):
        apply(stim.Circuit(f"CZ 0 1\n{noise}\nCZ 2 3"), moves=moves)
    assert noise in str(apply(stim.Circuit(f"CZ 0 1 2 3\n{noise}"), moves=moves, hardware="ideal"))


def test_only_gates_that_commute_may_be_reordered(tmp_path):
    text = "".join(f"atom ({2 * i}, 0) atom{i}\n" for i in range(3))
    moves = moves_in(tmp_path, text + "@+ cz {atom1, atom2}\n@+ cz {atom0, atom1}")
    for gates in "CZ 0 1\nS 1\nCZ 1 2", "CX 0 1\nCX 2 1", "CX 1 0\nCZ 2 1":
        moved = apply(circuit := stim.Circuit(gates), moves=moves, hardware="ideal")
        assert moved.to_tableau() == circuit.to_tableau()
    for gates in "CX 0 1\nCX 1 2", "CZ 0 1\nH 1\nCZ 1 2":
        with pytest.raises(InputError, match="is due for"):
            apply(stim.Circuit(gates), moves=moves)


def test_a_gate_has_a_reach(tmp_path):
    text, circuit = "atom (0, 0) a0\natom (400, 0) a1\n@+ cz {a0, a1}", stim.Circuit("CZ 0 1")
    with pytest.raises(InputError, match="400 um apart"):
        apply(circuit, moves=moves_in(tmp_path, text))
    (tmp_path / "m.namachine").write_text("distance { interaction: 401 }")
    assert "CZ 0 1" in str(apply(circuit, moves=moves_in(tmp_path, text)))


@pytest.mark.parametrize("target", ["{left, right}", "{{a, A}, {b, B}}", "{left,\n{b, B}}"])
def test_naviz_groups_sets_and_case(target, tmp_path):
    zones = "zone left { from: (0, 0) to: (5, 1) } zone right { from: (9, 0) to: (15, 1) }"
    (tmp_path / "m.namachine").write_text(zones)
    atoms = "atom [\n(0, 0) a\n(2, 0) A\n(10, 0) b\n(12, 0) B\n(30, 0) c\n(32, 0) C\n]"
    [meeting] = moves_in(tmp_path, f"{atoms}\n@+ cz {target}").timeline(3)
    assert meeting.pairs.tolist() == [[0, 1], [2, 3]]


def test_jobs_of_two_aods_overlap_each_other_and_a_pulse(tmp_path):
    """The second job starts before the first pulse, and lands where the third takes off."""
    stored = Path(__file__).parents[1] / "stored"
    document = json.loads((stored / "pair.zair.json").read_text())
    document["architecture_spec_path"] = str(stored / "pair.machine.json")
    document["instructions"][4] |= {"aod_id": 1, "begin_time": 60, "end_time": 400}
    document["instructions"][5] |= {"begin_time": 401, "id": 5}
    (path := tmp_path / "z.json").write_text(json.dumps(document))
    meetings = [each for each in read_moves(path).timeline(3) if hasattr(each, "pairs")]
    assert [each.pairs.tolist() for each in meetings] == [[[0, 1]], [[1, 2]]]
    assert len(read_moves(path).legs) == 3
    path.write_text(json.dumps(document).replace('"q0": 2', '"q0": 7'))
    with pytest.raises(InputError, match="instruction 5: there is no qubit 7"):
        read_moves(path)
    path.write_text('[{"type": "Init"}]')
    with pytest.raises(InputError, match="formats that are read"):
        read_moves(path)


def test_a_fourth_coordinate_counts_only_if_the_faults_bear_it_out():
    noise = {"distance": 5, "rounds": 3, "after_clifford_depolarization": 1e-3}
    model = from_stim(analysed(stim.Circuit.generated("color_code:memory_xyz", **noise)))
    for kinds in 2, 3:
        assert not has_bases(replace(model, bases=np.arange(model.detectors) % kinds))
    for gadget in "surface-h", "surface-s", "unrotated-s", "hgp-h", "hgp-s", "lacross-h":
        assert has_bases(from_stim(analysed(Experiment(gadget, rounds=1).circuit("fused"))))


def test_a_task_names_its_engine():
    task = stim_aod.sinter_task(Experiment("hgp-h", rounds=1, hardware="lossy"))
    assert (task.decoder, task.json_metadata["engine"]) == ("aod-loss", "aod-bp")


def test_joined_runs_with_one_seed_are_warned_of(cli, caplog):
    runs = [cli(f"sweep surface-memory -d 3 --shots 2000 --seed {seed}").out for seed in (1, 2, 1)]
    for count in 2, 3:
        Path("all.csv").write_text("".join(runs[:count]))
        assert stim_aod.read_results("all.csv")[0].shots == 2000 * count
        assert ("count twice" in caplog.text) == (count == 3)


@pytest.mark.parametrize("shots", ["1.2E+07", '"1,000"'])
def test_a_cell_that_cannot_be_read_is_named(shots, cli):
    Path("r.csv").write_text(f"{sinter.CSV_HEADER}\n{shots},1,0,1,pymatching,ab,{{}},\n")
    message = cli("plot r.csv --out r.png", status=2).err
    assert "line 2: its shots cell" in message and "delete" not in message


def test_a_circuit_too_long_for_loss_is_refused_before_it_is_unrolled():
    text = (
        "I_ERROR[loss](0.01) 0; REPEAT 1300000 {; CX 0 1 0 1; }; M 0; OBSERVABLE_INCLUDE(0) rec[-1]"
    )
    with pytest.raises(InputError, match="5,000,000 operations"):
        stim_aod.sweep([own(text)])


def test_a_stalled_decoder_ends_in_a_message_and_keeps_its_rows(monkeypatch, tmp_path):
    options = {"out": tmp_path / "r.csv", "workers": 1}
    stim_aod.sweep([Experiment("surface-memory")], max_shots=100, **options)
    monkeypatch.setattr(task_state.TaskState, "seconds_allowed", lambda self, shots: 0.01)
    # A batch that ends within one poll is never seen to stall.
    monkeypatch.setattr("stim_aod.running.run._POLL_SECONDS", 0.001)
    with pytest.raises(InputError, match="bposd has stalled"):
        stim_aod.sweep([Experiment("hgp-h", hardware="zoned")], decoder="bposd", **options)
    assert stim_aod.read_results(tmp_path / "r.csv")[0].shots == 100


@pytest.mark.slow
def test_a_slow_step_says_what_it_is_doing(monkeypatch, capsys):
    monkeypatch.setattr("stim_aod.heartbeat._QUIET_SECONDS", 0)
    for progress in False, True:
        stim_aod.sweep([Experiment("surface-memory")], max_shots=10, progress=progress)
        assert ("d=3, scheme=none: building the circuit" in capsys.readouterr().err) == progress


def test_a_cnot_between_patches_keeps_the_resting_ones_detectors():
    first = rotated_surface_code(3)
    second = first.translated(8, 0)
    builder = Builder([first, second], (), Hardware.preset("paper"), "fused")
    prepare(builder, 1)
    run_rounds(builder, builder.patch, 1)
    builder.pair_gates("CX", zip(first.data, second.data))
    run_rounds(builder, first, 1)
    run_rounds(builder, second, 1)
    read_out(builder, 1)
    assert builder.circuit().num_detectors == 8 + 16 + 8
    assert not builder.circuit().missing_detectors()
