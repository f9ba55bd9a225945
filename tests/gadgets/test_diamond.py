"""The diamond layout, checked by a second replay, by Stim's flows and by its distance searches."""

import json
import math

import naive
import pytest
import stim
from graph_distance import graph_distance
from oracles import EVERY_NOISE, Flows, assert_gates_join_neighbours, assert_same_errors
from samples import rate_of

import stim_aod
from stim_aod import Experiment, Hardware, InputError, LogicalExperiment, Schedule

GADGETS = ["surface-memory", "surface-h", "surface-s", "surface-cnot"]
SCHEMES = ["binary", "binary+hold", "block", "block+hold", "line", "line+hold", "two-sided"]


def diamond(gadget, **options):
    return Experiment(gadget, layout="diamond", **{"rounds": 1, **options})


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_stroke_is_legal_and_the_mirror_and_the_fold_do_their_work(scheme):
    for d in *range(3, 20, 2), 33:
        mirror, fold = (diamond(g, d=d, scheme=scheme).schedule for g in ("surface-h", "surface-s"))
        assert naive.replay(mirror).final == [(x, -y) for x, y in mirror.atoms]
        assert len(mirror.atoms) == 2 * d * d - 1 + 2 * (d - 1)
        folded = naive.replay(fold)
        assert folded.final == list(fold.atoms)
        images = [sorted(fold.atoms[atom] for atom in pair) for pair in folded.met]
        assert all(low == (x, -y) for low, (x, y) in images)
        assert len(set(folded.met)) == len(folded.met) == (d - 1) ** 2
        if scheme.startswith("binary"):
            assert len(mirror.strokes) == math.ceil(math.log2(2 * d - 1))
            assert len(fold.strokes) <= 2 * math.ceil(math.log2(d)) + 2


@pytest.mark.parametrize("gadget", GADGETS)
@pytest.mark.parametrize("basis", ["x", "z", "bell"])
@pytest.mark.parametrize("d", [3, 5, 7])
def test_gates_are_local_and_the_distance_is_d(gadget, basis, d):
    experiment = diamond(gadget, d=d, basis=basis, hardware=EVERY_NOISE)
    circuit = experiment.circuit("fused")
    assert len(circuit.shortest_graphlike_error()) == d
    if d == 3:
        assert_gates_join_neighbours(experiment.circuit())
        assert_same_errors(experiment.circuit(), circuit)
        assert not circuit.missing_detectors(unknown_input=False)


@pytest.mark.parametrize("scheme", ["binary", "block", "line+hold"])
@pytest.mark.parametrize(("gadget", "gate"), [("surface-h", "H"), ("surface-s", "S")])
def test_the_flows_are_those_of_the_logical_gate(gadget, gate, scheme):
    """On the atoms' first and last places, X̄ runs along one edge and Z̄ along another."""
    d, experiment = 5, diamond(gadget, d=5, scheme=scheme, hardware="ideal")
    text = str(experiment.circuit()).split("\n")
    ideal = [number for number, line in enumerate(text) if line.startswith("MPP")]
    first = next(i for i in range(ideal[0], len(text)) if text[i] == "TICK")
    last = next(i for i in ideal if i > first)
    body = stim.Circuit("\n".join(line for line in text[first:last] if "rec[" not in line))
    start, end = (stim_aod.qubit_positions(experiment.circuit(), tick) for tick in (0, None))

    def logical(pauli, places):
        atom_at = {place: atom for atom, place in places.items()}
        on_square = [(1, i) if pauli == "X" else (i, 1) for i in range(1, 2 * d, 2)]
        atoms = [atom_at[(x + y) / 2, (y - x) / 2] for x, y in on_square]
        return stim.PauliString("*".join(f"{pauli}{atom}" for atom in atoms))

    x, z = logical("X", end), logical("Z", end)
    images, flows = {"H": (z, x), "S": (1j * x * z, z)}[gate], Flows(body)
    assert all(flows.holds(logical(p, start), image) for p, image in zip("XZ", images))
    assert not flows.holds(logical("X", start), x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gadget": "surface-h", "scheme": "trimmed"}, "rows are reflected"),
        ({"gadget": "surface-s", "scheme": "binary+rounds"}, "a diamond has none"),
        ({"gadget": "surface-h", "d": 4}, "must be odd"),
        ({"gadget": "toric-cnot"}, "no diamond layout"),
        ({"gadget": "surface-h", "scheme": stim_aod.rotate(3)}, "do not stand as"),
    ],
)
def test_what_a_diamond_cannot_do_is_refused_with_the_reason(options, message):
    with pytest.raises(InputError, match=message):
        diamond(**options)


