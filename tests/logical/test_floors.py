"""Patches on a grid: legal selections, placing, several AODs, and the machine's limits."""

import json
from pathlib import Path
from random import Random

import numpy as np
import pytest
import stim

import stim_aod
from stim_aod import Experiment, Hardware, InputError, LogicalExperiment
from stim_aod.circuit.timeline import Pulse
from stim_aod.experiment.interface import fused
from stim_aod.hardware.channels import leg_times
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.hardware.presets import PRESETS
from stim_aod.movement.replay import Leg

PAPER = Hardware.preset("paper")
GATES = "R 0 1 2 3 4 5 6;TICK;H 0 4 5;S 1 3;TICK;CX 0 4 6 1 2 3;TICK;M 5;TICK;CZ 3 1;T 6;TICK"


def circuit_of(count, layers, shuffle=None):
    names = list(range(count)) if shuffle is None else Random(shuffle).sample(range(count), count)
    lines = ["CX " + " ".join(str(names[q]) for pair in layer for q in pair) for layer in layers]
    return stim.Circuit("\nTICK\n".join(["R " + " ".join(map(str, names)), *lines, ""]))


def lattice(side):
    across = [[(x, y) for y in range(side) for x in range(odd, side - 1, 2)] for odd in (0, 1)]
    layers = [[(y * side + x, y * side + x + 1) for x, y in each] for each in across]
    return layers + [[(x * side + y, (x + 1) * side + y) for x, y in each] for each in across]


def random_pairs(count, layers):
    orders = (Random(layer).sample(range(count), count) for layer in range(layers))
    return [list(zip(order[::2], order[1::2])) for order in orders]


def every_gate(**options):
    options = {"layout": "square", "place": False, **options}
    return LogicalExperiment(
        stim.Circuit(GATES.replace(";", "\n").replace("T 6", "S[T] 6")), **options
    )


def time_of(circuit, aods=1, place=False, side_steps="overlap", **options):
    hardware = PAPER.updated(aods=aods, side_steps=side_steps)
    return LogicalExperiment(circuit, place=place, hardware=hardware, **options).movement.time_us


@pytest.mark.slow
@pytest.mark.parametrize("aods", [1, 3])
@pytest.mark.parametrize("layout", ["square", "diamond"])
@pytest.mark.parametrize("preset", ["paper", "lossy", "gemini", "harvard"])
def test_no_selection_picks_up_an_atom_that_should_stay(preset, layout, aods):
    hardware = Hardware.preset(preset).updated(aods=aods)
    experiment = every_gate(hardware=hardware, layout=layout, floor="3x3", place=aods > 1)
    experiment.schedule.check()
    timeline = fused(experiment, warns=False).timeline
    places = timeline.places.copy()
    for leg, *_ in timeline:
        if isinstance(leg, Pulse):
            apart = np.hypot(*np.diff(places[leg.pairs], axis=1)[:, 0].T) * hardware.spacing_um
            assert apart.max() < (hardware.blockade_um if hardware.pulses == "global" else 8)
        elif isinstance(leg, Leg):
            assert len(leg.parts) <= aods
            for part in leg.parts.values():
                if np.isin(part.moved, leg.picked).all() and len(part.moved):
                    x, y = (np.isin(line, line[part.moved]) for line in places.round(6).T)
                    beneath = {*map(tuple, places[x & y])} - {*map(tuple, places[part.moved])}
                    assert not beneath
            places[leg.moved] += leg.displacements
    quiet = experiment.on(hardware.updated(noise_scale=0)).circuit("fused")
    assert not quiet.compile_detector_sampler().sample(20, append_observables=True).any()


@pytest.mark.parametrize("scheme", ["block+hold", "binary+rounds", "auto", "binary+lazy"])
def test_every_kind_of_turn_works_on_a_grid(scheme):
    stack, grid = (every_gate(scheme=scheme, floor=floor) for floor in ("stack", "3x3"))
    models = [each.circuit("fused").detector_error_model() for each in (stack, grid)]
    assert models[0].num_observables == models[1].num_observables
    assert grid.movement.strokes > stack.movement.strokes and grid.metadata["floor"] == "3x3"


@pytest.mark.parametrize("layout", ["square", "diamond"])
def test_a_lattice_takes_one_trip_for_each_layer_and_one_turn_for_all(layout):
    options = {"floor": "6x6", "layout": layout}
    assert LogicalExperiment(circuit_of(36, lattice(6)), **options).movement.strokes == 2 * 4
    one, all_36 = (stim.Circuit(f"H {' '.join(map(str, range(n)))}\nTICK") for n in (1, 36))
    assert (
        LogicalExperiment(all_36, **options).movement == LogicalExperiment(one, **options).movement
    )


