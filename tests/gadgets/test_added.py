"""Users' own schemes, as functions of d, and their own gadgets."""

import numpy as np
import pytest
import stim

import stim_aod
from stim_aod import Experiment, InputError, LogicalExperiment


def my_turn(d):
    return stim_aod.rotate(d, "trimmed")


def my_fold(d):
    return stim_aod.fold(2 * d - 1, "block")


def square(d):
    return [(x, y) for y in range(2) for x in range(2)]


def add(order, transversal, checks=((1, 1, 1, 1),)):
    places = np.array(square(2))
    stim_aod.add_gadget(
        "mine",
        code=lambda d: stim_aod.CssCode([[1, 1, 1, 1]], checks, places),
        schemes={"binary": lambda d: stim_aod.permute(places, places[order])},
        transversal=transversal,
    )


def test_a_function_is_a_scheme_at_every_distance():
    grid = stim_aod.experiments("surface-h", d=[3, 5], scheme=[my_turn, "trimmed"])
    assert [each.metadata["scheme"] for each in grid] == ["my_turn", "trimmed"] * 2
    assert all(own.circuit() == named.circuit() for own, named in zip(grid[::2], grid[1::2]))
    options = {"target": 1e-3, "rounds": 1, "max_shots": 20_000, "seed": 0}
    [row] = stim_aod.footprint("surface-h", scheme=lambda d: my_turn(d), **options).rows
    assert (row.scheme, row.d) == ("custom", 5)


@pytest.mark.parametrize(
    ("gate", "own", "name"), [("H", my_turn, "trimmed"), ("S", my_fold, "block")]
)
def test_a_function_turns_or_folds_a_logical_circuit(gate, own, name):
    circuit = stim.Circuit(f"R 0 1\n{gate} 0 1\nTICK")
    mine = LogicalExperiment(circuit, scheme=own)
    named = LogicalExperiment(circuit, scheme=name, layout="square")
    assert mine.circuit() == named.circuit() and mine.metadata["scheme"] == own.__name__


def test_a_function_must_return_a_schedule():
    with pytest.raises(InputError, match="must return a Schedule"):
        Experiment("surface-h", scheme=lambda d: "binary")


@pytest.mark.slow
@pytest.mark.parametrize("gate", ["I", "H", "S"])
@pytest.mark.parametrize("hardware", ["paper", "gemini", "lossy"])
def test_an_added_gadget_is_sampled_like_any_other(gate, hardware):
    add([0, 2, 1, 3], gate)
    [experiment] = stim_aod.experiments("mine", d=2, hardware=hardware, vary={"noise_scale": [0.2]})
    assert not experiment.circuit().without_noise().missing_detectors(unknown_input=False)
    [row] = stim_aod.compare([experiment], max_shots=2_000, free_movement=False).rows
    assert 0 < row.rate.value < 0.5


def test_an_added_gadget_is_checked():
    add([0, 1, 2, 3], "H", checks=[[1, 1, 0, 0], [0, 0, 1, 1]])
    with pytest.raises(InputError, match="do not take the code to itself"):
        Experiment("mine")
    add([0, 1, 2, 3], "S")
    with pytest.raises(InputError, match="basis=bell"):
        Experiment("mine", basis="x").circuit()
    with pytest.raises(InputError, match="built-in"):
        stim_aod.add_gadget("surface-h", code=square, schemes={"mine": my_turn})
