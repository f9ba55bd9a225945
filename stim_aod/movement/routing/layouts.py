"""Sites for atoms that have none, so that their gates need few strokes."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.movement.replay import MAX_SPAN
from stim_aod.movement.routing.router import Router
from stim_aod.movement.steps import Pair, Site, X, as_array

_MOST_TO_ROUTE = 4  # Layouts, of those that look best.
_MOST_LAYERS = 24  # Distinct layers by which layouts are compared.
# For each number of blocks, the width and height of a cell that has an atom of every block.
_CELLS = {1: (1, 1), 2: (1, 2), 3: (2, 2), 4: (2, 2)}


def best_layout(atoms: int, layers: Sequence[Ints], given: Mapping[int, Site]) -> Ints:
    """A site for each of so many atoms, in which these layers of gates are cheap.

    If any sites are `given`, they stay, and the other atoms go near their partners. Otherwise the
    grown layout competes with the numbered ones. Routing is slow, so the candidates are first
    ranked by their count of distinct offsets, and only the best are routed.
    """
    grown = grown_layout(atoms, layers, given)
    if given or not layers:
        return grown
    distinct_layers = {layer.tobytes(): layer for layer in layers}
    sample = list(distinct_layers.values())[:_MOST_LAYERS]

    def offset_count(sites: Ints) -> int:
        return sum(_distinct_offsets(sites, layer) for layer in sample)

    def routed_cost(sites: Ints) -> tuple[int, float]:
        strokes = Router(sites).round_trip(sample).strokes
        return len(strokes), sum(stroke.length for stroke in strokes)

    candidates = [grown]
    for sites in numbered_layouts(atoms):
        candidates += [sites, 2 * sites]  # The second has a free lane between any two lines.
    candidates = [sites for sites in candidates if sites.max() < MAX_SPAN // 4]  # Room to move.
    candidates.sort(key=offset_count)
    most_offsets = 2 * offset_count(candidates[0])
    finalists = [
        sites for sites in candidates[:_MOST_TO_ROUTE] if offset_count(sites) <= most_offsets
    ]
    if len(finalists) == 1:
        return finalists[0]
    return min(finalists, key=routed_cost)


def numbered_layouts(atoms: int) -> Iterator[Ints]:
    """Layouts that follow the atoms' numbers, as suits codes that are built from cyclic shifts.

    The atoms are cut into one to four equal blocks, and each block fills a rectangle column by
    column. The blocks are interleaved, with the i-th atoms of all of them in one cell. There is a
    layout for every shape of rectangle. With four blocks, the first and the last are taken to be
    ancillas, and stand on a cell's diagonal so that they neighbour the other two.
    """
    for block_count, (cell_width, cell_height) in _CELLS.items():
        block_size, left_over = divmod(atoms, block_count)
        if left_over or not block_size:
            continue
        block, cell = np.divmod(np.arange(atoms), block_size)
        x_in_cell, y_in_cell = np.divmod(block, cell_height)
        for row_count in range(1, block_size + 1):
            if block_size % row_count == 0:
                column, row = np.divmod(cell, row_count)
                yield np.column_stack(
                    [column * cell_width + x_in_cell, row * cell_height + y_in_cell]
                )


def grown_layout(atoms: int, layers: Sequence[Ints], given: Mapping[int, Site]) -> Ints:
    """A layout grown along the graph of the gates, outwards from the `given` sites.

    Where the graph is a square grid it is laid square by square, so that every gate is between
    neighbours. Any other atom goes near those of its partners that have been placed.
    """
    partners: list[set[int]] = [set() for _ in range(atoms)]
    for layer in layers:
        for first, second in layer.tolist():
            partners[first].add(second)
            partners[second].add(first)
    growth = _Growth(partners, given)
    for seed in [*given, *_starting_atoms(partners), *range(atoms)]:
        growth.grow_from(seed)
    sites = as_array(growth.site_of[atom] for atom in range(atoms))
    return sites if given else sites - sites.min(axis=0)


def _distinct_offsets(sites: Ints, pairs: Ints) -> int:
    """How many ways lead from one atom of a distant pair to the other. Each costs about a trip."""
    offsets = sites[pairs[:, 0]] - sites[pairs[:, 1]]
    distant = offsets[np.abs(offsets).max(axis=1) > 1]
    return len(np.unique(np.concatenate([distant, -distant]), axis=0))


def _starting_atoms(partners: list[set[int]]) -> list[int]:
    """Where to start: a chain at its end, and anything else at an atom with the most partners."""
    degrees = list(map(len, partners))
    if max(degrees) <= 2:
        return [atom for atom, degree in enumerate(degrees) if degree == 1]
    return [degrees.index(max(degrees))]


class _Growth:
    """A layout that grows breadth first through the graph of gates.

    Attributes:
        site_of: The site of each atom that has been placed. No atom is ever moved again.
    """

    def __init__(self, partners: list[set[int]], given: Mapping[int, Site]) -> None:
        self.site_of = dict(given)
        self._partners = partners
        self._taken = set(given.values())
        self._visited: set[int] = set()

    def grow_from(self, seed: int) -> None:
        """Place every atom that a path of gates joins to `seed`."""
        waiting = deque([seed])
        while waiting:
            atom = waiting.popleft()
            if atom in self._visited:
                continue
            self._visited.add(atom)
            if atom not in self.site_of:
                self._put(atom, self._free_site_near_partners(atom))
                self._tile_from(atom)
            waiting += sorted(self._partners[atom] - self._visited)

    def _put(self, atom: int, site: Site) -> None:
        self.site_of[atom] = site
        self._taken.add(site)

    def _placed_partners(self, atom: int) -> list[int]:
        return [partner for partner in self._partners[atom] if partner in self.site_of]

    def _free_site_near_partners(self, atom: int) -> Site:
        """The best free site in the smallest square around the partners' mean that has one."""
        partner_sites = as_array(self.site_of[partner] for partner in self._placed_partners(atom))
        if len(partner_sites):
            x, y = np.rint(partner_sites.mean(axis=0)).astype(int).tolist()
        else:
            x, y = self._open_ground()

        def awkwardness(site: Site) -> tuple[int, int, int]:
            """Partners that are not neighbours, then their distance. Ties go to the right."""
            gaps = np.abs(partner_sites - site)
            distant_count = int((gaps.max(axis=1, initial=0) > 1).sum())
            return distant_count, int(gaps.sum()), -site[X]

        radius = 1
        while True:
            square = product(range(x - radius, x + radius + 1), range(y - radius, y + radius + 1))
            free = [site for site in square if site not in self._taken]
            if free:
                return min(free, key=awkwardness)
            radius += 1

    def _open_ground(self) -> Site:
        """Where to start a new component: the next site of a square lattice of pitch two."""
        width = 2 * int(len(self._partners) ** 0.5) + 2
        row, x = divmod(2 * len(self._taken), width)
        return x, 2 * row

    def _tile_from(self, start: int) -> None:
        """Lay squares of gates outwards from an atom's placed edges, for as far as they fit."""
        edges = deque((start, partner) for partner in self._placed_partners(start))
        while edges:
            a, b = edges.popleft()
            if not self._is_grid_edge(a, b):
                continue
            for c, d in self._unfinished_squares(a, b):
                if self._put_square(a, b, c, d):
                    edges += [(a, c), (c, d), (d, b)]

    def _is_grid_edge(self, a: int, b: int) -> bool:
        """Whether two placed atoms stand side by side, and have no more partners than in a grid."""
        ax, ay = self.site_of[a]
        bx, by = self.site_of[b]
        if abs(ax - bx) + abs(ay - by) != 1:
            return False
        return len(self._partners[a]) <= 4 and len(self._partners[b]) <= 4

    def _unfinished_squares(self, a: int, b: int) -> Iterator[Pair]:
        """Each (c, d) for which a–c–d–b is a path of gates, and c or d has yet to be placed."""
        for c, d in product(sorted(self._partners[a] - {b}), sorted(self._partners[b] - {a})):
            is_placed = c in self.site_of and d in self.site_of
            if d in self._partners[c] and not is_placed:
                yield c, d

    def _put_square(self, a: int, b: int, c: int, d: int) -> bool:
        """Put c beside a and d beside b, on either side of the edge. Returns whether that fits."""
        ax, ay = self.site_of[a]
        bx, by = self.site_of[b]
        for dx, dy in (ay - by, bx - ax), (by - ay, ax - bx):  # The edge's two normals.
            site_of_c = (ax + dx, ay + dy)
            site_of_d = (bx + dx, by + dy)
            if self._can_stand(c, site_of_c) and self._can_stand(d, site_of_d):
                self._put(c, site_of_c)
                self._put(d, site_of_d)
                return True
        return False

    def _can_stand(self, atom: int, site: Site) -> bool:
        if atom in self.site_of:
            return self.site_of[atom] == site
        return site not in self._taken
