"""Real machines: global pulses, zones, basis changes, echoes, lists, and Harvard's memory."""

import json
import math
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import own, placed, rate_of
from scipy.spatial import KDTree

import stim_aod
from stim_aod import CircuitExperiment, Experiment, Hardware, InputError
from stim_aod.circuit.atom_array import AtomArray
from stim_aod.codes.surface import rotated_surface_code
from stim_aod.faults.loss import layering
from stim_aod.gadgets.catalog import DIAMONDS, GADGETS
from stim_aod.hardware.presets import PRESETS

IDEAL, HARVARD = Hardware.preset("ideal"), Hardware.preset("harvard")
NO_LOSS = dict.fromkeys(["two_qubit_loss", "lone_atom_loss", "reset_loss", "readout_loss"], 0)
NATIVE = IDEAL.updated(pulses="global", basis_changes="gates", readout_zone_um=100)
MEMORY = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=3)


def memory(d=5, basis="z", hardware=HARVARD, rounds=4):
    options = {"rounds": rounds, "basis": basis, "hardware": hardware, "cnot_order": "alternating"}
    return Experiment("surface-memory", d=d, **options)


def totals(circuit):
    """The sum of each tag's probabilities, over its targets."""
    found = Counter()
    for each in circuit.flattened():
        if each.tag:
            found[each.tag] += sum(each.gate_args_copy()) * len(each.target_groups())
    return found


def pulses_of(circuit):
    """Each tick's pairs, with every atom's place then."""
    places, pairs = {}, []
    for each in [*circuit.flattened(), stim.CircuitInstruction("TICK")]:
        if each.name == "QUBIT_COORDS":
            places[each.targets_copy()[0].value] = each.gate_args_copy()
        elif each.name in ("CX", "CZ"):
            pairs += [frozenset(t.value for t in group) for group in each.target_groups()]
        elif each.name == "TICK" and pairs:
            yield set(pairs), dict(places)
            pairs = []


EVERY_GATE = stim.Circuit("R 0 1\nH 0\nS 1\nTICK\nCX 0 1\nH 1\nTICK")


@pytest.mark.parametrize(
    ("gadget", "layout"),
    [
        *((name, "square") for name in GADGETS if name != "bicycle-twist"),
        pytest.param("bicycle-twist", "square", marks=pytest.mark.slow),
        *((name, "diamond") for name in [*DIAMONDS, "encode"]),
    ],
)
@pytest.mark.parametrize("machine", [pytest.param("harvard", marks=pytest.mark.slow), "gemini"])
def test_a_global_pulse_joins_partners_and_no_others(gadget, layout, machine):
    hardware = Hardware.preset(machine)
    if gadget == "encode":
        circuit = stim_aod.apply(EVERY_GATE, encode=True, layout=layout, hardware=hardware)
    else:
        circuit = Experiment(
            gadget, hardware=hardware, rounds=1, basis="z", layout=layout
        ).circuit()
    assert "CX" not in str(circuit) and circuit.without_noise().detector_error_model() is not None
    pulses = list(pulses_of(circuit))
    assert len(pulses) >= 4
    for pairs, places in pulses:
        atoms, um = list(places), np.array(list(places.values())) * hardware.spacing_um
        near = KDTree(um).query_pairs(hardware.blockade_um)
        assert {frozenset((atoms[a], atoms[b])) for a, b in near} == pairs
        assert [math.dist(um[a], um[b]) for a, b in near] == pytest.approx(
            [hardware.pair_um] * len(near)
        )


@pytest.mark.parametrize("gadget", ["surface-memory", "surface-s", "unrotated-h", "toric-cnot"])
@pytest.mark.parametrize("check", ["readout", "swap"])
def test_every_leg_keeps_the_rules_of_the_aod(gadget, check, monkeypatch):
    """The tweezers are a full grid, whose lines move whole and never cross."""
    hardware, made, legs = HARVARD.updated(loss_check=check), AtomArray.leg, []
    aboard = set()

    def replayed(machine, leg):
        before = machine.places.copy()
        made(machine, leg)
        assert aboard.isdisjoint(leg.picked.tolist())
        aboard.update(leg.picked.tolist())
        if len(leg.moved):
            assert aboard == set(leg.moved.tolist())
            for axis in 0, 1:
                ways = np.unique(
                    np.c_[before[leg.moved, axis], machine.places[leg.moved, axis]], axis=0
                )
                assert (np.diff(ways, axis=0) > 0).all()
        if len(leg.picked):
            under = [np.isin(before[:, axis], before[leg.moved, axis]) for axis in (0, 1)]
            assert set(np.flatnonzero(under[0] & under[1]).tolist()) == aboard
        aboard.difference_update(leg.released.tolist())
        resting = np.delete(machine.places, list(aboard), axis=0)
        assert len(np.unique(resting, axis=0)) == len(resting)
        legs.append(leg)

    monkeypatch.setattr(AtomArray, "leg", replayed)
    experiment = Experiment(gadget, d=3, hardware=hardware, rounds=2, basis="z")
    if (gadget, check) == ("toric-cnot", "swap"):
        with pytest.raises(InputError, match="planar surface code"):
            experiment.circuit()
    else:
        experiment.circuit()
        assert len(legs) > 20


