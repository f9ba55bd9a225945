"""What `benchmarks/cultivation.py` sampled, at d=9 and a least gap of 40 dB."""

from typing import NamedTuple


class Attempts(NamedTuple):
    """How many attempts were made, how many were kept, and how many of those were wrong."""

    shots: int
    kept: int
    errors: int


# By preset and layout.
SAMPLED_ATTEMPTS = {
    ("paper", "diamond"): Attempts(120_000_000, 76_960_426, 170),
    ("paper", "square"): Attempts(30_000_000, 17_522_505, 86),
    ("uniform", "diamond"): Attempts(15_000_000, 7_719_646, 75),
    ("lossy", "diamond"): Attempts(8_000_000, 3_447_513, 20),
    ("zoned", "diamond"): Attempts(2_000_000, 442_211, 120),
    ("gemini", "diamond"): Attempts(5_000_000, 5_237, 62),
    ("harvard", "diamond"): Attempts(5_000_000, 4_820, 12),
}

# The error with real T gates over that with S gates, on four machines without loss: the highest
# ratio, and the lowest and the highest end of their intervals.
T_OVER_S = (1.2, 0.48, 1.7)
