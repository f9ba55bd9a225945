"""An exact search for the one or two faults that explain a shot."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stim_aod.decoding.mechanisms import Bits, columns, packed, toggle
from stim_aod.gf2 import Vector

# Three likely faults can outweigh two rare ones, so the search leaves out the rarest.
_RAREST_SHARE = 1e-3
_SIEVE_BITS = 22
_SHOTS_AT_ONCE = 4096


class FewFaults:
    """Looks shots up by a linear 64-bit hash: that of two faults is the XOR of theirs.

    The fewest faults win, and among those the likeliest.
    """

    def __init__(self, chances: dict[Vector, float], detectors: int, observables: int) -> None:
        floor = max(chances.values(), default=0) * _RAREST_SHARE
        faults = [s for s, p in chances.items() if p >= floor and min(s) < detectors]
        faults.sort(key=chances.__getitem__, reverse=True)
        matrix = columns(faults, detectors + observables)
        self._words = np.random.default_rng(0).integers(2**63, size=-(-detectors // 8) * 8)
        seen = matrix[:detectors]
        hashes = _xor_by_row(self._words[seen.indices], seen.indptr)
        self._hashes, kept = np.unique(hashes, return_index=True)
        self._chances = np.array([chances[fault] for fault in faults])[kept]
        self._flips = packed(np.zeros((len(kept), observables), dtype=np.uint8))
        toggle(self._flips, np.arange(len(kept)), kept, matrix[detectors:])
        self._faults_at = seen[:, kept].tocsr()
        self._most_events = 2 * int(np.diff(seen.indptr).max(initial=0))
        self._sieve = np.zeros(1 << _SIEVE_BITS, dtype=bool)
        self._sieve[self._hashes % len(self._sieve)] = True

    def overrule(self, events: Bits, predictions: Bits, doubtful: NDArray[np.bool_]) -> None:
        """Settle those doubtful shots that one or two faults explain, and clear their doubt."""
        shots = np.flatnonzero(doubtful)
        counts = np.bitwise_count(events[shots]).sum(axis=1)
        shots = shots[(counts > 0) & (counts <= self._most_events)]
        for start in range(0, len(shots), _SHOTS_AT_ONCE):
            some = shots[start : start + _SHOTS_AT_ONCE]
            explained, flips = self._explain(events[some])
            predictions[some[explained]], doubtful[some[explained]] = flips, False

    def _explain(self, events: Bits) -> tuple[NDArray[Any], Bits]:
        bits = np.unpackbits(events, bitorder="little").view(bool)
        shot, detector = np.divmod(np.flatnonzero(bits), len(self._words))
        starts = np.searchsorted(shot, np.arange(len(events) + 1))
        hashes = _xor_by_row(self._words[detector], starts)
        alone, single = self._find(hashes)
        others = np.delete(np.arange(len(events)), alone)
        # One fault of a pair must flip the shot's first event.
        options = self._faults_at[detector[starts[others]]]
        shot = np.repeat(others, np.diff(options.indptr))
        hits, second = self._find(hashes[shot] ^ self._hashes[options.indices])
        shot, first = shot[hits], options.indices[hits]
        order = np.lexsort((-self._chances[first] * self._chances[second], shot))
        best = order[np.unique(shot[order], return_index=True)[1]]
        flips = self._flips[single], self._flips[first[best]] ^ self._flips[second[best]]
        return np.concatenate([alone, shot[best]]), np.concatenate(flips)

    def _find(self, hashes: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Which of the hashes belong to a fault, and to which."""
        maybe = np.flatnonzero(self._sieve[hashes & (len(self._sieve) - 1)])
        fault = np.searchsorted(self._hashes, hashes[maybe]) % max(1, len(self._hashes))
        found = self._hashes[fault] == hashes[maybe]
        return maybe[found], fault[found]


def _xor_by_row(words: NDArray[Any], starts: NDArray[Any]) -> NDArray[Any]:
    running = np.concatenate([[0], np.bitwise_xor.accumulate(words)]).astype(np.int64)
    result: NDArray[Any] = running[starts[1:]] ^ running[starts[:-1]]
    return result
