"""Where a machine loses atoms, and where it looks for them."""

import math
from collections import Counter

import numpy as np
import pytest
import stim

from stim_aod import CircuitExperiment, Experiment, Hardware, InputError, apply
from stim_aod.hardware.loss import quanta_gained
from stim_aod.hardware.motion import MOTION_LAWS

IDEAL = Hardware.preset("ideal")
HEATING = {"trap_frequency_khz": 40, "zero_point_um": 0.038, "trap_depth_quanta": 26}
FAR = stim.Circuit(
    "QUBIT_COORDS(0, 0) 0\nQUBIT_COORDS(11, 0) 1\nCZ 0 1\nM 0 1\nOBSERVABLE_INCLUDE(0) rec[-1]"
)


def means(circuit):
    found = Counter()
    for each in (each for each in circuit.flattened() if each.name == "I_ERROR"):
        for target in each.targets_copy():
            found[each.tag, target.value] -= math.log1p(-each.gate_args_copy()[0])
    return found


def test_each_cause_by_hand():
    keys = {"two_qubit_loss": 0.01, "transfer_loss": 0.02, "readout_loss": 0.03}
    hardware = IDEAL.updated(**keys, transport_loss_per_us=1e-5, lifetime_us=1e6, readout_us=500)
    travel = 2 * (12 * 50 / 8e-5) ** (1 / 3)
    expected = {("loss:transfer", 0): -2 * math.log(0.98), ("loss:transport", 0): 1e-5 * travel}
    for q in 0, 1:
        expected |= {("loss:gate", q): -math.log(0.99), ("loss:readout", q): -math.log(0.97)}
        expected["loss:vacuum", q] = (travel + 500) / 1e6
    experiment = CircuitExperiment(FAR, hardware=hardware, gate_noise=True)
    assert means(experiment.circuit()) == pytest.approx(expected, rel=1e-5)
    assert sum(means(experiment.circuit("fused")).values()) == pytest.approx(
        sum(expected.values()), rel=1e-5
    )
    assert experiment.movement.atoms_lost == pytest.approx(sum(expected.values()), rel=0.02)


def test_heating_has_the_published_figures_and_builds_up():
    hardware = Hardware.preset("paper").updated(**HEATING)
    gains = [quanta_gained(hardware, np.array(5.0 * n), hardware.stroke_us(n)) for n in (1, 10)]
    assert gains == pytest.approx([1.1, 5.3], abs=0.05)
    for text, strokes in ("CZ 0 1", 2), ("REPEAT 2 {\nCZ 0 1\n}", 4):
        quanta = strokes * gains[1]
        stays = (1 + math.erf((26 - quanta) / math.sqrt(2 * quanta))) / 2
        for form in "strokes", "fused":
            found = means(apply(FAR[:2] + stim.Circuit(text), hardware=hardware, form=form))
            assert sum(found.values()) == pytest.approx(-math.log(stays), rel=1e-4)
    recooled = apply(FAR[:2] + stim.Circuit("CZ 0 1\nR 0\nCZ 0 1"), hardware=hardware)
    assert sum(means(recooled).values()) < 1e-5


@pytest.mark.parametrize(
    "law", ["constant-jerk", "minimum-jerk", "constant-acceleration", "constant-speed"]
)
def test_heating_agrees_with_a_driven_oscillator(law):
    """The amplitude left behind is the Fourier transform of the trap's velocity."""
    hardware = IDEAL.updated(**HEATING, motion=law, acceleration_um_per_us2=1, speed_um_per_us=1)
    shares = np.linspace(0, 1, 40_001)
    steps = 30 * np.diff([MOTION_LAWS[law].progress(s) for s in shares])
    times = np.linspace(1_000, 1_100, 40, endpoint=False)
    ratios = [
        abs(steps @ np.exp(2j * np.pi * 0.04 * us * shares[1:])) ** 2
        / (2 * 0.038) ** 2
        / quanta_gained(hardware, np.array(30.0), us)
        for us in times
    ]
    assert np.mean(ratios) == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize("form", ["strokes", "fused"])
@pytest.mark.parametrize("check", ["readout", "round"])
def test_heralds_stand_before_each_readout_and_change_no_other_detector(form, check):
    hardware = Hardware.preset("paper").updated(two_qubit_loss=1e-3, loss_check=check)
    memory = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=4)
    for make, reads in [
        (lambda h: Experiment("surface-memory", basis="z", rounds=4, hardware=h).circuit(form), 41),
        (lambda h: apply(memory, hardware=h, gate_noise=True, form=form), 41),
    ]:
        lossy, plain = make(hardware), make("paper")
        kinds = [place[3:] == [2] for place in lossy.get_detector_coordinates().values()]
        assert sum(kinds) == reads + (check == "round") * 4 * 9
        others = np.flatnonzero(np.logical_not(kinds))
        assert len(others) == plain.num_detectors and len(lossy.shortest_graphlike_error()) == 3
        ours, theirs = (
            c.compile_detector_sampler(seed=0).sample(20_000).mean(axis=0) for c in (lossy, plain)
        )
        assert ours[others] == pytest.approx(theirs, abs=0.006)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"transfer_loss": 1.5}, "at most 1"),
        ({"two_qubit_loss": -0.1}, "at least 0"),
        ({"lifetime_us": 0}, "above 0"),
        ({"loss_check": "often"}, "readout, round"),
        ({"trap_frequency_khz": 40}, "set zero_point_um and trap_depth_quanta too"),
    ],
)
def test_bad_keys(changes, words):
    with pytest.raises(InputError, match=words):
        IDEAL.updated(**changes)


def test_data_atoms_dephase_while_they_are_checked():
    hardware = IDEAL.updated(loss_check="round", check_us=100, t2_us=1e5)
    circuit = Experiment("surface-memory", rounds=1, hardware=hardware).circuit()
    [idle] = [each for each in circuit if each.tag == "idle"]
    assert idle.gate_args_copy()[-1] == pytest.approx(-math.expm1(-100 / 1e5) / 2, rel=1e-5)
    assert len(idle.targets_copy()) >= 9
