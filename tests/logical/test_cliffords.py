"""The cheapest form of a Clifford gate is that gate, with at most one visit."""

import pytest
import stim
from gate_lists import text_of

from stim_aod.logical.cliffords import cheapest

TWO_QUBIT = [
    n for n, gate in stim.gate_data().items() if gate.is_unitary and gate.is_two_qubit_gate
]


@pytest.mark.parametrize("name", TWO_QUBIT)
def test_each_two_qubit_gate_takes_at_most_one_visit(name):
    wanted = stim.Tableau.from_named_gate(name)
    gates = cheapest(wanted)
    assert sum(gate.name in ("CX", "CZ") for gate in gates) <= 1
    assert stim.Circuit("I 0 1\n" + text_of(gates).replace(";", "\n")).to_tableau() == wanted


def test_each_one_qubit_gate_takes_at_most_three_that_move_atoms():
    for wanted in stim.Tableau.iter_all(1):
        gates = cheapest(wanted)
        assert sum(gate.name not in "XYZ" for gate in gates) <= 3
        assert stim.Circuit("I 0\n" + text_of(gates).replace(";", "\n")).to_tableau() == wanted
