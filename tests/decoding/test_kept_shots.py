"""A gap after postselection, against the closed form of a repetition code."""

import pytest
from samples import own
from scipy.stats import binom

import stim_aod
from stim_aod import InputError

CHECKS = ";".join(f"DETECTOR rec[-{back}] rec[-{back + 1}]" for back in range(2, 6))
ENDING = f"M 0 1 2 3 4 5;{CHECKS};DETECTOR[post-select] rec[-1];OBSERVABLE_INCLUDE(0) rec[-2]"


def row_of(noise, **options):
    experiment = own(f"{noise};{ENDING}", **options)
    limits = {"max_shots": 400_000, "seed": 0, "free_movement": False}
    return stim_aod.compare([experiment], min_gap=20, **limits).rows[0]


def test_a_fault_that_discards_its_shot_need_be_no_edge():
    row = row_of("X_ERROR(0.1) 0 1 2 3 4;E(0.2) X1 X3 X5")
    right = binom.cdf(1, 5, 0.1)  # Two or three flips leave a gap of 9.5 dB.
    wrong = binom.sf(3, 5, 0.1)
    assert row.rate.low < wrong / (right + wrong) < row.rate.high
    assert row.kept.value == pytest.approx(0.8 * (right + wrong), rel=0.01)


def test_faults_that_hide_each_other_are_counted_though_no_edge_is_near():
    row = row_of("E(0.2) X1 X3 X5;E(0.2) X4 X3 X2 X5")
    assert row.kept.value == pytest.approx(0.8**2 + 0.2**2, rel=0.01)
    assert row.rate.value == pytest.approx(0.2**2 / (0.8**2 + 0.2**2), rel=0.05)


def test_the_decoder_knows_an_edge_that_two_such_faults_make():
    """Together they flip bits 3 and 4, which looks like the far rarer flip of the other three."""
    row = row_of("X_ERROR(0.001) 0 1 2;E(0.2) X1 X3 X5;E(0.2) X1 X4 X5")
    assert row.kept.value == pytest.approx(0.8**2 + 0.2**2, rel=0.01)
    assert row.errors == 0


def test_a_hyperedge_in_a_kept_shot_is_still_refused():
    with pytest.raises(InputError, match="needs plain matching"):
        row_of("X_ERROR(0.1) 5;E(0.2) X1 X3")


def test_there_is_no_gap_if_every_detector_discards():
    with pytest.raises(InputError, match="none has a gap"):
        row_of("X_ERROR(0.1) 0 1 2 3 4", postselect_all=True)
