"""Sums of real scores, kept in sinter's custom counts, which are whole and never negative.

A key has a sign, a column or a product of two, and a unit. So `-0*2e-24` counts, in units of 1e-24,
what is taken away from the sum of the products of columns 0 and 2.
"""

import math
import re
from collections import Counter

import numpy as np

from stim_aod.arrays import Floats

KEPT = "kept"  # Starts the keys of sums over all kept shots. The others are over the wrong ones.

_DIGITS = 12  # A count has at least so many, and a unit's exponent is a multiple of this.
_NEGLIGIBLE = 1e-280
_HIGHEST_EXPONENT = 100  # So that no edited file overflows a float.
_KEY = re.compile(r"(?P<sign>[+-])(?P<one>\d+)(?:\*(?P<other>\d+))?(?:e(?P<exponent>-?\d{1,3}))?")


def as_counts(scores: Floats, prefix: str = "") -> Counter[str]:
    """The sum of each column of the scores, and of each product of two."""
    sums = {str(column): total for column, total in enumerate(scores.sum(axis=0).tolist())}
    for (one, other), total in np.ndenumerate(scores.T @ scores):
        if one <= other:
            sums[f"{one}*{other}"] = float(total)

    counts: Counter[str] = Counter()
    for name, total in sums.items():
        if abs(total) > _NEGLIGIBLE:
            sign = "-" if total < 0 else "+"
            exponent = (math.floor(math.log10(abs(total)) / _DIGITS) - 1) * _DIGITS
            counts[f"{prefix}{sign}{name}e{exponent}"] = round(abs(total) / 10.0**exponent)
    return counts


def moments(counts: Counter[str], columns: int, prefix: str = "") -> tuple[Floats, Floats]:
    """The sums and the matrix of products that the counts hold. A key with no unit is in 1e-12."""
    sums = np.zeros(columns)
    products = np.zeros((columns, columns))
    for key, count in sorted(counts.items()):  # So that a stored row gives the same last digit.
        match = _KEY.fullmatch(key, len(prefix)) if key.startswith(prefix) else None
        if match is None:
            continue
        place = tuple(int(column) for column in match.group("one", "other") if column)
        if max(place) >= columns:
            continue
        exponent = min(int(match["exponent"] or -_DIGITS), _HIGHEST_EXPONENT)
        signed_count = -count if match["sign"] == "-" else count
        target = sums if len(place) == 1 else products
        target[place] += signed_count * 10.0**exponent
    return sums, products + np.triu(products, 1).T
