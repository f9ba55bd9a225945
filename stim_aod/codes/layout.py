"""Laying out any CSS code: its ancillas, the layers of its round, and its data atoms if need be."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.codes.patch import X_BASIS, Check, Layer, layers_by_offset
from stim_aod.gf2 import Vector
from stim_aod.movement.routing.layouts import grown_layout, numbered_layouts
from stim_aod.movement.steps import Site, as_array, as_sites

Supports = Sequence[list[Vector]]  # Of the X checks, and of the Z checks.


def laid_out(
    supports: Supports, positions: Sequence[Site]
) -> tuple[tuple[Site, ...], tuple[Check, ...], tuple[Layer, ...]]:
    """Data atoms at twice their positions, the checks, and the shorter of two rounds."""
    data = tuple((2 * x, 2 * y) for x, y in positions)
    checks = _checks_beside(data, supports)
    width, height = (np.ptp(as_array(data), axis=0) + 2).tolist()
    rounds = (layers_by_offset(data, checks, periods) for periods in ((width, height), None))
    return data, checks, min(rounds, key=len)


def best_positions(supports: Supports, qubits: int) -> Ints:
    """Of the layouts that suit cyclic and planar codes, that with the fewest distinct offsets."""
    checks = [support for each in supports for support in each]
    links = [(qubits + index, qubit) for index, support in enumerate(checks) for qubit in support]
    grown = grown_layout(qubits + len(checks), [as_array(links)], {})[:qubits]
    x, y = grown.T
    options = [*numbered_layouts(qubits), grown]
    if not np.ptp((x + y) % 2):  # Turned by an eighth, a checkerboard is a full grid.
        options.append(np.column_stack([x + y, x - y]) // 2)

    def awkwardness(positions: Ints) -> tuple[int, int]:
        data = as_sites(2 * positions)
        links = ((c, data[qubit]) for c in _checks_beside(data, supports) for qubit in c.data)
        offsets = {(c.basis, x - c.site[0], y - c.site[1]) for c, (x, y) in links}
        return len(offsets), sum(abs(dx) + abs(dy) for _, dx, dy in offsets)

    best: Ints = min((each - each.min(axis=0) for each in options), key=awkwardness)
    return best


def _checks_beside(data: Sequence[Site], supports: Supports) -> tuple[Check, ...]:
    return tuple(
        c for basis, each in enumerate(supports) for c in _place_ancillas(data, basis, each)
    )


def _place_ancillas(data: Sequence[Site], basis: int, supports: list[Vector]) -> list[Check]:
    """Stand each ancilla beside a data atom, in the way that gives the fewest distinct offsets."""
    dx, dy = (1, 0) if basis == X_BASIS else (0, 1)
    layouts = []
    # Check i beside qubit i suits translation-invariant codes; beside its own qubits, local ones.
    for wishes in (
        [[index % len(data)] for index in range(len(supports))],
        [sorted(support) for support in supports],
        [sorted(support, reverse=True) for support in supports],
    ):
        taken: dict[Site, Vector] = {}
        for support, hosts in zip(supports, wishes):
            beside = [(data[host][0] + dx, data[host][1] + dy) for host in hosts]
            places = ((x, y + 2 * rise) for rise in count() for x, y in beside)
            taken[next(site for site in places if site not in taken)] = support
        layouts.append(taken)

    def offsets(layout: dict[Site, Vector]) -> int:
        return len({(data[q][0] - x, data[q][1] - y) for (x, y), on in layout.items() for q in on})

    return [Check(basis, site, support) for site, support in min(layouts, key=offsets).items()]
