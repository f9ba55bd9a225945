"""The random bits of many shots, as the frames want them: a row of words for each coin."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from stim_aod.faults.bits import Bits, packed

Words = NDArray[np.uint64]  # Shot s is bit s % 64 of word s // 64 in each row.
Coins = Callable[[int], Words]  # Gives so many more coins for each shot.


def words_for(shots: int) -> int:
    return (shots + 63) // 64


class FreshCoins:
    """Tosses its coins when it is asked for them, and counts those `used` by one shot."""

    def __init__(self, shots: int, random: np.random.Generator) -> None:
        self._words = words_for(shots)
        self._random = random
        self.used = 0

    def __call__(self, count: int) -> Words:
        self.used += count
        coins: Words = self._random.bit_generator.random_raw((count, self._words))
        return coins


class GivenCoins:
    """Hands out each shot's packed row of coins, from its first bit on."""

    def __init__(self, coins: Bits) -> None:
        shots, width = coins.shape
        by_byte = np.zeros((width, 64 * words_for(shots)), dtype=np.uint8)
        by_byte[:, :shots] = coins.T
        by_bit = np.stack([packed(by_byte & (1 << bit)) for bit in range(8)], axis=1)
        self._rows: Words = by_bit.reshape(8 * width, -1).view(np.uint64)
        self._used = 0

    def __call__(self, count: int) -> Words:
        self._used += count
        return self._rows[self._used - count : self._used]
