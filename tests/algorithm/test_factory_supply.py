"""The number of factories, against a plain simulation that steps through time."""

import random

import numpy as np
import pytest

from stim_aod.algorithm.factory_supply import Demand, Pace, least_supply


def stepped(layer_ticks, t_gates, factories, attempt_ticks, kept, seed):
    """The total time and the states' time in store, with every attempt made one by one."""
    coin = random.Random(seed)
    progress = [0] * factories
    now = 0
    stored = 0
    finished_at = [None] * factories

    def tick():
        nonlocal now
        now += 1
        for factory in range(factories):
            if finished_at[factory] is None:
                progress[factory] += 1
                if progress[factory] % attempt_ticks == 0 and coin.random() < kept:
                    finished_at[factory] = now

    for ticks, needed in zip(layer_ticks, t_gates):
        in_magic_patches = []
        while True:
            holding = [factory for factory in range(factories) if finished_at[factory] is not None]
            for factory in sorted(holding, key=finished_at.__getitem__):
                if len(in_magic_patches) < needed:
                    in_magic_patches.append(finished_at[factory])
                    finished_at[factory] = None
            if len(in_magic_patches) == needed:
                break
            tick()
        stored += sum(now - finished for finished in in_magic_patches)
        for _ in range(ticks):
            tick()
    return now, stored


@pytest.mark.parametrize(("attempt", "kept"), [(3, 0.6), (1, 0.15)])
def test_the_fewest_factories_and_their_waits_are_those_of_a_plain_simulation(attempt, kept):
    layers = np.array([2, 1, 3, 2] * 15)
    t_gates = np.array([0, 1, 0, 2] * 12 + [6, 0, 6, 0] * 3)  # It ends in bursts.
    supply = least_supply(layers.astype(float), t_gates, Pace(attempt, kept))

    def means(factories):
        runs = [stepped(layers, t_gates, factories, attempt, kept, seed) for seed in range(150)]
        total, stored = np.mean(runs, axis=0)
        return total - layers.sum(), stored

    wait, stored = means(supply.factories)
    assert supply.wait_us == pytest.approx(wait, rel=0.1)
    assert supply.stored_us == pytest.approx(stored, rel=0.05)
    assert supply.wait_us <= 0.1 * layers.sum() < means(supply.factories - 1)[0]
    assert not supply.layer_wait_us[t_gates == 0].any()
    assert supply.layer_wait_us[-12:].mean() > 2 * supply.layer_wait_us[:-12].mean()


def test_certain_factories_have_a_closed_form():
    """Each of n factories serves every nth layer, so a state may take up to n layers."""
    supply = least_supply(np.ones(10_000), np.ones(10_000, dtype=int), Pace(100.0, 1.0))
    assert supply.factories == 92  # 10,000 states take 109 turns of 100, and the last 64 layers.
    assert supply.start_us == 100
    assert supply.wait_us == pytest.approx(109 * 100 + 64 - 10_000)


def test_one_factory_for_instant_layers_takes_the_mean_time_for_each_state():
    pace = Pace(2.0, 0.4, cultivators=20, inputs=15, distil_us=7.0, accepted=0.8)
    supply = Demand(np.zeros(5_000), np.ones(5_000, dtype=int), pace).supplied_by(1)
    assert supply.wait_us / 5_000 == pytest.approx(pace.mean_us, rel=0.01)
    attempts = np.sort(np.random.default_rng(0).geometric(0.4, (20_000, 20)))[:, 14]
    assert pace.mean_us == pytest.approx(np.maximum(2 * attempts, 7).mean() / 0.8, rel=0.01)
    assert Pace(2.0, 0.001).mean_us == pytest.approx(2_000)


def test_a_start_that_no_number_of_factories_could_hide_is_allowed_beside_the_tenth():
    supply = least_supply(np.array([1.0, 1.0]), np.array([0, 1]), Pace(50.0, 0.5))
    assert supply.start_us == 49
    assert 6 <= supply.factories <= 10  # All of n fail at first with probability 2^-n.
    assert supply.wait_us <= 49.2 + 1e-5


def test_no_t_gates_need_no_factory():
    supply = least_supply(np.ones(3), np.zeros(3, dtype=int), Pace(1.0, 0.5))
    assert (supply.factories, supply.wait_us, supply.stored_us) == (0, 0, 0)
