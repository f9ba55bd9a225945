"""Stim's Pauli channels as faults: independent ones where that is exact."""

from functools import cache
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints

# A Pauli on one atom is two bits. On two atoms, the second's bits stand above the first's.
PAULI_BITS = {"I": 0, "X": 1, "Z": 2, "Y": 3}
PAULI_CHANNELS = (
    *("X_ERROR", "Y_ERROR", "Z_ERROR"),
    *("DEPOLARIZE1", "DEPOLARIZE2", "PAULI_CHANNEL_1", "PAULI_CHANNEL_2"),
)

_MILD = 0.02  # Below this total, exclusive faults differ from independent ones by 1% at most.
_ROUNDING = 1e-12  # A mean that is this small beside the largest is taken for 0.


class Channel(NamedTuple):
    """A Pauli channel as a list of faults.

    Attributes:
        paulis: Each fault's Pauli, as bits.
        probabilities: The probability that the channel applies that Pauli in all.
        means: The Poisson means with which independent faults make up the channel exactly. They
            are None if no such means exist, and the faults then exclude each other.
    """

    paulis: Ints
    probabilities: Floats
    means: Floats | None

    @property
    def is_independent(self) -> bool:
        return self.means is not None

    @property
    def is_mild(self) -> bool:
        """Whether independent faults of the same probabilities differ from it only slightly."""
        return bool(self.probabilities.sum() <= _MILD)


@cache
def channel_of(name: str, arguments: tuple[float, ...]) -> Channel:
    """The faults of one of the `PAULI_CHANNELS`, with these arguments.

    Examples:
        >>> channel_of("DEPOLARIZE1", (0.3,)).is_independent
        True
        >>> channel_of("PAULI_CHANNEL_1", (0.1, 0, 0.1)).is_independent  # X and Z, but never both.
        False
    """
    probabilities = _probability_of_each_pauli(name, arguments)
    means = _independent_means(probabilities)
    if means is None:
        paulis = np.flatnonzero(probabilities)
        return Channel(paulis, probabilities[paulis], None)
    paulis = np.flatnonzero(means > _ROUNDING * means.max())
    return Channel(paulis, probabilities[paulis], means[paulis])


def _probability_of_each_pauli(name: str, arguments: tuple[float, ...]) -> Floats:
    """A table by the Paulis' bits, with 0 for the identity."""
    in_stims_order = [PAULI_BITS[letter] for letter in "IXYZ"]
    if name.endswith("2"):
        paulis = [first + 4 * second for first in in_stims_order for second in in_stims_order][1:]
    elif name.endswith("1"):
        paulis = in_stims_order[1:]
    else:
        paulis = [PAULI_BITS[name[0]]]
    probabilities = np.zeros(16 if name.endswith("2") else 4)
    # The Paulis either have an argument each, or share one equally.
    probabilities[paulis] = np.array(arguments) * len(arguments) / len(paulis)
    return probabilities


def _independent_means(probabilities: Floats) -> Floats | None:
    """The means m(P) of independent faults that make up the channel, or None if there are none.

    Let s·P be the parity of the bits that s and P share. The channel gives (−1)^(s·P) the average
    f(s) = 1 − 2 Σ p(P), summed over the P with s·P odd. Independent faults give it exp(−2 Σ m(P)),
    over the same P. A Walsh–Hadamard transform solves that for m(P) = mean of (−1)^(s·P) ln f(s),
    over all s. So every f(s) must be positive, and no m(P) may be negative.
    """
    is_odd = _parities(len(probabilities))
    decays = 2 * is_odd @ probabilities  # 1 − f(s).
    if (decays >= 1).any():
        return None
    means: Floats = (1 - 2.0 * is_odd) @ np.log1p(-decays) / len(probabilities)
    means[0] = 0
    if means.min() < -_ROUNDING * means.max():
        return None
    return means


@cache
def _parities(size: int) -> Ints:
    """The table of s·P."""
    patterns = np.arange(size)
    shared_bits: Ints = np.bitwise_count(patterns[:, None] & patterns).astype(np.int64)
    return shared_bits % 2
