"""A user's own CSS code, and the bivariate bicycle example."""

from functools import cached_property

import stim

from stim_aod import gf2
from stim_aod.codes.bicycle import bicycle_arrays, shift_by_x
from stim_aod.codes.layout import best_positions, laid_out
from stim_aod.codes.matrices import MatrixLike, binary_matrix, integer_table
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Patch, css_tableau, odd_overlaps
from stim_aod.codes.permutations import read_permutation
from stim_aod.errors import InputError
from stim_aod.gf2 import Vector
from stim_aod.movement.draft import Size, dimensions
from stim_aod.movement.steps import Site, as_sites, require_distinct


class CssCode:
    """Your own CSS code. Each argument is an array or a file, in any of the usual forms.

    Args:
        hx, hz: The check matrices.
        positions: The (x, y) of each data atom, which is doubled to leave room for ancillas. By
            default, a layout that needs few strokes is sought.

    Examples:
        >>> code = CssCode([[1, 1, 1, 1]], [[1, 1, 1, 1]], [(0, 0), (1, 0), (0, 1), (1, 1)])
        >>> code.logical_action([0, 2, 1, 3]) == stim.Tableau.from_named_gate("SWAP")
        True
    """

    def __init__(self, hx: MatrixLike, hz: MatrixLike, positions: MatrixLike | None = None) -> None:
        x_checks, qubits = binary_matrix("hx", hx, key="hx")
        z_checks, z_width = binary_matrix("hz", hz, key="hz")
        if z_width != qubits:
            raise InputError(f"hx has {qubits} columns but hz has {z_width}; give one per qubit")
        if positions is None:
            table = best_positions((x_checks, z_checks), qubits)
        else:
            table = integer_table("positions", positions, key="positions")
        if table.shape != (qubits, 2):
            raise InputError(
                f"positions has the shape {table.shape}; give x and y for each of {qubits} qubits"
            )
        self.positions: tuple[Site, ...] = as_sites(table)
        require_distinct("positions", self.positions)
        _require_commuting(x_checks, z_checks, qubits)
        self._checks = (x_checks, z_checks)
        self._torus: tuple[int, int] | None = None  # The orders of x and y, for a bicycle code.
        self._logicals = _logical_pairs(x_checks, z_checks, qubits)
        if not self._logicals[X_BASIS]:
            raise InputError("the checks leave no logical qubit; remove one")

    @staticmethod
    def bicycle(size: Size, a: str, b: str) -> "CssCode":
        """The bivariate bicycle code of two polynomials in x and y, whose orders are `size`.

        >>> len(CssCode.bicycle((6, 6), "x^3 + y + y^2", "y^3 + x + x^2").logical_x)
        12
        """
        code = CssCode(*bicycle_arrays(size, a, b))
        code._torus = dimensions(size)
        return code

    @property
    def logical_x(self) -> list[list[int]]:
        """The qubits of each X̄, in the basis that `logical_action` and the observables use."""
        return [sorted(logical) for logical in self._logicals[X_BASIS]]

    @property
    def logical_z(self) -> list[list[int]]:
        """The qubits of each Z̄."""
        return [sorted(logical) for logical in self._logicals[Z_BASIS]]

    def logical_action(self, permutation: MatrixLike) -> stim.Tableau:
        """The logical Clifford done by moving each qubit i to the place of permutation[i]."""
        order = permutation_of(self, permutation)
        return css_tableau(self._patch.action(order, X_BASIS), self._patch.action(order, Z_BASIS))

    @cached_property
    def _patch(self) -> Patch:
        data, checks, layers = laid_out(self._checks, self.positions)
        return Patch(data, checks, layers, self._logicals[X_BASIS], self._logicals[Z_BASIS])


def patch_of(code: CssCode) -> Patch:
    """The code as it stands on the lattice."""
    return code._patch


def torus_of(code: CssCode) -> tuple[int, int] | None:
    """The orders of x and y, if it is a bicycle code."""
    return code._torus


def permutation_of(code: CssCode, source: MatrixLike) -> list[int]:
    """The permutation of the code's qubits that an array or a file gives."""
    return read_permutation(source, len(code.positions))


def bicycle_example() -> tuple[CssCode, list[int]]:
    """The [[90, 8, 10]] bivariate bicycle code of Bravyi et al. (2024), and its shift by x."""
    return CssCode.bicycle((15, 3), "x^9 + y + y^2", "1 + x^2 + x^7"), shift_by_x((15, 3))


def _require_commuting(x_checks: list[Vector], z_checks: list[Vector], qubits: int) -> None:
    z_checks_on = gf2.transposed(z_checks, qubits)
    for x_row, support in enumerate(x_checks):
        anticommuting = gf2.total(z_checks_on[qubit] for qubit in support)
        if anticommuting:
            z_row = min(anticommuting)
            raise InputError(
                f"X check {x_row} and Z check {z_row} do not commute: they share qubits "
                f"{sorted(support & z_checks[z_row])}; make the overlap even"
            )


def _logical_pairs(
    x_checks: list[Vector], z_checks: list[Vector], qubits: int
) -> tuple[tuple[Vector, ...], tuple[Vector, ...]]:
    """The X̄ and the Z̄ operators, in a basis where X̄ᵢ anticommutes with Z̄ᵢ alone.

    The X̄ are a basis of the kernel of H_Z, modulo the X checks, and the Z̄ likewise.
    """
    xs = gf2.independent(gf2.kernel(z_checks, qubits), modulo=x_checks)
    zs = gf2.independent(gf2.kernel(x_checks, qubits), modulo=z_checks)
    anticommuting = gf2.Span(odd_overlaps(z, xs) for z in zs)
    partners = []
    for index in range(len(xs)):
        factors = anticommuting.solve({index})
        assert factors is not None  # The matrix of overlaps is invertible.
        partners.append(gf2.total(zs[factor] for factor in factors))
    return tuple(xs), tuple(partners)
