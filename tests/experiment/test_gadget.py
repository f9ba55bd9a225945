import numpy as np
import pytest
import stim
from cases import gadget_cases
from oracles import assert_gates_join_neighbours

import stim_aod
from stim_aod import (
    Experiment,
    Gates,
    InputError,
    Schedule,
    Stroke,
    dehn_twist,
    fold,
    permute,
    reflect,
    rotate,
    transpose,
)
from stim_aod.gadgets.catalog import GADGETS


@pytest.mark.parametrize(
    "gadget", gadget_cases(name for name, kind in GADGETS.items() if kind.schemes)
)
def test_a_gadgets_own_template_read_from_json_gives_the_same_circuit(gadget):
    named = Experiment(gadget, rounds=1)
    own = Experiment(gadget, rounds=1, scheme=Schedule.from_json(named.template.to_json()))
    assert own.circuit() == named.circuit() and own.metadata["scheme"] == "custom"


def test_any_offset_scale_and_order_of_atoms_serves():
    turn = rotate(5, "trimmed")
    shuffled = Schedule(turn.atoms[::-1], turn.steps)
    expected = Experiment("surface-h", d=5, scheme="trimmed").circuit("fused")
    for schedule in turn.translated(-9, 4), turn.scaled(2).translated(1, 1), shuffled:
        assert Experiment("surface-h", d=5, scheme=schedule).circuit("fused") == expected


def test_ancillas_in_the_way_are_parked_and_their_strokes_counted():
    turn = rotate(3).scaled(2)
    onto_ancillas = [Stroke([0, 2, 4], [0, 2, 4], (1, 0)), Stroke([1, 3, 5], [0, 2, 4], (0, 1))]
    aside = Schedule(turn.atoms, onto_ancillas)
    schedule = aside.then(aside.inverse()).then(turn)
    experiment = Experiment("surface-h", scheme=schedule)
    assert experiment.movement.strokes == len(schedule.strokes) + 2
    assert_gates_join_neighbours(experiment.circuit())
    assert len(experiment.circuit().shortest_graphlike_error()) == 3


def swapped(schedule, other):
    """The same move, but for atom 0 and another ending on each other's sites."""
    ends = list(schedule.final)
    ends[0], ends[other] = ends[other], ends[0]
    return permute(schedule.atoms, ends)


def test_an_arrangement_that_differs_by_a_symmetry_of_the_code_is_the_same_gate():
    circuit = Experiment("surface-h", scheme=swapped(rotate(3), 1)).circuit("fused")
    assert circuit.without_noise().missing_detectors(unknown_input=False) == stim.Circuit()
    assert circuit.detector_error_model().num_observables == 2


@pytest.mark.parametrize(
    ("gadget", "schedule"),
    [
        ("surface-h", swapped(rotate(3), 4)),
        ("surface-h", rotate(3).then(rotate(3))),
        ("surface-h", rotate(3).then(Schedule(rotate(3).atoms, [Stroke([2], [2], (1, 0))]))),
        ("unrotated-h", reflect(5)),
        ("toric-swap", reflect(4)),
        ("toric-cnot", dehn_twist(3).inverse()),
        ("iceberg-reflect", swapped(reflect((6, 1)), 1)),
        ("surface-s", Schedule(fold(5).atoms, fold(5).steps[:-1])),
        ("lacross-h", swapped(Experiment("lacross-h").template, -1)),
    ],
)
def test_a_schedule_that_misses_the_gate_names_an_atom(gadget, schedule):
    with pytest.raises(InputError, match=r"atom \d+ starts at .* and ends at"):
        Experiment(gadget, scheme=schedule)


def test_a_fold_must_gate_every_mirror_pair():
    steps = [Gates(s.pairs[1:]) if isinstance(s, Gates) else s for s in fold(5).steps]
    with pytest.raises(InputError, match=r"atoms \d+ and \d+ take 0 gates, not 1"):
        Experiment("surface-s", scheme=Schedule(fold(5).atoms, steps))


def test_a_schedule_of_another_size_is_refused():
    with pytest.raises(InputError, match="25 atoms do not stand as this gadget's 9 do"):
        Experiment("surface-h", d=3, scheme=transpose(5))


def test_an_added_gadget_of_a_shorter_circuit_distance_is_warned_of(caplog):
    checks = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])
    sites = [(2 * i, 0) for i in range(7)]
    code = stim_aod.CssCode(checks, checks, sites)
    schemes = {"rest": lambda d: stim_aod.Schedule(sites)}
    stim_aod.add_gadget("steane", code=lambda d: code, schemes=schemes, transversal="H")
    stim_aod.Experiment("steane", d=3, scheme="rest").circuit()
    assert "labelled d=3, but 2 faults" in caplog.text
