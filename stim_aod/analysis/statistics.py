"""Rates and ratios with their intervals, from counted or weighted shots."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special import betaincinv, stdtrit

from stim_aod.hardware.channels import Floats

RISK = 0.05  # The chance that an interval misses.

_ERRORS_PER_DEGREE = 15
_RESOLUTION = 1e-5  # Circuits hold six digits of each probability, so no ratio is known better.


class Interval(NamedTuple):
    """An estimate and its 95% interval. With no error seen, `high` is the upper bound."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Tally:
    """The failures of one experiment. Weighted failures are stood for by their effective count.

    Tallies that reweight the same shots share `products`, the sums of wⱼwₖ over failing shots.
    """

    errors: float
    shots: float
    products: Floats | None = None
    column: int = 0

    @staticmethod
    def weighted(shots: int, sums: Floats, products: Floats, column: int) -> "Tally":
        typical = products[column, column] / sums[column]
        errors = float(sums[column] / typical)
        return Tally(errors, max(errors, float(shots / typical)), products, column)

    def rate(self, risk: float = RISK) -> Interval:
        """The Clopper–Pearson interval, which covers at least as often as it says."""
        rest = self.shots - self.errors
        low = betaincinv(self.errors, rest + 1, risk / 2) if self.errors else 0
        high = betaincinv(self.errors + 1, rest, 1 - risk / 2) if rest else 1
        value = self.errors / self.shots if self.shots else math.nan
        return Interval(value, float(low), float(high))

    def over(self, other: "Tally", risk: float = RISK) -> Interval:
        """This rate over the other's."""
        if self is other:
            return Interval(1.0, 1.0, 1.0)
        if self.products is not None and self.products is other.products:
            return self._paired_over(other, self.products, risk)
        if not (self.shots and other.shots):
            return Interval(math.nan, 0.0, math.inf)
        # Given their total, two Poisson counts are binomial. That errs wide where rates are large.
        share = Tally(self.errors, self.errors + other.errors).rate(risk)
        odds = (p / (1 - p) if p != 1 else math.inf for p in share)
        return Interval(*(each * other.shots / self.shots for each in odds))

    def _paired_over(self, other: "Tally", products: Floats, risk: float) -> Interval:
        """The delta method on the logarithm. What the two weights share cancels."""
        mine, theirs = (math.sqrt(t.errors * products[t.column, t.column]) for t in (self, other))
        shared = products[self.column, other.column] / (mine * theirs)
        variance = max(0, 1 / self.errors + 1 / other.errors - 2 * shared)
        spread = quantile(min(self.errors, other.errors), risk) * math.sqrt(variance)
        ratio, factor = mine / theirs, math.exp(max(spread, _RESOLUTION))
        return Interval(ratio, ratio / factor, ratio * factor)


def quantile(errors: float, risk: float = RISK) -> float:
    """How many standard errors an interval reaches each way, by Student's t.

    Scores are skewed, so a few shots decide their variance. With a degree of freedom for each
    error, intervals from 60 errors would cover as little as 90% of the time.
    """
    return float(stdtrit(max(1, errors / _ERRORS_PER_DEGREE), 1 - risk / 2))
