"""Rounds of checks, with distant partners and with swapped roles."""

import pytest
from samples import rate_of

from stim_aod import Experiment, Hardware

IDEAL = Hardware.preset("ideal")


@pytest.mark.parametrize("gadget", ["surface-memory", "surface-h", "surface-s", "unrotated-h"])
def test_swaps_read_every_atom_and_keep_the_distance(gadget):
    hardware = Hardware.preset("paper").updated(loss_check="swap")
    circuit = Experiment(gadget, d=3, rounds=3, hardware=hardware).circuit("fused")
    read = {t.value for each in circuit if each.name == "M" for t in each.targets_copy()}
    assert len(read) == circuit.num_qubits - 1
    assert len(circuit.shortest_graphlike_error(ignore_ungraphlike_errors=True)) == 3


@pytest.mark.slow
def test_swaps_save_a_long_memory():
    plain, swapped = (
        rate_of(
            Experiment(
                "surface-memory",
                d=5,
                rounds=40,
                basis="z",
                hardware=IDEAL.updated(two_qubit_loss=3e-3, loss_check=check),
            ),
            max_shots=3_000,
        )
        for check in ("readout", "swap")
    )
    assert 10 * swapped.high < plain.low


@pytest.mark.parametrize(
    ("gadget", "distances"), [("toric-swap", (4, 10)), ("toric-cnot", (4, 9)), ("hgp-h", (4, 8))]
)
def test_a_rounds_strokes_do_not_grow_with_the_code(gadget, distances):
    small, large = (Experiment(gadget, d=d, rounds=1).round_movement.strokes for d in distances)
    assert 0 < large <= small
