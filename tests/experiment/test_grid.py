"""Grids of experiments."""

import pytest
from floor_circuits import PAPER, t_layer

import stim_aod
from stim_aod import Experiment, InputError


@pytest.mark.parametrize(("misfit", "reason"), [("8x1", "needs field_um"), ("2x2", "has 4 places")])
def test_a_floor_that_does_not_fit_is_left_out_and_named(misfit, reason, caplog):
    options = {"encode": True, "d": 3, "scheme": "binary", "hardware": PAPER.updated(field_um=200)}
    grid = stim_aod.experiments(t_layer(4), floor=["auto", misfit, "4x2"], **options)
    assert [experiment.floor for experiment in grid] == ["auto", "4x2"]
    assert f"the floor {misfit} is left out at d=3" in caplog.text and reason in caplog.text
    with pytest.raises(InputError, match=reason):
        stim_aod.experiments(t_layer(4), floor=[misfit, "1x8"], **options)


def test_a_misspelt_floor_is_not_left_out():
    with pytest.raises(InputError, match="columns x rows"):
        stim_aod.experiments(t_layer(2), encode=True, floor=["auto", "2by2"])


def test_a_logical_circuit_is_placed_diamonds_unless_its_scheme_is_one_for_squares():
    schemes = ["binary", "auto", "binary+lazy", "trimmed"]
    grid = stim_aod.experiments(t_layer(2), encode=True, d=3, scheme=schemes)
    assert [experiment.layout for experiment in grid] == ["diamond", "diamond", "square", "square"]
    assert all(experiment.floor == "auto" and experiment.place for experiment in grid)
    assert Experiment("surface-h").layout == "square"
    with pytest.raises(InputError, match="use --layout square"):
        stim_aod.experiments(t_layer(2), encode=True, scheme="binary+lazy", layout="diamond")
