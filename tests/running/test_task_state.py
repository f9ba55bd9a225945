"""Limits, seeds and the size of batches."""

import stim_aod


def test_a_seed_repeats_a_run_and_a_resumed_run_takes_new_shots(tmp_path):
    grid = stim_aod.experiments("surface-h", d=3, scheme="block", hardware="zoned")

    def errors(seed, shots=20_000, **options):
        return stim_aod.sweep(grid, seed=seed, max_shots=shots, **options)[0].errors

    first = errors(1, out=tmp_path / "r.csv")
    assert first == errors(1) != errors(2)
    assert errors(1, 40_000, out=tmp_path / "r.csv") != 2 * first


def test_a_precision_stops_a_task_or_is_missed_aloud(caplog):
    grid = stim_aod.experiments("surface-h", d=3, scheme="block", hardware="zoned")
    rate = stim_aod.Comparison(stim_aod.sweep(grid, precision=0.1, seed=0)).rows[0].rate
    assert 1.07 < rate.high / rate.value <= 1.1 and not caplog.text
    stim_aod.sweep(grid, precision=0.1, max_shots=500)
    assert "before a precision of 0.1" in caplog.text


def test_the_reference_takes_a_looser_precision():
    grid = stim_aod.experiments("surface-h", d=3, scheme="binary")
    [row] = stim_aod.compare(grid, method="direct", precision=0.05, seed=0).rows
    assert row.rate.high < 1.05 * row.rate.value
    assert 1.07 < row.free_rate.high / row.free_rate.value < 1.15
