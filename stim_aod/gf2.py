"""Sparse linear algebra over GF(2). A vector is the set of its non-zero coordinates."""

from collections.abc import Iterable

Vector = frozenset[int]


class Span:
    """The span of the vectors added so far, which are numbered in that order."""

    def __init__(self, vectors: Iterable[Iterable[int]] = ()) -> None:
        self._count = 0
        self._by_pivot: dict[int, tuple[Vector, Vector]] = {}
        self.relations: list[Vector] = []  # Sets of added vectors that sum to zero.
        for vector in vectors:
            self.add(vector)

    def add(self, vector: Iterable[int]) -> bool:
        """Add a vector. True if it is independent of the others; if not, it gives a relation."""
        rest, used = self._reduce(frozenset(vector))
        used |= {self._count}
        self._count += 1
        if rest:
            self._by_pivot[min(rest)] = rest, used
        else:
            self.relations.append(used)
        return bool(rest)

    def solve(self, vector: Iterable[int]) -> Vector | None:
        """A small set of added vectors that sum to `vector`, or None if there is no such set."""
        rest, used = self._reduce(frozenset(vector))
        if rest:
            return None
        for relation in self.relations:
            used = min(used, used ^ relation, key=len)
        return used

    def _reduce(self, rest: Vector) -> tuple[Vector, Vector]:
        used: Vector = frozenset()
        while rest and (entry := self._by_pivot.get(min(rest))):
            rest, used = rest ^ entry[0], used ^ entry[1]
        return rest, used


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
