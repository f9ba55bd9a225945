"""Grids of experiments, which vary their own options as well as hardware keys."""

import json

import pytest
import stim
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


def test_varied_rounds_give_the_circuits_that_each_count_gives():
    vary = {"rounds": [1, "2"], "t2_us": [1e5]}
    grid = stim_aod.experiments("surface-h", d=3, scheme="binary", vary=vary)
    machine = stim_aod.Hardware.preset("paper").updated(t2_us=1e5)
    apart = [Experiment("surface-h", rounds=rounds, hardware=machine) for rounds in (1, 2)]
    assert [made.circuit() for made in grid] == [made.circuit() for made in apart]


def test_each_value_is_a_setting_with_its_own_verdict(cli):
    command = "compare surface-h -d 3 --vary rounds 1 2 --vary basis x z --max-shots 100"
    rows = json.loads(cli(f"{command} --method direct --json").out)
    settings = [
        (row["basis"], row["rounds"]) for row in rows if row["ratio"] == row["ratio_low"] == 1
    ]
    assert settings == [("x", 1), ("x", 2), ("z", 1), ("z", 2)] and len(rows) == 8


def test_logical_circuits_and_cultivation_vary_their_rounds():
    vary = {"rounds": [1, 3]}
    logical = stim_aod.experiments(stim.Circuit("R 0\nTICK"), encode=True, d=3, vary=vary)
    assert [made.rounds for made in logical] == [1, 1, 1, 3, 3, 3]
    assert [made.rounds for made in stim_aod.experiments("magic", vary=vary)] == [1, 3]


@pytest.mark.slow
def test_a_threshold_and_a_footprint_have_a_row_for_each_count():
    options = {"vary": {"rounds": [1, 2]}, "basis": "z", "hardware": "uniform", "max_shots": 500}
    thresholds = stim_aod.threshold("surface-memory", d=[3, 5], key="p", **options)
    footprints = stim_aod.footprint("surface-memory", target=0.1, **options)
    for report in thresholds, footprints:
        assert [row.metadata["rounds"] for row in report.rows] == [1, 2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"vary": {"rounds": [1, 2]}, "rounds": 3}, "both given and varied"),
        ({"vary": {"rounds": ["1.5"]}}, "rounds must be"),
        ({"vary": {"rounds": []}}, "no values"),
        ({"vary": {"round": [1]}}, "did you mean 'rounds'"),
        ({"vary": {"d": [3, 5]}}, "several values itself"),
    ],
)
def test_what_cannot_vary_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        stim_aod.experiments("surface-h", **options)
