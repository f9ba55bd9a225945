"""The iceberg code [[n, n−2, 2]]."""

from stim_aod.codes.patch import X_BASIS, Z_BASIS, Check, Patch


def iceberg_code(n: int) -> Patch:
    """A row of data atoms with one ancilla on each side, in the paper's logical basis."""
    everything = frozenset(range(n))
    checks = Check(X_BASIS, (n, 0), everything), Check(Z_BASIS, (n, 2), everything)
    # Both ancillas walk the row, and each flags the other (Self et al., 2024). The X ancilla leads
    # except on the two end atoms, so an even-weight error from either flips the other's result.
    layers: list[list[tuple[int, int]]] = []
    free_from = [0, 0]
    for atom in range(n):
        time = 0
        for check in (Z_BASIS, X_BASIS) if atom in (0, n - 1) else (X_BASIS, Z_BASIS):
            time = max(time, free_from[check])
            if time == len(layers):
                layers.append([])
            layers[time].append((check, atom))
            time = free_from[check] = time + 1
    data = tuple((2 * atom + 1, 1) for atom in range(n))
    xs, zs = (tuple(frozenset({atom, end}) for atom in range(1, n - 1)) for end in (n - 1, 0))
    return Patch(data, checks, tuple(map(tuple, layers)), xs, zs)
