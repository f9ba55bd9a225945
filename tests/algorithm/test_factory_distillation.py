"""The distillation's circuit and its polynomial."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from stim_aod.algorithm.factory_distillation import CIRCUIT, acceptance, distilled_error

SHIPPED = Path(__file__).parents[2] / "circuits" / "logical" / "distill15.stim"


@pytest.mark.parametrize("error", [1e-7, 0.01, 0.2])
def test_the_polynomial_is_that_of_every_pattern_of_errors_in_the_shipped_circuit(error):
    model = stim.Circuit.from_file(SHIPPED).detector_error_model()
    symptoms = np.zeros((15, 5), dtype=int)
    for row, fault in zip(symptoms, [item for item in model if item.type == "error"], strict=True):
        for target in fault.targets_copy():
            row[4 if target.is_logical_observable_id() else target.val] = 1
    patterns = np.array(list(product([0, 1], repeat=15)))
    flips = patterns @ symptoms % 2
    weights = patterns.sum(axis=1)
    chances = error**weights * (1 - error) ** (15 - weights)
    passes = ~flips[:, :4].any(axis=1)
    assert acceptance(error) == pytest.approx(chances[passes].sum())
    wrong = chances[passes & (flips[:, 4] == 1)].sum()
    assert distilled_error(error) == pytest.approx(wrong / chances[passes].sum(), rel=1e-9, abs=0)


def test_with_real_t_gates_the_circuit_leaves_a_t_state():
    circuit = QuantumCircuit(16)
    for instruction in CIRCUIT:
        qubits = [target.value for target in instruction.targets_copy()]
        if instruction.name in ("RX", "MX"):
            circuit.h(qubits)
        elif instruction.name == "CX":
            circuit.cx(qubits[::2], qubits[1::2])
        elif instruction.tag == "T":
            circuit.t(qubits)
    outputs = Statevector(circuit).data.reshape(2, -1).T  # By the 15 results.
    outputs = outputs[np.abs(outputs[:, 0]) > 1e-9]
    assert len(outputs) == 2**11  # The four checks are certain.
    assert (outputs[:, 1] / outputs[:, 0]) ** 2 == pytest.approx(-1j)  # T† or Z T†.
