"""Rows of bits, sparse or packed, and a linear hash that finds equal rows.

Faults flip few detectors each, so their symptoms are sparse `Rows`. Shots are dense, and are packed
`Bits` as sinter and Stim pack them: bit j of a row is bit j % 8 of its byte j // 8.

Many functions take ragged lists in the form that SciPy uses for a sparse matrix: the entries of all
the rows stand in one array, and row i has those from `starts[i]` up to `starts[i + 1]`.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from stim_aod.arrays import Floats, Ints, Mask

Bits = NDArray[np.uint8]
Rows = Any  # A SciPy CSR matrix of ones, with sorted indices.

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio. It is odd.


def rows_of(starts: Ints, indices: Ints, width: int) -> Rows:
    """Row i has ones at `indices[starts[i]:starts[i + 1]]`. An index given twice cancels."""
    ones = np.ones(len(indices), dtype=np.uint8)
    shape = (len(starts) - 1, width)
    return odd(scipy.sparse.csr_matrix((ones, indices, starts), shape=shape, copy=True))


def rows_at(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Rows:
    """A matrix with a one at each `(rows[i], columns[i])`. A place given twice cancels."""
    ones = np.ones(len(rows), dtype=np.uint8)
    return odd(scipy.sparse.csr_matrix((ones, (rows, columns)), shape=shape))


def odd(counts: Rows) -> Rows:
    """Reduces a sparse matrix of counts modulo 2, in place, and returns it."""
    counts.sum_duplicates()
    counts.data &= 1
    counts.eliminate_zeros()
    return counts


def within(rows: Rows, kept: Mask) -> Rows:
    """A copy of the rows, of the same width, with ones only in the `kept` columns."""
    result = rows.copy()
    result.data &= kept[result.indices]
    result.eliminate_zeros()
    return result


def sizes(rows: Rows) -> Ints:
    """The number of entries in each row."""
    counts: Ints = np.diff(rows.indptr).astype(np.int64)
    return counts


def starts_of(counts: NDArray[Any] | list[int]) -> Ints:
    """Where each row of a ragged list starts, and then where the last ends, given their lengths."""
    starts = np.zeros(len(counts) + 1, dtype=np.int64)
    np.cumsum(counts, dtype=np.int64, out=starts[1:])
    return starts


def owners(starts: Ints) -> Ints:
    """For each entry of a ragged list, the row that it is in.

    Examples:
        >>> owners(np.array([0, 2, 2, 3])).tolist()
        [0, 0, 2]
    """
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def spans(starts: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """Lists the entries of some rows of a ragged list. A row may be chosen many times.

    Returns:
        For each entry of each chosen row: the place in `chosen` that asked for it, and its index.

    Examples:
        >>> places, entries = spans(np.array([0, 2, 2, 3]), np.array([2, 0]))
        >>> places.tolist(), entries.tolist()
        ([0, 1, 1], [2, 0, 1])
    """
    return ranges(starts[chosen], starts[chosen + 1])


def ranges(begins: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Lays each `range(begins[i], ends[i])` after the last. Returns each member's i, and itself."""
    counts = ends - begins
    range_of = np.repeat(np.arange(len(counts)), counts)
    shifts = ends - np.cumsum(counts)  # From a member's place in the output to its value.
    return range_of, shifts[range_of] + np.arange(len(range_of))


@lru_cache(maxsize=2)
def hash_words(width: int) -> Ints:
    """A fixed random word of 63 bits for each column. A wider table starts with a narrower one."""
    return np.random.default_rng(0).integers(2**63, size=width)


def hashes(rows: Rows) -> Ints:
    """For each row, the XOR of the words of its columns.

    The hash is linear: that of a sum of rows is the XOR of theirs, and an empty row's is 0. Two
    different rows collide with the probability 2⁻⁶³, so equal hashes are taken for equal rows.
    """
    words = hash_words(rows.shape[1])
    return xor_by_row(words[rows.indices], rows.indptr)


def xor_by_row(words: NDArray[Any], starts: Ints) -> NDArray[Any]:
    """The XOR of each row of a ragged list, whose entries are integers or rows of integers."""
    running = np.zeros((len(words) + 1, *words.shape[1:]), dtype=words.dtype)
    np.bitwise_xor.accumulate(words, out=running[1:])
    result: NDArray[Any] = running[starts[1:]] ^ running[starts[:-1]]
    return result


def begins_run(keys: NDArray[Any]) -> Mask:
    """Whether each key differs from the one before it. The first does."""
    is_new = np.ones(len(keys), dtype=bool)
    is_new[1:] = keys[1:] != keys[:-1]
    return is_new


def distinct(keys: Ints) -> tuple[Ints, Ints]:
    """Groups equal keys, and numbers the groups in the order in which they first occur.

    Returns:
        The index of each group's first key, and each key's group.

    Examples:
        >>> firsts, groups = distinct(np.array([7, 3, 7, 5]))
        >>> firsts.tolist(), groups.tolist()
        ([0, 1, 3], [0, 1, 0, 2])
    """
    order = np.argsort(keys)  # `np.unique` would need a stable sort, which is much slower.
    is_new = begins_run(keys[order])
    first_of_run = np.minimum.reduceat(order, np.flatnonzero(is_new))
    is_first = np.zeros(len(keys), dtype=bool)
    is_first[first_of_run] = True
    group_of_run = (np.cumsum(is_first) - 1)[first_of_run]
    groups = np.empty(len(keys), dtype=np.int64)
    groups[order] = group_of_run[np.cumsum(is_new) - 1]
    return np.flatnonzero(is_first), groups


