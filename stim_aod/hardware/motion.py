"""Motion laws: how long a stroke takes, and where the tweezers are on the way."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from stim_aod.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class MotionLaw:
    """A trajectory from rest to rest, set by one hardware key.

    Attributes:
        key: The hardware key that limits it.
        duration: From a length in µm and that key's value, the time in µs.
        progress: From the share s of the time, the share of the length. It takes arrays too.
        peak: The greatest speed, over the mean speed.
        kicks: Wherever the trajectory is not smooth, it kicks an atom away from the middle of its
            harmonic trap. From the lengths in µm and the trap's phase ωT over the whole time, this
            gives the sum of the squared kicks in µm². Their phases are taken as random.
    """

    key: str | None
    duration: Callable[[float, float], float]
    progress: Callable[[Any], Any]
    peak: float
    kicks: Callable[[Floats, float], Floats]


MOTION_LAWS = {
    # length = jt³/12, so α = (12λ/j)^(1/3).
    "constant-jerk": MotionLaw(
        key="jerk_um_per_us3",
        duration=lambda length, jerk: (12 * length / jerk) ** (1 / 3),
        progress=lambda s: 3 * s**2 - 2 * s**3,
        peak=1.5,
        kicks=lambda length, phase: 2 * (6 * length / phase**2) ** 2,
    ),
    # The key is the peak jerk, which is 60·length/t³ at both ends.
    "minimum-jerk": MotionLaw(
        key="jerk_um_per_us3",
        duration=lambda length, jerk: (60 * length / jerk) ** (1 / 3),
        progress=lambda s: 10 * s**3 - 15 * s**4 + 6 * s**5,
        peak=1.875,
        kicks=lambda length, phase: 2 * (60 * length / phase**3) ** 2,
    ),
    # Speed up for half the way, then brake: length = at²/4.
    "constant-acceleration": MotionLaw(
        key="acceleration_um_per_us2",
        duration=lambda length, acceleration: 2 * (length / acceleration) ** 0.5,
        progress=lambda s: 2 * s**2 - 4 * (s > 0.5) * (s - 0.5) ** 2,
        peak=2,
        kicks=lambda length, phase: 6 * (4 * length / phase**2) ** 2,
    ),
    "constant-speed": MotionLaw(
        key="speed_um_per_us",
        duration=lambda length, speed: length / speed,
        progress=lambda s: s,
        peak=1,
        kicks=lambda length, phase: 2 * (length / phase) ** 2,
    ),
    "instant": MotionLaw(
        key=None,
        duration=lambda length, _: 0.0,
        progress=lambda s: s,
        peak=0,
        kicks=lambda length, _: 0 * length,
    ),
}
