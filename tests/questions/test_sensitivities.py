"""The gain from each hardware key, against direct runs."""

import pytest
from samples import rate_of

import stim_aod
from stim_aod import Experiment, Hardware

NOISY = Hardware.preset("paper").updated(noise_scale=3)


@pytest.mark.slow
def test_gains_are_those_of_direct_runs():
    options = {"d": 3, "rounds": 1, "scheme": "binary"}
    result = stim_aod.sensitivity("surface-h", hardware=NOISY, max_errors=6_000, seed=0, **options)
    gains = {row.key: row.gain for row in result.rows}
    assert list(gains.values()) == sorted(gains.values(), reverse=True)
    assert {"jerk_um_per_us3", "t2_us", "spacing_um"} < gains.keys()
    assert any("members" in each.json_metadata for each in result.stats)
    own = rate_of(Experiment("surface-h", hardware=NOISY, **options), max_errors=20_000)
    for key, value in ("transport_error_per_us", 5e-6), ("jerk_um_per_us3", 16e-5):
        better = Experiment("surface-h", hardware=NOISY.updated(**{key: value}), **options)
        direct = own.value / rate_of(better, max_errors=20_000).value
        assert gains[key].value == pytest.approx(direct, rel=0.06)
    [axes] = stim_aod.plot(result).axes
    assert len(axes.patches) == len(gains)


@pytest.mark.slow
def test_loss_and_whole_channels_count_as_keys():
    options = {"d": 3, "rounds": 1, "hardware": ["lossy", "gemini"], "max_shots": 300}
    result = stim_aod.sensitivity("surface-memory", **options)
    values = {(row.metadata["hardware"], row.key): row.value for row in result.rows}
    assert values["lossy", "two_qubit_loss"] == 5.4e-4 and len(values["gemini", "move_error"]) == 3
    assert "spacing_um cannot be made twice as good" in str(result)
