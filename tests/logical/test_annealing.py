"""Placing patches so that they travel least."""

import pytest
from floor_circuits import circuit_of, lattice, random_pairs, time_of

from stim_aod import LogicalExperiment


@pytest.mark.slow
@pytest.mark.parametrize("floor", ["stack", "6x6"])
def test_placing_recovers_a_shuffled_lattice_and_a_chain(floor):
    own = time_of(circuit_of(36, lattice(6)), floor=floor)
    assert time_of(circuit_of(36, lattice(6), 1), floor=floor, place=True) == pytest.approx(own)
    chain = circuit_of(12, [[(q, q + 1)] for q in range(11)], 1)
    placed = LogicalExperiment(chain, floor=floor, layout="square").movement
    assert placed.strokes == 22 and placed.distance <= 22 * 8


@pytest.mark.slow
def test_placing_helps_random_pairs():
    circuit = circuit_of(16, random_pairs(16, 3))
    assert time_of(circuit, floor="4x4", place=True) < 0.7 * time_of(circuit, floor="4x4")
