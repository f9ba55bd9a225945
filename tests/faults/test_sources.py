"""A source's faults, drawn one by one, give the same shots as its whole-shot sampler."""

import numpy as np
import pytest
import stim

from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.sampling import PoissonSampler
from stim_aod.faults.sources import FaultSource, LossSource
from stim_aod.faults.stim_models import analysed, from_stim

CIRCUIT = stim.Circuit("""
    I_ERROR[loss](0.2) 0
    X_ERROR[idle](0.1) 0 1
    CX 0 1
    M 0 1
    DETECTOR rec[-1]
    DETECTOR rec[-2]
""")


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (FaultSource(CIRCUIT), [0.18, 0.1]),
        # A lost control leaves its target alone, and reads as a coin.
        (LossSource(CIRCUIT, program_of(CIRCUIT), True), [0.8 * 0.18 + 0.2 * 0.1, 0.18]),
    ],
)
def test_both_routes_have_the_closed_form(source, expected):
    random = np.random.default_rng(0)
    faults = source.faults(from_stim(analysed(CIRCUIT)))
    drawn = PoissonSampler(faults.means).draw(100_000, random)
    by_faults, _ = source.effects(faults).outcomes(drawn, random)
    whole, _ = source.shot_sampler(100_000).packed(100_000, random)
    for events in by_faults, whole:
        assert [(events & 1).mean(), (events >> 1).mean()] == pytest.approx(expected, abs=0.004)
    assert source.tagged_faults(CIRCUIT)[1].count("idle") == 2
