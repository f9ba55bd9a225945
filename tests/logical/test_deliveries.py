"""Magic states' trips from the floor's edge."""

import pytest
import stim
from clearance import nearest_in
from floor_circuits import PAPER, t_layer

from stim_aod import Hardware, LogicalExperiment
from stim_aod.experiment.logical import plan_of
from stim_aod.logical import steps
from stim_aod.movement.replay import Leg

SOME_T = stim.Circuit("R 0 1 2 3 4\nTICK\nS[T] 0 1 2 3 4\nTICK\nS[T] 1 2 3\nTICK\nS[T] 4\nTICK")


def timelines(experiment, kind):
    return [timeline for step, timeline in experiment.built.steps if isinstance(step, kind)]


def legs_in(timeline):
    return [event for event, _, _ in timeline if isinstance(event, Leg)]


@pytest.mark.parametrize("layout", ["square", "diamond"])
def test_states_that_one_selection_holds_come_from_outside_in_one_stroke(layout):
    hardware = PAPER.updated(transfer_us=20, side_steps="off", magic_error=0)
    experiment = LogicalExperiment(
        t_layer(4), hardware=hardware, layout=layout, floor="2x4", place=False
    )
    floor, _ = plan_of(experiment)
    [arrival] = timelines(experiment, steps.Arrival)
    renewal, stroke = legs_in(arrival)
    starts = arrival.places[renewal.moved] + renewal.displacements
    axis = floor.entrance.axis  # The magic patches fill two rows and two columns.
    assert starts[:, axis].min() > arrival.places[:, axis].max()
    assert len(stroke.picked) == len(stroke.released) == 4 * len(floor.patches[0].sites)
    assert arrival.duration_us == pytest.approx(hardware.stroke_us(2 * floor.tile.pitch[axis]) + 40)


def test_a_state_pays_for_its_transfers_and_its_travel():
    hardware = Hardware.preset("ideal").updated(transfer_loss=1e-3, transport_loss_per_us=1e-5)
    hardware = hardware.updated(magic_error=0, side_steps="off")
    experiment = LogicalExperiment(t_layer(1), hardware=hardware)
    [arrival] = timelines(experiment, steps.Arrival)
    atoms = experiment.built.atoms / 2
    expected = atoms * (2e-3 + 1e-5 * arrival.duration_us)
    assert arrival.movement.atoms_lost == pytest.approx(expected, rel=0.01)


def test_spent_atoms_do_not_come_back_from_the_zone():
    experiment = LogicalExperiment(t_layer(1), hardware="harvard", layout="square")
    [readout] = timelines(experiment, steps.Readout)
    assert sum(leg.is_trip for leg in legs_in(readout)) == 1


def test_a_tight_field_takes_the_states_in_line_by_line():
    options = {"floor": "4x4", "place": False, "layout": "square"}
    floor, _ = plan_of(LogicalExperiment(t_layer(8), **options))
    assert floor.entrance.room == 2
    field_um = floor.least_field_um
    experiment = LogicalExperiment(t_layer(8), hardware=PAPER.updated(field_um=field_um), **options)
    [arrival] = timelines(experiment, steps.Arrival)
    assert plan_of(experiment)[0].entrance.room == 1
    assert arrival.movement.strokes > 1


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["square", "diamond"])
@pytest.mark.parametrize(
    ("preset", "aods", "side_steps"),
    [
        ("paper", 1, "on"),
        ("paper", 3, "overlap"),
        ("gemini", 2, "overlap"),
        ("harvard", 1, "overlap"),
    ],
)
def test_states_keep_clear_of_all_other_atoms(preset, aods, side_steps, layout):
    hardware = Hardware.preset(preset).updated(aods=aods, side_steps=side_steps, magic_error=0)
    experiment = LogicalExperiment(SOME_T, hardware=hardware, layout=layout, floor="4x3")
    assert nearest_in(experiment) > 1.5 - 1e-3
    experiment.circuit().detector_error_model(approximate_disjoint_errors=True)
