"""Motion laws: how long a stroke takes, and where the tweezers are on the way."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class MotionLaw:
    """A trajectory from rest to rest, set by one hardware key."""

    key: str | None
    duration: Callable[[float, float], float]  # (length in µm, the key's value) → µs
    progress: Callable[[Any], Any]  # Share of the time → share of the length
    peak: float  # The greatest speed, over the mean speed
    # (length in µm, ωT) → the sum of the squared kicks, in µm², that a harmonic trap gives an atom
    # where the trajectory is not smooth. Their phases are taken as random.
    kicks: Callable[[Any, float], Any]


MOTION_LAWS = {
    # length = jt³/12, so α = (12λ/j)^(1/3).
    "constant-jerk": MotionLaw(
        "jerk_um_per_us3",
        lambda length, jerk: (12 * length / jerk) ** (1 / 3),
        lambda s: 3 * s**2 - 2 * s**3,
        1.5,
        lambda length, phase: 2 * (6 * length / phase**2) ** 2,
    ),
    # The key is the peak jerk, which is 60·length/t³ at both ends.
    "minimum-jerk": MotionLaw(
        "jerk_um_per_us3",
        lambda length, jerk: (60 * length / jerk) ** (1 / 3),
        lambda s: 10 * s**3 - 15 * s**4 + 6 * s**5,
        1.875,
        lambda length, phase: 2 * (60 * length / phase**3) ** 2,
    ),
    # Speed up for half the way, then brake: length = at²/4.
    "constant-acceleration": MotionLaw(
        "acceleration_um_per_us2",
        lambda length, acceleration: 2 * (length / acceleration) ** 0.5,
        lambda s: 2 * s**2 - 4 * (s > 0.5) * (s - 0.5) ** 2,
        2,
        lambda length, phase: 6 * (4 * length / phase**2) ** 2,
    ),
    "constant-speed": MotionLaw(
        "speed_um_per_us",
        lambda length, speed: length / speed,
        lambda s: s,
        1,
        lambda length, phase: 2 * (length / phase) ** 2,
    ),
    "instant": MotionLaw(None, lambda length, _: 0.0, lambda s: s, 0, lambda length, _: 0 * length),
}
