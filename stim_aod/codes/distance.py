"""A CSS code's distance: exact for a small code, and otherwise an upper bound."""

import random
from collections.abc import Iterable, Iterator

from stim_aod import gf2
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Patch

_MOST_TO_ENUMERATE = 16  # Generators.
_SEARCH_WORK = 200_000  # Row operations, for each basis.


def lightest_logical(patch: Patch) -> tuple[int, bool]:
    """The least weight found for a logical operator, and whether no lighter one can exist."""
    weights, is_exact = [], True
    for basis in X_BASIS, Z_BASIS:
        checks = filter(gf2.Span().add, (c.data for c in patch.checks if c.basis == basis))
        generators = [*map(_bits, checks), *map(_bits, patch.logicals(basis))]
        partners = list(map(_bits, patch.logicals(1 - basis)))
        is_small = len(generators) <= _MOST_TO_ENUMERATE
        words = _all(generators) if is_small else _light(generators, len(patch.data))
        by_weight = sorted(words, key=int.bit_count)
        logicals = (w for w in by_weight if any((w & p).bit_count() % 2 for p in partners))
        weights.append(next(logicals).bit_count())
        is_exact &= is_small
    return min(weights), is_exact


def _bits(support: Iterable[int]) -> int:
    return sum(1 << qubit for qubit in support)


def _all(generators: list[int]) -> list[int]:
    words = [0]
    for generator in generators:
        words += [word ^ generator for word in words]
    return words


def _light(rows: list[int], length: int) -> Iterator[int]:
    """Information-set search: rows reduced on random columns tend to be light."""
    probability = random.Random(0)
    yield from rows
    for _ in range(min(200, _SEARCH_WORK // len(rows) ** 2)):
        order = probability.sample(range(length), length)
        for index in range(len(rows)):
            row = rows[index]
            pivot = next(qubit for qubit in order if row >> qubit & 1)
            rows = [other ^ row if other >> pivot & 1 else other for other in rows]
            rows[index] = row
        yield from rows
