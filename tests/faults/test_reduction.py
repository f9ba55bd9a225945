"""The reduced model fails exactly as often as the whole one."""

from dataclasses import replace

import pytest
import stim

from stim_aod.decoding.general.exact import exact_rates
from stim_aod.decoding.matching.plain import CompiledMatching
from stim_aod.faults.bits import odd
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.reduction import reduced
from stim_aod.faults.stim_models import from_stim
from stim_aod.poisson import flip_probability

# Two chains have a logical path, and share a fault. The third has only one side.
CHAINS = """
    error(0.05) D0 L0
    error(0.05) D0 D1 ^ D2 D3
    error(0.05) D0 L0 ^ D0 D1
    error(0.1) D0 D1 ^ D4 D5 L0
    error(0.02) D0 D1
    error(0.05) D1
    error(0.05) D2
    error(0.05) D2 D3
    error(0.05) D3 L1
    error(0.1) D4 D5 L0
    error(0.1) D4
"""


def test_the_rate_is_that_of_the_whole_model_and_not_of_its_edges():
    model = from_stim(stim.DetectorErrorModel(CHAINS))
    decoder = CompiledMatching(model)
    edges, faults, means = reduced(model)
    assert (len(edges), len(means)) == (6, 8)
    cut = ErrorModel.of_whole(6, flip_probability(means), odd(faults @ edges.symptoms))
    rate, _ = exact_rates(replace(model), decoder)
    assert exact_rates(cut, decoder)[0] == pytest.approx(rate, rel=1e-12)
    assert exact_rates(edges, decoder)[0] != pytest.approx(rate, rel=0.1)


@pytest.mark.parametrize("fault", ["L0", "D0 D1 D2", "D0 D1 L1", "D0"])
def test_a_part_that_matching_has_no_edge_for(fault):
    assert reduced(from_stim(stim.DetectorErrorModel(f"{CHAINS}\nerror(0.01) {fault}"))) is None
