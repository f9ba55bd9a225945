"""Sums of real scores, kept in sinter's custom counts, which are whole and never negative."""

import math
import re
from collections import Counter

import numpy as np

from stim_aod.arrays import Floats

KEPT = "kept"  # Starts the keys of sums over all kept shots. The others are over the wrong ones.
_DIGITS = 12
_KEY = re.compile(r"([+-])(\d+)(?:\*(\d+))?(?:e(-?\d{1,3}))?")


def as_counts(scores: Floats, prefix: str = "") -> Counter[str]:
    """The sum of each column under `+j`, and of each product of two under `+j*k`.

    A key ends with its unit, as `e-24`, so that no sum is rounded away.
    """
    sums = {f"{j}": total for j, total in enumerate(scores.sum(axis=0).tolist())}
    sums |= {f"{j}*{k}": float(v) for (j, k), v in np.ndenumerate(scores.T @ scores) if j <= k}
    counts: Counter[str] = Counter()
    for key, value in sums.items():
        if abs(value) > 1e-280:
            power = (math.floor(math.log10(abs(value)) / _DIGITS) - 1) * _DIGITS
            counts[f"{prefix}{'+-'[value < 0]}{key}e{power}"] = round(abs(value) / 10.0**power)
    return counts


def moments(counts: Counter[str], columns: int, prefix: str = "") -> tuple[Floats, Floats]:
    """The sums and the products that the counts hold. A key with no unit is in 1e-12."""
    sums, products = np.zeros(columns), np.zeros((columns, columns))
    for key, count in sorted(counts.items()):  # So that a stored row gives the same last digit.
        match = _KEY.fullmatch(key, len(prefix)) if key.startswith(prefix) else None
        if match is None or max(int(match[2]), int(match[3] or 0)) >= columns:
            continue
        value = int(f"{match[1]}{count}") * 10.0 ** min(int(match[4] or -_DIGITS), 100)
        if match[3] is None:
            sums[int(match[2])] += value
        else:
            products[int(match[2]), int(match[3])] += value
    return sums, products + np.triu(products, 1).T
