"""A file's own noise: whether the machine's is added to it, and what replaces it."""

import pytest
import stim
from oracles import error_probabilities
from samples import own, placed, rate_of

import stim_aod
from stim_aod import CircuitExperiment, Hardware, InputError

CNOT = "R 0 1;CX 0 1;M 1;DETECTOR rec[-1]"
NOISY_CNOTS = Hardware.preset("ideal").updated(two_qubit_error=0.015)
MEMORY = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=3)


def probabilities(text, **options):
    circuit = own(text, hardware=NOISY_CNOTS, **options).circuit()
    return list(error_probabilities(circuit).values())


@pytest.mark.parametrize(
    ("noise", "gate_noise", "is_added"),
    [
        ("", None, True),
        ("X_ERROR(0) 0", None, True),
        ("", False, False),
        ("Z_ERROR(0.1) 0", None, False),
        ("M(0.1) 0", None, False),
        ("MPAD(0.1) 0", None, False),
        ("Z_ERROR(0.1) 0", True, True),
    ],
)
def test_gate_noise_is_added_if_the_circuit_has_no_noise(noise, gate_noise, is_added):
    found = probabilities(f"{CNOT};{noise}", gate_noise=gate_noise)
    assert found == pytest.approx([0.008] if is_added else [])
    assert ("gate_noise" in own(f"{CNOT};{noise}", gate_noise=gate_noise).metadata) == is_added


def test_the_command_line_has_both_options(cli):
    placed(CNOT).to_file("c.stim")
    assert "DEPOLARIZE2[gate]" in cli("apply c.stim").out
    assert "DEPOLARIZE2[gate]" not in cli("apply c.stim --no-gate-noise").out
    assert "--no-gate-noise does not apply" in cli("compare surface-h --no-gate-noise", 2).err


def test_a_noiseless_memory_is_the_same_with_and_without_the_option():
    by_default = CircuitExperiment(MEMORY)
    asked = CircuitExperiment(MEMORY, gate_noise=True)
    assert by_default.metadata == asked.metadata
    assert by_default.circuit() == asked.circuit()


@pytest.mark.parametrize(
    "noisy",
    [
        "MPAD(0.1) 0",
        "M(0.1) 0",
        "MPP(0.1) Z0",
        "HERALDED_ERASE(0.1) 0",
        "HERALDED_ERASE[refill](0.1) 0",
    ],
)
def test_replacing_the_noise_drops_that_of_every_result(noisy):
    text = f"R 0;{noisy};DETECTOR rec[-1]"
    assert not probabilities(text, replace_noise=True)


def test_replacing_the_noise_needs_gate_noise():
    with pytest.raises(InputError, match="drop one of them"):
        own(CNOT, replace_noise=True, gate_noise=False)


@pytest.mark.parametrize("hardware", ["ideal", "paper", "lossy"])
def test_a_circuits_own_loss_is_heralded_on_any_machine(hardware):
    """A vote of three fails only if all are lost. Without heralds, two would be enough."""
    vote = (
        "R 0 1 2;I_ERROR[loss](0.2) 0 1 2;M 0 1 2;DETECTOR rec[-1] rec[-2];"
        "DETECTOR rec[-2] rec[-3];OBSERVABLE_INCLUDE(0) rec[-1]"
    )
    assert rate_of(own(vote, hardware=hardware)).value == pytest.approx(0.2**3 / 2, rel=0.15)


@pytest.mark.parametrize(
    ("instruction", "words"),
    [
        ("I_ERROR[atom_loss](0.1) 0", r"I_ERROR\[atom_loss\] would be sampled as no noise"),
        ("I_ERROR[leakage: 0.1] 0", "would be sampled as no noise"),
        ("II_ERROR(0.1) 0 1", "would be sampled as no noise"),
        ("I[T] 0", "is no T gate"),
        ("I[R_X(theta=0.1*pi)] 0", "is no T gate"),
        ("SPP[R_PAULI(theta=0.1*pi)] X0*X1", "is no T gate"),
    ],
)
def test_what_other_simulators_would_not_ignore_is_written_but_not_sampled(instruction, words):
    circuit = placed(f"R 0 1;{instruction};X_ERROR(0.01) 0;M 0;OBSERVABLE_INCLUDE(0) rec[-1]")
    assert instruction in str(stim_aod.apply(circuit))
    for sample in stim_aod.sweep, stim_aod.compare, stim_aod.budget:
        with pytest.raises(InputError, match=words):
            sample([CircuitExperiment(circuit)])
    with pytest.raises(InputError, match=words):
        stim_aod.loss_sampler(circuit)