def test_a_schedule_of_ones_own_must_mirror_the_patch():
    template = diamond("surface-h", scheme="block").template
    assert diamond("surface-h", scheme=template.translated(4, 9)).movement.strokes == 3
    with pytest.raises(InputError, match="its mirror image"):
        diamond("surface-h", scheme=Schedule(template.atoms))


@pytest.mark.slow
@pytest.mark.parametrize("gadget", GADGETS[1:])
@pytest.mark.parametrize("check", ["readout", "round", "swap"])
def test_rare_and_plain_shots_agree_with_loss_and_heating(gadget, check):
    heating = {"trap_frequency_khz": 40, "zero_point_um": 0.038, "trap_depth_quanta": 26}
    hardware = Hardware.preset("lossy").updated(loss_check=check, **heating)
    rare, direct = (
        rate_of(diamond(gadget, hardware=hardware), method, max_errors=100)
        for method in ("rare", "direct")
    )
    assert rare.low < direct.high and direct.low < rare.high and direct.value < 0.03


@pytest.mark.slow
def test_the_commands_rank_both_layouts_in_one_verdict(cli):
    command = "compare surface-h -d 7 --rounds 1 --layout square diamond --precision 0.15 --seed 0"
    rows = json.loads(cli(f"{command} --out r.csv --json").out)
    assert [(row["scheme"], row.get("layout")) for row in rows] == [
        (scheme, layout) for layout in (None, "diamond") for scheme in ("block", "binary")
    ]
    assert {row["winner"] for row in rows} == {"binary (diamond)"}
    assert "binary (diamond)" in str(stim_aod.Comparison.from_file("r.csv"))
    cli("plot r.csv --out r.png")


@pytest.mark.slow
def test_the_other_commands_take_a_diamond(cli):
    options = "--layout diamond --scheme binary --rounds 1 --json --seed 0"
    [row] = json.loads(cli(f"footprint surface-h --target 2e-2 {options}").out)
    assert (row["d"], row["atoms"], row["layout"]) == (3, 21, "diamond")
    [row] = json.loads(cli(f"budget surface-h -d 3 --by stage --max-errors 300 {options}").out)
    assert 0 < row["turns_share"] < row["rounds_share"]
    for out in "h.png", "h.html":
        cli(f"show surface-h --layout square diamond --out {out}")
    cli("schedule surface-s --layout diamond --out s.naviz")
    assert "5 pulses, 28 gates" in cli("check s.naviz").out
    assert "does not apply" in cli("schedule rotate --size 3 --layout diamond", status=2).err


@pytest.mark.slow
def test_the_default_schemes_come_with_advice_only_when_it_is_due():
    def advice(**options):
        grid = stim_aod.experiments("surface-h", rounds=1, **options)
        return stim_aod.compare(grid, max_shots=10, method="direct").advice

    [line] = advice(d=13)
    assert line.startswith("d=13: --layout diamond or --scheme auto is predicted")
    assert not advice(d=3) and not advice(d=13, scheme="binary")


def test_diamonds_share_strokes_and_rounds():
    def encoded(text):
        return LogicalExperiment(stim.Circuit(text.replace(";", "\n")), d=5, layout="diamond")

    lone, many = encoded("H 0; I 1 2; TICK"), encoded("H 0 1 2; TICK")
    assert lone.movement.strokes == many.movement.strokes == 4
    assert (
        many.circuit("fused").num_measurements
        == encoded("I 0 1 2; TICK").circuit().num_measurements
    )
    assert encoded("H 1; CZ 0 1; H 1").movement.strokes == 2


def test_a_scheme_that_the_machine_cannot_make_is_named(cli):
    """A lone visitor would stop within the blockade of the ancilla below it."""
    command = "compare surface-cnot -d 3 --layout diamond --hardware gemini --set side_steps=off"
    said = cli(command, status=2).err
    assert "scheme=sequential, layout=diamond: a global pulse would join" in said


@pytest.mark.slow
@pytest.mark.parametrize("d", [5, 7])
def test_gated_spares_cost_an_observables_graph_one_unit_of_distance_and_no_more(d):
    source = stim.Circuit("TICK\nH 0\nS 1\nTICK\nCX 0 1\nH 0\nTICK\nCX 0 1\nTICK") * 2
    for hardware, distance in ("paper", d), ("gemini", d - 1):
        experiment = LogicalExperiment(source, d=d, layout="diamond", hardware=hardware)
        assert graph_distance(experiment.circuit("fused")) == distance
