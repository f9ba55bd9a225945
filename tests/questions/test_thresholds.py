"""Thresholds, against plain scans."""

import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
import sinter
import stim
from samples import rate_of

import stim_aod
from stim_aod import Experiment, Hardware, InputError, Interval
from stim_aod.estimators.statistics import per_step
from stim_aod.questions.thresholds import crossing_of

QUICK = {"max_errors": 300, "max_shots": 20_000, "seed": 0}


def test_a_rate_is_shared_among_steps_that_can_undo_each_other():
    eight_flips = (1 - (1 - 2 * 0.01) ** 8) / 2
    assert per_step(Interval(*[eight_flips] * 3), 8, 1) == pytest.approx([0.01] * 3)
    assert float(Interval(0.2, 0.1, 0.3)) == 0.2


@pytest.mark.slow
def test_the_threshold_is_that_of_a_plain_sinter_scan():
    """Stim's memory has the same noise, but for its idle layers."""
    keys = dict.fromkeys(
        ["one_qubit_error", "two_qubit_error", "reset_error", "readout_error"], 5e-3
    )
    machine = Hardware.preset("ideal").updated(**keys)
    [row] = stim_aod.threshold("surface-memory", d=[3, 5, 7], basis="z", hardware=machine).rows
    names = (
        "after_clifford_depolarization after_reset_flip_probability before_measure_flip_probability"
    )
    ps, rate = [0.009, 0.011, 0.013, 0.015], {}
    for d in 5, 7:
        for p in ps:
            noise = dict.fromkeys(names.split(), p)
            circuit = stim.Circuit.generated(
                "surface_code:rotated_memory_z", distance=d, rounds=d, **noise
            )
            sampler = circuit.compile_detector_sampler(seed=len(rate))
            events, flips = sampler.sample(40_000, separate_observables=True)
            model = circuit.detector_error_model(decompose_errors=True)
            guesses = sinter.predict_observables(dem=model, dets=events, decoder="pymatching")
            rate[d, p] = np.mean(guesses != flips)
    gaps = [math.log(rate[7, p] / rate[5, p]) for p in ps]
    crossing = math.exp(np.interp(0, gaps, np.log(ps))) / 5e-3
    assert row.threshold.low < crossing < row.threshold.high
    assert row.threshold.value == pytest.approx(crossing, rel=0.08)


@pytest.mark.slow
def test_a_threshold_along_a_time_lies_between_helping_and_not(cli):
    command = "threshold surface-h -d 3 5 --scheme binary --rounds 1 --basis z --key t2_us"
    [row] = json.loads(cli(f"{command} --max-errors 1000 --seed 0 --json").out)
    assert row["threshold_low"] < row["threshold"] < row["threshold_high"] < row["value"]
    assert row["lambda_low"] > 1 and "third" in row["note"]
    for factor in 0.6, 2:
        machine = Hardware.preset("paper").updated(t2_us=factor * row["threshold"])
        small, large = (
            rate_of(Experiment("surface-h", d=d, rounds=1, basis="z", hardware=machine))
            for d in (3, 5)
        )
        assert (large.value < small.value) == (factor > 1)


@pytest.mark.slow
def test_curves_that_do_not_cross_give_no_threshold():
    [row] = stim_aod.threshold("surface-memory", d=[3, 5], key="transfer_error", **QUICK).rows
    assert row.to_dict()["threshold"] is None and "no effect" in row.note
    options = {"d": [3, 5], "key": "one_qubit_error", "hardware": "ideal", "basis": "z"}
    result = stim_aod.threshold("surface-memory", **options, max_shots=500, seed=0)
    assert result.rows[0].threshold is None and "do not cross" in result.rows[0].note
    captions = " ".join(" ".join(each.get_text().split()) for each in stim_aod.plot(result).texts)
    assert "No threshold was found" in captions and "band" not in captions


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"d": 3}, "two or more"),
        ({"key": "pulses"}, "no better"),
        ({"p": 0.1, "key": "p"}, "itself"),
    ],
)
def test_a_threshold_refuses(options, words):
    with pytest.raises(InputError, match=words):
        stim_aod.threshold("surface-memory", **options)


def test_a_threshold_has_three_distances_unless_two_are_asked_for():
    idle = stim.Circuit("R 0\nTICK")
    options = {"encode": True, "scheme": "binary", "key": "t2_us", "max_shots": 10}
    options |= {"hardware": "uniform", "method": "direct"}
    [usual] = stim_aod.threshold(idle, **options).rows
    [asked] = stim_aod.threshold(idle, d=[3, 5], **options).rows
    assert (list(usual.curves), list(asked.curves)) == ([3, 5, 7], [3, 5])


def test_a_crossing_is_found_where_two_known_curves_meet():
    """The odds are (p/0.01)² and (p/0.01)³ times a common factor, so they meet at p = 0.01."""

    def curve(power):
        odds = [0.1 * (p / 0.01) ** power for p in values]
        return [SimpleNamespace(errors=1e6 * o / (1 + o), shots=1e6, discards=0) for o in odds]

    values = [0.006, 0.008, 0.011, 0.013]
    value, low, high = crossing_of(values, curve(2), curve(3))
    assert value == pytest.approx(0.01, rel=1e-4) and 0.0099 < low < value < high < 0.0101


@pytest.mark.slow
def test_the_scan_leaves_the_rare_rates_at_the_machines_own_value_alone():
    """So few plain shots would see next to no failure, and leave Λ without an upper end."""
    options = {"d": [3, 5], "scheme": "binary", "rounds": 1, "basis": "z", "key": "two_qubit_error"}
    [row] = stim_aod.threshold("unrotated-h", **options, method="rare", max_shots=1_000).rows
    assert 0 < row.round_error.high < 2 * row.round_error.low
    assert row.suppression.high < 3 * row.suppression.low