@pytest.mark.slow
@pytest.mark.parametrize("floor", ["stack", "6x6"])
def test_placing_recovers_a_shuffled_lattice_and_a_chain(floor):
    own = time_of(circuit_of(36, lattice(6)), floor=floor)
    assert time_of(circuit_of(36, lattice(6), 1), floor=floor, place=True) == pytest.approx(own)
    chain = circuit_of(12, [[(q, q + 1)] for q in range(11)], 1)
    placed = LogicalExperiment(chain, floor=floor, layout="square").movement
    assert placed.strokes == 22 and placed.distance <= 22 * 8


@pytest.mark.slow
def test_placing_helps_random_pairs():
    circuit = circuit_of(16, random_pairs(16, 3))
    assert time_of(circuit, floor="4x4", place=True) < 0.7 * time_of(circuit, floor="4x4")


@pytest.mark.parametrize("floor", ["stack", "6x6"])
def test_four_aods_share_the_trips(floor):
    circuit = circuit_of(32, random_pairs(32, 3))
    through_atoms = {"floor": floor, "side_steps": "off"}
    assert 0.25 < time_of(circuit, 4, **through_atoms) / time_of(circuit, **through_atoms) < 0.4


def test_each_atom_travels_for_its_own_time_and_idles_for_the_longest():
    hardware = Hardware.preset("ideal").updated(aods=2, transport_error_per_us=1e-7, t2_us=1e9)
    hardware = hardware.updated(side_steps="off")
    circuit = stim.Circuit("R 0 1 2 3\nCX 0 3 1 2")
    experiment = LogicalExperiment(
        circuit, hardware=hardware, layout="square", floor="stack", place=False
    )
    long, short = (hardware.stroke_us(sites) for sites in (3 * 8 - 1, 8 - 1))
    assert (
        experiment.movement.time_us == pytest.approx(2 * long) and experiment.movement.strokes == 4
    )
    noise = [(each.tag, sum(each.gate_args_copy())) for each in experiment.circuit()]
    transport = sorted(p for tag, p in noise if tag == "transport")
    assert transport == pytest.approx([1e-7 * us for us in (short, short, long, long)], 1e-3)
    assert sum(p for tag, p in noise if tag == "idle") == pytest.approx(long / 1e9, 1e-3)


@pytest.mark.parametrize("preset", ["paper", "gemini"])
def test_the_export_shows_the_overlap_and_each_aod_keeps_its_rules(preset):
    hardware = Hardware.preset(preset).updated(aods=4)
    circuit = circuit_of(9, [[(0, 8), (2, 6), (1, 4), (3, 5)]])
    experiment = LogicalExperiment(circuit, hardware=hardware, floor="3x3", place=False)
    stim_aod.export(experiment, "f.naviz")
    assert "@= move" in Path("f.naviz").read_text()
    assert len(stim_aod.read_moves("f.naviz").names) == 9 * 17
    Path("one.naviz").write_text(Path("f.naviz").read_text().replace("]\n@= move [\n", ""))
    with pytest.raises(InputError, match="cross"):
        stim_aod.read_moves("one.naviz")


@pytest.mark.parametrize("law", sorted(set(MOTION_LAWS) - {"instant"}))
def test_a_leg_is_slowed_until_its_peak_speed_is_the_limit(law):
    free = PAPER.updated(motion=law, acceleration_um_per_us2=0.01, speed_um_per_us=2)
    capped, shares = free.updated(max_speed_um_per_us=0.5), np.linspace(0, 1, 20_001)
    way = np.array([MOTION_LAWS[law].progress(share) for share in shares]) * 400 * free.spacing_um
    assert (np.diff(way) / np.diff(shares * capped.stroke_us(400))).max() == pytest.approx(
        0.5, 1e-3
    )
    assert capped.stroke_us(400) > free.stroke_us(400)
    assert capped.updated(max_speed_um_per_us=99).stroke_us(400) == free.stroke_us(400)


