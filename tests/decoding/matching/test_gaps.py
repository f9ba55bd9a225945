"""The gap, against a repetition code's closed form."""

import math

import numpy as np
import pytest
import stim

import stim_aod
from stim_aod import CircuitExperiment, Experiment, InputError
from stim_aod.decoding.choice import Choice
from stim_aod.decoding.matching.gaps import Gaps, ideal_detectors
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.gap_counts import by_gap
from stim_aod.faults.bits import packed
from stim_aod.faults.stim_models import analysed, from_stim
from stim_aod.viz.styles import styles_of

P = 0.1
ONE_FLIP_DB = 10 * math.log10((1 - P) / P)
REPETITION = stim.Circuit(
    "\n".join(
        [*(f"QUBIT_COORDS({q}, 0) {q}" for q in range(5)), f"X_ERROR({P}) 0 1 2 3 4", "M 0 1 2 3 4"]
        + [f"DETECTOR rec[-{q}] rec[-{q + 1}]" for q in range(1, 5)]
        + ["OBSERVABLE_INCLUDE(0) rec[-3]"]
    )
)


def gaps_of(circuit):
    return Gaps(from_stim(analysed(circuit, decompose=True)), ideal_detectors(circuit))


def test_the_gap_is_the_weight_of_the_complement_less_that_of_the_answer():
    events = packed(np.array([[0, 0, 0, 0], [1, 0, 0, 0], [0, 1, 0, 0], [1, 1, 0, 0]]))
    assert gaps_of(REPETITION)(events) == pytest.approx(ONE_FLIP_DB * np.array([5, 3, 1, 3]), 1e-4)


@pytest.mark.parametrize(("min_gap", "most_flips"), [(0, 2), (20, 1), (40, 0)])
def test_the_rate_and_the_share_kept(min_gap, most_flips):
    def chance(counts):
        return sum(math.comb(5, k) * P**k * (1 - P) ** (5 - k) for k in counts)

    right, wrong = chance(range(most_flips + 1)), chance(range(5 - most_flips, 6))
    grid = [CircuitExperiment(REPETITION, hardware="ideal")]
    [row] = stim_aod.compare(grid, min_gap=min_gap, max_shots=400_000, seed=1).rows
    assert row.rate.low < wrong / (right + wrong) < row.rate.high
    assert row.kept.value == pytest.approx(right + wrong, abs=0.006)  # Three deviations.
    at_20 = next(each for each in row.by_gap if each.min_gap == 20)
    assert at_20.kept.value == pytest.approx(chance([0, 1, 4, 5]), 0.01)


@pytest.mark.slow
def test_the_interval_of_the_share_kept_covers_it():
    job = DirectJob.of(CircuitExperiment(REPETITION, hardware="ideal"), Choice(min_gap=40))
    sampler = job.sampler()
    covered = 0
    for seed in range(200):
        counts = sampler.batch(50_000, np.random.default_rng(seed))
        [kept] = [point.kept for point in by_gap(counts) if point.min_gap == 40]
        covered += kept.low < P**5 + (1 - P) ** 5 < kept.high
    assert covered >= 182


@pytest.mark.parametrize(("basis", "ideal"), [("bell", 24), ("z", 0)])
def test_the_gap_never_sees_a_noiseless_last_round(basis, ideal):
    circuit = Experiment("surface-memory", d=5, basis=basis).circuit("fused")
    is_ideal, gaps = ideal_detectors(circuit), gaps_of(circuit)
    events = circuit.compile_detector_sampler(seed=0).sample(300)
    assert is_ideal.sum() == ideal and np.ptp(gaps(packed(events))) > 20
    assert (gaps(packed(events ^ is_ideal)) == gaps(packed(events))).all()


@pytest.mark.slow
@pytest.mark.parametrize("hardware", ["zoned", "lossy", "gemini"])
def test_a_gap_trades_shots_for_a_lower_rate(hardware):
    grid = stim_aod.experiments("surface-h", d=5, scheme="binary", hardware=hardware, basis="z")
    [row] = stim_aod.compare(grid, min_gap=25, max_shots=20_000, seed=0, free_movement=False).rows
    assert row.rate.high < row.by_gap[0].rate.low and row.kept.high < 1 == row.by_gap[0].kept.value


@pytest.mark.parametrize(
    ("gadget", "options", "words"),
    [
        ("surface-s", {}, "needs plain matching"),
        ("toric-swap", {}, "as on a torus"),
        ("iceberg-reflect", {}, "none has a gap"),
        ("surface-h", {"min_gap": -1}, "from 0 to"),
    ],
)
def test_where_there_is_no_gap_it_is_refused(gadget, options, words):
    with pytest.raises(InputError, match=words):
        stim_aod.compare([Experiment(gadget)], **{"min_gap": 5} | options)


@pytest.mark.slow
def test_other_estimators_say_why_they_cannot_serve(caplog):
    grid = [Experiment("surface-h", d=3)]
    stim_aod.compare(grid, min_gap=5, method="rare", max_shots=500)
    assert "discarded by their gap" in caplog.text
    with pytest.raises(InputError, match="discarded by their gap"):
        stim_aod.budget(grid, min_gap=5)


def test_a_scheme_has_the_same_colour_in_a_plot_of_gaps_as_in_others():
    def colours(schemes, **options):
        grid = stim_aod.experiments("surface-h", d=3, scheme=schemes)
        options |= {"max_shots": 2_000, "method": "direct", "free_movement": False, "seed": 0}
        axes = stim_aod.plot(stim_aod.compare(grid, **options)).axes[0]
        return {each.get_label(): each[0].get_color() for each in axes.containers}

    with_gaps = colours(["binary", "block"], min_gap=5)
    assert with_gaps == colours(["block", "binary"], min_gap=5)
    assert with_gaps["binary"] == styles_of(["binary"])["binary"].colour
