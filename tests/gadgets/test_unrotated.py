"""The logical gates of the unrotated surface code."""

import pytest
import stim
from gadget_flows import Gate, H


@pytest.mark.parametrize("scheme", ["sequential", "block+hold", "binary", "subdivided", "auto"])
@pytest.mark.parametrize("d", [3, 5])
def test_hadamard(scheme, d):
    gate = Gate("unrotated-h", d=d, scheme=scheme)
    assert all(gate.has_signed_flow(each, H(each)) for each in gate.generators())
    assert not gate.performs(stim.Tableau(1))


@pytest.mark.parametrize("scheme", ["sequential", "block", "binary+hold", "trimmed-compact"])
@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_the_fold_is_s_and_not_its_inverse(scheme, d):
    gate = Gate("unrotated-s", d=d, scheme=scheme)
    x, y, z = map(stim.PauliString, "XYZ")
    assert gate.has_signed_flow(x, y) and gate.has_signed_flow(z, z)
    assert not gate.has_signed_flow(x, -y)
