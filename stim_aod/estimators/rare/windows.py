"""The faults near a proposed path in time. Those alone nearly always decide whether it fails."""

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.estimators.rare.events import Events
from stim_aod.faults.bits import sizes
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.sampling import Occurrences

_REACH = 3  # In rounds, on each side.
_WORTHWHILE_SHARE = 0.35  # Of all the noise.


class Windows:
    """The faults must be in the order of their first detectors, which is that of time."""

    def __init__(self, faults: ErrorModel, events: Events) -> None:
        firsts = first_detectors(faults)
        lasts = np.append(faults.events.indices, 0)[faults.events.indptr[1:] - 1]
        extents = np.where(sizes(faults.events) > 0, lasts - firsts, 0)
        self._firsts = firsts
        one_round = np.quantile(extents, 0.9, weights=events.means, method="inverted_cdf")
        self._reach = _REACH * int(one_round)
        on_edge = events.edge_counts.tocsc()
        self._time_of = np.append(self._firsts[on_edge.indices], 0)[on_edge.indptr[:-1]]
        self.are_worthwhile = 0 < 2.5 * self._reach < _WORTHWHILE_SHARE * faults.detectors

    def busy_edges(self, paths: Occurrences) -> Mask:
        """The edges of the time in which nearly all of these paths run."""
        low, high = np.quantile(self._time_of[paths.faults], [0.04, 0.96])
        reach = (high - low) / 2 + self._reach / _REACH
        is_busy: Mask = abs(self._time_of - (low + high) / 2) <= reach
        return is_busy

    def around(self, paths: Occurrences) -> tuple[Ints, Ints]:
        """For each shot, the first event of its window, and the one after its last."""
        low, high = np.full(paths.shots, self._firsts[-1] + 1), np.full(paths.shots, -1)
        np.minimum.at(low, paths.shot_of, self._time_of[paths.faults])
        np.maximum.at(high, paths.shot_of, self._time_of[paths.faults])
        first, end = np.searchsorted(self._firsts, [low - self._reach, high + self._reach])
        return np.where(high < 0, 0, first), np.where(high < 0, len(self._firsts), end)


def first_detectors(faults: ErrorModel) -> Ints:
    events = faults.events
    return np.where(sizes(events) > 0, np.append(events.indices, 0)[events.indptr[:-1]], 0)
