"""An exact search for the one or two faults that explain a shot."""

from collections.abc import Callable

import numpy as np

from stim_aod.arrays import Ints, Mask
from stim_aod.faults import bits
from stim_aod.faults.bits import Bits
from stim_aod.faults.model import ErrorModel

# Three likely faults can outweigh two rare ones. So the search leaves out each fault that has less
# than this share of the likeliest one's probability.
RAREST_SHARE = 1e-3

_SIEVE_SIZE = 2**22
_SHOTS_AT_ONCE = 4096


class FewFaults:
    """Explains a shot by one fault if it can, and otherwise by the likeliest pair.

    Detection events are looked up by a linear hash h. One fault f explains the shot s if h(f) =
    h(s). Of a pair, one fault f must flip the shot's first event, and the other then has the hash
    h(s) XOR h(f). So a shot costs one look-up for each fault at one detector.
    """

    def __init__(self, model: ErrorModel) -> None:
        self._detectors = model.detectors
        self._observables = model.observables
        likeliest = model.merged.probabilities.max(initial=0)
        faults = model.detected.only(model.detected.probabilities >= likeliest * RAREST_SHARE)
        hashes = bits.hashes(faults.events)
        kept = bits.best_of_each(hashes, faults.probabilities)  # This also sorts the hashes.
        self._hashes = hashes[kept]
        self._probabilities = faults.probabilities[kept]
        self._flips = bits.as_shots(faults.flips[kept])
        self._faults_at_detector = faults.events[kept].T.tocsr()
        self._hash_of_detector = bits.hash_words(model.detectors)
        self._most_events = 2 * int(bits.sizes(faults.events).max(initial=0))
        # Most look-ups fail, and a table of the hashes' last bits says so without a search.
        self._sieve = np.zeros(_SIEVE_SIZE, dtype=bool)
        self._sieve[self._hashes % _SIEVE_SIZE] = True

    def decode(
        self, events: Bits, otherwise: Callable[[Bits], Bits], heralds: Bits | int = 0
    ) -> Bits:
        """Predicts each shot's observable flips. Equal shots are decoded once.

        Args:
            events: The packed shots.
            otherwise: Decodes one unpacked shot that two faults do not explain.
            heralds: A packed mask. A shot with one of these events always goes to `otherwise`,
                since a herald changes the faults' probabilities.
        """
        shots, shot_of = np.unique(events, axis=0, return_inverse=True)
        predictions = bits.blank(len(shots), self._observables)
        has_herald = (shots & heralds).any(axis=1)
        doubtful = np.asarray(shots.any(axis=1) & ~has_herald)
        self.overrule(shots, predictions, doubtful)
        for shot in np.flatnonzero(doubtful | has_herald):
            its_events = bits.unpacked(shots[[shot]], self._detectors)[0]
            predictions[shot] = bits.packed(otherwise(its_events)[None])[0]
        return predictions[shot_of.ravel()]

    def overrule(self, events: Bits, predictions: Bits, doubtful: Mask) -> None:
        """Settles the `doubtful` shots that one or two faults explain.

        It writes their rows of `predictions`, and clears their entries of `doubtful`.
        """
        shots = np.flatnonzero(doubtful)
        event_counts = np.bitwise_count(events[shots]).sum(axis=1)
        shots = shots[(event_counts > 0) & (event_counts <= self._most_events)]
        for start in range(0, len(shots), _SHOTS_AT_ONCE):
            batch = shots[start : start + _SHOTS_AT_ONCE]
            explained, flips = self._explain(events[batch])
            predictions[batch[explained]] = flips
            doubtful[batch[explained]] = False

    def _explain(self, events: Bits) -> tuple[Ints, Bits]:
        """Which of these shots, none of them empty, have an explanation; and what that flips."""
        shot_of_event, detectors = bits.ones_of(events)
        event_starts = np.searchsorted(shot_of_event, np.arange(len(events) + 1))
        shot_hashes = bits.xor_by_row(self._hash_of_detector[detectors], event_starts)
        single_shots, single_faults = self._find(shot_hashes)

        other_shots = np.delete(np.arange(len(events)), single_shots)
        first_events = detectors[event_starts[other_shots]]
        places, entries = bits.spans(self._faults_at_detector.indptr, first_events)
        tried_shots = other_shots[places]
        tried_faults = self._faults_at_detector.indices[entries]
        hits, seconds = self._find(shot_hashes[tried_shots] ^ self._hashes[tried_faults])
        pair_shots = tried_shots[hits]
        firsts = tried_faults[hits]
        likelihoods = self._probabilities[firsts] * self._probabilities[seconds]
        best = bits.best_of_each(pair_shots, likelihoods)

        pair_flips = self._flips[firsts[best]] ^ self._flips[seconds[best]]
        explained = np.concatenate([single_shots, pair_shots[best]])
        return explained, np.concatenate([self._flips[single_faults], pair_flips])

    def _find(self, hashes: Ints) -> tuple[Ints, Ints]:
        """Which of the hashes are those of a fault's events, and of which faults."""
        candidates = np.flatnonzero(self._sieve[hashes & (_SIEVE_SIZE - 1)])
        faults = np.searchsorted(self._hashes[:-1], hashes[candidates])
        is_found = self._hashes[faults] == hashes[candidates]
        return candidates[is_found], faults[is_found]
