"""Ways to give each patch its place, which is a (column, row) of the floor's grid.

Magic patches take no rounds. If they stand in *bands*, which are rows or columns that hold none of
the circuit's own patches, then one selection holds all the own patches, and one tour serves them.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from stim_aod.movement.routing.layouts import grown_layout
from stim_aod.movement.steps import Pair, Site, X, Y, as_array, as_sites

Layer = tuple[Pair, ...]  # The pairs of patches that are gated together.
Places = tuple[Site, ...]  # One for each patch.


class Placer:
    """Makes regular placements of a circuit's `own` patches and the `magic` ones after them."""

    def __init__(self, own: int, magic: int, layers: Sequence[Layer]) -> None:
        self._own = own
        self._magic = magic
        self._patches = own + magic
        self._layers = layers

    def shapes(self) -> list[Site]:
        """The grids with no row to spare for the patches, with bands or without, on either side."""
        shapes = set()
        for columns in range(1, self._patches + 1):
            rows = math.ceil(self._patches / columns)
            if columns == math.ceil(self._patches / rows):
                shapes.add((columns, rows))
            banded_rows = self._banded_rows(columns)
            if columns == 1 or banded_rows < self._banded_rows(columns - 1):
                shapes |= {(columns, banded_rows), (banded_rows, columns)}
        return sorted(shapes)

    def in_given_order(self, shape: Site) -> Places:
        """Row by row. The magic patches start a row of their own, if the floor has room."""
        columns, rows = shape
        if self._banded_rows(columns) <= rows:
            return self._banded(range(self._patches), columns, is_spread=False)
        return _row_by_row(self._patches, columns)

    def starts(self, shape: Site) -> list[Places]:
        """The given order first; then the graph of gates laid flat, or read out line by line."""
        starts = [self.in_given_order(shape)]
        if not self._layers:
            return starts
        for sites in self._flat_graph, _transposed(self._flat_graph):
            if (as_array(sites) < shape).all():
                starts.append(sites)
        for order in self._orders:
            starts += self._fillings(order, shape)
        return list(dict.fromkeys(starts))

    def band_axis(self, places: Places) -> int | None:
        """Y if the magic patches have rows to themselves, X if they have columns, or else None."""
        for axis in (Y, X) if self._magic else ():
            own_lines = {place[axis] for place in places[: self._own]}
            if own_lines.isdisjoint(place[axis] for place in places[self._own :]):
                return axis
        return None

    def _fillings(self, order: Sequence[int], shape: Site) -> Iterator[Places]:
        """The patches in this order: row by row, winding to and fro, and in each kind of band."""
        columns, rows = shape
        straight = _row_by_row(self._patches, columns)
        winding = [(columns - 1 - x if y % 2 else x, y) for x, y in straight]
        for filling in straight, winding:
            yield tuple(filling[rank] for rank in np.argsort(order))
        for is_spread in (False, True) if self._magic else ():
            if self._banded_rows(columns) <= rows:
                yield self._banded(order, columns, is_spread=is_spread)
            if self._banded_rows(rows) <= columns:
                yield _transposed(self._banded(order, rows, is_spread=is_spread))

    def _banded_rows(self, columns: int) -> int:
        return math.ceil(self._own / columns) + math.ceil(self._magic / columns)

    def _banded(self, order: Sequence[int], columns: int, *, is_spread: bool) -> Places:
        """Each kind of patch fills its own rows. The magic rows come last, or are spread evenly."""
        rows = self._banded_rows(columns)
        count = math.ceil(self._magic / columns)
        magic_rows = list(range(rows - count, rows))
        if is_spread:  # Each in the middle of an equal share of the rows.
            magic_rows = [(2 * band + 1) * rows // (2 * count) for band in range(count)]
        own_rows = [row for row in range(rows) if row not in magic_rows]
        own_places = ((column, row) for row in own_rows for column in range(columns))
        magic_places = ((column, row) for row in magic_rows for column in range(columns))
        place_of = {}
        for patch in order:
            place_of[patch] = next(own_places if patch < self._own else magic_places)
        return tuple(place_of[patch] for patch in range(self._patches))

    @cached_property
    def _flat_graph(self) -> Places:
        layers = list(map(as_array, self._layers))
        return tuple(as_sites(grown_layout(self._patches, layers, {})))

    @cached_property
    def _orders(self) -> list[Sequence[int]]:
        """The given order, the flat graph's by rows and by columns, and a breadth-first one."""
        from scipy.sparse import csgraph, csr_matrix  # Slow to import.

        xs, ys = as_array(self._flat_graph).T
        pairs = as_array(pair for layer in self._layers for pair in layer)
        graph = csr_matrix((np.ones(len(pairs)), pairs.T), (self._patches, self._patches))
        return [
            range(self._patches),
            np.lexsort((xs, ys)).tolist(),
            np.lexsort((ys, xs)).tolist(),
            csgraph.reverse_cuthill_mckee(graph).tolist(),
        ]


def _row_by_row(patches: int, columns: int) -> Places:
    return tuple((index % columns, index // columns) for index in range(patches))


def _transposed(places: Places) -> Places:
    return tuple((row, column) for column, row in places)
