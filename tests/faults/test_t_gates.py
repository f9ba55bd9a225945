"""The sampler of real T gates: that it reads Stim's language as Stim does, and its limits."""

from random import Random

import numpy as np
import pytest
import stim

from stim_aod import InputError
from stim_aod.faults.bits import unpacked
from stim_aod.faults.t_gates import MAX_QUBITS, TSampler, holds_over

SHOTS = 20_000


def circuit_of(text):
    return stim.Circuit(text.replace(";", "\n"))


def flip_rates(circuit):
    sampler = TSampler(circuit, np.zeros(circuit.num_detectors, dtype=bool))
    flips = sampler.survivors(SHOTS, np.random.default_rng(0)).flips
    return unpacked(flips, circuit.num_observables).mean(axis=0)


def assert_agrees_with_stim(text):
    circuit = circuit_of(text)
    _, flips = circuit.compile_detector_sampler(seed=0).sample(SHOTS, separate_observables=True)
    assert flips.any()
    assert flip_rates(circuit) == pytest.approx(flips.mean(axis=0), abs=0.02)


BELL_PAIRS = "RX 0 1;CX 0 2 1 3"
BELL_READOUT = "CX 0 2 1 3;MX 0 1;M 2 3;" + ";".join(
    f"OBSERVABLE_INCLUDE({index}) rec[-{index + 1}]" for index in range(4)
)
UNITARIES = [g for g in stim.gate_data().values() if g.is_unitary and not g.takes_pauli_targets]


def test_every_clifford_is_stims():
    for gate in UNITARIES:
        noise = "PAULI_CHANNEL_1(0.05, 0, 0.2) 0;X_ERROR(0.4) 1"
        inverse = gate.inverse.name
        assert_agrees_with_stim(
            f"{BELL_PAIRS};{gate.name} 0 1;{noise};{inverse} 0 1;{BELL_READOUT}"
        )


@pytest.mark.parametrize(
    "noise",
    [
        "DEPOLARIZE1(0.3) 0;Y_ERROR(0.2) 1",
        "DEPOLARIZE2(0.6) 0 1",
        "PAULI_CHANNEL_2(0.1, 0, 0, 0, 0, 0.2, 0, 0, 0, 0, 0, 0.3, 0, 0, 0) 0 1",
        "E(0.5) X0 Z1;ELSE_CORRELATED_ERROR(0.5) Z0",
        "HERALDED_ERASE(0.4) 0;OBSERVABLE_INCLUDE(4) rec[-1]",
        "HERALDED_PAULI_CHANNEL_1(0.1, 0.2, 0, 0.05) 0;CZ rec[-1] 1",
        "MPAD(0.2) 0 1;CX rec[-1] 0;OBSERVABLE_INCLUDE(4) rec[-2]",
        "MPP(0.2) !X0*X2;MZZ(0.1) 1 3;CY rec[-1] 0;XCZ 1 rec[-2]",
        "REPEAT[a] 3 {;X_ERROR[b](0.1) 0;MR(0.1) 900;OBSERVABLE_INCLUDE(4) rec[-1];}",
    ],
)
def test_every_channel_is_stims(noise):
    assert_agrees_with_stim(f"{BELL_PAIRS};{noise};{BELL_READOUT}")


@pytest.mark.parametrize(
    "text",
    [
        "RX 0;R 1;Z_ERROR(0.1) 0;X_ERROR(0.3) 1;OBSERVABLE_INCLUDE(0) X0 !Z1",
        "RY 0;Z_ERROR(0.1) 0;OBSERVABLE_INCLUDE(0) Y0;Z_ERROR(0.3) 0;M 0",
        "X_ERROR(0.3) 0 1;M 1;OBSERVABLE_INCLUDE(1) Z0 rec[-1];OBSERVABLE_INCLUDE(0) Z1",
        "OBSERVABLE_INCLUDE(0) X0;H 0;X_ERROR(0.2) 0;OBSERVABLE_INCLUDE(0) Z0",
    ],
)
def test_an_observable_with_pauli_targets_is_stims(text):
    assert_agrees_with_stim(text)


def test_a_pauli_observable_sees_an_error_between_t_gates():
    circuit = circuit_of("RX 0;S[T] 0;X_ERROR(0.2) 0;S_DAG[T] 0;OBSERVABLE_INCLUDE(0) X0")
    assert flip_rates(circuit) == pytest.approx([0.1], abs=0.01)


def test_observables_that_would_disturb_each_other_are_refused():
    both = "OBSERVABLE_INCLUDE(0) X0;OBSERVABLE_INCLUDE(1) Z0"
    with pytest.raises(InputError, match="Paulis that anticommute"):
        flip_rates(circuit_of(f"{both};S[T] 0;X_ERROR(0.1) 0;S_DAG[T] 0;{both}"))


def peak_entanglement(lines, qubits):
    """With a new witness for each T gate, from the rank of the density matrix."""
    simulator = stim.TableauSimulator(seed=0)
    simulator.set_num_qubits(qubits)
    peak = 0
    for line in lines:
        if line.startswith("S[T]"):
            simulator.cx(int(line.split()[1]), simulator.num_qubits)
        else:
            simulator.do(stim.Circuit(line))
        amplitudes = simulator.state_vector(endian="little").reshape(-1, 2**qubits)
        peak = max(peak, round(np.log2(np.linalg.matrix_rank(amplitudes, tol=1e-4))))
    return peak


@pytest.mark.parametrize("seed", range(12))
def test_the_qubits_held_are_those_entangled_with_the_t_gates(seed):
    random = Random(seed)
    lines = []
    for name in random.choices(["H", "H", "CX", "S[T]", "M"], k=30):
        qubits = random.sample(range(4), 2 if name == "CX" else 1)
        lines.append(" ".join([name, *map(str, qubits)]))
    peak = peak_entanglement(lines, 4)
    circuit = stim.Circuit("\n".join(lines))
    assert [holds_over(circuit, most) for most in range(5)] == [most < peak for most in range(5)]


def test_two_thousand_t_gates_on_one_qubit_hold_only_that_one():
    circuit = circuit_of("RX 0;REPEAT 1000 {;S[T] 0;Z_ERROR(0.0001) 0;S_DAG[T] 0;}")
    assert not holds_over(circuit, 20)


def test_too_many_qubits_are_refused_but_high_numbers_are_not():
    ending = "S[T] 0;Z_ERROR(0.2) 0;S_DAG[T] 0;MX 0;OBSERVABLE_INCLUDE(0) rec[-1]"
    assert flip_rates(circuit_of(f"RX 0 1000000;{ending}")) == pytest.approx([0.2], abs=0.01)
    everyone = " ".join(map(str, range(MAX_QUBITS + 1)))
    with pytest.raises(InputError, match="limited to 2,000 qubits, and this one has 2,001"):
        flip_rates(circuit_of(f"RX {everyone};{ending}"))
