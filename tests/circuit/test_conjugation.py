"""A Pauli through a gate, against Stim's own conjugation."""

from itertools import product

import pytest
import stim

from stim_aod.circuit.conjugation import conjugated
from stim_aod.circuit.tracking import KnownPauli, TrackedStabilizers

GATES = [
    name
    for name, gate in stim.gate_data().items()
    if gate.is_unitary and (gate.is_single_qubit_gate or gate.is_two_qubit_gate)
]


def bits_of(pauli):
    return [bool(bit) for bits in zip(*pauli.to_numpy()) for bit in bits]


@pytest.mark.parametrize("gate", GATES)
def test_every_pauli_goes_where_stim_takes_it(gate):
    qubits = 2 if stim.gate_data(gate).is_two_qubit_gate else 1
    instruction = stim.CircuitInstruction(gate, range(qubits))
    for letters in product("IXYZ", repeat=qubits):
        pauli = stim.PauliString("".join(letters))
        assert conjugated(gate, bits_of(pauli)) == bits_of(pauli.after(instruction))


@pytest.mark.parametrize("gate", GATES)
def test_the_tracker_takes_a_layer_as_stim_does(gate):
    def symbols(pauli):
        return frozenset(index for index, bit in enumerate(bits_of(pauli)) if bit)

    targets = [4, 1, 0, 3]
    paulis = [stim.PauliString(text) for text in ("XYZXY", "ZZ_YX", "YXXZZ", "__X__")]
    tracked = TrackedStabilizers()
    tracked.stabilizers = [KnownPauli(symbols(pauli)) for pauli in paulis]
    tracked.apply(gate, targets)
    expected = [pauli.after(stim.CircuitInstruction(gate, targets)) for pauli in paulis]
    assert [known.pauli for known in tracked.stabilizers] == list(map(symbols, expected))
