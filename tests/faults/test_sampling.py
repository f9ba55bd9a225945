"""Fault-by-fault sampling against Stim's sampler and against closed forms."""

import numpy as np
import pytest
import stim

from stim_aod.faults.sampling import Occurrences, PoissonSampler, RowChoice, Symptoms
from stim_aod.faults.stim_models import from_stim

SHOTS = 100_000


def test_poisson_counts_give_stims_shots_even_for_likely_faults():
    dem = stim.DetectorErrorModel("error(0.4) D0 ^ D1\nerror(0.2) D1 L0\nerror(0.05) D0")
    model = from_stim(dem)
    random = np.random.default_rng(0)
    ours = Symptoms(model).outcomes(PoissonSampler(model.means).draw(SHOTS, random), random)
    theirs = dem.compile_sampler(seed=0).sample(SHOTS, bit_packed=True)

    def shares(shots):
        return np.bincount(shots[0][:, 0] + 4 * shots[1][:, 0], minlength=8) / SHOTS

    assert shares(ours) == pytest.approx(shares(theirs), abs=0.008)


def test_a_range_of_faults_keeps_its_means():
    sampler = PoissonSampler(np.array([0.5, 0.2, 0, 0.3, 0.5]))
    drawn = sampler.draw_between(np.full(SHOTS, 1), np.full(SHOTS, 4), np.random.default_rng(0))
    means = np.bincount(drawn.faults, minlength=5) / SHOTS
    assert means == pytest.approx([0, 0.2, 0, 0.3, 0], rel=0.03)


def test_entries_are_picked_by_their_weights_within_the_row():
    choose = RowChoice(np.array([0, 2, 2, 5]), np.array([9.0, 9, 1, 0, 3]))
    picks = choose(np.full(SHOTS, 2), np.random.default_rng(0))
    assert np.bincount(picks) / SHOTS == pytest.approx([0, 0, 0.25, 0, 0.75], rel=0.03)


def test_kept_shots_are_numbered_afresh():
    drawn = Occurrences(3, np.array([2, 0, 1]), np.array([7, 8, 9]))
    kept = drawn.only(np.array([True, False, True]))
    assert (kept.shots, kept.shot_of.tolist(), kept.faults.tolist()) == (2, [1, 0], [7, 8])
