import math

import numpy as np
import pytest
import scipy.stats

from stim_aod.algorithm.error_count import ErrorCount, spread_of
from stim_aod.algorithm.windows import Window


def drawn(*draws):
    return [Window(range(1), (0,), draws=count) for count in draws]


def test_the_spread_is_students_interval_of_the_draws():
    terms = np.array([1.0, 2.0, 6.0, 4.0])
    draws = [1.0, 2.0, 3.0, 3.0, 4.0]  # The third window was drawn twice.
    low, high = scipy.stats.ttest_1samp(draws, 0).confidence_interval()
    reach = math.expm1(1.96 * spread_of(terms, drawn(1, 1, 2, 1)))
    assert reach == pytest.approx((high - low) / 2 / np.mean(draws))


def test_windows_that_are_all_taken_have_no_spread():
    assert spread_of(np.array([1.0, 9.0]), drawn(0, 0)) == 0


def test_cuts_widen_the_interval_and_guests_raise_the_count_at_a_large_distance():
    count = ErrorCount(0.5, 0.1, [5])
    assert count.interval == pytest.approx((0.5, 0.5 * math.exp(-0.196), 0.5 * math.exp(0.196)))
    for d, guests_per_round in (5, 1), (21, 0):
        cut = count.allowing_for_cuts(d, guests_per_round)
        assert cut.mean == count.mean and cut.deviation > count.deviation
    with_guests = count.allowing_for_cuts(21, 0.5)
    assert with_guests.mean > 2 * count.mean and with_guests.deviation > cut.deviation
