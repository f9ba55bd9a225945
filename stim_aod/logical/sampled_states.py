"""What `benchmarks/cultivation.py` sampled, at d=9."""

from typing import NamedTuple

USUAL_GAP_DB = 40


class Attempts(NamedTuple):
    """Some attempts at cultivation.

    Attributes:
        shots: How many were made.
        by_gap: For some least gaps in dB, how many were kept, and how many of those were wrong.
            The gaps are 0, the usual one, and those that a factory tries.
    """

    shots: int
    by_gap: dict[int, tuple[int, int]]


# By preset and layout.
SAMPLED_ATTEMPTS = {
    ("paper", "diamond"): Attempts(
        120_000_000,
        {
            0: (78_830_588, 16_523),
            40: (76_960_426, 170),
            55: (72_605_449, 123),
            75: (66_898_361, 91),
        },
    ),
    ("paper", "square"): Attempts(
        30_000_000,
        {0: (17_935_869, 3_474), 40: (17_522_505, 86), 60: (16_171_487, 58), 75: (15_175_588, 46)},
    ),
    ("uniform", "diamond"): Attempts(
        15_000_000,
        {0: (7_924_415, 1_954), 40: (7_719_646, 75), 55: (7_224_348, 64), 75: (6_527_994, 58)},
    ),
    ("lossy", "diamond"): Attempts(
        8_000_000,
        {0: (3_578_620, 846), 40: (3_447_513, 20), 50: (3_298_589, 14), 70: (2_721_590, 3)},
    ),
    ("zoned", "diamond"): Attempts(
        2_000_000,
        {
            0: (545_668, 1_621),
            30: (495_575, 180),
            40: (442_211, 120),
            55: (302_059, 47),
            60: (248_341, 28),
        },
    ),
    ("gemini", "diamond"): Attempts(
        5_000_000, {0: (43_784, 2_915), 5: (41_192, 2_169), 20: (29_008, 752), 40: (5_237, 62)}
    ),
    ("harvard", "diamond"): Attempts(
        5_000_000,
        {
            0: (78_259, 2_707),
            5: (71_693, 2_031),
            20: (41_528, 437),
            35: (10_694, 24),
            40: (4_820, 12),
        },
    ),
}

# The error with real T gates over that with S gates, on four machines without loss: the highest
# ratio, and the lowest and the highest end of their intervals.
T_OVER_S = (1.2, 0.48, 1.7)
