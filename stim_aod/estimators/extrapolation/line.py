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

# These are fitted, as docs/methods.md says. All are in ln(rate).
_MODEL_ERROR = 0.05  # The standard deviation of the line's own miss,
_MODEL_ERROR_PER_D = 0.02  # and what each unit of distance beyond the last point adds to it.
_SCATTER = 0.03  # How far a point lies from the line, with unlimited shots.
_MOST_BEND = 0.2  # Beyond this and two standard errors, three points are not on a line.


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
        return self.path_sum * math.exp(self._influences @ self._heights)

    @property
    def sampling_error(self) -> float:
        """The standard deviation of ln(`mean_errors`) that comes from the points' shots."""
        return math.sqrt(self._influences**2 @ self._variances)

    @property
    def model_error(self) -> float:
        """The standard deviation of ln(`mean_errors`) that comes from the line's own miss.

        It grows with the distance beyond the last point. Like circuits miss alike, so it does not
        average out over several of them.
        """
        return _MODEL_ERROR + _MODEL_ERROR_PER_D * max(0, self.d - self.points[-1].d)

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

    @property
    def bend(self) -> float:
        """How far the first of three evenly spaced points lies from the line of the other two."""
        first, middle, last = self._heights
        return float(first - 2 * middle + last)

    @property
    def is_straight(self) -> bool:
        """Whether the bend is small, or no more than the shots can explain."""
        first, middle, last = self._variances
        return abs(self.bend) <= _MOST_BEND + 2 * math.sqrt(first + 4 * middle + last)

    @property
    def _scrambled(self) -> float:
        return scrambled_rate(self.observables)

    @property
    def _carried_rate(self) -> float:
        return -self._scrambled * math.expm1(-self.mean_errors / self._scrambled)

    @cached_property
    def _sampled_means(self) -> Floats:
        rates = np.array([point.rate for point in self.points])
        means: Floats = -self._scrambled * np.log1p(-rates / self._scrambled)
        return means

    @cached_property
    def _heights(self) -> Floats:
        """ln(mean count / Z) at each point."""
        heights: Floats = np.log(self._sampled_means / [point.path_sum for point in self.points])
        return heights

    @cached_property
    def _variances(self) -> Floats:
        """Of the heights: that of ln(P) for binomial counts, times (∂ ln(mean) / ∂ ln(P))²."""
        rates = np.array([point.rate for point in self.points])
        errors = np.array([point.errors for point in self.points])
        steepness = rates / (1 - rates / self._scrambled) / self._sampled_means
        variances: Floats = steepness**2 * (1 - rates) / errors
        return variances

    @cached_property
    def _influences(self) -> Floats:
        """The line's height at `d` is the sum of these times the points' heights."""
        weights = 1 / (self._variances + _SCATTER**2)
        return influences(self.sampled_d, weights, self.d)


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
