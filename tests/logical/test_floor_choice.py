"""The floor `auto`, and floors that are named."""

import json
from pathlib import Path

import pytest
from floor_circuits import PAPER, TOURING, circuit_of, lattice, random_pairs, t_layer
from samples import encoded

import stim_aod
from stim_aod import Hardware, InputError, LogicalExperiment


def duration_us(experiment):
    return experiment.built.total_us


@pytest.mark.slow
@pytest.mark.parametrize(
    "hardware", [PAPER, TOURING, Hardware.preset("harvard")], ids=lambda h: h.name
)
@pytest.mark.parametrize(
    "circuit", [t_layer(6), circuit_of(12, random_pairs(12, 3))], ids=["T", "CX"]
)
def test_auto_is_as_quick_as_any_shape_when_they_are_all_encoded(circuit, hardware):
    named = ["stack", "2x6", "3x4", "4x3", "6x2", "12x1"]
    least = min(duration_us(LogicalExperiment(circuit, hardware=hardware, floor=f)) for f in named)
    assert duration_us(LogicalExperiment(circuit, hardware=hardware)) < 1.03 * least


def test_auto_keeps_to_the_field_with_its_readout_zone():
    free = LogicalExperiment(t_layer(8), hardware=TOURING)
    small = TOURING.updated(field_um=300)
    with pytest.raises(InputError, match="field_um.*Without --floor"):
        LogicalExperiment(t_layer(8), hardware=small, floor=free.metadata["shape"]).circuit()
    assert duration_us(LogicalExperiment(t_layer(8), hardware=small)) > duration_us(free)


def test_a_field_that_no_floor_fits_is_refused_with_the_least_that_would_do():
    with pytest.raises(InputError, match=r"needs field_um = (\d+).*No other shape") as refusal:
        LogicalExperiment(t_layer(8), hardware=TOURING.updated(field_um=100)).circuit()
    needed = int(str(refusal.value).split("field_um = ")[1].split(",")[0])
    assert needed < 320  # With a line of places for magic states, outside the floor.
    LogicalExperiment(t_layer(8), hardware=TOURING.updated(field_um=needed)).circuit()


@pytest.mark.parametrize(
    ("spacing_um", "shapes"), [(5, ["16x1", "1x16"]), (15, ["8x2", "2x8"]), (100, ["4x4"])]
)
def test_without_a_field_auto_keeps_to_a_millimetre_or_else_is_squarest(spacing_um, shapes):
    chain = circuit_of(16, [[(q, q + 1) for q in range(odd, 15, 2)] for odd in (0, 1)])
    experiment = LogicalExperiment(chain, hardware=PAPER.updated(spacing_um=spacing_um))
    assert experiment.metadata["shape"] in shapes


def test_the_chosen_shape_gives_the_same_circuit_when_it_is_named():
    auto = LogicalExperiment(circuit_of(8, random_pairs(8, 2)))
    named = LogicalExperiment(auto.source, floor=auto.metadata["shape"])
    assert auto.circuit() == named.circuit()


def test_a_second_aod_at_45_degrees_gets_a_stack():
    assert encoded("H 0 1 2 3; TICK", scheme="two-aod").metadata["shape"] == "1x4"


@pytest.mark.slow
def test_floors_are_ranked_in_one_verdict(cli):
    Path("c.stim").write_text(str(circuit_of(9, lattice(3))))
    command = "compare c.stim --encode -d 3 --scheme binary --floor stack 3x3 --no-place --seed 0"
    command += " --set transport_error_per_us=1e-4 --max-shots 20000 --out r.csv"
    stack, grid = json.loads(cli(f"{command} --json").out)
    assert grid["winner"] == "binary (3x3)" and grid["width_um"] > 3 * stack["width_um"]
    assert "binary (3x3) wins" in cli(command).out
    assert [row.scheme for row in stim_aod.Comparison.from_file("r.csv").rows] == [
        "binary",
        "binary (3x3)",
    ]


@pytest.mark.slow
def test_footprints_and_rare_shots_work_on_a_floor():
    circuit, options = (
        circuit_of(4, lattice(2)[::2]),
        {"encode": True, "scheme": "binary", "seed": 0},
    )
    found = stim_aod.footprint(circuit, target=0.02, floor=["stack", "auto"], place=True, **options)
    assert [row.metadata.get("floor") for row in found.rows] == [None, "auto"] and "auto" in str(
        found
    )
    hardware = PAPER.updated(noise_scale=0.1, aods=2)
    grid = [LogicalExperiment(circuit, hardware=hardware, floor="auto")]
    rare, direct = (
        stim_aod.compare(grid, method=method, free_movement=False, max_errors=150, seed=0).rows[0]
        for method in ("rare", "direct")
    )
    assert rare.method == "thinning" and rare.rate.value == pytest.approx(direct.rate.value, 0.35)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("apply c.stim --encode --floor 2x2", "give from 9"),
        ("apply c.stim --encode --floor 999999x999999", "to 10,000"),
        ("apply c.stim --encode --floor wide", "columns x rows"),
        ("apply c.stim --encode --floor 3x3 --scheme two-aod", "45 degrees"),
        ("apply c.stim --floor auto", "--floor does not apply"),
        ("compare surface-h --floor auto", "--floor does not apply"),
        ("compare surface-h --no-place", "--no-place does not apply"),
        ("apply c.stim --encode --place --no-place", "--place does not apply"),
        ("gates --floor auto", "no floor"),
        ("apply c.stim --encode --set aods=1.5", "whole number"),
    ],
)
def test_refusals(command, words, cli):
    Path("c.stim").write_text(f"{circuit_of(9, lattice(3))}\nH 0")
    assert words in cli(command, status=2).err
