"""Rates and ratios with their intervals, from counted or weighted shots."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import scipy  # It loads `special`, which is slow, on first use.

from stim_aod.arrays import Floats

RISK = 0.05  # The probability that an interval misses.
NORMAL_REACH = 1.96  # The standard deviations from a value to each end of such an interval.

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
    """The failures of one experiment.

    Weighted failures are stood for by their *effective count*: the number of plain failures whose
    rate would have the same relative variance. That is (Σw)² / Σw².

    Attributes:
        errors, shots: The failures and the shots, or their effective counts.
        next_error: What one more failure might count for. The upper limit allows for that one, as
            in Fay and Feuer's interval.
        total_weight: The sum of the failures' weights, if they are weighted.
        products: For tallies that weigh the same shots, the sums of wⱼwₖ over the failures.
        column: This tally's place in `products`.
    """

    errors: float
    shots: float
    next_error: float = 1
    total_weight: float = 0
    products: Floats | None = None
    column: int = 0

    @staticmethod
    def weighted(shots: float, total: float, squares: float) -> "Tally":
        """From the sum of the failing shots' weights, and of their squares."""
        typical_weight = squares / total
        errors = float(total / typical_weight)
        return Tally(errors, max(errors, float(shots / typical_weight)), total_weight=total)

    def rate(self, risk: float = RISK) -> Interval:
        """For plain counts, the Clopper–Pearson interval, which covers as often as it says."""
        successes = self.shots - self.errors
        errors_with_next, unit = self._with_next_error
        value = self.errors / self.shots if self.shots else math.nan
        low = _beta_quantile(self.errors, successes + 1, risk / 2) if self.errors else 0
        high = _beta_quantile(errors_with_next, successes / unit, 1 - risk / 2) if successes else 1
        return Interval(value, low, high)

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
        """The upper limit of the ratio of separate samples.

        Given their total, two Poisson counts are binomial. That errs wide at large rates.
        """
        errors_with_next, unit = self._with_next_error
        # The least share of all the errors that the other can be expected to have.
        share = _beta_quantile(other.errors, errors_with_next, risk / 2) if other.errors else 0
        return unit * (1 - share) / share * other.shots / self.shots if share else math.inf

    def _paired_over(self, other: "Tally", products: Floats, risk: float) -> Interval:
        """The delta method on the logarithm. What the two weights share cancels."""
        covariance = products[self.column, other.column] / (self.total_weight * other.total_weight)
        variance = max(0, 1 / self.errors + 1 / other.errors - 2 * covariance)
        reach = quantile(min(self.errors, other.errors), risk) * math.sqrt(variance)
        factor = math.exp(max(reach, _RESOLUTION))
        ratio = float(self.total_weight / other.total_weight)
        return Interval(ratio, ratio / factor, ratio * factor)


def per_step(rate: Interval, steps: int, observables: int) -> Interval:
    """The rate of each of so many like steps, whose errors can undo each other.

    Fully scrambled observables are wrong with the probability m = 1 − 2^(−observables), and each
    step multiplies 1 − rate/m by the same factor.
    """
    scrambled = 1 - 0.5**observables

    def of_one_step(whole: float) -> float:
        if not whole < scrambled:
            return scrambled
        return scrambled * abs(math.expm1(math.log1p(-whole / scrambled) / steps))

    return Interval(*map(of_one_step, rate))


def quantile(errors: float, risk: float = RISK) -> float:
    """How many standard errors an interval reaches each way, by Student's t.

    Scores are skewed, so a few shots decide their variance. With a degree of freedom for each
    error, intervals from 60 errors would cover as little as 90% of the time.
    """
    return float(scipy.special.stdtrit(max(1, errors / _ERRORS_PER_DEGREE), 1 - risk / 2))


def _beta_quantile(a: float, b: float, level: float) -> float:
    """SciPy's loses its digits when b is huge, where the gamma limit is exact."""
    if b > 1e8 * (1 + a):
        return float(scipy.special.gammaincinv(a, level) / (a + b))
    return float(scipy.special.betaincinv(a, b, level))
