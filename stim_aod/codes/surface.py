"""Surface and toric codes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Layer, Patch, lattice_patch
from stim_aod.movement.steps import Site, X, Y, as_array

MAX_DISTANCE = 201

_COMPASS = [(1, 0), (0, 1), (0, -1), (-1, 0)]
_N_ORDER = [(-1, 1), (-1, -1), (1, 1), (1, -1)]
_Z_ORDER = [(-1, 1), (1, 1), (-1, -1), (1, -1)]
_COMMON_ORDERS = {
    "alternating": [_N_ORDER, _Z_ORDER, _Z_ORDER[::-1], _N_ORDER[::-1]],
    "reversing": [_Z_ORDER, _Z_ORDER[::-1]],
}


def rotated_surface_code(d: int, *, for_fold: bool = False) -> Patch:
    """Data atoms on odd sites and ancillas on even ones, as in Stim's generated circuits.

    `for_fold` mirrors the CNOT order. A fold keeps the circuit distance only if the first CNOTs
    run across the fold line, and Stim's run along it.
    """
    odd = range(1, 2 * d, 2)
    data = [(x, y) for y in odd for x in odd]
    bases = {}
    for (x, y), basis in _checkerboard(range(0, 2 * d + 1, 2)).items():
        # No X check stands on the left or right edge, and no Z check on the top or bottom.
        across_the_edge = x if basis == X_BASIS else y
        if across_the_edge not in (0, 2 * d):
            bases[x, y] = basis
    # A fault on an ancilla halfway spreads across the logical operator, not along it.
    mirror = -1 if for_fold else 1
    corners = [(1, 1), (-1, 1), (1, -1), (-1, -1)]
    visits = [{X_BASIS: (mirror * dx, dy), Z_BASIS: (mirror * dy, dx)} for dx, dy in corners]
    left_column = [(1, y) for y in odd]
    bottom_row = [(x, 1) for x in odd]
    patch = replace(lattice_patch(data, bases, visits, [(left_column, bottom_row)]), is_planar=True)
    diagonal = [(i, i) for i in range(1, 2 * d)]
    return patch.with_fold_line(diagonal, lambda site: site[X] in odd)


def _checkerboard(even: range) -> dict[Site, int]:
    """The basis of each ancilla of a rotated code."""
    return {(x, y): X_BASIS if (x + y) % 4 else Z_BASIS for y in even for x in even}


def _for_both_bases(order: Sequence[Site]) -> list[dict[int, Site]]:
    """The visits of a round in which X and Z checks reach the same way."""
    return [{X_BASIS: offset, Z_BASIS: offset} for offset in order]


def with_middle_logicals(patch: Patch, middle: int) -> Patch:
    """A rotated code whose X̄ and Z̄ are the column and the row at this coordinate."""
    column = frozenset(atom for atom, site in enumerate(patch.data) if site[X] == middle)
    row = frozenset(atom for atom, site in enumerate(patch.data) if site[Y] == middle)
    return replace(patch, logical_x=(column,), logical_z=(row,))


def as_diamond(patch: Patch, *, with_spares: bool, is_global: bool) -> Patch:
    """A rotated code laid at 45°, so that its fold line is row 0 and partners share a line.

    The boundary ancillas have no mirror images, so a patch that is mirrored needs spares there.
    """
    laid = patch.moved({(x, y): ((x + y) // 2, (y - x) // 2) for x, y in patch.sites})
    images = {(x, -y) for x, y in laid.ancillas}
    spares = sorted(images - set(laid.ancillas)) if with_spares else []
    return replace(laid, spares=tuple(spares), spares_take_gates=is_global)


def cnots_of(
    patch: Patch, layers: Sequence[Layer], data: Ints, ancillas: Ints, spares: Ints
) -> list[Ints]:
    """Each layer as rows of (control, target) atoms. The ancilla of an X check is the control.

    `data`, `ancillas` and `spares` are the atoms that have those roles in the patch.

    A gated spare's CNOTs run the other way from a check's. They then do nothing to its fresh state,
    and its faults spread along the boundary, which costs no distance.
    """
    riders = np.append(ancillas, spares)
    is_control = np.array(patch.rider_bases) == X_BASIS
    is_control[len(ancillas) :] ^= True
    gated_spares = patch.gated_spares
    cnots = []
    for layer in layers:
        rider, data_atom = as_array([*layer, *_spare_layer(patch, gated_spares, layer)]).T
        rider_first = np.stack([riders[rider], data[data_atom]], axis=1)
        cnots.append(np.where(is_control[rider, None], rider_first, rider_first[:, ::-1]))
    return cnots


def _spare_layer(patch: Patch, spares: dict[Site, int], layer: Layer) -> list[tuple[int, int]]:
    """The (rider, data atom) pairs that meet as spares move with the ancillas of their basis."""
    if not spares:
        return []
    offset_of_basis = {}
    one_gate_of_basis = {patch.checks[index].basis: (index, atom) for index, atom in layer}
    for basis, (index, atom) in one_gate_of_basis.items():
        offset_of_basis[basis] = patch.checks[index].offset_to(patch.data[atom])
    [meetings] = lattice_patch(patch.data, spares, [offset_of_basis], []).layers
    return [(len(patch.checks) + spare, atom) for spare, atom in meetings]


def with_common_order(patch: Patch, name: str) -> Patch:
    """A rotated code whose X and Z checks reach the same way, so that all ancillas move as one.

    Their hooks cost distance, so the order changes from round to round. `alternating` is that of
    Bluvstein et al. (2025): N, Z, Z reversed, N reversed. `reversing` is Z and then Z reversed.
    """
    bases = {check.site: check.basis for check in patch.checks}
    rounds = [
        lattice_patch(patch.data, bases, _for_both_bases(order), []).layers
        for order in _COMMON_ORDERS[name]
    ]
    return replace(patch, layers=rounds[0], later_orders=tuple(rounds[1:]))


def unrotated_surface_code(d: int) -> Patch:
    """The full (2d−1)-square, with data atoms where x + y is even."""
    lines = range(2 * d - 1)
    even = lines[::2]
    sites = [(x, y) for y in lines for x in lines]
    data = [(x, y) for x, y in sites if (x + y) % 2 == 0]
    bases = {(x, y): X_BASIS if x % 2 else Z_BASIS for x, y in sites if (x + y) % 2}
    left_column = [(0, y) for y in even]
    bottom_row = [(x, 0) for x in even]
    patch = lattice_patch(data, bases, _for_both_bases(_COMPASS), [(left_column, bottom_row)])
    patch = replace(patch, is_planar=True)
    return patch.with_fold_line([(i, i) for i in lines], lambda site: site[X] in even)


def toric_code(side: int) -> Patch:
    """[[2ℓ², 2, ℓ]]: edges h(i, j) on (2i+1, 2j) and v(i, j) on (2i, 2j+1); X on vertices."""
    lines = range(2 * side)
    even = lines[::2]
    odd = lines[1::2]
    data = [(x, y) for y in lines for x in lines if (x + y) % 2]
    bases = {(x, y): X_BASIS for y in even for x in even}
    bases |= {(x, y): Z_BASIS for y in odd for x in odd}
    on_horizontal_edges = ([(1, y) for y in even], [(x, 0) for x in odd])
    on_vertical_edges = ([(x, 1) for x in even], [(0, y) for y in odd])
    logicals = [on_horizontal_edges, on_vertical_edges]
    return lattice_patch(data, bases, _for_both_bases(_COMPASS), logicals, period=2 * side)


def rotated_toric_code(side: int) -> Patch:
    """[[ℓ², 2, ℓ]] for even ℓ, with data atoms on odd sites."""
    odd = range(1, 2 * side, 2)
    data = [(x, y) for y in odd for x in odd]
    bases = _checkerboard(range(0, 2 * side, 2))
    # Logicals of each type run both ways, so only a fault that spreads diagonally is harmless.
    # That order does not interleave, so X and Z checks take turns.
    corners = [(1, 1), (-1, -1), (1, -1), (-1, 1)]
    visits = [{basis: corner} for basis in (X_BASIS, Z_BASIS) for corner in corners]
    row = [(x, 1) for x in odd]
    column = [(1, y) for y in odd]
    return lattice_patch(data, bases, visits, [(row, column), (column, row)], period=2 * side)
