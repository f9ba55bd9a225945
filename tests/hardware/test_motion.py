"""Each law's time, against the derivatives of its own trajectory."""

import numpy as np
import pytest

from stim_aod import Hardware
from stim_aod.hardware.motion import MOTION_LAWS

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
