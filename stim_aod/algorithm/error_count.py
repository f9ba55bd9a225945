"""The mean count of an algorithm's logical errors, and how well its windows tell it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # It loads `special`, which is slow, on first use.

from stim_aod.algorithm.windows import Window
from stim_aod.arrays import Floats
from stim_aod.estimators.statistics import RISK, Interval

_NORMAL_REACH = 1.96  # The standard deviations from a value to each end of its 95% interval.

# The standard deviation of ln(windows / whole circuit). It is fitted, as docs/estimate.md says.
_CUTTING_ERROR = 0.12


class ErrorCount(NamedTuple):
    """An estimate of how many logical errors one run has.

    Attributes:
        mean: Their mean count.
        deviation: The standard deviation of its logarithm.
        sampled_d: The distances whose shots it rests on.
    """

    mean: float
    deviation: float
    sampled_d: list[int]

    @staticmethod
    def of_windows(
        mean: float, deviation: float, sampled_d: list[int], *, is_cut: bool
    ) -> "ErrorCount":
        """If the circuit `is_cut`, the cuts add to the `deviation` of the windows' sum."""
        return ErrorCount(mean, math.hypot(deviation, _CUTTING_ERROR * is_cut), sampled_d)

    @property
    def interval(self) -> Interval:
        factor = math.exp(_NORMAL_REACH * self.deviation)
        return Interval(self.mean, self.mean / factor, self.mean * factor)


def spread_of(terms: Floats, windows: Sequence[Window]) -> float:
    """How far the logarithm of a sum with a term for each window would vary with other windows.

    Each draw gives an estimate of the sum, whose standard error follows from their scatter. This
    is the deviation that reaches as high as Student's interval. It is 0 if every window was taken.
    """
    draws = np.array([window.draws for window in windows])
    is_drawn = draws > 0
    of_each_draw = np.repeat(terms[is_drawn] / draws[is_drawn], draws[is_drawn])
    count = len(of_each_draw)
    if count < 2:
        return 0.0
    standard_error = math.sqrt(count) * of_each_draw.std(ddof=1) / terms.sum()
    reach = scipy.special.stdtrit(count - 1, 1 - RISK / 2) * standard_error
    return math.log1p(reach) / _NORMAL_REACH
