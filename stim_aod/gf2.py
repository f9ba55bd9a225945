"""Sparse linear algebra over GF(2). A vector is the set of its non-zero coordinates."""

from collections.abc import Iterable

Vector = frozenset[int]


class Span:
    """The span of the vectors added so far, which are numbered in that order.

    It is kept in echelon form, where a row's pivot is its least coordinate.

    Attributes:
        relations: Sets of added vectors that sum to zero, one for each dependent vector.

    Examples:
        >>> span = Span([{0, 1}, {1, 2}, {0, 2}])
        >>> span.relations, span.solve({0, 2}), span.solve({0})
        ([frozenset({0, 1, 2})], frozenset({2}), None)
    """

    def __init__(self, vectors: Iterable[Iterable[int]] = ()) -> None:
        self._count = 0
        # By its pivot: each row, and the added vectors whose sum it is.
        self._rows: dict[int, tuple[Vector, Vector]] = {}
        self.relations: list[Vector] = []
        for vector in vectors:
            self.add(vector)

    def add(self, vector: Iterable[int]) -> bool:
        """Add a vector. True if it is independent of the others; if not, it gives a relation."""
        remainder, terms = self._reduce(frozenset(vector))
        terms |= {self._count}
        self._count += 1
        if remainder:
            self._rows[min(remainder)] = (remainder, terms)
        else:
            self.relations.append(terms)
        return bool(remainder)

    def solve(self, vector: Iterable[int]) -> Vector | None:
        """A small set of added vectors that sum to `vector`, or None if there is no such set."""
        remainder, terms = self._reduce(frozenset(vector))
        if remainder:
            return None
        for relation in self.relations:
            terms = min(terms, terms ^ relation, key=len)
        return terms

    def _reduce(self, remainder: Vector) -> tuple[Vector, Vector]:
        """Subtract rows until none has the least coordinate left.

        Returns what is left, and the added vectors whose sum was subtracted.
        """
        terms: Vector = frozenset()
        while remainder:
            pivot = min(remainder)
            if pivot not in self._rows:
                break
            row, row_terms = self._rows[pivot]
            remainder ^= row
            terms ^= row_terms
        return remainder, terms


def independent(vectors: Iterable[Vector], modulo: Iterable[Vector] = ()) -> list[Vector]:
    """Those of the vectors that are no sum of earlier ones and of those in `modulo`."""
    span = Span(modulo)
    return [vector for vector in vectors if span.add(vector)]


def as_bits(vector: Iterable[int]) -> int:
    """The vector as the bits of an integer, which add far more quickly than sets do."""
    return sum(1 << coordinate for coordinate in vector)


def all_sums(generators: Iterable[int]) -> list[int]:
    """The sum of each subset of some vectors, given as bits. The empty sum comes first."""
    sums = [0]
    for generator in generators:
        sums += [other ^ generator for other in sums]
    return sums


def total(vectors: Iterable[Iterable[int]]) -> Vector:
    """The sum of the vectors."""
    result: set[int] = set()
    for vector in vectors:
        result.symmetric_difference_update(vector)
    return frozenset(result)


def transposed(rows: Iterable[Iterable[int]], width: int) -> list[Vector]:
    """The columns of a matrix."""
    columns: list[list[int]] = [[] for _ in range(width)]
    for index, row in enumerate(rows):
        for column in row:
            columns[column].append(index)
    return [frozenset(column) for column in columns]


def kernel(rows: Iterable[Iterable[int]], width: int) -> list[Vector]:
    """A basis of the vectors that overlap every row evenly."""
    return Span(transposed(rows, width)).relations
