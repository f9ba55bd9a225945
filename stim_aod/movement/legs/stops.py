"""Finding where the AOD stops on a tour of a surface code.

The code's two kinds of ancilla each have their own columns of the AOD, and on a diamond their own
rows too. A stop is each kind's offset from its sites, as a complex number x + iy in lattice sites.
The lattice repeats every two sites, so one cell decides whether a stop or a leg is allowed.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stim_aod.arrays import Floats, Mask

Stops = NDArray[np.complex128]  # A row for each stop, and a column for each kind of ancilla.
Visit = tuple[complex, complex]  # The offset to each kind's partner in a pulse, or 0 for none.

LINE_GAP_UM = 1.2  # Between two columns of the AOD, or two rows.

_ASIDE = 0.45  # How far ancillas rest from their sites. Under a half, so that the site is nearest.
_MARGINS = (1.3, 1.01)  # Strangers are so many blockade radii apart, by the first that fits.
_ANGLES = np.exp(2j * np.pi * np.arange(48) / 48)
_GRID = np.arange(-2, 2.01, 0.125)
_PATHS_KEPT = 24


class Cell(NamedTuple):
    """The layout, and the machine's lengths in sites."""

    is_square: bool
    pair: float
    blockade: float
    clearance: float
    line_gap: float

    @property
    def rest(self) -> Stops:
        """Where the ancillas wait between tours, with their lines apart and no tweezer on data."""
        offsets = [-_ASIDE, 0] if self.is_square else [_ASIDE * (1 - 1j)] * 2
        return np.array([offsets], dtype=complex)

    @property
    def data(self) -> Stops:
        """The data atoms around an ancilla."""
        sites = product(range(-3, 4), repeat=2)
        kept = [(x, y) for x, y in sites if (x * y if self.is_square else x + y) % 2]
        return np.array([complex(x, y) for x, y in kept])

    def tweezers(self, stops: Stops) -> Stops:
        """Each column crosses each row, so some tweezers are empty."""
        lines = stops + np.array([0, 0 if self.is_square else 1 + 1j])
        return (
            lines if self.is_square else np.hstack([lines, lines.real + 1j * lines.imag[:, ::-1]])
        )

    def keeps_order(self, stops: Stops) -> Mask:
        gaps = np.diff(self.tweezers(stops)[:, :2])[:, 0]
        rows_fit = abs(gaps.imag) < 1e-9 if self.is_square else self._is_gap(gaps.imag)
        fits: Mask = self._is_gap(gaps.real) & rows_fit
        return fits

    def is_clear(self, start: Stops, ends: Stops) -> Mask:
        """Whether straight legs from one stop to each of these miss every data atom."""
        first = self.tweezers(start)[:, :, None]
        way = self.tweezers(ends)[:, :, None] - first
        to_data = self.data + 2 * np.round((first + way / 2) / 2) - first
        along = ((to_data * way.conj()).real / np.maximum(abs(way) ** 2, 1e-12)).clip(0, 1)
        clear: Mask = (abs(to_data - along * way) >= self.clearance).all(axis=(1, 2))
        return clear

    def is_in_lane(self, stops: Stops) -> Mask:
        """Whether a long leg along x, which ends on the rows of the rest, misses the data rows."""
        low, high = (-1, 1) if self.is_square else (-1, 0)
        rows = stops.imag
        in_lane = (rows >= low + self.clearance) & (rows <= high - self.clearance)
        return np.asarray(in_lane.all(axis=1))

    def _is_gap(self, gaps: Floats) -> Mask:
        return (gaps >= self.line_gap) & (gaps <= 2 - self.line_gap)


@lru_cache(maxsize=64)
def stops_for(cell: Cell, visits: tuple[Visit, ...]) -> Stops | None:
    """A stop for each pulse, on a quick way from the rest and back. None if no way is found."""
    if cell.clearance > _ASIDE:
        return None
    for margin in _MARGINS:
        candidates = [_candidates(cell, visit, margin * cell.blockade) for visit in visits]
        if (found := _quickest(cell, candidates)) is not None:
            return found.round(9)
    return None


def _candidates(cell: Cell, visit: Visit, apart: float) -> Stops:
    """The stops at which a pulse joins just these partners."""
    around = [partner + cell.pair * _ANGLES for partner in visit if partner]
    rows = around[0].imag if cell.is_square else _GRID
    anywhere = np.unique((_GRID[:, None] + 1j * rows).round(12))
    options = []
    for partner in visit:
        places = partner + cell.pair * _ANGLES if partner else anywhere
        strangers = cell.data[cell.data != partner]
        distances = abs(places[:, None] - strangers).min(axis=1)
        options.append(places[distances >= max(apart, cell.clearance)])
    stops = np.stack(np.meshgrid(*options), axis=-1).reshape(-1, 2)
    stops = stops[cell.keeps_order(stops)]
    others = np.array([2, -2, 2j, -2j] if cell.is_square else [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
    found: Stops = stops[abs(np.diff(stops) + others).min(axis=1) >= apart]
    return found


def _quickest(cell: Cell, candidates: Sequence[Stops]) -> Stops | None:
    """A beam search. A leg's time goes as the root of its length."""
    paths, times = cell.rest[None], np.zeros(1)
    for stops in *candidates, cell.rest:
        kept = np.argsort(times, kind="stable")
        if len(kept) > _PATHS_KEPT:  # The quickest, and a spread of others in case those are stuck.
            kept = kept[np.unique(np.geomspace(1, len(kept), _PATHS_KEPT).astype(int) - 1)]
        best, origin = np.full(len(stops), np.inf), np.zeros(len(stops), dtype=int)
        for path in kept:
            last = paths[path, -1:]
            total = times[path] + np.sqrt(abs(stops - last).max(axis=1))
            better = np.flatnonzero(total < best - 1e-9)
            better = better[cell.is_clear(last, stops[better])]
            best[better], origin[better] = total[better], path
        if stops is candidates[-1]:  # Out of the lane, the trip to be read takes one more leg.
            best += 100 * ~cell.is_in_lane(stops)
        if not (is_reached := best < np.inf).any():
            return None
        paths = np.concatenate([paths[origin], stops[:, None]], axis=1)[is_reached]
        times = best[is_reached]
    way: Stops = paths[0, 1:-1]
    return way
