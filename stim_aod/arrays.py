"""The kinds of NumPy array that every folder passes around, and a few helpers for them."""

import hashlib

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def indices_except(mask: Mask, left_out: Ints) -> Ints:
    """Where the mask is true, without some indices. It is far quicker than `np.setdiff1d`."""
    kept = mask.copy()
    kept[left_out] = False
    return np.flatnonzero(kept)


def among_sorted(values: Ints, ascending: Ints) -> Mask:
    """As `np.isin`, but quicker, since the known values are already sorted."""
    found: Mask = ascending.searchsorted(values, "left") < ascending.searchsorted(values, "right")
    return found


def key_of(*arrays: Ints | Floats) -> tuple[bytes, ...]:
    """A short key for a cache, which is equal only for arrays with the same contents."""
    return tuple(hashlib.sha256(array.tobytes()).digest() for array in arrays)


def box_of(places: Floats | Ints) -> Floats:
    """The least x and y, and the greatest."""
    return np.array([places.min(axis=0), places.max(axis=0)], dtype=float)
