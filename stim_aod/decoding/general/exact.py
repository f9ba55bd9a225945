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
    """No decoder fails less often, but its table doubles with each detector."""

    name = "exact"
    takes_heralds = True
    summary = f"maximum likelihood, for up to {MAX_BITS} detectors and observables"

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        return CompiledExact(model, weights)

    def objection(self, diagnosis: Diagnosis) -> str | None:
        return _too_large(diagnosis.bits)

    def suspects(self, diagnosis: Diagnosis) -> ErrorModel | None:
        return None


class CompiledExact(sinter.CompiledDecoder):
    """Looks up the likeliest observable flips for the shot's detection events."""

    def __init__(self, model: ErrorModel, weights: HeraldWeights | None = None) -> None:
        self._detectors = model.detectors
        likeliest_flips = outcomes(model, weights).argmax(axis=0)
        self._answers = _as_bits(likeliest_flips, model.observables)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = _as_numbers(bit_packed_detection_event_data, self._detectors)
        predictions: Bits = self._answers[events]
        return predictions


def outcomes(model: ErrorModel, weights: HeraldWeights | None = None) -> Floats:
    """The probability of every outcome, by the number that its flips spell, and then its events.

    Each herald of the `weights` is taken to fire half of the time. Whether it has fired is seen, so
    its true probability would scale whole columns, and change no column's likeliest row.

    Raises:
        InputError: If the model has more than `MAX_BITS` detectors and observables.
    """
    problem = _too_large(model.width)
    if problem:
        raise InputError(problem)
    table = np.zeros((2,) * model.width)  # An axis for each bit, with the lowest bit last.
    table.flat[0] = 1
    table = _with_faults(table, model.merged.probabilities, model.merged.symptoms)
    if weights is not None:
        for herald in np.flatnonzero(sizes(weights.probabilities)).tolist():
            told = weights.probabilities[herald]
            if_fired = _with_faults(table, told.data, weights.symptoms[told.indices])
            table = (table + _flipped(if_fired, [herald])) / 2
    return table.reshape(2**model.observables, -1)


def exact_rates(model: ErrorModel, decoder: sinter.CompiledDecoder) -> tuple[float, float]:
    """The decoder's probability of failure, and the least that any decoder can have."""
    table = outcomes(model)
    possible_events = np.flatnonzero(table.any(axis=0))
    table = table[:, possible_events]
    events = _as_bits(possible_events, model.detectors)
    predictions = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    true_flips = np.arange(len(table))[:, None]
    its_rate = table[true_flips != _as_numbers(predictions, model.observables)].sum()
    least_rate = table[true_flips != table.argmax(axis=0)].sum()
    return float(its_rate), float(least_rate)


def _with_faults(table: Floats, probabilities: Floats, symptoms: Rows) -> Floats:
    """The outcomes' probabilities once these independent faults have been added."""
    for probability, symptom in zip(probabilities.tolist(), symptoms.tolil().rows):
        table = (1 - probability) * table + probability * _flipped(table, symptom)
    return table


def _flipped(table: Floats, bits: list[int]) -> Floats:
    """The table in which these bits of every outcome are flipped."""
    return np.flip(table, tuple(table.ndim - 1 - bit for bit in bits))


def _as_bits(numbers: Ints, count: int) -> Bits:
    """Each number's lowest bits, as a packed row."""
    return packed((numbers[:, None] >> np.arange(count)) & 1)


def _as_numbers(rows: Bits, count: int) -> Ints:
    """The inverse of `_as_bits`."""
    numbers: Ints = unpacked(rows, count) @ (1 << np.arange(count))
    return numbers


def _too_large(bits: int) -> str | None:
    """Why a model with so many detectors and observables is refused, if it is."""
    if bits <= MAX_BITS:
        return None
    return (
        f"the exact decoder takes up to {MAX_BITS} detectors and observables, not {bits:,}; "
        "use auto"
    )
