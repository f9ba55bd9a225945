"""A CSS code's distance: exact for a small code, and otherwise an upper bound."""

import random
from collections.abc import Iterator

from stim_aod import gf2
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Patch

_MOST_TO_ENUMERATE = 16  # Generators.
_MOST_TRIALS = 200
_SEARCH_WORK = 200_000  # Row operations, for each basis.


def lightest_logical(patch: Patch) -> tuple[int, bool]:
    """The least weight found for a logical operator, and whether no lighter one can exist."""
    x_weight, is_x_exact = _lightest_of_basis(patch, X_BASIS)
    z_weight, is_z_exact = _lightest_of_basis(patch, Z_BASIS)
    return min(x_weight, z_weight), is_x_exact and is_z_exact


def _lightest_of_basis(patch: Patch, basis: int) -> tuple[int, bool]:
    """Among products of checks and logicals, the lightest that some other logical detects."""
    checks = gf2.independent(check.data for check in patch.checks if check.basis == basis)
    generators = [gf2.as_bits(support) for support in [*checks, *patch.logicals(basis)]]
    partners = [gf2.as_bits(support) for support in patch.logicals(1 - basis)]

    def is_logical(word: int) -> bool:
        return any((word & partner).bit_count() % 2 for partner in partners)

    is_exact = len(generators) <= _MOST_TO_ENUMERATE
    words = gf2.all_sums(generators) if is_exact else _light_sums(generators, len(patch.data))
    lightest = next(filter(is_logical, sorted(words, key=int.bit_count)))
    return lightest.bit_count(), is_exact


def _light_sums(rows: list[int], length: int) -> Iterator[int]:
    """Information-set search: rows that are reduced on random pivot columns tend to be light."""
    shuffler = random.Random(0)
    yield from rows
    for _ in range(min(_MOST_TRIALS, _SEARCH_WORK // len(rows) ** 2)):
        columns = shuffler.sample(range(length), length)
        for index in range(len(rows)):
            row = rows[index]
            pivot = next(column for column in columns if row >> column & 1)
            rows = [other ^ row if other >> pivot & 1 else other for other in rows]
            rows[index] = row
        yield from rows
