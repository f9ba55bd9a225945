"""The logical action of the iceberg code's reflection."""

import pytest
import stim
from gadget_flows import Gate


@pytest.mark.parametrize("n", [4, 6, 10])
def test_iceberg_takes_each_pauli_to_all_but_its_mirror_image(n):
    gate = Gate("iceberg-reflect", size=n)
    for each in gate.generators():
        (qubit,) = each.pauli_indices()
        image = [0 if other == n - 3 - qubit else each[qubit] for other in range(n - 2)]
        assert gate.maps(each, stim.PauliString(image))
