"""Bivariate bicycle codes (Bravyi et al., 2024), from their polynomials."""

import re

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.codes.matrices import MAX_MATRIX_SIZE
from stim_aod.errors import InputError, shown
from stim_aod.movement.draft import Size, dimensions

_FACTOR = re.compile(r"([xy])(?:\^?(-?\d{1,6}))?")


def bicycle_arrays(size: Size, a: str, b: str) -> tuple[Ints, Ints, Ints]:
    """hx = [A | B], hz = [Bᵀ | Aᵀ], and positions with the two halves in alternate rows."""
    width, height = dimensions(size)
    if 2 * width * height > MAX_MATRIX_SIZE:
        raise InputError(
            f"the code would have over the limit of {MAX_MATRIX_SIZE:,} qubits; lower its size"
        )
    x, y = np.divmod(np.arange(width * height), height)
    left, right = np.zeros((2, len(x), len(x)), dtype=np.int64)
    for matrix, polynomial in (left, a), (right, b):
        for dx, dy in _monomials(polynomial):
            matrix[np.arange(len(x)), (x + dx) % width * height + (y + dy) % height] ^= 1
    positions = np.concatenate([np.column_stack([x, 2 * y + half]) for half in (0, 1)])
    return np.hstack([left, right]), np.hstack([right.T, left.T]), positions


def shift_by_x(size: Size) -> list[int]:
    """The automorphism that every such code has."""
    width, height = dimensions(size)
    cells = width * height
    return [half * cells + (cell + height) % cells for half in (0, 1) for cell in range(cells)]


def _monomials(polynomial: str) -> list[tuple[int, int]]:
    found = []
    for term in re.sub(r"[\s{}*]", "", str(polynomial).lower().replace("**", "^")).split("+"):
        if term != "1" and (not term or _FACTOR.sub("", term)):
            raise InputError(
                f"{shown(term)} in {shown(polynomial)} is no term; write as 1 + x^2 + x*y"
            )
        powers = [(name, int(power or 1)) for name, power in _FACTOR.findall(term)]
        of_x, of_y = (sum(power for name, power in powers if name == each) for each in "xy")
        found.append((of_x, of_y))
    return found
