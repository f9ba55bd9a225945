"""Where a footprint's search should sample next. No rate that is reported comes from here."""

import math
from collections.abc import Mapping

from stim_aod.errors import InputError, note
from stim_aod.estimators.extrapolation.line import Extrapolation, Point, scrambled_rate
from stim_aod.estimators.extrapolation.path_sum import PathSum, path_sum_of
from stim_aod.estimators.job import Unsuitable
from stim_aod.estimators.statistics import Interval
from stim_aod.questions.distances import Distances

# With the same sum at every distance, the line goes through ln(rate) itself.
_NO_PATH_SUM = PathSum(total=1.0, floor=0.0, observables=64)
_LEAST_FALL = 1e-3  # In ln(rate), for each unit of distance. It keeps a crossing finite.


class Guide:
    """Extrapolates an experiment's rates over the sum of paths, or else by a plain line."""

    def __init__(self, distances: Distances) -> None:
        self._distances = distances
        self._has_paths = True
        self._path_sums: dict[int, PathSum] = {}

    def least_enough(
        self, rates: Mapping[int, Interval], target: float, least: int, most: int
    ) -> int:
        """The least odd distance from `least` to `most` that should reach the target, or `most`."""
        if least == most:
            return least
        try:
            return self._search(rates, target, least, most)
        except (Unsuitable, InputError) as reason:  # A large circuit may be refused.
            note(f"the next distance is chosen by a plain line, because {reason}")
            self._has_paths = False
            return self._search(rates, target, least, most)

    def _search(self, rates: Mapping[int, Interval], target: float, least: int, most: int) -> int:
        """Each distance's sum takes an analysis of its circuit, so few are tried, by secants."""
        fitted = [d for d in sorted(rates) if rates[d].value > 0][-2:]
        if len(fitted) < 2:
            return least
        points = list(filter(None, (self._point(d, rates[d]) for d in fitted)))
        floor = self._path_sum(fitted[-1]).floor
        if floor >= target or len(points) < 2:
            return least  # The next samples will show whether distance has stopped helping.

        log_rates = {d: self._log_rate(points, d) for d in fitted}
        while True:
            crossing = _crossing(log_rates, math.log(target - floor))
            odd_d = 2 * math.ceil((crossing - 1) / 2) + 1
            d = min(max(odd_d, least), most)
            # `most` is the answer if the one below falls short, so its costly sum is never needed.
            deciding_d = min(d, most - 2)
            if deciding_d in log_rates:
                return d
            log_rates[deciding_d] = self._log_rate(points, deciding_d)

    def _point(self, d: int, rate: Interval) -> Point | None:
        """None if the rate is all floor, or is that of random observables."""
        found = self._path_sum(d)
        above_floor = rate.value - found.floor
        if not 0 < above_floor < scrambled_rate(found.observables):
            return None
        return Point(d, above_floor, 1.0, found.total)  # Two points need no weights.

    def _log_rate(self, points: list[Point], d: int) -> float:
        found = self._path_sum(d)
        line = Extrapolation(points, d, found.total, found.observables)
        return math.log(line.mean_errors)

    def _path_sum(self, d: int) -> PathSum:
        if not self._has_paths:
            return _NO_PATH_SUM
        if d not in self._path_sums:
            self._path_sums[d] = path_sum_of(self._distances.job(d))
        return self._path_sums[d]


def _crossing(log_rates: Mapping[int, float], log_target: float) -> float:
    """Where the target is met, on the line through the two distances on either side of it.

    If all lie on one side, the line goes through the two that are nearest to it.
    """
    distances = sorted(log_rates)
    below = [place for place, d in enumerate(distances) if log_rates[d] < log_target]
    place = max(1, below[0]) if below else len(distances) - 1
    low = distances[place - 1]
    high = distances[place]
    fall = max((log_rates[low] - log_rates[high]) / (high - low), _LEAST_FALL)
    return high + (log_rates[high] - log_target) / fall
