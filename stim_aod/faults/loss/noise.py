"""A circuit's Pauli channels as faults: independent ones where that is exact."""

from functools import cache
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints

_MILD = 0.02  # Below this total, exclusive faults differ from independent ones by 1% at most.
PAULI_BITS = {"I": 0, "X": 1, "Z": 2, "Y": 3}

_STIM_ORDER = [PAULI_BITS[name] for name in "IXYZ"]


class Channel(NamedTuple):
    """Outcomes are Paulis, with two bits an atom. They have no `means` if they are exclusive."""

    paulis: Ints
    probabilities: Floats
    means: Floats | None
    is_nearly_independent: bool = True


@cache
def channel_of(name: str, arguments: tuple[float, ...]) -> Channel:
    """Independent flips multiply a channel's eigenvalues, whose logarithms so give the means."""
    two = [a + 4 * b for a in _STIM_ORDER for b in _STIM_ORDER][1:]
    paulis = {"DEPOLARIZE2": two, "PAULI_CHANNEL_2": two}.get(name, _STIM_ORDER[1:])
    if name.endswith("_ERROR"):
        paulis = [PAULI_BITS[name[0]]]
    probabilities = np.zeros(16 if len(paulis) == 15 else 4)
    probabilities[paulis] = np.array(arguments) * len(arguments) / len(paulis)
    each = np.arange(len(probabilities))
    is_odd = np.bitwise_count(each[:, None] & each) % 2
    decays = 2 * is_odd @ probabilities
    if (decays < 1).all():
        means = (1 - 2.0 * is_odd) @ np.log1p(-decays) / len(probabilities)
        means[0] = 0
        if means.min() > -1e-12 * means.max(initial=0) - 1e-300:
            kept = np.flatnonzero(means > 1e-12 * means.max())
            return Channel(kept, probabilities[kept], means[kept])
    is_near = bool(probabilities.sum() <= _MILD)
    return Channel(np.flatnonzero(probabilities), probabilities[probabilities > 0], None, is_near)
