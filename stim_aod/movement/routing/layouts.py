"""Sites for atoms that have none, so that their gates need few strokes."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, product

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.movement.replay import MAX_SPAN
from stim_aod.movement.routing.router import Router
from stim_aod.movement.steps import Site, as_array

_MOST_TO_ROUTE = 4  # Layouts, of those that look best.
_MOST_LAYERS = 24
_CELLS = {1: (1, 1), 2: (1, 2), 3: (2, 2), 4: (2, 2)}  # Blocks → the cell with an atom of each.


def best_layout(atoms: int, layers: Sequence[Ints], given: Mapping[int, Site]) -> Ints:
    """Each atom's site. Those that are `given` stay, and the rest then go near their partners."""
    options = [grown_layout(atoms, layers, given)]
    if given or not layers:
        return options[0]
    layers = list({layer.tobytes(): layer for layer in layers}.values())[:_MOST_LAYERS]
    options += [sites * spread for sites in numbered_layouts(atoms) for spread in (1, 2)]
    options = [sites for sites in options if sites.max() < MAX_SPAN // 4]

    def offsets(sites: Ints) -> int:
        return sum(_offsets(sites, layer) for layer in layers)

    options.sort(key=offsets)
    most_offsets = 2 * offsets(options[0])
    options = [each for each in options[:_MOST_TO_ROUTE] if offsets(each) <= most_offsets]

    def strokes(sites: Ints) -> tuple[int, float]:
        found = Router(sites).round_trip(layers).strokes
        return len(found), sum(stroke.length for stroke in found)

    return min(options, key=strokes) if len(options) > 1 else options[0]


def numbered_layouts(atoms: int) -> Iterator[Ints]:
    """Atoms in the order of their numbers: equal blocks, interleaved, each filled line by line.

    Codes that are built from cyclic shifts are numbered so.
    """
    for blocks, (width, height) in _CELLS.items():
        size = atoms // blocks
        block, index = np.divmod(np.arange(atoms), max(1, size))
        for line in (n for n in range(1, size + 1) if atoms % blocks == 0 == size % n):
            # With four blocks, the first and the last are ancillas, which neighbour the others.
            yield np.column_stack(
                [index // line * width + block // height, index % line * height + block % height]
            )


def grown_layout(atoms: int, layers: Sequence[Ints], given: Mapping[int, Site]) -> Ints:
    """Square by square where the gates form a grid, and else each atom near its partners."""
    partners: list[set[int]] = [set() for _ in range(atoms)]
    for first, second in (pair for layer in layers for pair in layer.tolist()):
        partners[first].add(second)
        partners[second].add(first)
    layout = _Growth(partners, given)
    for seed in [*given, *_centres(partners), *range(atoms)]:
        layout.grow_from(seed)
    sites = as_array(layout.site_of[atom] for atom in range(atoms))
    return sites if given else sites - sites.min(axis=0)


def _offsets(sites: Ints, pairs: Ints) -> int:
    offsets = sites[pairs[:, 0]] - sites[pairs[:, 1]]
    far = offsets[np.abs(offsets).max(axis=1) > 1]
    return len(np.unique(np.concatenate([far, -far]), axis=0))


def _centres(partners: list[set[int]]) -> list[int]:
    """Where to start: a chain at its end, and anything else at an atom with the most partners."""
    degrees = [len(each) for each in partners]
    if max(degrees) <= 2:
        return [atom for atom, degree in enumerate(degrees) if degree == 1]
    return [degrees.index(max(degrees))]


class _Growth:
    def __init__(self, partners: list[set[int]], given: Mapping[int, Site]) -> None:
        self._partners, self.site_of = partners, dict(given)
        self._taken, self._done = set(given.values()), set[int]()

    def grow_from(self, seed: int) -> None:
        waiting = deque([seed])
        while waiting:
            atom = waiting.popleft()
            if atom not in self._done:
                self._done.add(atom)
                if atom not in self.site_of:
                    self._put_near(atom)
                    self._tile(atom)
                waiting += sorted(self._partners[atom] - self._done)

    def _put(self, atom: int, site: Site) -> None:
        self.site_of[atom] = site
        self._taken.add(site)

    def _put_near(self, atom: int) -> None:
        near = [self.site_of[other] for other in self._partners[atom] if other in self.site_of]
        x, y = np.rint(np.mean(near, axis=0)).astype(int).tolist() if near else self._open_ground()

        def awkwardness(site: Site) -> tuple[int, int, int]:
            gaps = np.abs(as_array(near) - site)
            return int((gaps.max(axis=1, initial=0) > 1).sum()), int(gaps.sum()), -site[0]

        for reach in count(1):
            ring = product(range(x - reach, x + reach + 1), range(y - reach, y + reach + 1))
            if free := [site for site in ring if site not in self._taken]:
                self._put(atom, min(free, key=awkwardness))
                return

    def _open_ground(self) -> Site:
        width = 2 * int(len(self._partners) ** 0.5) + 2
        place = len(self._taken) * 2
        return place % width, place // width * 2

    def _tile(self, start: int) -> None:
        """Across each placed edge that is a side of a square of gates, place that square."""
        edges = deque((start, other) for other in self._partners[start] if other in self.site_of)
        while edges:
            a, b = edges.popleft()
            (ax, ay), (bx, by) = self.site_of[a], self.site_of[b]
            if abs(ax - bx) + abs(ay - by) != 1 or max(len(self._partners[q]) for q in (a, b)) > 4:
                continue
            for c, d in product(sorted(self._partners[a] - {b}), sorted(self._partners[b] - {a})):
                if d not in self._partners[c] or (c in self.site_of and d in self.site_of):
                    continue
                for dx, dy in (ay - by, bx - ax), (by - ay, ax - bx):
                    wishes = {c: (ax + dx, ay + dy), d: (bx + dx, by + dy)}
                    if all(
                        self.site_of.get(q) == s or (q not in self.site_of and s not in self._taken)
                        for q, s in wishes.items()
                    ):
                        for atom, site in wishes.items():
                            self._put(atom, site)
                        edges += [(a, c), (c, d), (d, b)]
                        break
