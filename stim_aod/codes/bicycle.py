"""Bivariate bicycle codes (Bravyi et al., 2024), from their polynomials.

On a torus of ℓ × m cells, x and y are the cyclic shifts by one cell along each axis. Two
polynomials A and B in them give H_X = [A | B] and H_Z = [Bᵀ | Aᵀ], which commute because A and B
do. The cell (i, j) has the number i·m + j, and holds one qubit of each of the two blocks.
"""

import re

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.codes.matrices import MAX_MATRIX_SIZE
from stim_aod.errors import InputError, shown
from stim_aod.movement.draft import Size, dimensions

_FACTOR = re.compile(r"([xy])(?:\^?(-?\d{1,6}))?")


def bicycle_arrays(size: Size, a: str, b: str) -> tuple[Ints, Ints, Ints]:
    """H_X, H_Z, and the qubits' positions, with the two blocks in alternate rows."""
    width, height = dimensions(size)
    if 2 * width * height > MAX_MATRIX_SIZE:
        raise InputError(
            f"the code would have over the limit of {MAX_MATRIX_SIZE:,} qubits; lower its size"
        )
    matrix_a = _matrix_of(a, (width, height))
    matrix_b = _matrix_of(b, (width, height))
    hx = np.hstack([matrix_a, matrix_b])
    hz = np.hstack([matrix_b.T, matrix_a.T])
    x, y = np.divmod(np.arange(width * height), height)
    positions = np.concatenate([np.column_stack([x, 2 * y + block]) for block in (0, 1)])
    return hx, hz, positions


def shifted_cells(torus: tuple[int, int], dx: int, dy: int) -> list[int]:
    """The cell to which the monomial x^dx · y^dy takes each cell."""
    width, height = torus
    return [(x + dx) % width * height + (y + dy) % height for x, y in np.ndindex(width, height)]


def shift_by_x(size: Size) -> list[int]:
    """The automorphism that every such code has, as the image of each qubit."""
    left_block = shifted_cells(dimensions(size), 1, 0)
    right_block = [len(left_block) + cell for cell in left_block]
    return left_block + right_block


def _matrix_of(polynomial: str, torus: tuple[int, int]) -> Ints:
    cells = np.arange(torus[0] * torus[1])
    matrix = np.zeros((len(cells), len(cells)), dtype=np.int64)
    for dx, dy in _monomials(polynomial):
        matrix[cells, shifted_cells(torus, dx, dy)] ^= 1
    return matrix


def _monomials(polynomial: str) -> list[tuple[int, int]]:
    """The powers of x and of y in each term, as Python or LaTeX would write it."""
    with_carets = str(polynomial).lower().replace("**", "^")
    monomials = []
    for term in re.sub(r"[\s{}*]", "", with_carets).split("+"):
        is_product = bool(term) and not _FACTOR.sub("", term)
        if term != "1" and not is_product:
            raise InputError(
                f"{shown(term)} in {shown(polynomial)} is no term; write as 1 + x^2 + x*y"
            )
        powers = {"x": 0, "y": 0}
        for variable, power in _FACTOR.findall(term):
            powers[variable] += int(power or 1)
        monomials.append((powers["x"], powers["y"]))
    return monomials
