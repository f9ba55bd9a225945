"""What a decoder loses on single faults, which decides its rate at low noise."""

import numpy as np
import scipy.sparse
import sinter

from stim_aod.arrays import Floats
from stim_aod.faults.bits import Index, Rows, as_shots, hashes, spans, unpacked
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
    events = as_shots(trials.events)
    guesses = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    wrong = np.flatnonzero((guesses != as_shots(trials.flips)).any(axis=1))
    if not len(wrong):
        return 0
    guessed_flips = scipy.sparse.csr_matrix(unpacked(guesses[wrong], model.observables))
    beliefs = scipy.sparse.hstack([trials.events[wrong], guessed_flips], "csr")
    excess = trials.probabilities[wrong] - _odds_of_few_faults(model.detected, beliefs)
    floor = stride * float(np.maximum(excess, 0).sum())
    if floor and floor < _NEGLIGIBLE_SHARE * rate_at_least(model, decoder, most):
        return 0
    return floor


def rate_at_least(
    model: ErrorModel, decoder: sinter.CompiledDecoder, shots: int = _YARDSTICK_SHOTS
) -> float:
    """The rate in a few seeded shots, less two standard deviations."""
    shots = min(shots, _YARDSTICK_SHOTS)
    random = np.random.default_rng(0)
    drawn = PoissonSampler(model.merged.means).draw(shots, random)
    events, flips = Symptoms(model.merged).outcomes(drawn, random)
    errors = failures(decoder, events, flips).sum()
    return float(max(0, errors - 2 * np.sqrt(errors)) / shots)


def _odds_of_few_faults(faults: ErrorModel, symptoms: Rows) -> Floats:
    """For each symptom, the total odds of the single faults and the pairs that give it.

    One fault of a pair must flip the symptom's first detector. The other is found by its hash.
    """
    odds = faults.probabilities / np.maximum(1 - faults.probabilities, 1e-9)
    odds = np.append(odds, 0)  # For a hash that is not found, at the place −1.
    find = Index(faults.keys)
    keys = hashes(symptoms)
    faults_at = faults.events.T.tocsr()
    symptom_of, entry = spans(faults_at.indptr, symptoms.indices[symptoms.indptr[:-1]])
    first = faults_at.indices[entry]
    second = find(keys[symptom_of] ^ faults.keys[first])
    of_pairs = np.bincount(symptom_of, odds[first] * odds[second], len(keys))
    total: Floats = odds[find(keys)] + of_pairs
    return total
