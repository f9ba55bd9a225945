"""No two atoms come within the clearance, by an oracle that replays the machine's every leg."""

import random

import numpy as np
import pytest
import stim
from clearance import nearest_in, nearest_um, recorded_legs
from hypothesis import given
from hypothesis import strategies as st

from stim_aod import (
    CircuitExperiment,
    Experiment,
    Hardware,
    InputError,
    LogicalExperiment,
    MagicExperiment,
    Schedule,
    Stroke,
)
from stim_aod.circuit.architecture import timeline_of
from stim_aod.gadgets.catalog import DIAMONDS, GADGETS
from stim_aod.hardware.loss import leg_loss
from stim_aod.hardware.presets import PRESETS
from stim_aod.movement.replay import Leg

CLEARANCE_UM = 1.5 - 1e-3
PAPER = Hardware.preset("paper")
MACHINES = {
    "paper": PAPER,
    "fine lattice with a zone": Hardware.preset("zoned").updated(readout_zone_um=40),
    "tours": Hardware.preset("gemini").updated(readout_zone_um=40),
    "hops": Hardware.preset("harvard").updated(readout_zone_um=40, zone_wait_us=0),
}
LAID_GADGETS = [(gadget, "square") for gadget in GADGETS] + [(g, "diamond") for g in DIAMONDS]


def every_scheme(gadget, layout, hardware):
    options = {"layout": layout, "hardware": hardware, "rounds": 1, "basis": "z"}
    if gadget == "surface-memory":
        yield Experiment(gadget, d=5, **options)
        return
    for name in Experiment(gadget, **options)._gadget.schemes:
        for modifier in ("", "+hold", "+rounds"):
            try:
                yield Experiment(gadget, scheme=name + modifier, **options)
            except InputError:
                assert modifier, "only a modifier may fail to apply"


def random_layers(qubits, seed):
    """CNOTs between random pairs, with turns, folds and readouts between them."""
    order = list(range(qubits))
    circuit = stim.Circuit()
    circuit.append("R", order)
    shuffle = random.Random(seed).shuffle
    for _ in range(2):
        shuffle(order)
        for name, targets in ("CX", order), ("H", order[:3]), ("S", order[2:4]), ("MR", order[:2]):
            circuit.append("TICK")
            circuit.append(name, targets)
    return circuit


@pytest.mark.parametrize("preset", PRESETS)
def test_a_mirror_keeps_clear_on_every_preset(preset):
    mirror = Experiment("surface-h", d=3, layout="diamond", rounds=1, hardware=preset)
    assert nearest_in(mirror) > CLEARANCE_UM


@pytest.mark.parametrize("gadget", ["surface-h", "surface-s", "toric-cnot"])
def test_the_oracle_sees_atoms_pass_through_each_other(gadget):
    options = {"layout": "diamond"} if gadget in DIAMONDS else {}
    careless = PAPER.updated(side_steps="off")
    assert nearest_in(Experiment(gadget, d=5, rounds=1, hardware=careless, **options)) < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("machine", MACHINES)
@pytest.mark.parametrize(("gadget", "layout"), LAID_GADGETS)
def test_every_scheme_of_every_gadget_keeps_clear(gadget, layout, machine):
    for experiment in every_scheme(gadget, layout, MACHINES[machine]):
        assert nearest_in(experiment) > CLEARANCE_UM, experiment.scheme


@pytest.mark.slow
@pytest.mark.parametrize("machine", MACHINES)
@pytest.mark.parametrize("layout", ["square", "diamond"])
def test_cultivation_and_swapped_roles_keep_clear(layout, machine):
    hardware = MACHINES[machine]
    for scheme in ("tuned", "routed"):
        magic = MagicExperiment(scheme=scheme, rounds=1, layout=layout, hardware=hardware)
        assert nearest_in(magic) > CLEARANCE_UM
    swapping = hardware.updated(loss_check="swap")
    for gadget in ("surface-h", "surface-s"):
        experiment = Experiment(gadget, d=5, rounds=2, layout=layout, hardware=swapping)
        assert nearest_in(experiment) > CLEARANCE_UM


@pytest.mark.slow
@pytest.mark.parametrize("machine", MACHINES)
@pytest.mark.parametrize("layout", ["square", "diamond"])
@pytest.mark.parametrize(("floor", "aods"), [("stack", 1), ("stack", 3), ("4x3", 1), ("4x3", 6)])
def test_travelling_patches_keep_clear(floor, aods, layout, machine):
    hardware = MACHINES[machine].updated(aods=aods)
    circuit = random_layers(12, seed=aods)
    options = {"layout": layout, "floor": floor, "place": False, "hardware": hardware}
    assert nearest_in(LogicalExperiment(circuit, **options)) > CLEARANCE_UM


def test_patches_that_meet_head_on_pass_each_other_and_save_time():
    circuit = stim.Circuit("R 0 1 2 3 4 5 6 7\nTICK\nCX 0 7 3 4\nTICK")
    options = {"layout": "square", "floor": "4x2", "place": False}
    in_turn = LogicalExperiment(circuit, **options)
    at_once = in_turn.on(PAPER.updated(aods=2))
    assert nearest_in(at_once) > CLEARANCE_UM
    assert nearest_in(at_once.on(PAPER.updated(aods=2, side_steps="on"))) > CLEARANCE_UM
    assert at_once.movement.time_us < 0.65 * in_turn.movement.time_us


