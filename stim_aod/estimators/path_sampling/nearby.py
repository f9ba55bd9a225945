"""The faults near a proposed path in time. Those alone nearly always decide whether it fails."""

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults.bits import Rows, sizes
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.sampling import Occurrences

_NEAR_ROUNDS = 3  # On each side of a path.
_USUAL_SPAN = 2.5  # Of a path's nearby faults, in reaches.
_WORTHWHILE_SHARE = 0.35  # Of the whole circuit.


class NearbyFaults:
    """Time is counted in detectors. The faults must be in the order of their first detectors.

    Attributes:
        is_worthwhile: Whether the circuit is long enough for a path's nearby faults to be few.
    """

    def __init__(self, faults: ErrorModel, means: Floats, edges_of_fault: Rows) -> None:
        self._fault_times = first_detectors(faults)
        last_detectors = np.append(faults.events.indices, 0)[faults.events.indptr[1:] - 1]
        extents = np.where(sizes(faults.events) > 0, last_detectors - self._fault_times, 0)
        # Nearly every fault is seen within one round.
        self._round = int(np.quantile(extents, 0.9, weights=means, method="inverted_cdf"))
        self._reach = _NEAR_ROUNDS * self._round
        by_edge = edges_of_fault.tocsc()
        self._edge_times = np.append(self._fault_times[by_edge.indices], 0)[by_edge.indptr[:-1]]
        self.is_worthwhile = 0 < _USUAL_SPAN * self._reach < _WORTHWHILE_SHARE * faults.detectors

    def busy_edges(self, paths: Occurrences) -> Mask:
        """The edges within a round of the time in which nearly all of these paths run."""
        start, end = np.quantile(self._edge_times[paths.faults], [0.04, 0.96])
        times = self._edge_times
        is_busy: Mask = (start - self._round <= times) & (times <= end + self._round)
        return is_busy

    def around(self, paths: Occurrences) -> tuple[Ints, Ints]:
        """For each shot, the index of its first nearby fault, and the one after its last.

        `paths` lists the edges of each shot's path. A fault is nearby if its time is within the
        reach of that path's span. Every fault is near a shot that has no path.
        """
        times = self._edge_times[paths.faults]
        earliest = np.full(paths.shots, self._fault_times[-1] + 1)
        latest = np.full(paths.shots, -1)
        np.minimum.at(earliest, paths.shot_of, times)
        np.maximum.at(latest, paths.shot_of, times)
        first = np.searchsorted(self._fault_times, earliest - self._reach)
        end = np.searchsorted(self._fault_times, latest + self._reach)
        has_path = latest >= 0
        return np.where(has_path, first, 0), np.where(has_path, end, len(self._fault_times))


def first_detectors(faults: ErrorModel) -> Ints:
    """Each fault's first detector, or 0 if it has none."""
    events = faults.events
    return np.where(sizes(events) > 0, np.append(events.indices, 0)[events.indptr[:-1]], 0)