def by_group(groups: Ints, count: int) -> tuple[Ints, Ints]:
    """A stable sort by group, in linear time, for groups that are numbered below `count`.

    Returns:
        The ragged list of each group's members: where each group starts, and the members.

    Examples:
        >>> starts, members = by_group(np.array([2, 0, 2, 0]), 3)
        >>> starts.tolist(), members.tolist()
        ([0, 2, 2, 4], [1, 3, 0, 2])
    """
    entries = np.ones(len(groups), dtype=np.uint8), groups, np.arange(len(groups) + 1)
    table = scipy.sparse.csc_matrix(entries, (count, len(groups))).tocsr()
    return table.indptr.astype(np.int64), table.indices.astype(np.int64)


def best_of_each(groups: Ints, scores: NDArray[Any]) -> Ints:
    """The index of the highest score in each group, by ascending group. Ties go to the first."""
    order = np.lexsort((-scores, groups))
    best: Ints = order[begins_run(groups[order])]
    return best


class Index:
    """Finds where keys stand in a list of distinct ones, as a dictionary would, for whole arrays.

    The keys are scrambled and sorted. A table by their leading bits then leads to within a step or
    two of each key, which is several times as quick as a binary search.

    Examples:
        >>> Index(np.array([7, 3]))(np.array([3, 4, 7])).tolist()
        [1, -1, 0]
    """

    def __init__(self, keys: Ints) -> None:
        scrambled = _scrambled(keys)
        order = np.argsort(scrambled)
        # One more entry answers for the keys that are above all of these.
        self._order = np.append(order, -1)
        self._sorted = np.append(scrambled[order], ~np.uint64(0))
        leading_bits = len(keys).bit_length() + 1
        self._shift = np.uint64(64 - leading_bits)
        counts = np.bincount(self._bucket_of(scrambled), minlength=2**leading_bits)
        self._bucket_starts = starts_of(counts)

    def __call__(self, keys: Ints) -> Ints:
        """Each key's place in the list, or −1 if it is not there."""
        wanted = _scrambled(keys).ravel()
        rank = self._bucket_starts[self._bucket_of(wanted)]
        behind = np.flatnonzero(self._sorted[rank] < wanted)
        while len(behind):
            rank[behind] += 1
            behind = behind[self._sorted[rank[behind]] < wanted[behind]]
        return np.where(self._sorted[rank] == wanted, self._order[rank], -1).reshape(keys.shape)

    def _bucket_of(self, scrambled: NDArray[np.uint64]) -> Ints:
        return (scrambled >> self._shift).view(np.int64)


def _scrambled(keys: Ints) -> NDArray[np.uint64]:
    """A one-to-one map that spreads even regular keys, such as pairs of nodes, evenly."""
    words = keys.astype(np.uint64)
    words *= _GOLDEN
    words ^= words >> np.uint64(32)
    words *= _GOLDEN
    return words


def among(keys: Ints, known: Ints) -> Mask:
    """As `np.isin`, which is several times slower on hashes."""
    ascending = np.sort(known)
    return Index(ascending[begins_run(ascending)])(keys) >= 0


def sums_at(places: Ints, values: Floats, count: int = 0) -> Floats:
    """The sum of the values at each place, for at least `count` places."""
    # With no values, `bincount` gives integers.
    return np.bincount(places, values, count).astype(np.float64, copy=False)


def packed(bits: NDArray[Any]) -> Bits:
    """Dense rows of bits, packed."""
    return np.packbits(bits, axis=1, bitorder="little")


def unpacked(rows: Bits, count: int) -> Bits:
    """The first `count` bits of each packed row, with a byte for each."""
    return np.unpackbits(rows, axis=1, count=count, bitorder="little")


def blank(shots: int, width: int) -> Bits:
    """So many packed rows of `width` zeros."""
    return np.zeros((shots, (width + 7) // 8), dtype=np.uint8)


def toggle(target: Bits, shots: Ints, chosen: Ints, rows: Rows) -> Bits:
    """The packed shots, with the bits of row `chosen[i]` flipped in shot `shots[i]`.

    `target` may be overwritten, so use only what is returned.
    """
    target = np.ascontiguousarray(target)  # In any other order, `reshape` would give a copy.
    places, entries = spans(rows.indptr, chosen)
    columns = rows.indices[entries]
    byte_places = shots[places] * target.shape[1] + (columns >> 3)
    byte_masks = np.left_shift(1, columns & 7).astype(np.uint8)
    np.bitwise_xor.at(target.reshape(-1), byte_places, byte_masks)
    return target


def as_shots(rows: Rows) -> Bits:
    """Sparse rows, packed."""
    every_row = np.arange(rows.shape[0])
    return toggle(blank(*rows.shape), every_row, every_row, rows)


def ones_of(rows: Bits) -> tuple[Ints, Ints]:
    """The row and the column of each 1 in packed rows, in order. It is quick if most bits are 0."""
    busy_bytes = np.flatnonzero(rows != 0)  # NumPy scans booleans several times as fast as bytes.
    their_bits = np.unpackbits(rows.reshape(-1)[busy_bytes], bitorder="little").view(bool)
    which_byte, bit_in_byte = np.divmod(np.flatnonzero(their_bits), 8)
    row, byte_in_row = np.divmod(busy_bytes[which_byte], max(1, rows.shape[1]))
    return row, 8 * byte_in_row + bit_in_byte
