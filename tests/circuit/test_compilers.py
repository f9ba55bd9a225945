"""Compilers' moves: reading them, pairing them with a circuit, and writing ours."""

import importlib.util
import json
import math
import sys
from pathlib import Path

import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import stim_aod
from stim_aod import CircuitExperiment, Hardware, InputError, read_moves

STORED = Path(__file__).parents[1] / "stored"
NAVIZ = (STORED / "pair.naviz").read_text()
TWO_GATES = stim.Circuit("""
    R 0 1 2
    CX 0 1
    M 0
    DETECTOR rec[-1]
    CX 2 1
    M 1 2
    DETECTOR rec[-1]
    OBSERVABLE_INCLUDE(0) rec[-2]
""")
IDEAL = Hardware.preset("ideal")


def needs(name):
    is_there = importlib.util.find_spec("mqt") and importlib.util.find_spec(name)
    return pytest.mark.skipif(not is_there, reason=f"needs {name}")


def moves_in(text, tmp_path, name="m.naviz"):
    (tmp_path / name).write_text(text)
    return read_moves(tmp_path / name)


def total_mean(circuit, tag, qubit):
    probabilities = (
        e.gate_args_copy()[0]
        for e in circuit
        if e.tag == tag and stim.GateTarget(qubit) in e.targets_copy()
    )
    return sum(probabilities)


def test_a_leg_lasts_as_long_as_its_longest_move():
    hardware = IDEAL.updated(
        motion="constant-speed", speed_um_per_us=0.5, transfer_us=7, transport_error_per_us=1e-7
    )
    experiment = CircuitExperiment(TWO_GATES, moves=STORED / "pair.naviz", hardware=hardware)
    lengths = [math.hypot(10, 20), math.hypot(10, 20), math.hypot(4, 20)]
    assert experiment.movement.time_us == pytest.approx(2 * sum(lengths) + 6 * 7)
    assert experiment.movement.distance == pytest.approx(sum(lengths) / 5)
    assert total_mean(experiment.circuit(), "transport", 0) == pytest.approx(
        2e-7 * sum(lengths[:2]), rel=1e-4
    )
    assert stim_aod.qubit_positions(experiment.circuit()) == {0: (0, 0), 1: (12, 20), 2: (10, 20)}


def test_both_formats_give_one_circuit_with_the_users_flows():
    first, second = (
        stim_aod.apply(TWO_GATES, moves=STORED / name, hardware="zoned")
        for name in ("pair.naviz", "pair.zair.json")
    )
    assert first == second and first.flow_generators() == TWO_GATES.flow_generators()


@pytest.mark.parametrize(
    "changes",
    [
        {"@+ cz": "/* a\nremark */ @+5 CZ", "atom (0, 0)": "#target none\nATOM ( 0.0 ,0 )"},
        {
            "@+ move [\n  (10, 20) atom0": "@+ move (10, 20) atom0",
            "  (12, 20) atom1\n]": "@= move (12, 20) atom1",
        },
        {"@+ load [\n  atom0\n  atom1\n]": "@3 ~[\nload atom0 // first\nload [\natom1\n]\n]"},
        {"@+ move (0, 0) atom0\n@+ store atom0": "@+ store (0, 0) atom0"},
    ],
)
def test_other_spellings_of_the_same_moves(changes, tmp_path):
    text = NAVIZ
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    assert moves_in(text, tmp_path).digest == read_moves(STORED / "pair.naviz").digest


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("(12, 20) atom1", "(8, 20) atom1", "line 10: the AOD columns of atom0 and atom1 cross"),
        ("move (10, 20) atom2", "move (12, 20) atom2", "atom1 and atom2 are both at (12, 20)"),
        ("@+ load atom2\n", "", "atom2 is moved, but is in no tweezer"),
        ("move (0, 0) atom0", "move (0, 0 atom0", "line 20: expected a place"),
        ("@+ load atom0", "@+ lift atom0", "line 19: cannot read"),
        ("load atom2", "load atom7", "no atom 'atom7'"),
        ("  atom1\n]\n@+ cz", "  atom1\n@+ cz", "line 14: this [ is never"),
        ("(6, 0) atom2", "(6e99, 0) atom2", "line 4: a place must"),
    ],
)
def test_a_bad_naviz_file_is_named(old, new, words, tmp_path):
    assert old in NAVIZ
    with pytest.raises(InputError) as caught:
        moves_in(NAVIZ.replace(old, new), tmp_path)
    assert words in str(caught.value)


