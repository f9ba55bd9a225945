"""Weighted shots of a cultivation give what plain ones do."""

import numpy as np
import pytest
import sinter

import stim_aod
from stim_aod import Hardware, MagicExperiment
from stim_aod.decoding.choice import Choice
from stim_aod.estimators.cultivation import CultivationJob
from stim_aod.estimators.direct import Subject
from stim_aod.estimators.gap_counts import cuts_by_gap
from stim_aod.estimators.thinning.cultivation import raised_cultivation

LOSSY = Hardware.preset("lossy")
QUICK = {"d": 7, "free_movement": False, "seed": 0, "rounds": 2}


def plain_job(hardware):
    subject = Subject.of(MagicExperiment(d=7, rounds=2, hardware=hardware, real_t=False))
    return CultivationJob.prepared(subject, Choice(min_gap=10))


def cuts_of(job, batches, random):
    sampler = job.sampler()
    counts = [sampler.batch(100_000, random) for _ in range(batches)]
    return cuts_by_gap(sum(counts, sinter.AnonTaskStats()))


@pytest.mark.slow
def test_the_error_and_the_share_kept_are_those_of_plain_shots():
    plain = plain_job(LOSSY)
    random = np.random.default_rng(0)
    counted = cuts_of(plain, 14, random)
    weighted = cuts_of(raised_cultivation(plain), 5, random)
    assert min(counted[0].failures.errors, weighted[0].failures.errors) > 50
    assert 0.65 < weighted[0].failures.rate().value / counted[0].failures.rate().value < 1.5
    for gap in 0, 40:
        assert weighted[gap].kept / 5 == pytest.approx(counted[gap].kept / 14, rel=0.06)


@pytest.mark.slow
def test_a_weighted_row_has_the_rate_of_its_own_least_gap():
    options = {"hardware": LOSSY, "min_gap": 10, "max_errors": 40, "method": "thinning"}
    [row] = stim_aod.magic(**QUICK | options).rows
    [at_gap] = [at_gap for at_gap in row.by_gap if at_gap.min_gap == 10]
    assert row.method == "thinning" and 0.3 < row.kept.value < 0.8
    assert row.rate.value == pytest.approx(at_gap.rate.value, rel=1e-6)
    assert row.kept.value == pytest.approx(at_gap.kept.value, rel=1e-6)
    assert at_gap.rate.high >= row.rate.high * (1 - 1e-9)


def test_it_leaves_a_noisy_machine_to_plain_shots(caplog):
    options = {"hardware": "harvard", "max_shots": 1_000, "method": "thinning"}
    assert stim_aod.magic(**QUICK | options).rows[0].method == "direct"
    assert "its checks discard most shots" in caplog.text
