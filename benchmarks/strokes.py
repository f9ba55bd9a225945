"""The paper's Table 1, beside what replay measures and what no schedule can beat."""

from collections.abc import Iterator

import stim_aod
from benchmarks.pages import publish, table

DISTANCES = (3, 5, 9, 15)

Published = tuple[int | None, int | None, float | None]  # N, D and T, where the paper has a figure.


def run() -> None:
    header = ["d", "scheme", "N paper", "N", "N bound", "D paper", "D", "D bound", "T paper", "T"]
    rotations = [row for d in DISTANCES for row in _rotations(d)]
    publish("rotation", table(header, rotations))
    header = [name for name in header if name not in ("N bound", "T paper")]
    publish("fold", table(header, [row for d in DISTANCES for row in _folds(d)]))


def _rotations(d: int) -> Iterator[list[object]]:
    log = (d - 1).bit_length() - 1
    published: dict[str, Published] = {
        "sequential": (2 * d * (d - 1) + 2, 2 * (d**2 - 1) * d // 3, None),
        "block": (4 * (d - 1), 4 * (d - 1), 4.0 * (d - 1)),
        "binary": (3 * log + 4, 8 * d - 13, 16 * (d - 1) ** (1 / 3)),
        "trimmed": (None, None, None),
        "subdivided": (None, None, None),
    }
    for scheme, (n, length, time) in published.items():
        costs = stim_aod.rotate(d, scheme).check()
        yield [
            *(d, scheme, n or "", costs.strokes, costs.min_strokes),
            *(length or "", costs.distance, costs.min_distance),
            *(f"{time:.2f}" if time else "", f"{costs.jerk_time:.2f}"),
        ]


def _folds(d: int) -> Iterator[list[object]]:
    log = (d - 1).bit_length() - 1
    published = {
        "sequential": (4 * (d - 1) ** 2, 2 * d * (d - 1) * (2 * d - 1) // 3),
        "block": (10 * (d - 1) - 1, 12 * (d - 1)),
        "binary-compact": (d + 4 * log + 8, 12 * (d - 1)),
        "binary": (6 * log + 12, 16 * d - 18),
        "trimmed-compact": (None, None),
        "trimmed": (None, None),
    }
    corners_meet_and_part = 4 * (2 * d - 3)
    for scheme, (n, length) in published.items():
        costs = stim_aod.fold(2 * d - 1, scheme).check()
        yield [
            *(d, scheme, n or "", costs.strokes),
            *(length or "", costs.distance, corners_meet_and_part, f"{costs.jerk_time:.2f}"),
        ]
