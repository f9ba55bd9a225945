"""`exact`: maximum likelihood from a table of every outcome, for very small error models."""

import numpy as np
import sinter

from stim_aod.arrays import Floats, Ints
from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.errors import InputError
from stim_aod.faults.bits import Bits, Rows, packed, sizes, unpacked
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel

MAX_BITS = 18  # Detectors and observables.


class Exact(Decoder):
    name, takes_heralds = "exact", True
    summary = f"maximum likelihood, for up to {MAX_BITS} detectors and observables"

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        return CompiledExact(model, weights)

    def objection(self, diagnosis: Diagnosis) -> str | None:
        return _too_large(diagnosis.bits)

    def suspects(self, diagnosis: Diagnosis) -> ErrorModel | None:
        return None


class CompiledExact(sinter.CompiledDecoder):
    """Picks the likeliest observables for the shot's detection events."""

    def __init__(self, model: ErrorModel, weights: HeraldWeights | None = None) -> None:
        self._detectors = model.detectors
        self._answers = _as_bits(outcomes(model, weights).argmax(axis=0), model.observables)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        result: Bits = self._answers[_as_numbers(bit_packed_detection_event_data, self._detectors)]
        return result


def outcomes(model: ErrorModel, weights: HeraldWeights | None = None) -> Floats:
    """The probability of each pattern of observables (rows) and events (columns)."""
    if problem := _too_large(model.width):
        raise InputError(problem)
    probabilities = np.zeros((2,) * model.width)
    probabilities.flat[0] = 1
    probabilities = _with_faults(probabilities, model.merged.probabilities, model.merged.symptoms)
    for herald in np.flatnonzero(sizes(weights.probabilities)).tolist() if weights else ():
        assert weights is not None  # Whether it fires is seen, so its own probability is moot.
        given = weights.probabilities[herald]
        fired = _with_faults(probabilities, given.data, weights.symptoms[given.indices])
        probabilities = (probabilities + np.flip(fired, model.width - 1 - herald)) / 2
    return probabilities.reshape(2**model.observables, -1)


def _with_faults(table: Floats, probabilities: Floats, symptoms: Rows) -> Floats:
    for probability, row in zip(probabilities.tolist(), symptoms.tolil().rows):
        flipped = np.flip(table, tuple(table.ndim - 1 - bit for bit in row))
        table = (1 - probability) * table + probability * flipped
    return table


def exact_rates(model: ErrorModel, decoder: sinter.CompiledDecoder) -> tuple[float, float]:
    """The decoder's probability of failure, and the least that any decoder can have."""
    table = outcomes(model)
    possible = np.flatnonzero(table.any(axis=0))
    events = _as_bits(possible, model.detectors)
    guesses = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    table, patterns = table[:, possible], np.arange(len(table))[:, None]
    own, best = _as_numbers(guesses, model.observables), table.argmax(axis=0)
    return float(table[patterns != own].sum()), float(table[patterns != best].sum())


def _as_bits(numbers: Ints, count: int) -> Bits:
    return packed(numbers[:, None] >> np.arange(count) & 1)


def _as_numbers(rows: Bits, count: int) -> Ints:
    numbers: Ints = unpacked(rows, count) @ (1 << np.arange(count))
    return numbers


def _too_large(bits: int) -> str | None:
    if bits <= MAX_BITS:
        return None
    return (
        f"the exact decoder takes up to {MAX_BITS} detectors and observables, not {bits:,}; "
        "use auto"
    )