def test_harvards_round_has_its_time_and_its_noise():
    """The figures are those of one round of their circuit, on 25 data atoms and 24 ancillas."""
    assert memory().round_us == pytest.approx(4450, rel=0.05)
    found = totals(memory(rounds=8).circuit())
    found.subtract(totals(memory().circuit()))
    lone = 4 * 49 - 2 * 80
    for tags, expected in {
        ("gate",): 80 * 2.2e-3 + lone * 1.1e-3 + 4 * 49 * 1e-3,
        ("idle",): 4450 * 49 * 7e-7,
        ("transport",): (8 * 195 + 2 * 400) * 24 * (2e-6 - 7e-7),  # While the ancillas travel.
        ("reset",): 24 * 3e-3,
        ("readout",): 24 * 5e-3,
        ("loss:gate",): 4 * 49 * 1.83e-3,
        ("loss:reset",): 24 * 1.1e-2,
        ("loss:readout",): 24 * 6e-3,
        ("loss:vacuum",): 49 * 4450 * 9e-8,
    }.items():
        assert sum(found[tag] for tag in tags) / 4 == pytest.approx(expected, rel=0.1), tags


@pytest.mark.slow
@pytest.mark.parametrize(("d", "measured", "distance"), [(3, 1.33e-2, 2), (5, 0.62e-2, 3)])
def test_harvards_memory_fails_as_they_measured(d, measured, distance):
    """The mean of both bases, as they give it. The sampling error is about 2%."""
    rate = np.mean([rate_of(memory(d, basis), max_errors=1_200).value for basis in "xz"])
    assert (1 - (1 - 2 * rate) ** 0.25) / 2 == pytest.approx(measured, rel=0.15)
    assert len(memory(d).circuit("fused").shortest_graphlike_error()) == distance


def test_a_users_circuit_pays_what_the_gadget_pays():
    hardware = HARVARD.updated(**NO_LOSS, lifetime_us="inf")
    gadget = Experiment("surface-memory", basis="x", rounds=3, hardware=hardware)
    own_circuit = CircuitExperiment(MEMORY, hardware=hardware, gate_noise=True)
    ours, theirs = totals(gadget.circuit()), totals(own_circuit.circuit())
    for tag in "gate", "idle", "transport", "transfer", "readout":
        assert theirs[tag] == pytest.approx(ours[tag], rel=0.03), tag


def test_split_instructions_share_a_pulse_and_a_trip():
    whole, split = (
        totals(own(text, hardware="harvard", gate_noise=True).circuit())
        for text in ("CZ 0 1 2 3; TICK; M 0 1 4", "CZ 0 1; I 4; CZ 2 3; TICK; M 0; DETECTOR; M 1 4")
    )
    assert split == pytest.approx(whole) and whole["transport"]


@pytest.mark.slow
@settings(max_examples=25)
@given(st.randoms(use_true_random=False))
def test_real_basis_changes_keep_a_circuit_and_its_own_noise(random):
    lines = []
    for _ in range(12):
        a, b = random.sample(range(4), 2)
        one = random.choice(
            [
                "H",
                "H",
                "S",
                "X",
                "Z",
                "SQRT_Y",
                "X_ERROR(0.1)",
                "H[virtual]",
                "PAULI_CHANNEL_1(0.1, 0.02, 0.03)",
            ]
        )
        two = random.choice(["CX", "CX", "CZ", "XCY", "PAULI_CHANNEL_2(0.1" + ", 0" * 14 + ")"])
        lines += [f"{one} {a} {b}", f"{two} {a} {b}", random.choice(["TICK", f"E(0.1) X{a} Z{b}"])]
    body = placed(";".join(lines))
    moved = stim_aod.apply(body, hardware=NATIVE, gate_noise=True)
    assert moved.to_tableau(ignore_noise=True) == body.to_tableau(ignore_noise=True)

    def model(circuit):
        paulis = [f"OBSERVABLE_INCLUDE({i}) {'XZ'[i % 2]}{i // 2}" for i in range(8)]
        ends = stim.Circuit("\n".join(paulis))
        undo = body.to_tableau(ignore_noise=True).inverse().to_circuit()
        dem = (ends + circuit + undo + ends).detector_error_model(approximate_disjoint_errors=True)
        return {str(e.targets_copy()): e.args_copy()[0] for e in dem if e.type == "error"}

    assert model(moved) == pytest.approx(model(body))


