"""Pauli noise against closed forms, and who pays for a move."""

import math
from collections import Counter

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from samples import own, totals

import stim_aod
from stim_aod import Experiment, Hardware, Schedule, Stroke
from stim_aod.hardware import channels

IDEAL = Hardware.preset("ideal")


@given(st.floats(1, 1e7), st.floats(0.01, 2), st.floats(0, 1e8))
def test_idling_is_the_twirled_damping_channel(t1, share, us):
    hardware = IDEAL.updated(t1_us=t1, t2_us=share * t1)
    px = -math.expm1(-us / t1) / 4
    pz = -math.expm1(-us / (share * t1)) / 2 - px
    found = channels.pauli_probabilities(channels.idle(hardware, us))
    assert found == pytest.approx([px, px, pz], rel=1e-6, abs=1e-15)
    assert found.sum() <= 0.75 + 1e-12


@given(st.floats(0, 0.4), st.floats(1, 100))
def test_a_biased_error_has_its_total_and_its_bias(p, bias):
    expected = np.array([1, 1, bias]) * p / (2 + bias)
    assert channels.pauli_probabilities(channels.pauli_means(p, bias)) == pytest.approx(
        expected, abs=1e-12
    )


def test_transport_starts_linear_and_ends_fully_mixed():
    hardware = IDEAL.updated(transport_error_per_us=1e-6, transport_z_bias=8)
    short, long = (
        channels.pauli_probabilities(channels.transport(hardware, t)) for t in (10, 1e12)
    )
    assert short == pytest.approx([1e-6, 1e-6, 8e-6], rel=1e-4)
    assert long == pytest.approx([0.25] * 3)


def test_moves_charge_movers_and_bystanders_for_each_leg():
    hardware = IDEAL.updated(move_error=[1e-4, 2e-4, 3e-4], bystander_error=3e-3)
    text = str(own("CZ 0 3", hardware=hardware).circuit())
    legs = own("CZ 0 3", hardware=hardware).movement.strokes
    assert text.count("PAULI_CHANNEL_1[move](0.0001, 0.0002, 0.0003)") == legs >= 2
    assert totals(stim.Circuit(text))["bystander"] == pytest.approx(legs * 3 * 3e-3)
    assert not totals(own("CZ 0 3", hardware=hardware.with_free_movement()).circuit())


def test_a_list_is_that_of_the_native_cz():
    hardware = IDEAL.updated(two_qubit_error=[0, 0, 1e-3] + [0] * 12)
    for gate, place in ("CZ", 2), ("CX", 0):
        circuit = own(f"{gate} 0 1", hardware=hardware, gate_noise=True).circuit()
        [noise] = (each for each in circuit if each.name == "PAULI_CHANNEL_2")
        assert noise.gate_args_copy() == [1e-3 * (i == place) for i in range(15)]


@pytest.mark.parametrize("name", ["paper", "zoned", "lossy", "uniform", "gemini", "harvard"])
def test_noise_scale_multiplies_every_cause(name):
    hardware = Hardware.preset(name).updated(gate_z_bias=3)
    full, less = (
        totals(Experiment("surface-s", hardware=hardware.updated(noise_scale=s)).circuit())
        for s in (1, 0.2)
    )
    assert {tag: 5 * total for tag, total in less.items()} == pytest.approx(full, rel=0.012)


@pytest.mark.parametrize(
    ("per", "hold", "charges"), [("leg", True, 3), ("move", True, 1), ("move", False, 3)]
)
def test_a_move_pays_once_from_its_pick_up_to_its_release(per, hold, charges):
    strokes = [Stroke([0], [y], (0, 1), hold=hold and y < 2) for y in range(3)]
    circuit = stim.Circuit("QUBIT_COORDS(0, 0) 0\nQUBIT_COORDS(1, 0) 1\nR 0 1\nTICK[go]\nM 0 1")
    errors = {"move_error": 0.01, "bystander_error": 0.001, "move_error_per": per}
    options = {"schedule": Schedule([(0, 0), (1, 0)], strokes), "at": "go"}
    moved = stim_aod.apply(circuit, hardware=Hardware.preset("ideal").updated(**errors), **options)
    paid = Counter((each.tag, t.value) for each in moved for t in each.targets_copy() if each.tag)
    assert paid == {("move", 0): charges, ("bystander", 1): charges}