def test_a_bad_zair_file_is_named(tmp_path):
    text = (STORED / "pair.zair.json").read_text()
    with pytest.raises(InputError, match="sought at .*pair.machine.json"):
        moves_in(text, tmp_path, "m.json")
    (tmp_path / "pair.machine.json").write_text((STORED / "pair.machine.json").read_text())
    for old, new, words in [
        ('"zone_id": 0', '"zone": 0', "line 5: 'zone_id' is missing"),
        ('"x": 10', '"x": 11', "line 4: the job leaves"),
        ('"insts": [', '"insts": [,', "line 4"),
    ]:
        with pytest.raises(InputError, match=words):
            moves_in(text.replace(old, new, 1), tmp_path, "m.json")


def test_jobs_on_two_aods_share_a_leg_and_may_cross(tmp_path):
    def job(qubit, aod, column, x, to_column, to_x):
        steps = [
            {"type": "activate", "row_y": [0]},
            {"type": "move:big", "end_coord": [[{"id": qubit, "x": to_x, "y": 0}]]},
            {"type": "deactivate"},
        ]
        places = {"begin_locs": [[qubit, 0, 0, column]], "end_locs": [[qubit, 0, 0, to_column]]}
        return {
            "type": "rearrangeJob",
            "aod_id": aod,
            "begin_time": 0,
            "end_time": 99,
            "insts": steps,
            **places,
        }

    def legs(second_aod):
        start = {"type": "init", "init_locs": [[0, 0, 0, 0], [1, 0, 0, 1]]}
        document = {
            "architecture_spec_path": str(STORED / "pair.machine.json"),
            "instructions": [start, job(0, 0, 0, 0, 3, 9), job(1, second_aod, 1, 3, 2, 6)],
        }
        return [leg.reach for leg in moves_in(json.dumps(document), tmp_path, "m.json").legs]

    assert (legs(1), legs(0)) == ([9], [9, 3])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("CX 0 1", "CX 0 2", "join atom0 and atom1, but in the circuit atom0 is due for CX 0 2"),
        ("M 1 2", "CZ 0 2\nM 1 2", "end before the circuit's gate CZ 0 2"),
        ("CX 2 1", "", "atom1 has no gate left"),
        ("R 0 1 2", "R 0 1 2 9", "3 atoms, but the circuit uses 4"),
    ],
)
def test_a_mismatch_names_the_first_gate(old, new, words):
    with pytest.raises(InputError, match=words):
        stim_aod.apply(stim.Circuit(str(TWO_GATES).replace(old, new)), moves=STORED / "pair.naviz")


def test_lone_atoms_in_a_zone_take_their_error_and_the_radius_decides(tmp_path):
    text = "atom (0, 0) a\natom (2, 0) b\natom (20, 0) c\natom (0, 50) d\n@+ cz zone0"
    (tmp_path / "m.namachine").write_text("zone zone0 {\n from: (-5, -5)\n to: (30, 5)\n}")
    moves, circuit = moves_in(text, tmp_path), stim.Circuit("CZ 0 1\nH 2 3")
    noisy = stim_aod.apply(circuit, moves=moves, hardware=IDEAL.updated(lone_atom_error=0.01))
    assert [total_mean(noisy, "gate", q) for q in range(4)] == pytest.approx([0, 0, 0.01, 0])
    for radius, words in (1, "end before"), (25, "within one blockade radius"):
        with pytest.raises(InputError, match=words):
            stim_aod.apply(circuit, moves=moves, hardware=IDEAL.updated(blockade_um=radius))


@pytest.mark.slow
@given(st.randoms(use_true_random=False))
def test_any_regrouping_keeps_the_error_model(tmp_path_factory, random):
    """Pulses take ready gates at random, so rounds overlap and results come early."""
    circuit = stim.Circuit.generated(
        "repetition_code:memory",
        distance=4,
        rounds=3,
        after_clifford_depolarization=0.01,
        before_measure_flip_probability=0.02,
    )
    gates = [
        [t.value for t in g]
        for each in circuit.flattened()
        if each.name == "CX"
        for g in each.target_groups()
    ]
    lines = [f"atom ({2 * q}, 0) q{q}" for q in range(7)]
    while gates:
        ready = [g for i, g in enumerate(gates) if not any(set(g) & set(h) for h in gates[:i])]
        gates.remove(gate := random.choice(ready))
        lines.append("@+ cz {{q{}, q{}}}".format(*gate))
    moves = moves_in("\n".join(lines), tmp_path_factory.mktemp("moves"))
    ours = stim_aod.apply(circuit, moves=moves, hardware="ideal")
    assert (
        ours.flattened()
        .detector_error_model()
        .approx_equals(circuit.flattened().detector_error_model(), atol=1e-12)
    )


