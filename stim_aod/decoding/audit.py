"""What a decoder loses on single faults, which decides its rate at low noise."""

import numpy as np
import scipy.sparse
import sinter

from stim_aod.faults.bits import Index, as_shots, hashes, spans, unpacked
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.sampling import PoissonSampler, Symptoms, failures

_NEGLIGIBLE_SHARE = 0.02  # Of the logical error.
_YARDSTICK_SHOTS = 20_000


def avoidable_floor(
    model: ErrorModel, suspects: ErrorModel, decoder: sinter.CompiledDecoder, most: int
) -> float:
    """The rate that the decoder adds by miscorrecting single faults, or 0 if that is negligible.

    A miscorrection is no loss where the faults that the decoder believes in are as likely. Of
    more than `most` suspects, an even sample is tried.
    """
    stride = 1 + len(suspects) // most
    trials = suspects.only(np.arange(0, len(suspects), stride))
    guesses = decoder.decode_shots_bit_packed(
        bit_packed_detection_event_data=as_shots(trials.events)
    )
    wrong = np.flatnonzero((guesses != as_shots(trials.flips)).any(axis=1))
    if not len(wrong):
        return 0
    guessed = scipy.sparse.csr_matrix(unpacked(guesses[wrong], model.observables))
    beliefs = scipy.sparse.hstack([trials.events[wrong], guessed], "csr")
    faults, keys = model.detected, hashes(beliefs)
    odds = np.append(faults.probabilities / np.maximum(1 - faults.probabilities, 1e-9), 0)
    find, faults_at = Index(faults.keys), faults.events.T.tocsr()
    place, entry = spans(faults_at.indptr, beliefs.indices[beliefs.indptr[:-1]])
    first = faults_at.indices[entry]
    pairs = odds[first] * odds[find(keys[place] ^ faults.keys[first])]
    alternatives = odds[find(keys)] + np.bincount(place, pairs, len(wrong))
    floor = stride * float(np.maximum(trials.probabilities[wrong] - alternatives, 0).sum())
    if floor and floor < _NEGLIGIBLE_SHARE * rate_at_least(model, decoder, most):
        return 0
    return floor


def rate_at_least(
    model: ErrorModel, decoder: sinter.CompiledDecoder, shots: int = _YARDSTICK_SHOTS
) -> float:
    shots, random = min(shots, _YARDSTICK_SHOTS), np.random.default_rng(0)
    drawn = PoissonSampler(model.merged.means).draw(shots, random)
    errors = failures(decoder, *Symptoms(model.merged).outcomes(drawn, random)).sum()
    return float(max(0, errors - 2 * np.sqrt(errors)) / shots)
