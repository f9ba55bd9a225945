"""Patches on a grid: legal selections, shared strokes, and the machine's limits."""

import json
from pathlib import Path

import numpy as np
import pytest
import stim
from floor_circuits import PAPER, circuit_of, every_gate, lattice

import stim_aod
from stim_aod import Experiment, Hardware, InputError, LogicalExperiment
from stim_aod.circuit.timeline import Pulse
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.hardware.presets import PRESETS
from stim_aod.hardware.timing import leg_times, offsets_of
from stim_aod.movement.replay import Leg


@pytest.mark.slow
@pytest.mark.parametrize("aods", [1, 3])
@pytest.mark.parametrize("layout", ["square", "diamond"])
@pytest.mark.parametrize("preset", ["paper", "lossy", "gemini", "harvard"])
def test_no_selection_picks_up_an_atom_that_should_stay(preset, layout, aods):
    hardware = Hardware.preset(preset).updated(aods=aods)
    experiment = every_gate(hardware=hardware, layout=layout, floor="3x3", place=aods > 1)
    experiment.schedule.check()
    timeline = experiment.built.timeline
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
    for leg, *_ in KINDS[kind](hardware).built.timeline:
        if isinstance(leg, Leg) and len(leg.moved):
            times_us = np.linspace(0, leg_times(hardware, leg).travel, 200)
            steps_um = np.diff(offsets_of(hardware, leg, times_us), axis=0) * hardware.spacing_um
            # In a side step, the two axes ramp independently, and each keeps the limit.
            is_bent = any(part.ramps for part in leg.parts.values())
            lengths_um = abs(steps_um) if is_bent else np.linalg.norm(steps_um, axis=2)
            assert lengths_um.max() <= 0.020001 * times_us[1]
    with pytest.raises(InputError, match=r"needs field_um = (\d+), not 20") as refusal:
        KINDS[kind](hardware.updated(field_um=20)).circuit()
    needed = int(str(refusal.value).split("field_um = ")[1].split(",")[0])
    in_that_field = KINDS[kind](hardware.updated(field_um=needed)).circuit()
    if kind == "logical":  # Its magic states then come in by the edge that has room.
        too_small = 0.9 * needed
    else:
        too_small = needed - 1
        assert in_that_field == KINDS[kind](hardware).circuit()
    with pytest.raises(InputError, match="field_um"):
        KINDS[kind](hardware.updated(field_um=too_small)).circuit()


@pytest.mark.parametrize("preset", PRESETS)
def test_the_picture_has_each_patch_and_its_clock_runs_through_the_rounds(preset):
    experiment = every_gate(hardware=Hardware.preset(preset).updated(aods=2), floor="3x3")
    stim_aod.show(experiment, "f.html")
    text = Path("f.html").read_text("utf-8").split('json">')[1].split("</script>")[0]
    [scene] = json.loads(text)["scenes"]
    assert scene["names"][-2:] == ["q6", "magic 0"] and bool(scene["zone"]) == (
        preset in ("gemini", "harvard")
    )
    assert scene["beats"][-1]["end"] == pytest.approx(experiment.built.total_us)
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