@pytest.mark.slow
def test_the_commands_take_moves(cli):
    Path("c.stim").write_text(str(TWO_GATES))
    files = f"{STORED / 'pair.naviz'} {STORED / 'pair.zair.json'}"
    assert "2 pulses, 2 gates\nstrokes: 3" in cli(f"check {STORED / 'pair.zair.json'}").out
    cli(f"show {files} -o m.png")
    rows = json.loads(
        cli(f"compare c.stim --moves {files} --hardware lossy --gate-noise --shots 9000 --json").out
    )
    assert len(rows) == 2 and rows[0]["atoms_lost"] == rows[1]["atoms_lost"] > 0
    [row] = json.loads(
        cli(
            f"budget c.stim --moves {files.split()[0]} --hardware lossy --no-gate-noise "
            "--max-errors 200 --json"
        ).out
    )
    assert row["loss_transfer_share"] > 0.2


def test_an_export_reads_back_as_the_same_noise(tmp_path):
    hardware = Hardware.preset("zoned").updated(side_steps="on", transport_error_per_us=1e-5)
    schedule = stim_aod.fold(5, "trimmed+hold")
    stim_aod.export(schedule, tmp_path / "f.naviz", hardware=hardware)
    pairs = [q for step in schedule.steps for pair in getattr(step, "pairs", ()) for q in pair]
    places = "".join(f"QUBIT_COORDS({x}, {y}) {q}\n" for q, (x, y) in enumerate(schedule.atoms))
    circuit = stim.Circuit(f"{places}TICK[here]\nCZ " + " ".join(map(str, pairs)))
    ours, back = (
        CircuitExperiment(circuit, hardware=hardware, **options)
        for options in ({"schedule": schedule, "at": "here"}, {"moves": tmp_path / "f.naviz"})
    )
    assert vars(back.movement) == pytest.approx(vars(ours.movement))
    for tag in "idle", "transport", "transfer":
        assert total_mean(back.circuit(), tag, 4) == pytest.approx(
            total_mean(ours.circuit(), tag, 4)
        )


@needs("mqt.naviz")
def test_naviz_parses_an_export(cli):
    """Its only entry parses both files and then renders, which fails without a graphics card."""
    from mqt.naviz import Repository, export_video

    def parses(text, machine):
        try:
            export_video(text, "v.mp4", (16, 16), 1, machine, Repository.styles().get("tum"))
        except BaseException as error:
            return type(error).__name__ != "ParseError"
        return True

    cli("schedule surface-s --scheme trimmed+hold --out s.naviz")
    text, machine = Path("s.naviz").read_text(), Path("s.namachine").read_text()
    assert (
        parses(text, machine)
        and not parses(text + "@+ hop", machine)
        and not parses(text, machine + "{")
    )


@pytest.mark.slow
@needs("mqt.qmap")
def test_qmap_is_scored_beside_our_routing(cli):
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=2)
    circuit.to_file("c.stim")
    rows = json.loads(
        cli(
            "compare c.stim --scheme qmap --hardware zoned --gate-noise --max-errors 500 --json"
        ).out
    )
    assert [row["scheme"] for row in rows] == ["auto", "qmap"] and rows[1]["ratio_low"] > 1
    assert stim_aod.apply(circuit, scheme="qmap").flow_generators() == circuit.flow_generators()


def test_qmap_says_when_it_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "mqt.qmap.na.zoned", None)
    with pytest.raises(InputError, match="pip install mqt.qmap"):
        stim_aod.apply(stim.Circuit("CZ 0 1 2 3 4 5"), scheme="qmap")


@pytest.mark.slow
@needs("mqt.qmap")
def test_qmap_writes_nothing_among_our_output(capfd):
    stim_aod.apply(stim.Circuit("CZ 0 1 2 3 1 2"), scheme="qmap")
    assert not capfd.readouterr().out
