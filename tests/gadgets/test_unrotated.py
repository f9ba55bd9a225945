"""The logical gates of the unrotated surface code."""

import pytest
from gadget_flows import Gate, assert_is_hadamard, assert_is_s


@pytest.mark.parametrize("scheme", ["sequential", "block+hold", "binary", "subdivided", "auto"])
@pytest.mark.parametrize("d", [3, 5])
def test_hadamard(scheme, d):
    assert_is_hadamard(Gate("unrotated-h", d=d, scheme=scheme))


@pytest.mark.parametrize("scheme", ["sequential", "block", "binary+hold", "trimmed-compact"])
@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_the_fold_is_s_and_not_its_inverse(scheme, d):
    assert_is_s(Gate("unrotated-s", d=d, scheme=scheme))
