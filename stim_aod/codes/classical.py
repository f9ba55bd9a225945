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
    """Parity checks on `length` bits. Each check, and each codeword, is the set of its bits."""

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
        return self._permuted_by_reversal(words)

    def _permuted_by_reversal(self, words: list[Vector]) -> list[Vector]:
        """A basis of their span: pairs that reversal swaps, and then words that it fixes.

        The fixed words are the kernel of the map from a word to its sum with its reverse.
        """
        differences = gf2.Span(word ^ self._reversed(word) for word in words)
        fixed = [gf2.total(words[i] for i in relation) for relation in differences.relations]
        dependent = {max(relation) for relation in differences.relations}
        swapped = [word for index, word in enumerate(words) if index not in dependent]
        return gf2.independent([*swapped, *map(self._reversed, swapped), *fixed])

    @cached_property
    def distance(self) -> int | None:
        """The weight of the lightest codeword, or None if there is none but zero."""
        words = gf2.all_sums(map(gf2.as_bits, self.basis))
        return min((word.bit_count() for word in words[1:]), default=None)

    def probe(self, index: int) -> Vector:
        """A set of bits whose parity reads the coefficient of one basis word."""
        columns = gf2.transposed(self.basis, self.length)
        if frozenset({index}) in columns:
            return frozenset({columns.index(frozenset({index}))})
        bits = gf2.Span(columns).solve({index})
        assert bits is not None  # The basis words are independent.
        return bits

    def disjoint_probes(self, index: int, count: int) -> list[Vector]:
        """So many probes of one basis word that share no bit, small ones first."""
        columns = gf2.transposed(self.basis, self.length)
        probes: list[Vector] = []
        for size in range(1, len(self.basis) + 1):
            for bits in combinations(range(self.length), size):
                if gf2.total(columns[bit] for bit in bits) == {index}:
                    probes.append(frozenset(bits))
            chosen = _disjoint(probes, count, self.length)
            if chosen:
                return chosen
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
        checks = tuple(frozenset({bit, bit + 1, bit + k}) for bit in range(length - k))
        code = ClassicalCode(checks, length)
        if code.distance == distance:
            return code
        reached.append(code.distance or 0)
    raise InputError(
        f"the distance d must be from 2 to {max(reached)} for a La-cross code with k={k}, "
        f"not {distance}; lower d"
    )


def _disjoint(sets: list[Vector], count: int, room: int) -> list[Vector] | None:
    """So many disjoint sets, with at most `room` members in all, from a list sorted by size."""
    if count == 0:
        return []
    for index, first in enumerate(sets):
        if len(first) * count > room or len(sets) - index < count:
            break
        rest = [other for other in sets[index + 1 :] if first.isdisjoint(other)]
        others = _disjoint(rest, count - 1, room - len(first))
        if others is not None:
            return [first, *others]
    return None
