"""The upper tail of the failing shots' weights, from a histogram that adds up across batches."""

import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats

PLAIN_SHARE = 0.01  # Of the shots get no path, so that no failure is out of reach.
PAIRED = "paired"  # A custom count, which marks the rows whose paths have pairs.

_BINS_PER_OCTAVE = 2
_KEY = re.compile(r"w(-?\d{1,4})")
_LEAST_TAIL = 20
_LEAST_ERRORS = 30
_HEAVY_K, _HEAVY_SHARE = 0.7, 0.1
_DOUBTED_REACH = 10


class Tail(NamedTuple):
    failures: int
    largest: float  # The top of the highest bin.
    pareto_k: float  # Weights have a variance up to ½, and a mean below 1. NaN for a short tail.

    def doubt(self, effective_errors: float, total: float) -> str | None:
        """Why weights with this tail and this sum cannot be trusted, if they cannot."""
        is_lopsided = self.largest > _HEAVY_SHARE * total
        if effective_errors < _LEAST_ERRORS or (is_lopsided and math.isnan(self.pareto_k)):
            return "the weighted shots had too few effective errors"
        if is_lopsided and self.pareto_k > _HEAVY_K:
            return f"the shots' weights have a heavy tail (Pareto k = {self.pareto_k:.2f})"
        return None

    def next_weight(self, *, doubted: bool, has_pairs: bool = False) -> float:
        """The weight that an interval allows one unseen failure: more, the heavier the tail.

        Paths with several pairs are heavy, and too rare to show in the fitted shape.
        """
        if doubted or math.isnan(self.pareto_k):
            return _DOUBTED_REACH * self.largest
        return float(self.largest * 4 ** (1 if has_pairs else min(1, max(0, self.pareto_k))))


def histogram(weights: Floats) -> Counter[str]:
    """The count of weights up to 2^(i/2), and above the bin before, under `wi`."""
    bins, counts = np.unique(np.ceil(np.log2(weights) * _BINS_PER_OCTAVE), return_counts=True)
    return Counter(
        {f"w{each:.0f}".replace("w-0", "w0"): n for each, n in zip(bins, counts.tolist())}
    )


def tail_of(counts: Counter[str]) -> Tail:
    found = ((_KEY.fullmatch(key), count) for key, count in counts.items())
    bins = sorted(((int(match[1]), n) for match, n in found if match and n > 0), reverse=True)
    total = sum(count for _, count in bins)
    if not total:
        return Tail(0, 0, math.nan)
    size = int(min(total / 5, 3 * math.sqrt(total)))
    places: list[float] = []
    for top, count in bins:  # A bin's weights are taken to be evenly spread.
        places += [top - (i + 0.5) / count for i in range(min(count, size + 1 - len(places)))]
    weights = 2 ** ((np.array(places) - bins[0][0]) / _BINS_PER_OCTAVE)
    k = _pareto_k(weights[-2::-1] - weights[-1]) if size >= _LEAST_TAIL else math.nan
    return Tail(total, 2 ** (min(bins[0][0], 200) / _BINS_PER_OCTAVE), k)


def _pareto_k(excesses: Floats) -> float:
    """The shape of a generalized Pareto law for ascending values, by Zhang and Stephens (2009)."""
    count = len(excesses)
    points = 30 + int(math.sqrt(count))
    offsets = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    rates = 1 / excesses[-1] + offsets / (3 * excesses[count // 4])
    shapes = np.log1p(-rates[:, None] * excesses).mean(axis=1)
    likelihoods = count * (np.log(-rates / shapes) - shapes - 1)
    rate = np.average(rates, weights=np.exp(likelihoods - likelihoods.max()))
    return float(np.log1p(-rate * excesses).mean())
