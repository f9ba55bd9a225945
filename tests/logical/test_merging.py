"""Merging keeps a stretch's operation, and never makes it dearer."""

from random import Random

import pytest
import stim
from gate_lists import text_of

from stim_aod.logical.circuits import PAULIS, LogicalGate
from stim_aod.logical.cliffords import COSTS
from stim_aod.logical.merging import merged


def gates_in(text):
    words = [part.split() for part in text.split(";")]
    return [LogicalGate(name, tuple(map(int, qubits))) for name, *qubits in words]


def tableau_of(gates):
    return stim.Circuit("I 0 1 2 3\n" + text_of(gates).replace(";", "\n")).to_tableau()


def cost_of(gates):
    return sum(COSTS.get(gate.name, 0) for gate in gates)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("H 1; CZ 0 1; H 1", "CX 0 1"),
        ("H 0; CZ 0 1; H 0", "CX 1 0"),
        ("S 0; CX 0 1; S_DAG 0", "CX 0 1"),
        ("S 0; T_DAG 0", "T 0"),
        ("H 0; I 0; H 0", "H 0; I 0; H 0"),
    ],
)
def test_a_gate_takes_the_form_that_needs_fewest_others(text, wanted):
    gates = [gate for gate in merged(gates_in(text)) if gate.name not in PAULIS]
    assert text_of(gates) == wanted


@pytest.mark.parametrize("seed", range(30))
def test_the_tableau_stays_and_the_cost_does_not_rise(seed):
    random = Random(seed)
    names = random.choices(["H", "H", "S", "S_DAG", "X", "Z", "CX", "CZ"], k=60)
    gates = [
        LogicalGate(name, tuple(random.sample(range(4), 1 + name.count("C")))) for name in names
    ]
    assert tableau_of(merged(gates)) == tableau_of(gates)
    assert cost_of(merged(gates)) < cost_of(gates)
