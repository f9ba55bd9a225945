"""With its coins given, a shot that loses atoms follows from its faults."""

import numpy as np

from stim_aod import Experiment, Hardware
from stim_aod.estimators.direct import DirectJob
from stim_aod.faults.bits import unpacked
from stim_aod.faults.sampling import PoissonSampler


def test_given_coins_fix_each_shot_and_are_as_good_as_fresh_ones():
    hardware = Hardware.preset("lossy").updated(two_qubit_loss=0.02)
    job = DirectJob.of(Experiment("surface-h", d=3, rounds=1, hardware=hardware), "auto")
    effects = job.source.effects(job.faults)
    random = np.random.default_rng(0)
    drawn = PoissonSampler(job.faults.means).draw(20_000, random)
    coins = random.integers(256, size=(20_000, -(-effects.coins // 8)), dtype=np.uint8)
    events, flips = effects.outcomes_given(drawn, coins)

    some = random.random(20_000) < 0.01
    some_events, some_flips = effects.outcomes_given(drawn.only(some), coins[some])
    assert np.array_equal(some_events, events[some]) and np.array_equal(some_flips, flips[some])

    def event_rates(events):
        return unpacked(events, job.decoding.model.detectors).mean(axis=0)

    fresh_events, _ = effects.outcomes(drawn, random)
    assert (fresh_events != events).any(axis=1).mean() > 0.5
    assert abs(event_rates(events) - event_rates(fresh_events)).max() < 0.012
