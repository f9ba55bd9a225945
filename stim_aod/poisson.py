"""Probabilities as the means of Poisson counts, which add exactly when channels compose.

A flip happens if its count is odd, and a loss if its count is above zero.
"""

from typing import TypeVar

import numpy as np

from stim_aod.arrays import Floats

Values = TypeVar("Values", float, Floats)
_NEARLY_ONE = 1 - 1e-15
_SURE_LOSS = 40.0  # A mean that no atom survives, to a float's precision.


def flip_mean(probability: Values) -> Values:
    """λ = −ln(1 − 2p)/2. From p = ½ on, it is a large mean that stands for infinity."""
    result: Values = -np.log1p(-np.minimum(2 * probability, _NEARLY_ONE)) / 2
    return result


def flip_probability(mean: Values) -> Values:
    """p = (1 − e^(−2λ))/2, the probability of an odd count."""
    result: Values = -np.expm1(-2 * mean) / 2
    return result


def loss_mean(probability: float) -> float:
    """λ = −ln(1 − p), or a finite mean that stands for a certain loss."""
    return -float(np.log1p(-probability)) if probability < 1 else _SURE_LOSS


def loss_probability(mean: Values) -> Values:
    """p = 1 − e^(−λ), the probability of a count above zero."""
    result: Values = -np.expm1(-mean)
    return result
