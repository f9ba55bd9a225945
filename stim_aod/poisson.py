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
    result: Values = -np.log1p(-np.minimum(2 * probability, _NEARLY_ONE)) / 2
    return result


def flip_probability(mean: Values) -> Values:
    result: Values = -np.expm1(-2 * mean) / 2
    return result


def loss_mean(probability: float) -> float:
    return -float(np.log1p(-probability)) if probability < 1 else _SURE_LOSS


def loss_probability(mean: Values) -> Values:
    result: Values = -np.expm1(-mean)
    return result
