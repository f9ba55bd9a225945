"""Classical codes, as seeds of hypergraph products."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from stim_aod import gf2
from stim_aod.errors import InputError, whole_number
from stim_aod.gf2 import Vector

MAX_SEED_SIZE = 64  # Bits, and checks.
MAX_SEED_DIMENSION = 16


@dataclass(frozen=True)
class ClassicalCode:
    """Parity checks on `length` bits."""

    checks: tuple[Vector, ...]
    length: int

    @cached_property
    def transpose(self) -> "ClassicalCode":
        """The code with bits and checks exchanged."""
        return ClassicalCode(tuple(gf2.transposed(self.checks, self.length)), len(self.checks))

    @property
    def is_reversible(self) -> bool:
        """Whether reading both bits and checks backwards gives the same matrix."""
        return tuple(map(self._reversed, reversed(self.checks))) == self.checks

    @cached_property
    def basis(self) -> list[Vector]:
        """Independent codewords. If the code is reversible, reversal permutes them."""
        words = gf2.kernel(self.checks, self.length)
        if len(words) > MAX_SEED_DIMENSION:
            raise InputError(
                f"the classical code has dimension {len(words)}, over the limit of "
                f"{MAX_SEED_DIMENSION}; add checks"
            )
        if not self.is_reversible:
            return words
        # Take pairs that reversal swaps while they are independent, then words that it fixes.
        differences = gf2.Span(word ^ self._reversed(word) for word in words)
        fixed = [gf2.total(words[i] for i in relation) for relation in differences.relations]
        dependent = {max(relation) for relation in differences.relations}
        swapped = [word for index, word in enumerate(words) if index not in dependent]
        span = gf2.Span()
        candidates = [*swapped, *map(self._reversed, swapped), *fixed]
        return [word for word in candidates if span.add(word)]

    @cached_property
    def distance(self) -> int | None:
        """The weight of the lightest codeword, or None if there is none but zero."""
        words = [0]
        for word in self.basis:
            words += [other ^ sum(1 << bit for bit in word) for other in words]
        return min((word.bit_count() for word in words[1:]), default=None)

    def probe(self, index: int) -> Vector:
        """A set of bits whose parity reads the coefficient of one basis word."""
        columns = gf2.transposed(self.basis, self.length)
        if frozenset({index}) in columns:
            return frozenset({columns.index(frozenset({index}))})
        found = gf2.Span(columns).solve({index})
        assert found is not None
        return found

    def disjoint_probes(self, index: int, count: int) -> list[Vector]:
        """So many probes of one basis word that share no bit, small ones first."""
        columns = gf2.transposed(self.basis, self.length)
        probes: list[Vector] = []
        for size in range(1, len(self.basis) + 1):
            for bits in combinations(range(self.length), size):
                if gf2.total(columns[bit] for bit in bits) == {index}:
                    probes.append(frozenset(bits))
            if found := _disjoint(probes, count, self.length):
                return found
        raise InputError(
            f"this logical qubit has no {count} disjoint representatives; choose another qubit, "
            "seed or distance"
        )

    def _reversed(self, word: Vector) -> Vector:
        return frozenset(self.length - 1 - bit for bit in word)


def lacross_seed(k: int, distance: int) -> ClassicalCode:
    """The shortest open code with checks 1 + x + xᵏ that reaches the distance."""
    k = whole_number("k", k, 2, 6)
    reached = []
    for length in range(k + 1, MAX_SEED_SIZE + 1):
        code = ClassicalCode(tuple(frozenset({i, i + 1, i + k}) for i in range(length - k)), length)
        if code.distance == distance:
            return code
        reached.append(code.distance or 0)
    raise InputError(
        f"the distance d must be from 2 to {max(reached)} for a La-cross code with k={k}, "
        f"not {distance}; lower d"
    )


def _disjoint(sets: list[Vector], count: int, room: int) -> list[Vector] | None:
    """A choice of disjoint sets from a list that is sorted by size."""
    if count == 0:
        return []
    for index, first in enumerate(sets):
        if len(first) * count > room or len(sets) - index < count:
            break
        rest = [other for other in sets[index + 1 :] if first.isdisjoint(other)]
        if (found := _disjoint(rest, count - 1, room - len(first))) is not None:
            return [first, *found]
    return None
