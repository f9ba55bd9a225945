"""Intervals cover at their stated rate, and verdicts claim no more than the shots show."""

import json

import numpy as np
import pytest
import scipy.stats
import sinter

from stim_aod import Comparison
from stim_aod.estimators.statistics import Interval, Tally
from stim_aod.reports.tables import factor_text


def comparison(**errors):
    return Comparison(
        [
            sinter.TaskStats(
                strong_id=name,
                decoder="pymatching",
                json_metadata={"d": 3, "scheme": name},
                shots=100_000,
                errors=count,
            )
            for name, count in errors.items()
        ],
        order=list(errors),
    )


@pytest.mark.parametrize("errors", [0, 1, 17, 1000])
def test_a_rate_has_the_exact_binomial_interval(errors):
    expected = scipy.stats.binomtest(errors, 1000).proportion_ci(0.95, "exact")
    assert Tally(errors, 1000).rate() == pytest.approx((errors / 1000, *expected))


@pytest.mark.parametrize("mean", [3, 30, 300])
def test_a_ratio_of_separate_samples_covers(mean):
    counts = np.random.default_rng(0).poisson([1.2 * 2 * mean, mean], size=(2000, 2))
    ratios = [Tally(a, 2e6).over(Tally(b, 1e6)) for a, b in counts.tolist()]
    assert np.mean([ratio.low <= 1.2 <= ratio.high for ratio in ratios]) >= 0.94


def test_zero_errors_give_an_upper_bound_and_no_winner():
    result = comparison(block=0, binary=0)
    assert result.rows[0].rate.high == pytest.approx(1 - 0.025 ** (1 / 100_000))
    assert "< 3.69e-05" in str(result) and "not resolved" in str(result)
    assert "NaN" not in result.to_json() and json.loads(result.to_json())[1]["ratio"] is None


def test_a_verdict_needs_a_clear_gap():
    assert comparison(block=100, binary=110).verdicts[0].winner is None
    assert comparison(block=200, binary=100).verdicts[0].winner == "binary"
    assert comparison(block=0, binary=20).verdicts[0].winner == "block"
    partly = comparison(block=100, binary=105, sequential=400).verdicts[0]
    assert partly.tied == ("binary",) and "sequential fails" in str(partly)


@pytest.mark.slow
def test_equal_schemes_seldom_get_a_winner_however_many_there_are():
    for schemes in "ab", "abcdef":
        counts = np.random.default_rng(1).poisson(400, size=(500, len(schemes))).tolist()
        verdicts = [comparison(**dict(zip(schemes, each))).verdicts[0] for each in counts]
        assert np.mean([len(v.tied) < len(schemes) - 1 for v in verdicts]) <= 0.065


@pytest.mark.parametrize(
    ("factor", "text"),
    [
        ((1.1342, 1.125, 1.143), "1.134 [1.125, 1.143]"),
        ((636.17, 496.5, 798.88), "636 [496, 799]"),
        ((2299903.75, 1328890.83, 3615262.82), "2.30e+06 [1.33e+06, 3.62e+06]"),
        ((0.07, 0.002, 0.39), "0.070 [0.002, 0.390]"),
    ],
)
def test_a_ratio_shows_the_digits_that_its_interval_warrants(factor, text):
    assert factor_text(Interval(*factor)) == text
