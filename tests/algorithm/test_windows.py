import random

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

from stim_aod import Hardware, InputError
from stim_aod.algorithm.outline import Outline
from stim_aod.algorithm.windows import QUBITS_IN_A_WINDOW, groups_in, windows_of
from stim_aod.experiment.logical_plan import Plan
from stim_aod.logical.reading import read_algorithm


def planned(text, hardware="paper"):
    gates = read_algorithm(stim.Circuit(text), 0).circuit
    plan = Plan.of(gates, d=9, hardware=hardware, place=False)
    return Outline(plan.circuit), plan


def serial(qubits, layers, seed=0):
    chosen = random.Random(seed)
    pairs = [chosen.sample(range(qubits), 2) for _ in range(layers)]
    everyone = " ".join(map(str, range(qubits)))
    return f"R {everyone}\n" + "".join(f"CX {a} {b}\nTICK\n" for a, b in pairs)


@settings(max_examples=15)
@given(st.integers(2, 14), st.integers(0, 100))
def test_every_live_qubit_is_in_one_small_group(qubits, seed):
    outline, _ = planned(serial(qubits, 8, seed))
    groups = groups_in(outline, range(2, 8))
    assert sorted(qubit for group in groups for qubit in group) == list(range(qubits))
    assert max(map(len, groups)) <= QUBITS_IN_A_WINDOW


def test_qubits_that_share_gates_share_a_group():
    outline, _ = planned("CX 0 7 1 6 2 5 3 4\nTICK\nCX 0 5 1 4\nTICK")
    assert sorted(groups_in(outline, range(2))) == [(0, 2, 5, 7), (1, 3, 4, 6)]


def test_a_few_windows_are_all_taken_and_make_up_for_a_round_at_each_cut():
    outline, plan = planned(serial(8, 24))
    windows = windows_of(outline, plan)
    assert [window.layers for window in windows] == [range(12)] * 2 + [range(12, 24)] * 2
    assert {(window.weight, window.draws) for window in windows} == {(24 / 23, 0)}


def test_the_weighted_windows_add_up_to_the_whole_on_average():
    """Any figure of a window must do so. This one owes nothing to the guesses."""
    outline, plan = planned(serial(10, 120) + "H 3\nTICK\n" * 12)

    def figure(start, qubits):
        return sum((start + 7 * qubit) % 5 + 1 for qubit in qubits)

    whole = sum(figure(start, range(10)) for start in range(0, 132, 12)) * 132 / 122
    sums = [
        sum(w.weight * figure(w.layers.start, w.qubits) for w in windows_of(outline, plan, seed))
        for seed in range(200)
    ]
    standard_error = np.std(sums) / np.sqrt(len(sums))
    assert standard_error < 0.03 * whole
    assert np.mean(sums) == pytest.approx(whole, abs=3 * standard_error)


@pytest.mark.parametrize("seed", range(5))
def test_one_busy_qubit_among_idle_ones_is_always_drawn(seed):
    everyone = " ".join(map(str, range(60)))
    outline, plan = planned(f"R {everyone}\n" + "TICK\n" * 100 + "H 41\nTICK\n" + "TICK\n" * 100)
    windows = windows_of(outline, plan, seed)
    assert any(41 in window.qubits and 100 in window.layers for window in windows)


HOT = Hardware.preset("lossy").updated(
    loss_check="round", trap_depth_quanta=20, trap_frequency_khz=40, zero_point_um=0.038
)


@pytest.mark.parametrize(("hardware", "cure"), [("lossy", "loss_check=round"), (HOT, "recooling")])
def test_a_circuit_whose_atoms_age_is_one_window_or_is_refused(hardware, cure):
    outline, plan = planned(serial(8, 40), hardware)
    [window] = windows_of(outline, plan)
    assert (window.layers, window.qubits) == (range(40), tuple(range(8)))
    with pytest.raises(InputError, match=cure):
        windows_of(*planned(serial(8, 400), hardware))
