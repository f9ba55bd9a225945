"""The upper tail of the failing shots' weights, from a histogram that adds up across batches.

The danger of weighted shots is a heavy weight that has not been drawn yet. The tail says how heavy
a one an interval must allow for, and when the weights cannot be trusted at all.
"""

import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats

_BINS_PER_OCTAVE = 2
_KEY = re.compile(r"w(-?\d{1,4})")
_HIGHEST_BIN = 200  # So that no edited file overflows a float.
_LEAST_TAIL = 20  # The fewest weights to which a shape is fitted.

LEAST_ERRORS = 30  # Effective ones. With fewer, the weights are doubted.
DOUBTED_REACH = 10  # What doubted weights allow an unseen failure, in the heaviest one seen.
_HEAVY_SHAPE = 0.7  # Past this, a mean of weights converges too slowly to be of use.
_HEAVY_SHARE = 0.1  # Of the total, for one weight.


class Tail(NamedTuple):
    """The weights of a row's failures.

    Attributes:
        failures: How many there are.
        largest: The top of the highest bin.
        pareto_k: The tail's shape, or NaN if it is short. Weights have a variance if it is below
            ½, and a mean if it is below 1.
    """

    failures: int
    largest: float
    pareto_k: float

    def doubt(self, effective_errors: float, total: float) -> str | None:
        """Why weights with this tail and this sum cannot be trusted, if they cannot."""
        is_lopsided = self.largest > _HEAVY_SHARE * total
        if effective_errors < LEAST_ERRORS or (is_lopsided and math.isnan(self.pareto_k)):
            return "the weighted shots had too few effective errors"
        if is_lopsided and self.pareto_k > _HEAVY_SHAPE:
            return f"the shots' weights have a heavy tail (Pareto k = {self.pareto_k:.2f})"
        return None


def histogram(weights: Floats) -> Counter[str]:
    """Under `wi`, the count of weights up to 2^(i/2) and above the bin before."""
    bins = np.ceil(np.log2(weights) * _BINS_PER_OCTAVE).astype(np.int64)
    indices, counts = np.unique(bins, return_counts=True)
    return Counter({f"w{index}": count for index, count in zip(indices, counts.tolist())})


def tail_of(counts: Counter[str]) -> Tail:
    """The tail of the histogram among a row's custom counts."""
    bins = {}
    for key, count in counts.items():
        match = _KEY.fullmatch(key)
        if match and count > 0:
            bins[int(match[1])] = count
    if not bins:
        return Tail(0, 0, math.nan)
    failures = sum(bins.values())
    highest = max(bins)
    largest = 2 ** (min(highest, _HIGHEST_BIN) / _BINS_PER_OCTAVE)

    tail_size = int(min(failures / 5, 3 * math.sqrt(failures)))
    if tail_size < _LEAST_TAIL:
        return Tail(failures, largest, math.nan)
    places: list[float] = []  # Of the tail's weights and one more, spread evenly over their bins.
    for top in sorted(bins, reverse=True):
        wanted = min(bins[top], tail_size + 1 - len(places))
        places += [top - (index + 0.5) / bins[top] for index in range(wanted)]
    ascending = 2 ** ((np.array(places[::-1]) - highest) / _BINS_PER_OCTAVE)
    return Tail(failures, largest, _pareto_k(ascending[1:] - ascending[0]))


def _pareto_k(excesses: Floats) -> float:
    """The shape of a generalized Pareto law for ascending values, by Zhang and Stephens (2009).

    Given θ, which is minus the shape over the scale, the likeliest shape has a closed form. Their
    estimate of θ is its mean over a grid, weighted by the likelihood.
    """
    count = len(excesses)
    points = 30 + int(math.sqrt(count))
    offsets = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    thetas = 1 / excesses[-1] + offsets / (3 * excesses[count // 4])
    shapes = np.log1p(-thetas[:, None] * excesses).mean(axis=1)
    log_likelihoods = count * (np.log(-thetas / shapes) - shapes - 1)
    theta = np.average(thetas, weights=np.exp(log_likelihoods - log_likelihoods.max()))
    return float(np.log1p(-theta * excesses).mean())