def test_basis_changes_that_meet_cancel():
    hardware = IDEAL.updated(basis_changes="gates", one_qubit_error=1e-3)
    circuit = own("H 1; CX 0 1; CX 2 1; H 1; CX 1 0", hardware=hardware, gate_noise=True).circuit()
    assert totals(circuit)["gate"] == pytest.approx(2e-3)


def test_moves_charge_movers_and_bystanders_for_each_leg():
    hardware = IDEAL.updated(move_error=[1e-4, 2e-4, 3e-4], bystander_error=3e-3)
    text = str(own("CZ 0 3", hardware=hardware).circuit())
    legs = own("CZ 0 3", hardware=hardware).movement.strokes
    assert text.count("PAULI_CHANNEL_1[move](0.0001, 0.0002, 0.0003)") == legs >= 2
    assert totals(stim.Circuit(text))["bystander"] == pytest.approx(legs * 3 * 3e-3)
    assert not totals(own("CZ 0 3", hardware=hardware.with_free_movement()).circuit())


def test_a_list_is_that_of_the_native_cz():
    hardware = IDEAL.updated(two_qubit_error=[0, 0, 1e-3] + [0] * 12)
    for gate, place in ("CZ", 2), ("CX", 0):
        circuit = own(f"{gate} 0 1", hardware=hardware, gate_noise=True).circuit()
        [noise] = (each for each in circuit if each.name == "PAULI_CHANNEL_2")
        assert noise.gate_args_copy() == [1e-3 * (i == place) for i in range(15)]


@pytest.mark.parametrize("name", ["paper", "zoned", "lossy", "uniform", "gemini", "harvard"])
def test_noise_scale_multiplies_every_cause(name):
    hardware = Hardware.preset(name).updated(gate_z_bias=3)
    full, less = (
        totals(Experiment("surface-s", hardware=hardware.updated(noise_scale=s)).circuit())
        for s in (1, 0.2)
    )
    assert {tag: 5 * total for tag, total in less.items()} == pytest.approx(full, rel=0.012)


@pytest.mark.parametrize("name", ["gemini", "harvard"])
def test_a_preset_survives_its_file_and_gives_each_source(name, tmp_path):
    (tmp_path / "h.toml").write_text(Hardware.preset(name).to_toml())
    assert Hardware.from_file(tmp_path / "h.toml") == Hardware.preset(name)
    assert all(source for _, source in PRESETS[name].values())


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("move_error=[1e-4,1e-4]", r"move_error must be .* \[px, py, pz\]"),
        ("move_error=[0.3,0.3,0]", "move_error must be"),
        ("move_error=[a,0,0]", "move_error must be"),
        ("two_qubit_error=[1e-4,0,0]", "list of 15"),
        ("readout_error=[1e-4,0,0]", "readout_error must be a number"),
        ("echoes=1.5", "whole number"),
        ("pair_um=4", "not within blockade_um"),
        ("blockade_um=7", "over spacing_um"),
        ("pulses=local", "addressed, global"),
    ],
)
def test_bad_settings_are_named(setting, message, cli):
    assert re.search(message, cli(f"hardware harvard --set {setting}", status=2).err)


def test_what_a_machine_cannot_do_is_refused():
    for text, message in ("SWAP 0 1", "write it with CX and CZ"), ("MZZ 0 1", "no native"):
        with pytest.raises(InputError, match=message):
            own(text, hardware=NATIVE, gate_noise=True).circuit()
    with pytest.raises(InputError, match="needs a gadget's rounds"):
        own("M 0", hardware=IDEAL.updated(loss_check="swap"))


def test_a_list_that_is_no_set_of_independent_flips_is_named(caplog):
    Experiment("surface-h", hardware=IDEAL.updated(move_error=[1e-2, 0, 1e-2])).circuit()
    assert "move_error is no set of independent flips" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gemini", "harvard"])
