"""Where a footprint's search samples next."""

import pytest
from samples import rate_of

from stim_aod import Experiment
from stim_aod.decoding.choice import Choice
from stim_aod.estimators.statistics import Interval
from stim_aod.questions.distances import Distances
from stim_aod.questions.guide import Guide


def hadamard(d):
    return Experiment("surface-h", d=d, scheme="block", rounds=1, basis="z")


def test_without_paths_the_guide_follows_a_plain_line():
    rates = {3: Interval(1e-3, 0, 1), 5: Interval(1e-4, 0, 1)}
    guide = Guide(Distances(hadamard(3), Choice("aod-bp")))
    assert guide.least_enough(rates, 5e-8, 7, 25) == 13
    assert guide.least_enough(rates, 5e-8, 7, 9) == 9
    assert guide.least_enough(rates, 1e-2, 7, 25) == 7


def test_the_greatest_distance_in_question_is_never_analysed():
    rates = {3: Interval(1e-3, 0, 1), 5: Interval(1e-4, 0, 1)}
    guide = Guide(Distances(hadamard(3), Choice()))
    assert guide.least_enough(rates, 1e-12, 7, 9) == 9
    assert sorted(guide._path_sums) == [3, 5, 7]


@pytest.mark.slow
def test_the_sum_of_paths_finds_the_distance_that_a_plain_line_misses():
    rates = {d: rate_of(hadamard(d), "rare") for d in (9, 11)}
    target = 1.3 * rate_of(hadamard(21), "rare", max_errors=200).value
    assert Guide(Distances(hadamard(3), Choice())).least_enough(rates, target, 13, 25) == 21
    assert Guide(Distances(hadamard(3), Choice("aod-bp"))).least_enough(rates, target, 13, 25) < 21
