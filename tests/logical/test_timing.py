"""A program's time and reach without its circuit, against the circuit's own."""

from pathlib import Path

import pytest
import stim
from floor_circuits import circuit_of, every_gate, random_layers, random_pairs

from stim_aod import Hardware, InputError, LogicalExperiment
from stim_aod.circuit.timeline import Tally
from stim_aod.experiment.logical import plan_of

FUTURE = Hardware.from_file(Path(__file__).parents[2] / "examples" / "near_future.toml")
MACHINES = {
    **{name: Hardware.preset(name) for name in ("paper", "zoned", "gemini", "harvard")},
    "near future": FUTURE,
    "reactions": FUTURE.updated(reaction_us=4_000),
    "three AODs and a zone": Hardware.preset("zoned").updated(aods=3, readout_zone_um=60),
    "swaps": Hardware.preset("lossy").updated(loss_check="swap", transfer_us=30),
}


def planned_and_encoded(experiment):
    """Each part of each step as the timetable has it, and its tally in the encoded circuit."""
    timetable = experiment._plan.timetable
    indices = range(len(timetable.program.steps))
    parts = [part for index in indices for part in timetable.parts_of(index)]
    assert [part.step for part in parts] == [step for step, _ in experiment.built.steps]
    return parts, [timeline.tally for _, timeline in experiment.built.steps]


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["square", "diamond"])
@pytest.mark.parametrize("machine", MACHINES)
def test_a_random_circuits_tally_is_that_of_its_encoding(machine, layout):
    circuit = random_layers(qubits=9, layers=3, seed=f"{machine} {layout}")
    hardware = MACHINES[machine].updated(magic_error=0)
    experiment = LogicalExperiment(
        circuit, hardware=hardware, layout=layout, floor="4x4", place=False
    )
    parts, tallies = planned_and_encoded(experiment)
    planned = sum((part.whole for part in parts), Tally())
    encoded = sum(tallies, Tally())
    assert planned.time_us == pytest.approx(experiment._plan.duration_us)
    assert planned.time_us == pytest.approx(encoded.time_us, rel=0.02)
    assert planned.moves == pytest.approx(encoded.moves, rel=0.03)
    assert (planned.pulses, planned.echoes) == (encoded.pulses, encoded.echoes)
    assert planned.layers == pytest.approx(encoded.layers, rel=0.03)


@pytest.mark.parametrize("layout", ["square", "diamond"])
@pytest.mark.parametrize("machine", ["zoned", "near future"])
def test_each_step_takes_its_time(machine, layout):
    hardware = MACHINES[machine].updated(magic_error=0)
    parts, tallies = planned_and_encoded(every_gate(hardware=hardware, layout=layout, floor="3x3"))
    for part, tally in zip(parts, tallies):
        assert part.whole.time_us == pytest.approx(tally.time_us, rel=0.1)


@pytest.mark.slow
def test_at_a_larger_distance_a_sketch_of_a_patch_times_its_trips():
    circuit = circuit_of(12, random_pairs(12, 2))
    experiment = LogicalExperiment(circuit, d=11, floor="4x3", place=False)
    assert experiment._plan.duration_us == pytest.approx(experiment.built.total_us, rel=0.01)


def test_the_share_in_mid_round_is_what_a_mirror_adds():
    experiment = LogicalExperiment(stim.Circuit("H 0\nTICK\nTICK"), hardware="zoned")
    (with_mirror, plain), tallies = planned_and_encoded(experiment)
    assert plain.mid_round == Tally()
    assert with_mirror.mid_round.time_us == pytest.approx(tallies[0].time_us - tallies[1].time_us)


@pytest.mark.parametrize("layout", ["square", "diamond"])
@pytest.mark.parametrize("floor", ["4x2", "1x8"])
@pytest.mark.parametrize("preset", ["paper", "gemini", "harvard"])
def test_the_span_is_a_field_that_serves_and_is_nearly_the_least(preset, floor, layout):
    hardware = Hardware.preset(preset)
    experiment = every_gate(hardware=hardware, layout=layout, floor=floor)
    chosen, _ = plan_of(experiment)
    side_um = chosen.span_um.max()
    _ = experiment.on(hardware.updated(field_um=side_um)).built
    with pytest.raises(InputError, match="field_um"):
        _ = experiment.on(hardware.updated(field_um=0.8 * side_um)).built


@pytest.mark.parametrize("scheme", ["binary+rounds", "two-aod", "block"])
def test_the_span_holds_every_scheme_and_the_waiting_states(scheme):
    experiment = every_gate(scheme=scheme, floor="stack")
    floor, _ = plan_of(experiment)
    field_um = floor.span_um.max()
    _ = experiment.on(Hardware.preset("paper").updated(field_um=field_um)).built


def test_free_movement_takes_no_time_even_under_a_speed_limit():
    experiment = every_gate(hardware=FUTURE.updated(magic_error=0), floor="stack")
    free = experiment.with_free_movement()
    assert free._plan.duration_us == pytest.approx(free.built.total_us, rel=0.01)
