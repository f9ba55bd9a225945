"""The line through ln(rate / Z) at small distances, and the rate that it gives at a large one.

The logarithm of a rate is not straight in the distance, because moves lengthen unevenly with it.
But the sum Z over logical paths needs no shots, and knows each distance's own timing and rounds.
What is left in ln(rate / Z) is nearly straight.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.estimators.statistics import Tally

STEP = 2  # Between distances, which keeps their parity.
MOST_LARGER_DISTANCES = 3  # To try if the first three do not serve.
NEARLY_SCRAMBLED = 0.9  # Of the rate of random observables. Beyond it, a rate says little.

# These are fitted, as docs/methods.md says. All are in ln(rate).
_MODEL_ERROR = 0.05  # The standard deviation of the line's own miss,
_MODEL_ERROR_PER_D = 0.02  # and what each unit of distance beyond the last point adds to it.
_SCATTER = 0.03  # How far a point lies from the line, with unlimited shots.
_MOST_BEND = 0.2  # Beyond this and two standard errors, three points are not on a line.


@dataclass(frozen=True)
class Line:
    """The line of weighted least squares through some heights, which are ln(mean count / Z).

    Attributes:
        distances: Two or more, in rising order.
        heights, variances: At each distance, its height and that height's variance from shots.
    """

    distances: Sequence[int]
    heights: Floats
    variances: Floats

    def height(self, d: int) -> float:
        return float(self._influences(d) @ self.heights)

    def sampling_error(self, d: int) -> float:
        """The standard deviation of the height at `d` that comes from the points' shots."""
        return math.sqrt(self._influences(d) ** 2 @ self.variances)

    def model_error(self, d: int) -> float:
        """The standard deviation of the height at `d` that comes from the line's own miss.

        It grows with the distance beyond the last point. Like circuits miss alike, so it does not
        average out over several of them.
        """
        return _MODEL_ERROR + _MODEL_ERROR_PER_D * max(0, d - self.distances[-1])

    @property
    def bend(self) -> float:
        """How far the first of three points lies from the line of the other two."""
        return float(self._bend_weights @ self.heights)

    @property
    def is_straight(self) -> bool:
        """Whether the bend is small, or no more than the shots can explain."""
        return abs(self.bend) <= _MOST_BEND + 2 * math.sqrt(self._bend_weights**2 @ self.variances)

    @property
    def _bend_weights(self) -> Floats:
        """For evenly spaced points they are 1, −2 and 1."""
        first, middle, last = self.distances
        reach = (middle - first) / (last - middle)
        return np.array([1, -1 - reach, reach])

    def _influences(self, d: int) -> Floats:
        return influences(self.distances, 1 / (self.variances + _SCATTER**2), d)


class Point(NamedTuple):
    """A distance that was sampled: its rate, its effective count of errors, and its sum Z."""

    d: int
    rate: float
    errors: float
    path_sum: float


@dataclass(frozen=True)
class Extrapolation:
    """The rate at one distance, from points at others.

    A rate P levels off at m = 1 − 2^(−observables), where the observables are fully scrambled. So
    the line is fitted to the mean count of logical errors, −m·ln(1 − P/m), which adds up over a
    circuit as Z does. For a small rate the two are the same.

    Attributes:
        points: Two or more, by rising distance. Their rates leave out the floor.
        d, path_sum: The distance that the rate is carried to, and its sum Z.
        observables: How many a shot can get wrong.
        floor: The probability of the errors that no detector sees, such as those of magic states.
            It is the same at every distance, so it is added and not carried.
    """

    points: Sequence[Point]
    d: int
    path_sum: float
    observables: int
    floor: float = 0.0

    @property
    def sampled_d(self) -> list[int]:
        return [point.d for point in self.points]

    @property
    def mean_errors(self) -> float:
        """The mean count of logical errors in a shot at `d`, without the floor."""
        return self.path_sum * math.exp(self.line.height(self.d))

    @property
    def sampling_error(self) -> float:
        """The standard deviation of ln(`mean_errors`) that comes from the points' shots."""
        return self.line.sampling_error(self.d)

    @property
    def model_error(self) -> float:
        """The standard deviation of ln(`mean_errors`) that comes from the line's own miss."""
        return self.line.model_error(self.d)

    @property
    def rate(self) -> float:
        """The probability that a shot at `d` fails, with the floor."""
        return self.floor + (1 - self.floor) * self._carried_rate

    @property
    def tally(self) -> Tally:
        """The plain counts whose rate is as uncertain as this one. Intervals and ratios follow."""
        log_deviation = math.hypot(self.sampling_error, self.model_error)
        of_line = (self.rate - self.floor) * log_deviation
        # The floor's errors may undo another error, or three of them each other.
        of_floor = self.floor * (self._carried_rate + self.floor**2)
        errors = self.rate**2 / (of_line**2 + of_floor**2)
        return Tally(errors, errors / self.rate)

    @cached_property
    def line(self) -> Line:
        rates = np.array([point.rate for point in self.points])
        errors = np.array([point.errors for point in self.points])
        path_sums = np.array([point.path_sum for point in self.points])
        means, variances = mean_counts(rates, errors, self.observables)
        return Line(self.sampled_d, np.log(means / path_sums), variances)

    @property
    def _carried_rate(self) -> float:
        return rate_of(self.mean_errors, self.observables)


def mean_counts(rates: Floats, errors: Floats, observables: int) -> tuple[Floats, Floats]:
    """The mean count of logical errors behind each sampled rate, and the variance of its logarithm.

    That variance is the one of ln(P) for so many binomial `errors`, times (∂ ln(mean) / ∂ ln(P))².
    """
    scrambled = scrambled_rate(observables)
    means = -scrambled * np.log1p(-rates / scrambled)
    steepness = rates / (1 - rates / scrambled) / means
    return means, steepness**2 * (1 - rates) / errors


def rate_of(mean_errors: float, observables: int) -> float:
    """How often a shot with this mean count of logical errors fails."""
    scrambled = scrambled_rate(observables)
    return -scrambled * math.expm1(-mean_errors / scrambled)


def scrambled_rate(observables: int) -> float:
    """How often a shot fails if each of its observables is a fair coin."""
    return 1 - 0.5**observables


def influences(distances: Sequence[int], weights: Floats, d: int) -> Floats:
    """How much each point counts in a line of weighted least squares, at the distance `d`."""
    centre = np.average(distances, weights=weights)
    offsets = np.array(distances) - centre
    of_mean = weights / weights.sum()
    of_slope = weights * offsets / (weights @ offsets**2)
    found: Floats = of_mean + (d - centre) * of_slope
    return found