def test_budgets_and_rare_shots_on_real_machines(name, caplog):
    caplog.set_level("INFO", "stim_aod")
    hardware = Hardware.preset(name).updated(noise_scale=0.3)
    experiment = Experiment("surface-h", rounds=1, hardware=hardware)
    [row] = stim_aod.budget([experiment], max_errors=1500, method="direct", seed=0).rows
    assert {"gemini": {"move", "bystander"}, "harvard": {"loss_reset", "loss_gate"}}[name] < set(
        row.shares
    )
    assert row.rate.value == pytest.approx(rate_of(experiment).value, rel=0.12)
    assert ("second order" in caplog.text) == (name == "harvard")
    experiment = experiment.on(hardware.updated(**NO_LOSS, lifetime_us="inf"))
    assert rate_of(experiment, "rare").value == pytest.approx(rate_of(experiment).value, rel=0.12)


@pytest.mark.slow
def test_several_machines_stand_side_by_side(cli):
    options = "-d 3 5 --rounds 1 --shots 300 --vary move_error 0 [1e-4,1e-4,3e-4] --out r.csv"
    rows = json.loads(cli(f"compare --hardware paper,gemini surface-h {options} --json").out)
    assert len(rows) == 16 and {row["hardware"] for row in rows} == {"paper", "gemini"}
    assert {"paper", "gemini"} < {axes.get_title() for axes in stim_aod.plot("r.csv").axes}


def test_an_exported_round_makes_its_gates_by_blockade(tmp_path):
    stim_aod.export(Experiment("surface-memory", hardware="harvard"), tmp_path / "r.naviz")
    events = list(stim_aod.read_moves(tmp_path / "r.naviz").timeline(HARVARD.blockade_um))
    patch = rotated_surface_code(3)
    expected = [sorted([atom, 9 + check] for check, atom in layer) for layer in patch.layers]
    assert [each.pairs.tolist() for each in events if hasattr(each, "pairs")] == expected


def test_a_compilers_moves_take_the_zone_the_bases_and_the_echoes():
    stored = Path(__file__).parents[1] / "stored" / "pair.naviz"
    circuit = stim.Circuit("R 0 1 2\nCX 0 1\nCX 1 2\nM 0 1 2\nDETECTOR rec[-1]")
    moved = stim_aod.apply(circuit, moves=stored, hardware="harvard", gate_noise=True)
    assert "CX" not in str(moved) and str(moved).count("\nY 0 1 2") == 2
    assert totals(moved)["transport"] > 3 * 400 * 1.3e-6 and moved.detector_error_model(
        approximate_disjoint_errors=True
    )


@pytest.mark.parametrize("gadget", ["surface-memory", "surface-h", "surface-s", "unrotated-h"])
def test_swaps_read_every_atom_and_keep_the_distance(gadget):
    hardware = Hardware.preset("paper").updated(loss_check="swap")
    circuit = Experiment(gadget, d=3, rounds=3, hardware=hardware).circuit("fused")
    read = {t.value for each in circuit if each.name == "M" for t in each.targets_copy()}
    assert len(read) == circuit.num_qubits - 1
    assert len(circuit.shortest_graphlike_error(ignore_ungraphlike_errors=True)) == 3


@pytest.mark.slow
def test_swaps_save_a_long_memory():
    plain, swapped = (
        rate_of(
            Experiment(
                "surface-memory",
                d=5,
                rounds=40,
                basis="z",
                hardware=IDEAL.updated(two_qubit_loss=3e-3, loss_check=check),
            ),
            max_shots=3_000,
        )
        for check in ("readout", "swap")
    )
    assert 10 * swapped.high < plain.low


@pytest.mark.parametrize("gate", ["SQRT_Y", "SQRT_Y_DAG", "H_NXZ"])
def test_root_y_takes_the_quick_sampler(gate, caplog):
    """A lost control acts as |0>, so the target shows whether the gate had left it in |1>."""
    text = f"RX 0; {gate} 0; I_ERROR[loss](1) 0; RX 1; CZ 0 1; MX 1; DETECTOR rec[-1]"
    is_one = placed(f"RX 0; {gate} 0; M 0").reference_sample()[0]
    assert (stim_aod.loss_sampler(placed(text)).sample(100) == is_one).all() and not caplog.text
    parts = stim.Circuit("\n".join(f"{part} 0" for part in layering.AS_H_AND_PAULI[gate]))
    assert parts.to_tableau() == stim.Tableau.from_named_gate(gate)
