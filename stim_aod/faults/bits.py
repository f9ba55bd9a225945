"""Rows of bits, sparse or packed, and a linear hash that finds equal rows."""

from functools import lru_cache
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from stim_aod.arrays import Ints, Mask

Bits = NDArray[np.uint8]  # In sinter's packed form.
Rows = Any  # A SciPy CSR matrix of ones, with sorted indices.


def rows_of(starts: Ints, indices: Ints, width: int) -> Rows:
    """Row i has ones at indices[starts[i]:starts[i + 1]]. An index given twice cancels."""
    ones = np.ones(len(indices), dtype=np.uint8)
    shape = len(starts) - 1, width
    return odd(scipy.sparse.csr_matrix((ones, indices, starts), shape=shape, copy=True))


def rows_at(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Rows:
    """Ones at these places. A place given twice cancels."""
    ones = np.ones(len(rows), dtype=np.uint8)
    return odd(scipy.sparse.csr_matrix((ones, (rows, columns)), shape=shape))


def odd(counts: Rows) -> Rows:
    """The matrix modulo 2. It is changed in place."""
    counts.sum_duplicates()
    counts.data &= 1
    counts.eliminate_zeros()
    return counts


def within(rows: Rows, kept: NDArray[np.bool_]) -> Rows:
    """The rows with only the ones in these columns."""
    result = rows.copy()
    result.data &= kept[result.indices]
    result.eliminate_zeros()
    return result


def sizes(rows: Rows) -> Ints:
    counts: Ints = np.diff(rows.indptr).astype(np.int64)
    return counts


def owners(starts: Ints) -> Ints:
    """For each entry, the row that it is in."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def spans(starts: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """For each entry of the chosen rows: its row's place in `chosen`, and its own index."""
    return _ranges(starts[chosen], starts[chosen + 1])


def _ranges(begins: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """For each index from a begin up to its end: the place of that range, and the index."""
    counts = ends - begins
    place = np.repeat(np.arange(len(counts)), counts)
    return place, (ends - np.cumsum(counts))[place] + np.arange(len(place))


@lru_cache(maxsize=2)
def hash_words(width: int) -> Ints:
    """Each column's hash. A wider table starts with a narrower one."""
    return np.random.default_rng(0).integers(2**63, size=width)


def hashes(rows: Rows) -> Ints:
    """63 bits for each row. The hash of a sum is the XOR of the hashes, and of no ones is 0."""
    return xor_by_row(hash_words(rows.shape[1])[rows.indices], rows.indptr)


def xor_by_row(words: Ints, starts: Ints) -> Ints:
    running = np.zeros(len(words) + 1, dtype=np.int64)
    np.bitwise_xor.accumulate(words, out=running[1:])
    result: Ints = running[starts[1:]] ^ running[starts[:-1]]
    return result


def distinct(keys: Ints) -> tuple[Ints, Ints]:
    """Where each distinct key first occurs, in that order, and each key's place in that list."""
    order = np.argsort(keys)
    is_new = np.diff(keys[order], prepend=keys[order[:1]] ^ 1) != 0
    first = np.minimum.reduceat(order, np.flatnonzero(is_new)) if len(keys) else order
    is_first = np.zeros(len(keys), dtype=bool)
    is_first[first] = True
    group = np.empty(len(keys), dtype=np.int64)
    group[order] = (np.cumsum(is_first) - 1)[first][np.cumsum(is_new) - 1]
    return np.flatnonzero(is_first), group


def entries_by_column(rows: Rows) -> Rows:
    """The same matrix by columns, holding each entry's place in `rows.data`."""
    numbered = np.arange(rows.nnz), rows.indices, rows.indptr
    return scipy.sparse.csr_matrix(numbered, rows.shape).tocsc()


def matches(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Every pair of places, one in each list, that hold the same key."""
    order = np.argsort(right, kind="stable")
    ordered = right[order]
    place, entry = _ranges(ordered.searchsorted(left, "left"), ordered.searchsorted(left, "right"))
    return place, order[entry]


def best_of_each(groups: Ints, scores: NDArray[Any]) -> Ints:
    """The index of the highest score in each group, by ascending group. Ties go to the first."""
    order = np.lexsort((-scores, groups))
    result: Ints = order[np.diff(groups[order], prepend=groups[order[:1]] ^ 1) != 0]
    return result


class Index:
    """Finds where keys stand in a list of distinct ones."""

    def __init__(self, keys: Ints) -> None:
        self._order = np.append(np.argsort(keys), -1)
        self._sorted = np.append(keys[self._order[:-1]], 0)

    def __call__(self, keys: Ints) -> Ints:
        """Each key's place, or −1."""
        place = np.searchsorted(self._sorted[:-1], keys)
        return np.where(self._sorted[place] == keys, self._order[place], -1)


def among(keys: Ints, known: Ints) -> Mask:
    """As `np.isin`, which is several times slower on hashes."""
    ordered = np.sort(known)
    found: Mask = ordered.searchsorted(keys, "left") < ordered.searchsorted(keys, "right")
    return found


def packed(bits: NDArray[Any]) -> Bits:
    """Dense rows of bits in sinter's packed form."""
    return np.packbits(bits, axis=1, bitorder="little")


def unpacked(rows: Bits, count: int) -> Bits:
    """The inverse of `packed`."""
    return np.unpackbits(rows, axis=1, count=count, bitorder="little")


def blank(shots: int, width: int) -> Bits:
    return np.zeros((shots, -(-width // 8)), dtype=np.uint8)


def toggle(target: Bits, shots: Ints, chosen: Ints, rows: Rows) -> Bits:
    """The packed shots, with the bits of row `chosen[i]` flipped in shot `shots[i]`.

    `target` may be overwritten, so use only what is returned.
    """
    target = np.ascontiguousarray(target)  # In any other order, `reshape` would give a copy.
    place, entry = spans(rows.indptr, chosen)
    bits = rows.indices[entry]
    bytes_ = shots[place] * target.shape[1] + (bits >> 3)
    np.bitwise_xor.at(target.reshape(-1), bytes_, np.left_shift(1, bits & 7).astype(np.uint8))
    return target


def as_shots(rows: Rows) -> Bits:
    """Sparse rows in packed form."""
    everyone = np.arange(rows.shape[0])
    return toggle(blank(*rows.shape), everyone, everyone, rows)


def sums_at(places: Ints, values: NDArray[np.float64], count: int = 0) -> NDArray[np.float64]:
    """The sum of the values at each place, for at least `count` places."""
    return np.bincount(places, values, count).astype(np.float64, copy=False)


def ones_of(rows: Bits) -> tuple[Ints, Ints]:
    """The row and the column of each 1 in packed rows, which are mostly 0."""
    places = np.flatnonzero(rows != 0)  # NumPy scans booleans several times as fast as bytes.
    ones = np.unpackbits(rows.reshape(-1)[places], bitorder="little").view(bool)
    which, bits = np.divmod(np.flatnonzero(ones), 8)
    row, byte = np.divmod(places[which], max(1, rows.shape[1]))
    return row, 8 * byte + bits
