"""Laying out any CSS code: its ancillas, the layers of its round, and its data atoms if need be."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.codes.patch import X_BASIS, Z_BASIS, Check, Layer, layers_by_offset
from stim_aod.gf2 import Vector
from stim_aod.movement.routing.layouts import grown_layout, numbered_layouts
from stim_aod.movement.steps import Site, X, Y, as_array, as_sites

Supports = Sequence[list[Vector]]  # Of the X checks, and of the Z checks.


def laid_out(
    supports: Supports, positions: Sequence[Site]
) -> tuple[tuple[Site, ...], tuple[Check, ...], tuple[Layer, ...]]:
    """Data atoms at twice their positions, the checks, and the shorter of two rounds."""
    data = tuple((2 * x, 2 * y) for x, y in positions)
    checks = _checks_beside(data, supports)
    width, height = (np.ptp(as_array(data), axis=0) + 2).tolist()
    on_a_torus = layers_by_offset(data, checks, (width, height))
    on_a_plane = layers_by_offset(data, checks)
    return data, checks, min(on_a_torus, on_a_plane, key=len)


def best_positions(supports: Supports, qubits: int) -> Ints:
    """Of the layouts that suit cyclic and planar codes, that with the fewest distinct offsets.

    Gates of one offset share their strokes. Ties go to the layout whose offsets are shortest.
    """
    checks = [*supports[X_BASIS], *supports[Z_BASIS]]
    tanner_edges = [
        (qubits + check, qubit) for check, support in enumerate(checks) for qubit in support
    ]
    grown = grown_layout(qubits + len(checks), [as_array(tanner_edges)], {})[:qubits]
    layouts = [*numbered_layouts(qubits), grown]
    x, y = grown.T
    is_checkerboard = not np.ptp((x + y) % 2)
    if is_checkerboard:  # Turned by an eighth, that is a full grid.
        layouts.append(np.column_stack([x + y, x - y]) // 2)

    def cost(positions: Ints) -> tuple[int, int]:
        data = as_sites(2 * positions)
        offsets = _distinct_offsets(data, _checks_beside(data, supports))
        return len(offsets), sum(abs(dx) + abs(dy) for _, (dx, dy) in offsets)

    from_corner = [layout - layout.min(axis=0) for layout in layouts]
    best: Ints = min(from_corner, key=cost)
    return best


def _distinct_offsets(data: Sequence[Site], checks: Sequence[Check]) -> set[tuple[int, Site]]:
    """Each way from an ancilla to one of its data atoms, with the check's basis."""
    return {(check.basis, check.offset_to(data[atom])) for check in checks for atom in check.data}


def _checks_beside(data: Sequence[Site], supports: Supports) -> tuple[Check, ...]:
    x_checks = _placed_checks(data, X_BASIS, supports[X_BASIS])
    z_checks = _placed_checks(data, Z_BASIS, supports[Z_BASIS])
    return (*x_checks, *z_checks)


def _placed_checks(data: Sequence[Site], basis: int, supports: list[Vector]) -> list[Check]:
    """Stand each ancilla beside a data atom, in the way that gives the fewest distinct offsets.

    Check i beside qubit i suits translation-invariant codes. Local codes do better with each check
    beside the first or the last of its own qubits.
    """
    by_number = [[check % len(data)] for check in range(len(supports))]
    first_qubits = [sorted(support) for support in supports]
    last_qubits = [sorted(support, reverse=True) for support in supports]
    placings = [
        _beside_hosts(data, basis, supports, hosts)
        for hosts in (by_number, first_qubits, last_qubits)
    ]
    return min(placings, key=lambda checks: len(_distinct_offsets(data, checks)))


def _beside_hosts(
    data: Sequence[Site], basis: int, supports: list[Vector], hosts: list[list[int]]
) -> list[Check]:
    """Each check beside the first of its hosts that has room, or else in a row above them."""
    dx, dy = (1, 0) if basis == X_BASIS else (0, 1)
    support_at: dict[Site, Vector] = {}
    for support, atoms in zip(supports, hosts):
        beside = [(data[atom][X] + dx, data[atom][Y] + dy) for atom in atoms]
        candidates = ((x, y + 2 * rise) for rise in count() for x, y in beside)
        site = next(site for site in candidates if site not in support_at)
        support_at[site] = support
    return [Check(basis, site, support) for site, support in support_at.items()]
