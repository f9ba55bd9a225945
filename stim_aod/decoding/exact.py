"""`exact`: maximum likelihood from a table of every outcome, for very small error models."""

import numpy as np
import sinter

from stim_aod.decoding.bits import Bits, packed, unpacked
from stim_aod.decoding.model import ErrorModel
from stim_aod.errors import InputError
from stim_aod.hardware.channels import Floats
from stim_aod.movement.steps import Ints

MAX_BITS = 18  # Detectors and observables.


class CompiledExact(sinter.CompiledDecoder):
    """Picks the likeliest observables for the shot's detection events."""

    def __init__(self, model: ErrorModel) -> None:
        self._detectors = model.detectors
        self._answers = _as_bits(outcomes(model).argmax(axis=0), model.observables)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        result: Bits = self._answers[_as_numbers(bit_packed_detection_event_data, self._detectors)]
        return result


def require_tiny(bits: int) -> None:
    if bits > MAX_BITS:
        raise InputError(
            f"the exact decoder takes up to {MAX_BITS} detectors and observables, not {bits:,}; "
            "use auto"
        )


def outcomes(model: ErrorModel) -> Floats:
    """The chance of each pattern of observables (rows) with each pattern of events (columns)."""
    require_tiny(model.width)
    chances = np.zeros((2,) * model.width)
    chances.flat[0] = 1
    faults = model.merged
    for chance, row in zip(faults.chances.tolist(), faults.symptoms.tolil().rows):
        flipped = np.flip(chances, tuple(model.width - 1 - bit for bit in row))
        chances = (1 - chance) * chances + chance * flipped
    return chances.reshape(2**model.observables, -1)


def exact_rates(model: ErrorModel, decoder: sinter.CompiledDecoder) -> tuple[float, float]:
    """The decoder's chance of failure, and the least that any decoder can have."""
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
