"""The shares of a model whose paths can be added up by hand."""

import pytest
import stim

from stim_aod.estimators.thinning.short_errors import shares_by_mean
from stim_aod.faults.stim_models import from_stim


def test_each_edge_has_the_bound_of_its_path_over_its_own_mean():
    """There are two paths, a dead end, and a fault with an edge of each path."""
    lines = ["(1e-4) D0 L0", "(4e-4) D0", "(1e-4) D1 L0", "(1e-4) D1 D2", "(1e-4) D2"]
    lines += ["(1e-4) D3", "(1e-12) D0 D1 D2"]
    faults = from_stim(stim.DetectorErrorModel("\n".join(f"error{line}" for line in lines)))
    expected = [2, 0.5, 0.01, 0.01, 0.01, 0, 0.51]
    assert shares_by_mean(faults) == pytest.approx(expected, rel=0.01)
