"""Thinning through the questions that users ask."""

from pathlib import Path

import pytest
import stim

import stim_aod
from stim_aod import Hardware, LogicalExperiment

DISTILL = Path(__file__).parents[3] / "circuits" / "logical" / "distill15.stim"


@pytest.mark.slow
def test_a_distillation_has_its_closed_form_near_3e_11():
    circuit = stim.Circuit(DISTILL.read_text().replace("(0.01)", "(1e-4)"))
    grid = [LogicalExperiment(circuit, hardware="ideal")]
    options = {"max_errors": 100, "free_movement": False, "seed": 0}
    [row] = stim_aod.compare(grid, method="thinning", **options).rows
    assert row.method == "thinning"
    assert row.rate.value == pytest.approx(35 * 1e-12, rel=0.3, abs=0)
    assert row.kept.value == pytest.approx(1 - 15e-4, abs=1e-3)


@pytest.mark.slow
def test_a_footprint_of_a_fold_is_found_below_the_reach_of_plain_shots():
    hardware = Hardware.preset("paper").updated(noise_scale=0.005)
    options = {"rounds": 1, "scheme": "binary", "hardware": hardware, "seed": 0}
    result = stim_aod.footprint("surface-s", target=1e-8, **options)
    assert result.rows[0].d == 5
    assert {stats.json_metadata["estimator"] for stats in result.stats} == {"thinning"}
