"""Users' coordinates: where their qubits are, and how those places become sites."""

import stim
from oracles import assert_gates_join_neighbours

from stim_aod import apply, qubit_positions


def placed(sites, body=""):
    head = "".join(f"QUBIT_COORDS({x}, {y}) {q}\n" for q, (x, y) in enumerate(sites))
    return stim.Circuit(head + body)


def test_shifted_coordinates_stay_true():
    circuit = stim.Circuit(
        "QUBIT_COORDS(0, 0) 0\nSHIFT_COORDS(5, 1)\nQUBIT_COORDS(2, 0) 1\n"
        "REPEAT 2 {\nSHIFT_COORDS(1, 1)\nCZ 0 1\n}"
    )
    assert_gates_join_neighbours(apply(circuit))
    assert qubit_positions(apply(circuit)) == {0: (0, 0), 1: (7, 1)}


def test_fractional_and_negative_coordinates_are_scaled_and_it_is_said(caplog):
    moved = apply(placed([(-0.5, 0), (1, -1.5)], "CZ 0 1"))
    assert qubit_positions(moved) == {0: (0, 3), 1: (3, 0)}
    assert "(2*(x+0.5), 2*(y+1.5))" in caplog.text


def test_a_triangular_lattice_gets_a_unit_for_each_axis():
    moved = apply(placed([(0, 0), (1, 0), (0.5, 0.866025), (0, 1.73205)]))
    assert qubit_positions(moved) == {0: (0, 0), 1: (2, 0), 2: (1, 1), 3: (0, 2)}


def test_a_long_loop_shifts_later_coordinates_as_in_stim():
    circuit = stim.Circuit(
        "REPEAT 1000000 {\nSHIFT_COORDS(1, 2)\nTICK\n}\nQUBIT_COORDS(3, 4) 0\nTICK"
    )
    assert list(qubit_positions(circuit)[0]) == circuit.get_final_qubit_coordinates()[0]
    assert not qubit_positions(circuit, tick=999_999)
