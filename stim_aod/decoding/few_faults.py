"""An exact search for the one or two faults that explain a shot."""

from collections.abc import Callable

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.faults import bits as bit_rows
from stim_aod.faults.bits import Bits
from stim_aod.faults.model import ErrorModel

# Three likely faults can outweigh two rare ones, so the search leaves out the rarest.
RAREST_SHARE = 1e-3
_SIEVE_BITS = 22
_SHOTS_AT_ONCE = 4096


class FewFaults:
    """Looks shots up by a linear hash: that of two faults is the XOR of theirs.

    The fewest faults win, and among those the likeliest.
    """

    def __init__(self, model: ErrorModel) -> None:
        self._detectors, self._observables = model.detectors, model.observables
        faults = model.detected
        likeliest = model.merged.probabilities.max(initial=0)
        faults = faults.only(faults.probabilities >= likeliest * RAREST_SHARE)
        keys = bit_rows.hashes(faults.events)
        kept = bit_rows.best_of_each(keys, faults.probabilities)
        self._words = bit_rows.hash_words(-(-model.detectors // 8) * 8)
        self._hashes, self._probabilities = keys[kept], faults.probabilities[kept]
        self._flips = bit_rows.as_shots(faults.flips[kept])
        self._faults_at = faults.events[kept].T.tocsr()
        self._most_events = 2 * int(bit_rows.sizes(faults.events).max(initial=0))
        self._sieve = np.zeros(1 << _SIEVE_BITS, dtype=bool)
        self._sieve[self._hashes % len(self._sieve)] = True

    def decode(
        self, events: Bits, otherwise: Callable[[Bits], Bits], heralds: Bits | int = 0
    ) -> Bits:
        """Predictions. Distinct shots that it cannot settle go to `otherwise`, singly and unpacked.

        So do those that have any of the packed `heralds`.
        """
        shots, shot_of = np.unique(events, axis=0, return_inverse=True)
        predictions = bit_rows.blank(len(shots), self._observables)
        has_herald = (shots & heralds).any(axis=1)
        doubtful = np.asarray(shots.any(axis=1) & ~has_herald)
        self.overrule(shots, predictions, doubtful)
        for index in np.flatnonzero(doubtful | has_herald):
            flips = otherwise(bit_rows.unpacked(shots[[index]], self._detectors)[0])
            predictions[index] = bit_rows.packed(flips[None])[0]
        return predictions[shot_of.ravel()]

    def overrule(self, events: Bits, predictions: Bits, doubtful: Mask) -> None:
        """Settle those doubtful shots that one or two faults explain, and clear their doubt."""
        shots = np.flatnonzero(doubtful)
        counts = np.bitwise_count(events[shots]).sum(axis=1)
        shots = shots[(counts > 0) & (counts <= self._most_events)]
        for start in range(0, len(shots), _SHOTS_AT_ONCE):
            some = shots[start : start + _SHOTS_AT_ONCE]
            explained, flips = self._explain(events[some])
            predictions[some[explained]], doubtful[some[explained]] = flips, False

    def _explain(self, events: Bits) -> tuple[Ints, Bits]:
        bits = np.unpackbits(events, bitorder="little").view(bool)
        shot, detector = np.divmod(np.flatnonzero(bits), len(self._words))
        starts = np.searchsorted(shot, np.arange(len(events) + 1))
        keys = bit_rows.xor_by_row(self._words[detector], starts)
        alone, single = self._find(keys)
        others = np.delete(np.arange(len(events)), alone)
        # One fault of a pair must flip the shot's first event.
        place, entry = bit_rows.spans(self._faults_at.indptr, detector[starts[others]])
        shot, first = others[place], self._faults_at.indices[entry]
        hits, second = self._find(keys[shot] ^ self._hashes[first])
        shot, first = shot[hits], first[hits]
        best = bit_rows.best_of_each(shot, self._probabilities[first] * self._probabilities[second])
        flips = self._flips[single], self._flips[first[best]] ^ self._flips[second[best]]
        return np.concatenate([alone, shot[best]]), np.concatenate(flips)

    def _find(self, keys: Ints) -> tuple[Ints, Ints]:
        """Which of the hashes belong to a fault, and to which."""
        maybe = np.flatnonzero(self._sieve[keys & (len(self._sieve) - 1)])
        fault = np.searchsorted(self._hashes, keys[maybe]) % max(1, len(self._hashes))
        found = self._hashes[fault] == keys[maybe]
        return maybe[found], fault[found]
