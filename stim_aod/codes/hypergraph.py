"""The hypergraph product of a classical code with itself."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import product

from stim_aod.codes.classical import MAX_SEED_SIZE, ClassicalCode, lacross_seed
from stim_aod.codes.matrices import MatrixLike, binary_matrix
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Check, Layer, Patch, layers_by_offset
from stim_aod.errors import InputError, whole_number
from stim_aod.gf2 import Vector
from stim_aod.movement.steps import Site, X


class HypergraphProduct:
    """Bits and checks alternate along each axis, `pitch` sites apart.

    Data atoms stand where a bit's line crosses a bit's, or a check's a check's. Logical qubit
    a·k + b has X̄ = word a along a row and Z̄ = word b along a column, for the seed's k words.

    Attributes:
        bit_lines, check_lines: The coordinate of each bit and each check, on either axis.
    """

    def __init__(self, seed: ClassicalCode, pitch: int = 1) -> None:
        distances = [code.distance for code in (seed, seed.transpose) if code.distance]
        if not distances:
            raise InputError("the classical code has no codeword but zero; remove a check")
        self.seed = seed
        self.distance = min(distances)
        bits = seed.length
        checks = len(seed.checks)
        first_check = 2 * ((bits - 1 - checks) // 2) + 1  # The checks are centred among the bits.
        margin = max(0, -first_check)
        self.bit_lines = [pitch * (margin + 2 * bit) for bit in range(bits)]
        self.check_lines = [pitch * (margin + first_check + 2 * check) for check in range(checks)]
        self.patch = self._patch()

    @staticmethod
    def from_options(
        d: int | None, k: int | None, matrix: MatrixLike | None
    ) -> "HypergraphProduct":
        """The La-cross code of distance `d` and seed `k`, or the product of a user's matrix."""
        if matrix is None:
            distance = whole_number("d", 3 if d is None else d, 2, 10**9)
            return HypergraphProduct(lacross_seed(2 if k is None else k, distance))
        rows, width = binary_matrix("the check matrix", matrix, limit=MAX_SEED_SIZE)
        code = HypergraphProduct(ClassicalCode(tuple(rows), width))
        if k is not None or d not in (None, code.distance):
            raise InputError(f"the matrix fixes the code, with d={code.distance}; drop d and k")
        return code

    def _patch(self) -> Patch:
        data = [(x, y) for y in self.bit_lines for x in self.bit_lines]
        data += [(x, y) for y in self.check_lines for x in self.check_lines]
        atom_at = {site: atom for atom, site in enumerate(data)}
        on_bits = partial(_crossings, atom_at, self.bit_lines)
        on_checks = partial(_crossings, atom_at, self.check_lines)
        seed = self.seed
        transpose = seed.transpose

        stabilizers = []
        for check, its_bits in enumerate(seed.checks):
            for bit, its_checks in enumerate(transpose.checks):
                bit_line = self.bit_lines[bit]
                check_line = self.check_lines[check]
                x_support = on_bits([bit], its_bits) | on_checks(its_checks, [check])
                z_support = on_bits(its_bits, [bit]) | on_checks([check], its_checks)
                stabilizers.append(Check(X_BASIS, (bit_line, check_line), x_support))
                stabilizers.append(Check(Z_BASIS, (check_line, bit_line), z_support))

        logical_x = []
        logical_z = []
        for a, b in product(range(len(seed.basis)), repeat=2):
            logical_x.append(on_bits(seed.basis[a], seed.probe(b)))
            logical_z.append(on_bits(seed.probe(a), seed.basis[b]))
        # Redundant checks give further logical qubits.
        for a, b in product(range(len(transpose.basis)), repeat=2):
            logical_x.append(on_checks(transpose.probe(a), transpose.basis[b]))
            logical_z.append(on_checks(transpose.basis[a], transpose.probe(b)))

        layers = _far_layers_outermost(data, stabilizers)
        patch = Patch(tuple(data), tuple(stabilizers), layers, tuple(logical_x), tuple(logical_z))
        diagonal = [(line, line) for line in self.bit_lines + self.check_lines]
        return patch.with_fold_line(diagonal, lambda site: site[X] in self.bit_lines)


def _crossings(
    atom_at: Mapping[Site, int], lines: list[int], columns: Iterable[int], rows: Iterable[int]
) -> Vector:
    """The data atoms where some columns cross some rows, both given by their places in `lines`."""
    return frozenset(atom_at[lines[column], lines[row]] for column, row in product(columns, rows))


def _far_layers_outermost(data: list[Site], checks: list[Check]) -> tuple[Layer, ...]:
    """Any order keeps a product's distance. An ancilla that travels first or last spreads least.

    So for each basis, long trips along y come first, then the neighbours, and those along x last.
    """

    def place_in_round(layer: Layer) -> tuple[int, int, int]:
        check, atom = layer[0]
        dx, dy = checks[check].offset_to(data[atom])
        is_far_in_x = abs(dx) > 1
        is_far_in_y = abs(dy) > 1
        return checks[check].basis, is_far_in_x - is_far_in_y, dx + dy

    return tuple(sorted(layers_by_offset(data, checks), key=place_in_round))
