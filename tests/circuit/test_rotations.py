"""Rotations in tsim's spellings, against their matrices."""

import numpy as np
import pytest
import stim
from scipy.linalg import expm

from stim_aod.circuit.operations import in_our_spelling, operations
from stim_aod.circuit.rotations import with_plain_t_gates

QUBITS = 3


def matrix_of(product):
    pauli = stim.PauliString(QUBITS) * stim.PauliString(product)
    return pauli.to_unitary_matrix(endian="little").astype(complex)


def rotation(product, half_turns):
    return expm(-0.5j * np.pi * half_turns * matrix_of(product))


def gates_of(text):
    return with_plain_t_gates(operations(stim.Circuit(in_our_spelling(text))))


def unitary_of(text):
    unitary = np.eye(2**QUBITS)
    for gate in gates_of(text):
        if gate.is_t:
            sense = 1 if gate.name == "S" else -1
            for qubit in gate.qubits:
                unitary = rotation(f"Z{qubit}", sense / 4) @ unitary
        else:
            assert not gate.is_rotation and not gate.has_t_tag
            tableau = stim.Circuit(f"I {QUBITS - 1}\n{gate}").to_tableau()
            unitary = tableau.to_unitary_matrix(endian="little") @ unitary
    return unitary


def assert_same_gate(text, expected):
    overlap = np.trace(expected.conj().T @ unitary_of(text))
    assert abs(overlap) == pytest.approx(2**QUBITS, abs=1e-4)


@pytest.mark.parametrize("eighths", range(-2, 9))
def test_each_spelling_of_a_rotation_has_its_matrix(eighths):
    angle = eighths / 4
    for axis in "XYZ":
        assert_same_gate(f"R_{axis}({angle}) 1", rotation(f"{axis}1", angle))
        assert_same_gate(f"I[R_{axis}(theta={angle}*pi)] 1 1", rotation(f"{axis}1", 2 * angle))
        assert_same_gate(f"R_{axis}{axis}({angle}) 2 0", rotation(f"{axis}0*{axis}2", angle))
    assert_same_gate(f"R_PAULI({angle}) !X0*Y1*Z2", rotation("X0*Y1*Z2", -angle))
    assert_same_gate(f"SPP_DAG[R_PAULI(theta={angle}*pi)] Y0*X2", rotation("Y0*X2", -angle))
    u3 = rotation("Z0", 0.5) @ rotation("Y0", angle) @ rotation("Z0", 0.25)
    assert_same_gate(f"U3({angle}, 0.5, 0.25) 0", u3)
    assert_same_gate(f"I[U3(lambda=0.25*pi, theta={angle}*pi, phi=0.5*pi)] 0", u3)


@pytest.mark.parametrize(
    ("text", "product", "half_turns"),
    [
        ("T[first] 0", "Z0", 0.25),
        ("S_DAG[T:second] 0", "Z0", -0.25),
        ("tpp X0*Y2  # A comment.", "X0*Y2", 0.25),
        ("TPP_DAG[mine] Z1", "Z1", -0.25),
        ("r_z(2.5e-1) 0", "Z0", 0.25),
    ],
)
def test_each_spelling_of_t_has_its_matrix(text, product, half_turns):
    assert_same_gate(text, rotation(product, half_turns))


@pytest.mark.parametrize("text", ["R_X(0.1) 0", "I[R_Z(theta=0.25)] 0", "R_Z(1e999) 0", "I[here]"])
def test_anything_else_stays_as_it_is(text):
    assert gates_of(text) == operations(stim.Circuit(in_our_spelling(text)))


@pytest.mark.parametrize("text", ["R_X(0.75) 0", "R_Y(0.5) 0", "U3(0.25, 0.25, 0.25) 0", "TPP X0"])
def test_a_rotation_of_one_atom_is_one_physical_gate(text):
    assert sum(gate.is_physical for gate in gates_of(text)) == 1
