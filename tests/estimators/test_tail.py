"""The tail of the weights, from their histogram."""

import math

import numpy as np
import pytest
from scipy.stats import genpareto

from stim_aod.estimators.tail import histogram, tail_of


@pytest.mark.parametrize("k", [0.1, 0.5, 0.9])
def test_the_tails_shape_is_read_from_the_histogram(k):
    weights = genpareto(k).rvs(200_000, random_state=0) * 1e-12
    tail = tail_of(histogram(weights[:50]) + histogram(weights[50:]))
    assert tail.failures == 200_000 and 1 <= tail.largest / weights.max() < 1.42
    assert tail.pareto_k == pytest.approx(k, abs=0.13)


def test_a_tail_too_short_to_fit_is_doubted_for_its_count():
    weights = np.array([1.0] * 70 + [8.0])
    tail, effective_errors = tail_of(histogram(weights)), weights.sum() ** 2 / (weights**2).sum()
    assert math.isnan(tail.pareto_k) and effective_errors > 30
    assert "too few effective errors" in tail.doubt(effective_errors, weights.sum())
    assert tail_of(histogram(weights[:70])).doubt(70, 70) is None
