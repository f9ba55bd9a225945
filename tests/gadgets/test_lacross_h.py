"""H on one logical qubit of a La-cross code."""

import pytest
import stim
from gadget_flows import Gate, H, on


@pytest.mark.parametrize(
    ("d", "k", "n", "logical"),
    [*((3, 2, 34, i) for i in range(4)), (4, 2, 52, 1), (5, 2, 100, 2), (4, 3, 65, 5)],
)
def test_lacross_h_touches_one_logical_qubit(d, k, n, logical):
    gate = Gate("lacross-h", d=d, k=k, logical=logical)
    assert (len(gate.patch.data), gate.count) == (n, k * k)
    assert gate.performs(on(k * k, (H, logical))) and not gate.performs(stim.Tableau(k * k))
