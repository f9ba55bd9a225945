"""The line through ln(rate / Z), against rates that are made to follow one."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stim_aod.estimators.extrapolation.line import Extrapolation, Point

UNEVEN_SUMS = {5: 1e-2, 7: 4e-3, 9: 3e-4, 19: 1e-8}


def rate_at(d, scale=0.1, slope=-0.2, observables=2):
    scrambled = 1 - 0.5**observables
    mean = scale * UNEVEN_SUMS[d] * math.exp(slope * d)
    return -scrambled * math.expm1(-mean / scrambled)


def line_of(rates, errors=(400, 400, 400), **options):
    points = [Point(d, *point, UNEVEN_SUMS[d]) for d, *point in zip((5, 7, 9), rates, errors)]
    return Extrapolation(points, 19, UNEVEN_SUMS[19], **{"observables": 2, **options})


@given(st.floats(1e-3, 100), st.floats(-0.5, 0), st.integers(1, 30))
def test_rates_that_follow_the_sum_are_carried_exactly_even_near_saturation(scale, slope, count):
    rates = [rate_at(d, scale, slope, count) for d in (5, 7, 9)]
    line = line_of(rates, errors=(5000, 300, 60), observables=count)
    assert line.rate == pytest.approx(rate_at(19, scale, slope, count), rel=1e-6, abs=0)
    assert line.line.is_straight


def test_the_sampling_error_is_the_spread_of_repeated_runs():
    random = np.random.default_rng(0)
    rates = np.array([rate_at(d, scale=100) for d in (5, 7, 9)])
    shots = np.array([2_000, 5_000, 40_000])
    lines = []
    for _ in range(1_000):
        errors = random.binomial(shots, rates)
        lines.append(line_of(errors / shots, errors))
    spread = np.std([math.log(line.rate) for line in lines])
    assert np.mean([line.sampling_error for line in lines]) == pytest.approx(spread, rel=0.1)


def test_unlimited_shots_leave_an_interval_that_grows_with_the_distance():
    near = line_of([rate_at(d) for d in (5, 7, 9)], errors=[1e12] * 3)
    far = Extrapolation(near.points, 31, 1e-12, 2)
    assert near.tally.rate().value == pytest.approx(near.rate)
    assert 0.2 < near.tally.precision < far.tally.precision


def test_a_bend_counts_only_if_the_shots_can_see_it():
    rates = [2 * rate_at(5), rate_at(7), rate_at(9)]
    assert line_of(rates).line.bend == pytest.approx(math.log(2), rel=1e-3)
    assert not line_of(rates).line.is_straight
    assert line_of(rates, errors=(30, 30, 30)).line.is_straight


def test_a_floor_is_added_and_is_known_closely():
    line = line_of([rate_at(d) for d in (5, 7, 9)], floor=1e-4)
    rate = line.tally.rate()
    assert rate.value == pytest.approx(1e-4 + rate_at(19), rel=1e-9)
    assert 0.9999e-4 < rate.low < rate.high < 1.0001e-4
