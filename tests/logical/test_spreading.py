import pytest
import stim

from stim_aod import Experiment, Hardware, InputError, LogicalExperiment, compare
from stim_aod.experiment.logical_plan import Plan
from stim_aod.logical.reading import read_algorithm
from stim_aod.logical.steps import Checks

# On a floor of 2x2, no selection holds two opposite corners.
CORNERS = stim.Circuit("H 0 3\nS 1 2\nTICK\nCX 0 1 2 3\nTICK")
ON_A_SQUARE_FLOOR = {"floor": "2x2", "place": False}


def rounds_of(circuit=CORNERS, **choices):
    plan = Plan.of(read_algorithm(circuit, 0).circuit, **ON_A_SQUARE_FLOOR, **choices)
    return [step for step in plan.program.steps if isinstance(step, Checks)]


@pytest.mark.parametrize(("aods", "waves"), [(1, 4), (2, 2)])
def test_each_wave_gets_a_round_that_all_patches_take(aods, waves):
    hardware = Hardware.preset("paper").updated(aods=aods)
    assert sum(bool(step.moves) for step in rounds_of(hardware=hardware)) == 1
    spread = [step for step in rounds_of(scheme="binary+spread", hardware=hardware) if step.moves]
    assert len(spread) == waves
    assert {step.patches for step in spread} == {(0, 1, 2, 3)}
    moved = [patch for step in spread for patches in step.moves.values() for patch in patches]
    assert sorted(moved) == [0, 1, 2, 3]


def test_a_plain_round_parts_the_cnots_from_the_moves():
    circuit = stim.Circuit("CX 0 1\nH 2\nI 3\nTICK")
    assert [bool(step.moves) for step in rounds_of(circuit, scheme="binary+spread")] == [
        False,
        True,
    ]


@pytest.mark.parametrize("machine", ["paper", pytest.param("harvard", marks=pytest.mark.slow)])
def test_the_encoded_circuit_does_the_same_gates_in_the_planned_time(machine):
    """Stim refuses an observable that is not certain, as it would be after a wrong gate."""
    hardware = Hardware.preset(machine).updated(reaction_us=5000, magic_error=0)
    circuit = stim.Circuit("S[T] 0 1 2 3\nTICK") + CORNERS
    choices = {"scheme": "binary+spread", "hardware": hardware}
    built = LogicalExperiment(circuit, **choices).built
    built.circuit.detector_error_model(approximate_disjoint_errors=True)
    plan = Plan.of(read_algorithm(circuit, 0).circuit, **choices)
    assert plan.duration_us == pytest.approx(built.total_us, rel=0.02)


@pytest.mark.slow
def test_it_lowers_the_error_where_waiting_is_what_harms():
    hardware = Hardware.preset("ideal").updated(t2_us=1e5, t1_us=5e4)
    schemes = ["binary", "binary+spread"]
    grid = [
        LogicalExperiment(CORNERS, d=5, scheme=scheme, hardware=hardware, **ON_A_SQUARE_FLOOR)
        for scheme in schemes
    ]
    rows = compare(grid, method="direct", max_errors=200, free_movement=False).rows
    rate_of = {row.metadata["scheme"]: row.rate for row in rows}
    assert rate_of["binary+spread"].high < rate_of["binary"].low / 2


def test_only_a_logical_circuits_diamonds_take_it():
    with pytest.raises(InputError, match="for a logical circuit"):
        Experiment("surface-h", d=3, layout="diamond", scheme="binary+spread").circuit()
    with pytest.raises(InputError, match="spread"):
        LogicalExperiment(CORNERS, layout="square", scheme="binary+spread").circuit()
