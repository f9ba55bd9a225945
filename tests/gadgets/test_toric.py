"""The logical gates of the toric code."""

import pytest
from gadget_flows import CX, SWAP, Gate, on


@pytest.mark.parametrize("d", [4, 6])
def test_toric_swap(d):
    assert Gate("toric-swap", d=d).performs(SWAP)


@pytest.mark.parametrize("scheme", ["sequential", "binary", "trimmed+hold"])
@pytest.mark.parametrize("d", [3, 4])
def test_toric_cnot(scheme, d):
    gate = Gate("toric-cnot", d=d, scheme=scheme)
    assert gate.performs(CX) and not gate.performs(on(2, (CX, 1, 0)))
