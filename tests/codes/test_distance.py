"""The lightest logical operator, against the published distances of some codes."""

import pytest

from stim_aod import CssCode
from stim_aod.codes.css import patch_of
from stim_aod.codes.distance import lightest_logical
from stim_aod.codes.iceberg import iceberg_code
from stim_aod.codes.surface import rotated_surface_code, toric_code


@pytest.mark.parametrize(
    ("patch", "d"), [(rotated_surface_code(5), 5), (toric_code(3), 3), (iceberg_code(8), 2)]
)
def test_a_small_code_has_its_exact_distance(patch, d):
    assert lightest_logical(patch) == (d, True)


def test_the_search_reaches_the_distance_of_the_72_qubit_bicycle_code():
    code = CssCode.bicycle((6, 6), "x^3 + y + y^2", "y^3 + x + x^2")
    assert lightest_logical(patch_of(code)) == (6, False)
