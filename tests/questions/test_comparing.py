"""Comparisons and crossover maps."""

import json

import pytest

import stim_aod
from stim_aod import Hardware, InputError, experiments


@pytest.mark.slow
def test_a_crossover_finds_the_winner_on_each_side(cli):
    """At d=5, binary is quicker, and block keeps atoms in motion for less time."""
    grid = "--vary t2_us 3e4 1e6 --vary transport_error_per_us 0 5e-5"
    out = cli(f"crossover surface-h -d 5 {grid} --max-errors 400 --json --plot map.svg").out
    winners = {(r["t2_us"], r["transport_error_per_us"]): r["winner"] for r in json.loads(out)}
    assert (winners[3e4, 0], winners[1e6, 5e-5]) == ("binary", "block")


def test_a_crossover_needs_two_keys():
    with pytest.raises(InputError, match="exactly two keys"):
        stim_aod.crossover(experiments("surface-h", d=3, vary={"t2_us": [1e5, 1e6]}))


@pytest.mark.slow
@pytest.mark.parametrize(
    "noise", [{"t2_us": 2e4}, {"transport_error_per_us": 5e-5}, {"transfer_error": 3e-3}]
)
def test_auto_is_no_worse_than_the_named_schemes(noise):
    hardware = Hardware.preset("ideal").updated(two_qubit_error=1e-3, **noise)
    schemes = ["auto", "block+hold", "binary", "trimmed", "subdivided", "line", "sequential"]
    grid = experiments("surface-h", d=3, rounds=1, scheme=schemes, hardware=hardware)
    result = stim_aod.compare(grid, free_movement=False, max_errors=10_000, workers=1)
    assert min(row.ratio.value for row in result.rows) > 0.93  # Five deviations.
    assert max(row.ratio.value for row in result.rows) > 1.3


def test_two_lambdas_need_two_names():
    schemes = [lambda d: stim_aod.rotate(d, "block"), lambda d: stim_aod.rotate(d, "binary")]
    with pytest.raises(InputError, match="both called"):
        stim_aod.threshold("surface-h", d=[3, 5], scheme=schemes)
    with pytest.raises(InputError, match="both called"):
        stim_aod.footprint("surface-h", target=0.1, scheme=schemes)
