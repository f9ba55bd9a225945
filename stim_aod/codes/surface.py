"""Surface and toric codes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Layer, Patch, lattice_patch
from stim_aod.movement.steps import X, as_array

MAX_DISTANCE = 201

_COMPASS = [dict.fromkeys((X_BASIS, Z_BASIS), way) for way in ((1, 0), (0, 1), (0, -1), (-1, 0))]


def rotated_surface_code(d: int, *, for_fold: bool = False) -> Patch:
    """Data atoms on odd sites and ancillas on even ones, as in Stim's generated circuits.

    `for_fold` mirrors the CNOT order. A fold keeps the circuit distance only if the first CNOTs
    run across the fold line, and Stim's run along it.
    """
    odd, even = range(1, 2 * d, 2), range(0, 2 * d + 1, 2)
    bases = {(x, y): X_BASIS if (x + y) % 4 else Z_BASIS for y in even for x in even}
    # No X check stands on the left or right edge, and no Z check on the top or bottom.
    bases = {site: basis for site, basis in bases.items() if site[basis] not in (0, 2 * d)}
    # A fault on an ancilla halfway spreads across the logical operator, not along it.
    mirror = -1 if for_fold else 1
    corners = (1, 1), (-1, 1), (1, -1), (-1, -1)
    visits = [{X_BASIS: (mirror * dx, dy), Z_BASIS: (mirror * dy, dx)} for dx, dy in corners]
    logicals = [([(1, y) for y in odd], [(x, 1) for x in odd])]
    patch = lattice_patch([(x, y) for y in odd for x in odd], bases, visits, logicals)
    patch = replace(patch, is_planar=True)
    return patch.with_fold_line([(i, i) for i in range(1, 2 * d)], lambda site: site[X] in odd)


def as_diamond(patch: Patch, *, with_spares: bool, is_global: bool) -> Patch:
    """A rotated code laid at 45°, so that its fold line is row 0 and partners share a line.

    The boundary ancillas have no mirror images, so a patch that is mirrored needs spares there.
    """
    laid = patch.moved({(x, y): ((x + y) // 2, (y - x) // 2) for x, y in patch.sites})
    images = ((x, -y) for x, y in laid.ancillas)
    spares = sorted(set(images) - set(laid.ancillas)) if with_spares else []
    return replace(laid, spares=tuple(spares), spares_take_gates=is_global)


def cnots_of(
    patch: Patch, layers: Sequence[Layer], data: Ints, ancillas: Ints, spares: Ints
) -> list[Ints]:
    """Each layer as rows of (control, target) atoms. The ancilla of an X check is the control.

    A gated spare's CNOTs run the other way from a check's. They then do nothing to its fresh state,
    and its faults spread along the boundary, which costs no distance.
    """
    is_control = np.array(patch.rider_bases) == X_BASIS
    is_control[len(ancillas) :] ^= True
    riders, found = np.append(ancillas, spares), []
    for layer in layers:
        rider, atom = as_array([*layer, *_spare_layer(patch, layer)]).T
        pairs = np.stack([riders[rider], data[atom]], axis=1)
        found.append(np.where(is_control[rider, None], pairs, pairs[:, ::-1]))
    return found


def _spare_layer(patch: Patch, layer: Layer) -> list[tuple[int, int]]:
    """The (rider, data atom) pairs that meet as spares move with the ancillas of their basis."""
    if not (spares := patch.gated_spares):
        return []
    one_of_each = {patch.checks[c].basis: (patch.checks[c].site, patch.data[a]) for c, a in layer}
    visit = {basis: (x - x0, y - y0) for basis, ((x0, y0), (x, y)) in one_of_each.items()}
    [met] = lattice_patch(patch.data, spares, [visit], []).layers
    return [(len(patch.checks) + spare, atom) for spare, atom in met]


def with_common_order(patch: Patch, name: str) -> Patch:
    """A rotated code whose X and Z checks reach the same way, so that all ancillas move as one.

    Their hooks cost distance, so the order changes from round to round. `alternating` is that of
    Bluvstein et al. (2025): N, Z, Z reversed, N reversed. `reversing` is Z and then Z reversed.
    """
    bases = {check.site: check.basis for check in patch.checks}
    n, z = [(-1, 1), (-1, -1), (1, 1), (1, -1)], [(-1, 1), (1, 1), (-1, -1), (1, -1)]
    orders = {"alternating": [n, z, z[::-1], n[::-1]], "reversing": [z, z[::-1]]}[name]
    first, *later = (
        lattice_patch(patch.data, bases, [{X_BASIS: way, Z_BASIS: way} for way in order], []).layers
        for order in orders
    )
    return replace(patch, layers=first, later_orders=tuple(later))


def unrotated_surface_code(d: int) -> Patch:
    """The full (2d−1)-square, with data atoms where x + y is even."""
    even = range(0, 2 * d, 2)
    sites = [(x, y) for y in range(2 * d - 1) for x in range(2 * d - 1)]
    bases = {(x, y): X_BASIS if x % 2 else Z_BASIS for x, y in sites if (x + y) % 2}
    logicals = [([(0, y) for y in even], [(x, 0) for x in even])]
    patch = lattice_patch([site for site in sites if site not in bases], bases, _COMPASS, logicals)
    patch = replace(patch, is_planar=True)
    return patch.with_fold_line([(i, i) for i in range(2 * d - 1)], lambda site: site[X] in even)


def toric_code(side: int) -> Patch:
    """[[2ℓ², 2, ℓ]]: edges h(i, j) on (2i+1, 2j) and v(i, j) on (2i, 2j+1); X on vertices."""
    odd, even = range(1, 2 * side, 2), range(0, 2 * side, 2)
    data = [(x, y) for y in range(2 * side) for x in range(2 * side) if (x + y) % 2]
    bases = {(x, y): X_BASIS for y in even for x in even}
    bases |= {(x, y): Z_BASIS for y in odd for x in odd}
    logicals = [([(1, y) for y in even], [(x, 0) for x in odd])]
    logicals += [([(x, 1) for x in even], [(0, y) for y in odd])]
    return lattice_patch(data, bases, _COMPASS, logicals, period=2 * side)


def rotated_toric_code(side: int) -> Patch:
    """[[ℓ², 2, ℓ]] for even ℓ, with data atoms on odd sites."""
    odd, even = range(1, 2 * side, 2), range(0, 2 * side, 2)
    bases = {(x, y): X_BASIS if (x + y) % 4 else Z_BASIS for y in even for x in even}
    # Logicals of each type run both ways, so only a fault that spreads diagonally is harmless.
    # That order does not interleave, so X and Z checks take turns.
    corners = (1, 1), (-1, -1), (1, -1), (-1, 1)
    visits = [{basis: corner} for basis in (X_BASIS, Z_BASIS) for corner in corners]
    row, column = [(x, 1) for x in odd], [(1, y) for y in odd]
    data = [(x, y) for y in odd for x in odd]
    return lattice_patch(data, bases, visits, [(row, column), (column, row)], period=2 * side)
