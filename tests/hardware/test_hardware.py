import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stim_aod import Hardware, InputError, auto_scheme, rotate
from stim_aod.hardware import channels
from stim_aod.hardware.motion import MOTION_LAWS
from stim_aod.hardware.presets import PRESETS

IDEAL = Hardware.preset("ideal")


@pytest.mark.parametrize(
    ("motion", "key", "derivative"),
    [
        ("constant-jerk", "jerk_um_per_us3", 3),
        ("minimum-jerk", "jerk_um_per_us3", 3),
        ("constant-acceleration", "acceleration_um_per_us2", 2),
        ("constant-speed", "speed_um_per_us", 1),
    ],
)
def test_a_strokes_time_gives_its_trajectory_the_stated_peak(motion, key, derivative):
    us, samples = IDEAL.updated(motion=motion, spacing_um=4, **{key: 0.02}).stroke_us(7), 2000
    path = [28 * MOTION_LAWS[motion].progress(i / samples) for i in range(samples + 1)]
    assert (path[0], path[-1]) == (0, pytest.approx(28))
    peak = np.abs(np.diff(path, derivative)).max() / (us / samples) ** derivative
    assert peak == pytest.approx(0.02, rel=0.01)


def test_presets_reproduce_their_sources():
    assert Hardware.preset("paper").stroke_us(55 / 5) == pytest.approx(200, rel=0.02)
    assert Hardware.preset("zoned").stroke_us(9) == pytest.approx(math.sqrt(27 / 0.00275))


@given(st.floats(1, 1e7), st.floats(0.01, 2), st.floats(0, 1e8))
def test_idling_is_the_twirled_damping_channel(t1, share, us):
    hardware = IDEAL.updated(t1_us=t1, t2_us=share * t1)
    px = -math.expm1(-us / t1) / 4
    pz = -math.expm1(-us / (share * t1)) / 2 - px
    found = channels.pauli_probabilities(channels.idle(hardware, us))
    assert found == pytest.approx([px, px, pz], rel=1e-6, abs=1e-15)
    assert found.sum() <= 0.75 + 1e-12


@given(st.floats(0, 0.4), st.floats(1, 100))
def test_a_biased_error_has_its_total_and_its_bias(p, bias):
    expected = np.array([1, 1, bias]) * p / (2 + bias)
    assert channels.pauli_probabilities(channels.pauli_means(p, bias)) == pytest.approx(
        expected, abs=1e-12
    )


def test_transport_starts_linear_and_ends_fully_mixed():
    hardware = IDEAL.updated(transport_error_per_us=1e-6, transport_z_bias=8)
    short, long = (
        channels.pauli_probabilities(channels.transport(hardware, t)) for t in (10, 1e12)
    )
    assert short == pytest.approx([1e-6, 1e-6, 8e-6], rel=1e-4)
    assert long == pytest.approx([0.25] * 3)


@pytest.mark.parametrize("name", PRESETS)
def test_a_printed_preset_reads_back_and_gives_a_source_for_each_value(name, tmp_path):
    text = Hardware.preset(name).to_toml()
    (tmp_path / "mine.toml").write_text(text)
    assert Hardware.from_file(tmp_path / "mine.toml") == Hardware.preset(name)
    values = [line for line in text.splitlines()[2:] if line and not line.startswith("#")]
    marks = "assumption", "ZAC", "arXiv", "bloqade"
    assert all(any(word in v for word in marks) for v in values) and values


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"t2": 5}, "did you mean 't2_us'"),
        ({"t2_us": math.nan}, "t2_us must be a number"),
        ({"transfer_us": -1}, "at least 0"),
        ({"transfer_error": True}, "must be a number"),
        ({"t1_us": 10, "t2_us": 21}, "twice t1_us"),
        ({"motion": "constant-speed"}, "needs speed_um_per_us"),
    ],
)
def test_bad_values(changes, message):
    with pytest.raises(InputError, match=message):
        IDEAL.updated(**changes)


@pytest.mark.slow
def test_auto_follows_the_dominant_noise():
    def costs(scheme):
        return rotate(15, scheme).check()

    named = [
        costs(name + hold) for name in ("block", "binary", "trimmed") for hold in ("", "+hold")
    ]
    idle = costs(auto_scheme("rotate", 15, IDEAL.updated(t2_us=1e6)))
    transfer = costs(auto_scheme("rotate", 15, IDEAL.updated(transfer_error=1e-3)))
    assert idle.jerk_time <= min(each.jerk_time for each in named) < transfer.jerk_time
    assert transfer.mean_transfers <= min(each.mean_transfers for each in named)
