"""The sum over a decoder's logical paths."""

import math

import pytest
from samples import encoded, own, torus, vote

from stim_aod import Experiment, Hardware
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.extrapolation.path_sum import EDGE_FACTOR, path_sum_of
from stim_aod.estimators.job import Unsuitable


def total(experiment, decoder="auto"):
    return path_sum_of(DirectJob.of(experiment, decoder)).total


def test_a_vote_has_one_path_and_a_torus_one_for_each_row():
    edge = EDGE_FACTOR * math.sqrt(1e-6)
    assert total(vote(5, 1e-6), "pymatching") == pytest.approx(edge**5, rel=1e-4, abs=0)
    assert total(own(torus(5, 1e-6)), "pymatching") == pytest.approx(5 * edge**5, rel=1e-3, abs=0)


@pytest.mark.parametrize("machine", ["paper", "lossy"])
@pytest.mark.parametrize("gate", ["H 0", "S 0", "CX 0 1"])
def test_the_sum_of_a_logical_gate_goes_as_the_noise_to_half_the_distance(gate, machine):
    hardware = Hardware.preset(machine)
    low, high = (
        total(encoded(f"{gate}; TICK", d=5, hardware=hardware.updated(noise_scale=scale)))
        for scale in (1e-4, 4e-4)
    )
    assert high / low == pytest.approx(4**2.5, rel=0.1)


def test_a_decoder_without_a_graph_has_no_sum():
    with pytest.raises(Unsuitable, match="need a matching decoder"):
        total(Experiment("surface-h", d=3, rounds=1), "aod-bp")


def test_losses_that_heralds_tell_of_raise_the_sum():
    def with_loss(loss):
        hardware = Hardware.preset("lossy").updated(transfer_loss=loss)
        return total(Experiment("surface-h", d=3, rounds=1, hardware=hardware))

    assert with_loss(1e-2) > 1.5 * with_loss(1e-3)


@pytest.mark.parametrize("machine", ["paper", "lossy"])
def test_logical_errors_make_the_floor_and_leave_the_sum_alone(machine):
    def found(magic_error, own_error):
        hardware = Hardware.preset(machine).updated(magic_error=magic_error)
        text = f"S[T] 0; TICK; X_ERROR({own_error}) 0; TICK"
        return path_sum_of(DirectJob.of(encoded(text, hardware=hardware), "auto"))

    perfect = found(0, 0)
    flawed = found(0.01, 0.02)
    assert perfect.floor == 0
    assert flawed.floor == pytest.approx(1 - 0.99 * 0.98)
    assert flawed.total == pytest.approx(perfect.total)
