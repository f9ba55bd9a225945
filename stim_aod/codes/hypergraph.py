"""The hypergraph product of a classical code with itself."""

from collections.abc import Iterable
from itertools import product

from stim_aod.codes.classical import MAX_SEED_SIZE, ClassicalCode, lacross_seed
from stim_aod.codes.matrices import MatrixLike, binary_matrix
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Check, Layer, Patch, layers_by_offset
from stim_aod.errors import InputError, whole_number
from stim_aod.gf2 import Vector
from stim_aod.movement.steps import Site


class HypergraphProduct:
    """Bits and checks alternate along each axis, `pitch` sites apart.

    Data atoms stand where a bit's line crosses a bit's, or a check's a check's. Logical qubit
    a·k + b has X̄ = word a along a row and Z̄ = word b along a column, for the seed's k words.
    """

    def __init__(self, seed: ClassicalCode, pitch: int = 1) -> None:
        distances = [code.distance for code in (seed, seed.transpose) if code.distance]
        if not distances:
            raise InputError("the classical code has no codeword but zero; remove a check")
        self.seed, self.distance = seed, min(distances)
        bits, checks = seed.length, len(seed.checks)
        first_check = 2 * ((bits - 1 - checks) // 2) + 1
        margin = max(0, -first_check)
        self.bit_lines = [pitch * (margin + 2 * i) for i in range(bits)]
        self.check_lines = [pitch * (margin + first_check + 2 * i) for i in range(checks)]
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
        bits, checks, seed = self.bit_lines, self.check_lines, self.seed
        data = [(x, y) for lines in (bits, checks) for y in lines for x in lines]
        index_at = {site: index for index, site in enumerate(data)}

        def atoms(lines: list[int], columns: Iterable[int], rows: Iterable[int]) -> Vector:
            return frozenset(index_at[lines[i], lines[j]] for i, j in product(columns, rows))

        stabilizers = []
        for (c, on_bits), (b, on_checks) in product(
            enumerate(seed.checks), enumerate(seed.transpose.checks)
        ):
            x_type = atoms(bits, [b], on_bits) | atoms(checks, on_checks, [c])
            z_type = atoms(bits, on_bits, [b]) | atoms(checks, [c], on_checks)
            stabilizers.append(Check(X_BASIS, (bits[b], checks[c]), x_type))
            stabilizers.append(Check(Z_BASIS, (checks[c], bits[b]), z_type))

        logical_x, logical_z = [], []
        for a, b in product(range(len(seed.basis)), repeat=2):
            logical_x.append(atoms(bits, seed.basis[a], seed.probe(b)))
            logical_z.append(atoms(bits, seed.probe(a), seed.basis[b]))
        dual = seed.transpose  # Redundant checks give further logical qubits.
        for a, b in product(range(len(dual.basis)), repeat=2):
            logical_x.append(atoms(checks, dual.probe(a), dual.basis[b]))
            logical_z.append(atoms(checks, dual.basis[a], dual.probe(b)))
        layers = _far_layers_outermost(data, stabilizers)
        patch = Patch(tuple(data), tuple(stabilizers), layers, tuple(logical_x), tuple(logical_z))
        return patch.with_fold_line([(i, i) for i in bits + checks], lambda site: site[0] in bits)


def _far_layers_outermost(data: list[Site], checks: list[Check]) -> tuple[Layer, ...]:
    """Any order keeps a product's distance. An ancilla that travels first or last spreads least."""

    def place(layer: Layer) -> tuple[int, int, int]:
        check, atom = layer[0]
        dx, dy = (data[atom][axis] - checks[check].site[axis] for axis in (0, 1))
        return checks[check].basis, (abs(dx) > 1) - (abs(dy) > 1), dx + dy

    return tuple(sorted(layers_by_offset(data, checks), key=place))
