"""Rates and ratios with their intervals, from counted or weighted shots."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special import betaincinv, gammaincinv, stdtrit

from stim_aod.arrays import Floats

RISK = 0.05  # The probability that an interval misses.

_ERRORS_PER_DEGREE = 15
_RESOLUTION = 1e-5  # Circuits hold six digits of each probability, so no ratio is known better.


class Interval(NamedTuple):
    """An estimate and its 95% interval.

    Attributes:
        value, low, high: The estimate and the two ends. With no error seen, `high` is a bound.
    """

    value: float
    low: float
    high: float

    def __float__(self) -> float:
        return float(self.value)

    @property
    def complement(self) -> "Interval":
        """One minus it."""
        return Interval(1 - self.value, 1 - self.high, 1 - self.low)


@dataclass(frozen=True, eq=False)
class Tally:
    """The failures of one experiment. Weighted failures are stood for by their effective count.

    `next_error` is what one more failure might count for: the upper limit allows for that one, as
    in Fay and Feuer's interval. Tallies that reweight the same shots share `products`, the sums of
    wⱼwₖ over failing shots.
    """

    errors: float
    shots: float
    next_error: float = 1
    products: Floats | None = None
    column: int = 0

    @staticmethod
    def weighted(shots: float, total: float, squares: float) -> "Tally":
        """From the sum of the failing shots' weights, and of their squares."""
        typical = squares / total
        errors = float(total / typical)
        return Tally(errors, max(errors, float(shots / typical)))

    @property
    def total_weight(self) -> float:
        """The sum of the failing shots' weights, if they are weighted."""
        squares = 0 if self.products is None else self.products[self.column, self.column]
        return math.sqrt(self.errors * squares)

    def rate(self, risk: float = RISK) -> Interval:
        """For plain counts, the Clopper–Pearson interval, which covers as often as it says."""
        rest, (more, unit) = self.shots - self.errors, self._with_next_error
        low = _beta_quantile(self.errors, rest + 1, risk / 2) if self.errors else 0
        high = _beta_quantile(more, rest / unit, 1 - risk / 2) if rest else 1
        return Interval(self.errors / self.shots if self.shots else math.nan, low, high)

    @property
    def precision(self) -> float:
        """The share of the rate by which its interval reaches further."""
        value, low, high = self.rate()
        return max(high / value - 1, 1 - low / value) if value > 0 else math.inf

    def over(self, other: "Tally", risk: float = RISK) -> Interval:
        """This rate over the other's."""
        if self is other:
            return Interval(1.0, 1.0, 1.0)
        if self.products is not None and self.products is other.products:
            return self._paired_over(other, self.products, risk)
        if not (self.shots and other.shots):
            return Interval(math.nan, 0.0, math.inf)
        value = math.inf if self.errors else math.nan
        if other.errors:
            value = self.errors / other.errors * other.shots / self.shots
        return Interval(value, 1 / other._most_over(self, risk), self._most_over(other, risk))

    @property
    def _with_next_error(self) -> tuple[float, float]:
        """The effective count with that error, and what each of those then counts for."""
        unit = (self.errors + self.next_error**2) / (self.errors + self.next_error)
        return (self.errors + self.next_error) / unit, unit

    def _most_over(self, other: "Tally", risk: float) -> float:
        """Given their total, two Poisson counts are binomial. That errs wide at large rates."""
        more, unit = self._with_next_error
        rest = _beta_quantile(other.errors, more, risk / 2) if other.errors else 0
        return unit * (1 - rest) / rest * other.shots / self.shots if rest else math.inf

    def _paired_over(self, other: "Tally", products: Floats, risk: float) -> Interval:
        """The delta method on the logarithm. What the two weights share cancels."""
        mine, theirs = self.total_weight, other.total_weight
        shared = products[self.column, other.column] / (mine * theirs)
        variance = max(0, 1 / self.errors + 1 / other.errors - 2 * shared)
        spread = quantile(min(self.errors, other.errors), risk) * math.sqrt(variance)
        ratio, factor = mine / theirs, math.exp(max(spread, _RESOLUTION))
        return Interval(ratio, ratio / factor, ratio * factor)


def per_step(rate: Interval, steps: int, observables: int) -> Interval:
    """The rate of each of so many like steps, whose errors can undo each other.

    Fully scrambled observables are all right with the probability 2^(−observables).
    """
    most = 1 - 0.5**observables

    def each(whole: float) -> float:
        return most * abs(math.expm1(math.log1p(-whole / most) / steps)) if whole < most else most

    return Interval(*map(each, rate))


def quantile(errors: float, risk: float = RISK) -> float:
    """How many standard errors an interval reaches each way, by Student's t.

    Scores are skewed, so a few shots decide their variance. With a degree of freedom for each
    error, intervals from 60 errors would cover as little as 90% of the time.
    """
    return float(stdtrit(max(1, errors / _ERRORS_PER_DEGREE), 1 - risk / 2))


def _beta_quantile(a: float, b: float, level: float) -> float:
    """SciPy's loses its digits when b is huge, where the gamma limit is exact."""
    return float(gammaincinv(a, level) / (a + b) if b > 1e8 * (1 + a) else betaincinv(a, b, level))
