"""The mean count of an algorithm's logical errors, and how well its windows tell it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # It loads `special`, which is slow, on first use.

from stim_aod.algorithm.windows import Window
from stim_aod.arrays import Floats
from stim_aod.estimators.statistics import NORMAL_REACH, RISK, Interval

# These are fitted, as docs/estimate.md says. All are in ln(whole circuit / its windows).
_CUTTING_ERROR = 0.15  # The standard deviation of the windows' miss.
_SHORTFALL_PER_D = 0.15  # With a guest in every round, for each unit of distance
_D_WITHOUT_SHORTFALL = 5  # beyond this.
_DOUBT_OF_SHORTFALL = 0.5  # Its standard deviation, as a share of itself.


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

    def allowing_for_cuts(self, d: int, guests_per_round: float) -> "ErrorCount":
        """The count of a whole circuit, if this is the sum of its windows.

        A logical error can wander through the gates that join patches, and a guest cuts such ways
        short. The longer the error, the more of its ways are lost.
        """
        shortfall = _SHORTFALL_PER_D * guests_per_round * max(0, d - _D_WITHOUT_SHORTFALL)
        deviation = math.hypot(self.deviation, _CUTTING_ERROR, _DOUBT_OF_SHORTFALL * shortfall)
        return self._replace(mean=self.mean * math.exp(shortfall), deviation=deviation)

    @property
    def interval(self) -> Interval:
        factor = math.exp(NORMAL_REACH * self.deviation)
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
    return math.log1p(reach) / NORMAL_REACH
