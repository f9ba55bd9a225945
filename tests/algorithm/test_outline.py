import math

import pytest
import stim

from stim_aod.algorithm.outline import Outline
from stim_aod.logical.reading import read_logical

CIRCUIT = stim.Circuit("""
    R 0 1
    H 0
    TICK
    CX 0 1
    X_ERROR(0.1) 2
    H 2
    TICK
    M 1
    S[T] 0
    TICK
    X 0
    TICK
    R 1
    TICK
""")


def test_each_layer_has_its_counts():
    outline = Outline(read_logical(CIRCUIT))
    assert outline.qubits == 3
    assert outline.layers == 5
    assert outline.live.tolist() == [3, 3, 3, 2, 3, 0]
    assert outline.turns.tolist() == [1, 1, 1, 0, 0, 0]  # The T gate takes its S.
    assert outline.t_gates.tolist() == [0, 0, 1, 0, 0, 0]
    assert outline.written_errors == pytest.approx(-math.log(0.9))


def test_a_qubit_is_live_from_its_reset_to_its_readout():
    outline = Outline(read_logical(CIRCUIT))
    assert [outline.is_live(1, layer) for layer in range(6)] == [0, 1, 1, 0, 0, 1]
    assert all(outline.is_live(2, layer) for layer in range(6))


def test_what_is_done_in_software_is_no_gate_of_a_layer():
    outline = Outline(read_logical(CIRCUIT))
    assert [gate.name for _, gate in outline.gates_in(1)] == ["CX", "H"]
    assert not list(outline.gates_in(3))
