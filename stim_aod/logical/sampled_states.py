"""What `benchmarks/cultivation.py` sampled, at d=9 and a least gap of 40 dB."""

from typing import NamedTuple


class Attempts(NamedTuple):
    """How many attempts were made, how many were kept, and how many of those were wrong."""

    shots: int
    kept: int
    errors: int


# By preset and layout.
SAMPLED_ATTEMPTS = {
    ("paper", "diamond"): Attempts(50_000_000, 32_063_262, 68),
    ("paper", "square"): Attempts(50_000_000, 29_301_648, 99),
    ("uniform", "diamond"): Attempts(20_000_000, 10_293_333, 108),
    ("lossy", "diamond"): Attempts(4_000_000, 1_719_415, 10),
    ("zoned", "diamond"): Attempts(1_961_745, 429_784, 119),
    ("gemini", "diamond"): Attempts(5_000_000, 5_394, 67),
    ("harvard", "diamond"): Attempts(1_000_000, 993, 2),
}

# The error with real T gates over that with S gates, on machines without loss: the value that is
# taken, and the lowest and highest ends of the machines' intervals.
T_OVER_S = (1.0, 0.48, 1.1)