def test_a_hovering_patch_does_not_drift_through_its_host_into_the_far_lane():
    hardware = PAPER.updated(aods=2, spacing_um=10)
    circuit = random_layers(8, seed=28)
    options = {"floor": "stack", "place": False, "hardware": hardware}
    assert nearest_in(LogicalExperiment(circuit, **options)) > CLEARANCE_UM


@pytest.mark.parametrize(("layout", "most"), [("square", 0.4), ("diamond", 0.5)])
@pytest.mark.parametrize("floor", ["stack", "6x6"])
def test_four_aods_still_share_the_trips(floor, layout, most):
    """A diamond leaves them fewer lanes than a square, so they wait more often."""
    pairs = random.Random(0).sample(range(32), 32)
    circuit = stim.Circuit(f"CX {' '.join(map(str, pairs))}")
    alone = LogicalExperiment(circuit, layout=layout, floor=floor, place=False)
    together = alone.on(PAPER.updated(aods=4))
    assert 0.25 < together.movement.time_us / alone.movement.time_us < most


@pytest.mark.parametrize("machine", MACHINES)
def test_a_users_routed_gates_and_readouts_keep_clear(machine):
    places = "".join(f"QUBIT_COORDS({q % 4}, {q // 4}) {q}\n" for q in range(16))
    circuit = stim.Circuit(places + "CZ 0 15 3 5 6 14\nTICK\nM 5 10\nTICK\nCZ 1 13 4 7\nM 0 1 7")
    experiment = CircuitExperiment(circuit, hardware=MACHINES[machine])
    assert nearest_in(experiment) > CLEARANCE_UM


@st.composite
def schedules(draw):
    """Any strokes that keep the rules, with hovering, partial releases and slanted shifts."""
    source = random.Random(draw(st.integers(0, 10**6)))
    atoms = [(x, y) for x in range(5) for y in range(5) if source.random() < 0.6] or [(0, 0)]
    steps = []
    for _ in range(60):
        is_diagonal = source.random() < 0.2
        columns, rows = (source.sample(range(-1, 6), source.randint(1, 3)) for _ in "xy")
        there = []
        for hold in (True, False):
            shift = [source.choice([-3, -2, -1, 1, 2, 3]) for _ in "xy"]
            if not is_diagonal:
                shift[source.randrange(2)] = 0
            there.append(Stroke(columns, rows, shift, hold=hold, diagonal=is_diagonal))
            arrived = there[-1]._reversed()
            columns = [*arrived.columns[source.randrange(2) :], source.randrange(5)]
            rows = arrived.rows
        try:
            Schedule(atoms, [*steps, *there]).check()
        except InputError:
            continue
        steps += there
    return Schedule(atoms, steps[:12])


@given(schedules(), st.sampled_from(["constant-jerk", "minimum-jerk", "constant-speed", "zoned"]))
def test_any_valid_schedule_keeps_clear_and_ends_on_its_sites(schedule, law):
    hardware = Hardware.preset("zoned")
    if law != "zoned":
        hardware = PAPER.updated(motion=law, speed_um_per_us=0.5)
    with recorded_legs() as made:
        timeline = timeline_of(schedule, hardware)
    assert nearest_um(made) > CLEARANCE_UM
    places = timeline.places.copy()
    for event, _, _ in timeline:
        if isinstance(event, Leg):
            places[event.moved] += event.displacements
    assert np.allclose(places, schedule.final)
    assert timeline.movement.strokes == len(schedule.strokes)
    assert timeline.movement.distance == pytest.approx(sum(s.length for s in schedule.strokes))


def test_a_mirror_costs_seven_percent_and_a_squares_turn_nothing():
    def movement(layout, side_steps):
        hardware = PAPER.updated(side_steps=side_steps)
        return Experiment("surface-h", d=15, rounds=1, layout=layout, hardware=hardware).movement

    through, overlapped, in_turn = (movement("diamond", way) for way in ("off", "overlap", "on"))
    assert overlapped.time_us / through.time_us == pytest.approx(1.07, abs=0.01)
    assert in_turn.time_us / through.time_us == pytest.approx(1.75, abs=0.01)
    assert (overlapped.strokes, overlapped.distance) == (through.strokes, through.distance)
    assert movement("square", "overlap") == movement("square", "off")


def test_a_short_stroke_lasts_as_long_as_its_two_side_steps():
    leap = Schedule([(0, 0), (1, 0)], [Stroke([0], [0], (2, 0))])
    assert timeline_of(leap, PAPER).duration_us == pytest.approx(2 * PAPER.stroke_us(0.5))


def test_a_side_step_heats_like_any_other_ramp():
    heating = PAPER.updated(trap_frequency_khz=40, zero_point_um=0.038, trap_depth_quanta=26)
    leap = Schedule([(0, 0), (4, 0)], [Stroke([0], [0], (8, 0))])
    [(leg, _, _)] = timeline_of(leap, heating)
    quanta = np.zeros(2)
    leg_loss(heating, leg, quanta)

    def gained(sites):
        phase = 2 * np.pi * 0.04 * heating.stroke_us(sites)
        return (6 * 5 * sites / (0.038 * phase**2)) ** 2 / 2

    assert quanta == pytest.approx([gained(8) + 2 * gained(0.5), 0])
