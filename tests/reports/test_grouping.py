"""Only true schemes are ranked, and every stored row is shown or accounted for."""

import itertools
from collections import Counter

import numpy as np
import pytest
import sinter
import stim

import stim_aod
from stim_aod import CircuitExperiment, Comparison, Experiment, Schedule, Stroke, experiments
from stim_aod.estimators.sums import as_counts, moments
from stim_aod.experiment.identity import setting_of

_ids = itertools.count()


def stats(scheme, errors, decoder="pymatching", shots=10**6, counts=(), **metadata):
    return sinter.TaskStats(
        strong_id=f"{next(_ids):08x}",
        decoder=decoder,
        json_metadata={"gadget": "g", "d": 3, "scheme": scheme, **metadata},
        shots=shots,
        errors=errors,
        custom_counts=Counter(dict(counts)),
    )


def shared(errors, gap, names="ab"):
    noise = np.random.default_rng(0).normal(1, 0.001, errors)
    counts = as_counts(np.column_stack([np.ones(errors), (1 + gap) * noise]))
    own = {"members": [{"scheme": name} for name in names], "models": "m", "moments": 2}
    return stats("|".join(names), errors, counts=counts, estimator="reweight", **own)


def test_decoders_are_not_ranked_against_each_other():
    result = Comparison([stats("block", 2000), stats("binary", 1000, "bposd")])
    assert len(result.rows) == 2 and [v.winner for v in result.verdicts] == [None, None]
    assert "not ranked" in str(result)


def test_an_edited_schedule_is_another_row():
    mine = [stats("mine", 1005, schedule="old"), stats("mine", 1500, schedule="new")]
    result = Comparison([stats("block", 1000), *mine])
    [verdict] = result.verdicts
    assert len(result.rows) == 3 and verdict.winner is None
    assert verdict.tied == ("mine (schedule=old)",)


def test_rows_with_the_same_metadata_and_different_circuits_are_both_shown():
    assert len({row.scheme for row in Comparison([stats("a", 5), stats("a", 50)]).rows}) == 2


def test_a_weak_shared_row_is_shown_with_wide_intervals():
    result = Comparison([shared(20, 0.5), stats("c", 18), stats("d", 500)])
    rows = {row.scheme: row for row in result.rows}
    plain = Comparison([stats("a", 20)]).rows[0].rate
    assert rows.keys() == set("abcd") and rows["a"].rate.high > 1.1 * plain.high
    assert set(result.verdicts[0].tied) == {"a", "b"} and "widened" in str(result)


@pytest.mark.parametrize(("gap", "winner"), [(0.002, None), (0.02, "a")])
def test_a_gap_within_the_shared_decoders_bias_is_a_tie(gap, winner):
    result = Comparison([shared(5000, gap)])
    assert result.rows[1].ratio.low > 1 and result.verdicts[0].winner == winner


def test_rows_that_are_not_in_the_table_are_in_its_notes():
    everything = [shared(100, 0.1), stats("a", 10**4, shots=10**8), stats("free-movement", 7, d=5)]
    result = Comparison(everything)
    assert [row.method for row in result.rows] == ["direct", "reweight"]
    assert ["1.00e-04" in result.notes[0], "7.00e-06" in result.notes[1]] == [True, True]


def test_the_baseline_goes_with_its_setting():
    free = [stats("free-movement", 7), stats("free-movement", 3, d=5)]
    rows = Comparison([stats("a", 10), stats("a", 20, d=5), *free]).rows
    assert [row.free_rate.value for row in rows] == pytest.approx([7e-6, 3e-6])


def test_each_floor_keeps_its_own_free_movement():
    logical = {"encode": True}
    result = Comparison(
        [
            stats("a", 50, **logical),
            stats("free-movement", 7, **logical),
            stats("a", 40, floor="2x2", **logical),
            stats("free-movement", 9, floor="2x2", **logical),
            stats("a", 30, floor="4x1", **logical),
        ]
    )
    assert not result.notes and len(result.verdicts) == 1
    assert [row.free_rate.value for row in result.rows] == pytest.approx([7e-6, 9e-6, 7e-6])
    assert "(free movement, stack)" in str(result) and "(free movement, 2x2)" in str(result)
    axes = stim_aod.plot(result).axes[0]
    drawn = {bars.get_label(): list(bars[0].get_ydata()) for bars in axes.containers}
    assert drawn["free movement, stack"] == pytest.approx([7e-6, 7e-6])
    assert drawn["free movement, 2x2"] == pytest.approx([9e-6])


def test_another_revision_is_another_setting():
    assert len(Comparison([stats("a", 10), stats("b", 99, revision=2)]).verdicts) == 2


def test_every_option_of_an_own_circuit_is_in_its_identity():
    circuit = stim.Circuit("QUBIT_COORDS(0, 0) 0\nQUBIT_COORDS(5, 0) 1\nTICK[a]\nCZ 0 1\nTICK[b]")
    hop, jump = (Schedule([(0, 0)], [Stroke([0], [0], (0, n))]) for n in (1, 2))
    base = {"schedule": hop, "at": "a", "label": "mine"}
    changes = [{}, {"at": "b"}, {"schedule": jump}, {"targets": "sites"}, {"scheme": "sequential"}]
    found = [CircuitExperiment(circuit, **base | c).metadata for c in [*changes, {"gate_noise": 0}]]
    assert len(set(map(str, found))) == 6
    assert setting_of(found[0]) == setting_of(found[1]) != setting_of(found[5])


@pytest.mark.slow
def test_schemes_and_their_baseline_share_one_decoder():
    result = stim_aod.compare(experiments("surface-s", d=3, rounds=1), max_shots=100)
    assert {each.decoder for each in result.stats} == {"aod-matching"}


@pytest.mark.slow
def test_the_strokes_of_the_rounds_are_shown():
    experiment = Experiment("toric-swap", rounds=2)
    result = stim_aod.compare([experiment], max_shots=10, free_movement=False)
    total = experiment.movement.strokes + 4 * experiment.round_movement.strokes
    assert result.rows[0].metadata["total_strokes"] == total > experiment.movement.strokes
    assert "with rounds" in str(result)


@pytest.mark.parametrize("scale", [1e-40, 1e-12, 1, 1e9])
def test_stored_sums_keep_their_digits(scale):
    scores = np.random.default_rng(0).normal(size=(50, 3)) * scale
    sums, products = moments(as_counts(scores[:20]) + as_counts(scores[20:]), 3)
    np.testing.assert_allclose(sums, scores.sum(axis=0), rtol=1e-9)
    np.testing.assert_allclose(products, scores.T @ scores, rtol=1e-9)


def test_stored_sums_do_not_depend_on_the_order_of_their_keys():
    scores = np.random.default_rng(0).normal(size=(100, 3)) * np.logspace(-2, 2, 100)[:, None]
    counts = sum((as_counts(row[None]) for row in scores), Counter())
    backwards = Counter(dict(reversed(counts.items())))
    for ours, theirs in zip(moments(counts, 3), moments(backwards, 3)):
        assert (ours == theirs).all()
