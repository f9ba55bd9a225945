"""A circuit's plan, against the experiment that encodes it."""

import pytest
import stim
from floor_circuits import GATES, PAPER

from stim_aod import LogicalExperiment
from stim_aod.experiment.logical_plan import Plan
from stim_aod.logical.compiling import compiled
from stim_aod.logical.floor_choice import FloorDoesNotFit
from stim_aod.logical.reading import read_gates
from stim_aod.logical.steps import Checks

CIRCUIT = stim.Circuit(GATES.replace(";", "\n").replace("T 6", "S[T] 6"))


def plan_for(circuit, **choices):
    return Plan.of(compiled(read_gates(circuit)), **choices)


@pytest.mark.parametrize("layout", ["square", "diamond"])
def test_its_sizes_are_those_of_the_encoded_circuit(layout):
    plan = plan_for(CIRCUIT, layout=layout)
    built = LogicalExperiment(CIRCUIT, layout=layout).built
    for name in "atoms", "width_um", "height_um":
        assert getattr(plan, name) == built.sizes[name]
    assert plan.duration_us == pytest.approx(built.total_us, rel=0.02)
    indices = range(len(plan.program.steps))
    parts = [part.step for index in indices for part in plan.timetable.parts_of(index)]
    assert parts == [step for step, _ in built.steps]


@pytest.mark.parametrize("layout", ["square", "diamond"])
def test_each_layer_ends_with_its_rounds(layout):
    plan = plan_for(CIRCUIT, layout=layout, d=5)
    program = plan.program
    assert len(program.layer_starts) == len(plan.layer_us) == plan.circuit.layers + 1
    for layer in range(plan.circuit.layers):
        last = program.steps_of_layers(layer, layer + 1)[-1]
        assert isinstance(program.steps[last], Checks)


def test_it_has_none_of_the_limits_of_encoding():
    plan = plan_for(stim.Circuit("REPEAT 1500 {\nS[T] 0\nTICK\nH 0\nTICK\n}"))
    assert plan.circuit.t_count == 1500
    assert plan.layer_us[:-1].min() > 0


def test_another_distance_shares_the_steps_and_keeps_the_places():
    plan = plan_for(CIRCUIT)
    larger = plan.at_distance(5)
    assert larger.untimed_program is plan.untimed_program
    assert larger.floor.places == plan.floor.places
    assert larger.duration_us > plan.duration_us
    assert plan.varied(d=5).duration_us == plan_for(CIRCUIT, d=5).duration_us


def test_a_floor_past_the_field_is_refused():
    plan = plan_for(CIRCUIT, hardware=PAPER.updated(field_um=50))
    with pytest.raises(FloorDoesNotFit, match="field_um"):
        _ = plan.duration_us
