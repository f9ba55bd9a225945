"""Rotations by odd angles add up to Clifford and T gates, with the same unitary."""

from random import Random

import numpy as np
import pytest
from gate_lists import assert_same_unitary
from random_circuits import as_qiskit, random_lines

from stim_aod import LogicalExperiment
from stim_aod.logical.reading import read_logical

qiskit = pytest.importorskip("qiskit")
BASES = [["rz", "sx", "x", "cx"], ["rz", "sx", "x", "cz"], ["rz", "sx", "x", "ecr"], ["u", "cx"]]
WIDTHS = {"h": 1, "t": 1, "tdg": 1, "s": 1, "cx": 2, "cz": 2, "cs": 2, "ch": 2, "swap": 2}
WIDTHS |= {"ccx": 3, "ccz": 3}


@pytest.mark.parametrize("seed", range(16))
def test_a_transpiled_clifford_circuit_has_no_t_gate(seed):
    """The transpiler writes it with angles that are no multiples of π/4."""
    lines = [line for line in random_lines(Random(seed), 8, collapses=False) if line != "TICK"]
    circuit = as_qiskit(lines)
    transpiled = qiskit.transpile(circuit, basis_gates=BASES[seed % 4], seed_transpiler=0)
    assert read_logical(transpiled).t_count == 0
    assert_same_unitary(transpiled, transpiled)


@pytest.mark.parametrize("seed", range(12))
def test_a_transpiled_circuit_takes_no_more_strokes_than_its_source(seed):
    circuit = as_qiskit(random_lines(Random(seed)))
    basis = [*BASES[seed % 4], "if_else"]
    transpiled = qiskit.transpile(circuit, basis_gates=basis, seed_transpiler=0)
    options = {"layout": ["square", "diamond"][seed % 2], "floor": "stack", "place": False}
    source_strokes = LogicalExperiment(circuit, **options).movement.strokes
    assert LogicalExperiment(transpiled, **options).movement.strokes <= source_strokes


@pytest.mark.parametrize("seed", range(8))
def test_t_gates_keep_their_unitary_however_they_are_spelled(seed):
    random = Random(seed)
    circuit = qiskit.QuantumCircuit(3)
    circuit.id(range(3))
    for _ in range(12):
        name = random.choice(list(WIDTHS))
        getattr(circuit, name)(*random.sample(range(3), WIDTHS[name]))
        getattr(circuit, random.choice(["rx", "ry", "rz", "p"]))(random.randrange(8) * np.pi / 4, 0)
        if seed % 2 and random.random() < 0.3:
            circuit.barrier()
    assert_same_unitary(circuit, circuit)