FAR = stim.Circuit("QUBIT_COORDS(0, 0) 0\nQUBIT_COORDS(9, 0) 1\nCZ 0 1\nM 0")
KINDS = {
    "gadget": lambda hardware: Experiment("surface-h", hardware=hardware),
    "own": lambda hardware: stim_aod.CircuitExperiment(FAR, hardware=hardware),
    "logical": lambda hardware: every_gate(
        hardware=hardware.updated(aods=2, magic_error=0), floor="3x3"
    ),
    "magic": lambda hardware: stim_aod.MagicExperiment(d=7, hardware=hardware),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("preset", ["paper", "harvard"])
def test_the_limits_hold_for_every_leg_of_every_kind_of_experiment(kind, preset):
    hardware = Hardware.preset(preset).updated(max_speed_um_per_us=0.02)
    for leg, *_ in fused(KINDS[kind](hardware), warns=False).timeline:
        if isinstance(leg, Leg):
            assert (
                1.5 * leg.reach * hardware.spacing_um <= 0.020001 * leg_times(hardware, leg).travel
            )
    with pytest.raises(InputError, match=r"needs field_um = (\d+), not 20") as refusal:
        KINDS[kind](hardware.updated(field_um=20)).circuit()
    needed = int(str(refusal.value).split("field_um = ")[1].split(",")[0])
    assert (
        KINDS[kind](hardware.updated(field_um=needed)).circuit() == KINDS[kind](hardware).circuit()
    )
    with pytest.raises(InputError, match="field_um"):
        KINDS[kind](hardware.updated(field_um=needed - 1)).circuit()


@pytest.mark.slow
def test_floors_are_ranked_in_one_verdict(cli):
    Path("c.stim").write_text(str(circuit_of(9, lattice(3))))
    command = "compare c.stim --encode -d 3 --scheme binary --floor stack 3x3 --no-place --seed 0"
    command += " --set transport_error_per_us=1e-4 --max-shots 20000 --out r.csv"
    stack, grid = json.loads(cli(f"{command} --json").out)
    assert grid["winner"] == "binary (3x3)" and grid["width_um"] > 3 * stack["width_um"]
    assert "binary (3x3) wins" in cli(command).out
    assert [row.scheme for row in stim_aod.Comparison.from_file("r.csv").rows] == [
        "binary",
        "binary (3x3)",
    ]


@pytest.mark.slow
def test_footprints_and_rare_shots_work_on_a_floor():
    circuit, options = (
        circuit_of(4, lattice(2)[::2]),
        {"encode": True, "scheme": "binary", "seed": 0},
    )
    found = stim_aod.footprint(circuit, target=0.02, floor=["stack", "auto"], place=True, **options)
    assert [row.metadata.get("floor") for row in found.rows] == [None, "auto"] and "auto" in str(
        found
    )
    hardware = PAPER.updated(noise_scale=0.1, aods=2)
    grid = [LogicalExperiment(circuit, hardware=hardware, floor="auto")]
    rare, direct = (
        stim_aod.compare(grid, method=method, free_movement=False, max_errors=150, seed=0).rows[0]
        for method in ("rare", "direct")
    )
    assert rare.method == "rare" and rare.rate.value == pytest.approx(direct.rate.value, 0.35)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("apply c.stim --encode --floor 2x2", "give from 9"),
        ("apply c.stim --encode --floor 999999x999999", "to 10,000"),
        ("apply c.stim --encode --floor wide", "columns x rows"),
        ("apply c.stim --encode --floor 3x3 --scheme two-aod", "45 degrees"),
        ("apply c.stim --floor auto", "--floor does not apply"),
        ("compare surface-h --floor auto", "--floor does not apply"),
        ("compare surface-h --no-place", "--no-place does not apply"),
        ("apply c.stim --encode --place --no-place", "--place does not apply"),
        ("gates --floor auto", "no floor"),
        ("apply c.stim --encode --set aods=1.5", "whole number"),
    ],
)
def test_refusals(command, words, cli):
    Path("c.stim").write_text(f"{circuit_of(9, lattice(3))}\nH 0")
    assert words in cli(command, status=2).err


@pytest.mark.parametrize("preset", PRESETS)
def test_the_picture_has_each_patch_and_its_clock_runs_through_the_rounds(preset):
    experiment = every_gate(hardware=Hardware.preset(preset).updated(aods=2), floor="3x3")
    stim_aod.show(experiment, "f.html")
    text = Path("f.html").read_text("utf-8").split('json">')[1].split("</script>")[0]
    [scene] = json.loads(text)["scenes"]
    assert scene["names"][-2:] == ["q6", "magic 0"] and bool(scene["zone"]) == (
        preset in ("gemini", "harvard")
    )
    assert scene["beats"][-1]["end"] == pytest.approx(fused(experiment, warns=False).total_us)
    gates = {gate for beat in scene["beats"] for gate in beat["gates"].values()}
    trips = [beat for beat in scene["beats"] if beat["action"] == "CX"][:2]
    marks = {int(patch): gate[-1] for beat in trips for patch, gate in beat["gates"].items()}
    assert marks == {0: "●", 4: "⊕", 6: "●", 1: "⊕", 2: "●", 3: "⊕"}
    assert {"H", "S", "CX ●", "CX ⊕", "CZ ●", "M", "|T⟩"} <= gates


@pytest.mark.slow
def test_a_field_ends_a_footprint_and_stops_no_advice():
    hardware = PAPER.updated(field_um=100)
    [row] = stim_aod.footprint("surface-h", target=1e-9, scheme="block", hardware=hardware).rows
    assert row.d is None and "field_um" in row.note
    grid = stim_aod.experiments("surface-h", d=3, hardware=PAPER.updated(field_um=70))
    assert len(stim_aod.compare(grid, max_shots=100).rows) == 2
