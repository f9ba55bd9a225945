"""Real changes of basis keep a circuit's meaning."""

import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import own, placed, totals

import stim_aod
from stim_aod import Hardware
from stim_aod.faults.loss import layering

IDEAL = Hardware.preset("ideal")
NATIVE = IDEAL.updated(pulses="global", basis_changes="gates", readout_zone_um=100)


@pytest.mark.slow
@settings(max_examples=25)
@given(st.randoms(use_true_random=False))
def test_real_basis_changes_keep_a_circuit_and_its_own_noise(random):
    lines = []
    for _ in range(12):
        a, b = random.sample(range(4), 2)
        one = random.choice(
            [
                "H",
                "H",
                "S",
                "X",
                "Z",
                "SQRT_Y",
                "X_ERROR(0.1)",
                "H[virtual]",
                "PAULI_CHANNEL_1(0.1, 0.02, 0.03)",
            ]
        )
        two = random.choice(["CX", "CX", "CZ", "XCY", "PAULI_CHANNEL_2(0.1" + ", 0" * 14 + ")"])
        lines += [f"{one} {a} {b}", f"{two} {a} {b}", random.choice(["TICK", f"E(0.1) X{a} Z{b}"])]
    body = placed(";".join(lines))
    moved = stim_aod.apply(body, hardware=NATIVE, gate_noise=True)
    assert moved.to_tableau(ignore_noise=True) == body.to_tableau(ignore_noise=True)

    def model(circuit):
        paulis = [f"OBSERVABLE_INCLUDE({i}) {'XZ'[i % 2]}{i // 2}" for i in range(8)]
        ends = stim.Circuit("\n".join(paulis))
        undo = body.to_tableau(ignore_noise=True).inverse().to_circuit()
        dem = (ends + circuit + undo + ends).detector_error_model(approximate_disjoint_errors=True)
        return {str(e.targets_copy()): e.args_copy()[0] for e in dem if e.type == "error"}

    assert model(moved) == pytest.approx(model(body))


def test_basis_changes_that_meet_cancel():
    hardware = IDEAL.updated(basis_changes="gates", one_qubit_error=1e-3)
    circuit = own("H 1; CX 0 1; CX 2 1; H 1; CX 1 0", hardware=hardware, gate_noise=True).circuit()
    assert totals(circuit)["gate"] == pytest.approx(2e-3)


@pytest.mark.parametrize("gate", ["SQRT_Y", "SQRT_Y_DAG", "H_NXZ"])
def test_root_y_takes_the_quick_sampler(gate, caplog):
    """A lost control acts as |0>, so the target shows whether the gate had left it in |1>."""
    text = f"RX 0; {gate} 0; I_ERROR[loss](1) 0; RX 1; CZ 0 1; MX 1; DETECTOR rec[-1]"
    is_one = placed(f"RX 0; {gate} 0; M 0").reference_sample()[0]
    assert (stim_aod.loss_sampler(placed(text)).sample(100) == is_one).all() and not caplog.text
    parts = stim.Circuit("\n".join(f"{part} 0" for part in layering.AS_H_AND_PAULI[gate]))
    assert parts.to_tableau() == stim.Tableau.from_named_gate(gate)
