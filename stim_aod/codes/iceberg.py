"""The iceberg code [[n, n−2, 2]]."""

from stim_aod.codes.patch import X_BASIS, Z_BASIS, Check, Layer, Patch


def iceberg_code(n: int) -> Patch:
    """A row of data atoms with one ancilla on each side, in the paper's logical basis.

    The checks are X and Z on every atom. For 0 < a < n − 1, X̄ₐ = Xₐ·Xₙ₋₁ and Z̄ₐ = Z₀·Zₐ.
    """
    data = tuple((2 * atom + 1, 1) for atom in range(n))
    everything = frozenset(range(n))
    checks = (Check(X_BASIS, (n, 0), everything), Check(Z_BASIS, (n, 2), everything))
    logical_x = tuple(frozenset({atom, n - 1}) for atom in range(1, n - 1))
    logical_z = tuple(frozenset({atom, 0}) for atom in range(1, n - 1))
    return Patch(data, checks, _flagged_round(n), logical_x, logical_z)


def _flagged_round(n: int) -> tuple[Layer, ...]:
    """Both ancillas walk the row, and each flags the other (Self et al., 2024).

    The X ancilla leads except on the two end atoms, so an even-weight error from either flips the
    other's result. Each CNOT goes in the first layer in which its ancilla and its atom are free.
    """
    layers: list[list[tuple[int, int]]] = []
    ancilla_is_free = [0, 0]  # From which layer on. A check's number is its basis.
    for atom in range(n):
        atom_is_free = 0
        order = (Z_BASIS, X_BASIS) if atom in (0, n - 1) else (X_BASIS, Z_BASIS)
        for check in order:
            layer = max(atom_is_free, ancilla_is_free[check])
            if layer == len(layers):
                layers.append([])
            layers[layer].append((check, atom))
            atom_is_free = layer + 1
            ancilla_is_free[check] = layer + 1
    return tuple(map(tuple, layers))
