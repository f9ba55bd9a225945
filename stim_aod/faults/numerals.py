"""Reading many numbers out of Stim's text at once, which is far quicker than asking its objects."""

import numpy as np
from numpy.typing import NDArray

from stim_aod.arrays import Floats, Ints, Mask

Text = NDArray[np.uint8]

_FLOAT_BYTES = 32  # More than Stim prints for any probability.


def as_bytes(text: str) -> Text:
    """The text between line ends, and then enough spaces that no reader runs past the array."""
    return np.frombuffer(f"\n{text}\n{' ' * _FLOAT_BYTES}".encode(), dtype=np.uint8)


def is_digit(text: Text) -> Mask:
    return text - np.uint8(ord("0")) < 10  # Lower bytes wrap around.


def integers_at(text: Text, starts: Ints) -> Ints:
    """The whole numbers, below 2³¹, whose first digits are at these places."""
    values = np.zeros(len(starts), dtype=np.int32)
    is_unfinished = np.ones(len(starts), dtype=bool)
    offset = 0
    while is_unfinished.any():
        characters = text[offset:][starts]
        is_unfinished &= is_digit(characters)
        values = np.where(is_unfinished, 10 * values + (characters - np.uint8(ord("0"))), values)
        offset += 1
    return values.astype(np.int64)


def floats_at(text: Text, starts: Ints) -> Floats:
    """The numbers that start at these places, and end at a closing bracket.

    Few of an error model's probabilities are distinct, so each spelling is converted only once.
    """
    cells = np.lib.stride_tricks.sliding_window_view(text, _FLOAT_BYTES)[starts]
    lengths = (cells == ord(")")).argmax(axis=1)
    cells *= np.arange(_FLOAT_BYTES) < lengths[:, None]
    spellings = cells.view(f"S{_FLOAT_BYTES}").ravel().tolist()
    value_of = {spelling: float(spelling) for spelling in set(spellings)}
    return np.fromiter(map(value_of.__getitem__, spellings), np.float64, len(spellings))
