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

from stim_aod.arrays import Floats, Ints, Mask

Stops = NDArray[np.complex128]  # A row for each stop, and a column for each kind of ancilla.
Visit = tuple[complex, complex]  # The offset to each kind's partner in a pulse, or 0 for none.

LINE_GAP_UM = 1.2  # Between two columns of the AOD, or two rows.

_PERIOD = 2  # Sites.
_ASIDE = 0.45  # How far ancillas rest from their sites. Under a half, so that the site is nearest.
_MARGINS = (1.3, 1.01)  # Strangers are so many blockade radii apart, by the first that fits.
_AROUND_A_PARTNER = np.exp(2j * np.pi * np.arange(48) / 48)
_GRID = np.arange(-2, 2.01, 0.125)  # The offsets that are tried for a kind with no partner.
_PATHS_KEPT = 24
_EXTRA_LEG = 100  # In the search's units of time. It outweighs any difference in lengths.


class Cell(NamedTuple):
    """The layout, and the machine's lengths in sites.

    Attributes:
        is_square: Whether both kinds of ancilla share their rows, with data atoms diagonally
            beside them. On a diamond, each kind has its own rows, and its data are along the axes.
        pair: How far apart partners stand.
        blockade: A pulse joins any atoms that are nearer than this.
        clearance: The least distance from any tweezer to a resting atom.
        line_gap: The least distance between two lines of the AOD.
    """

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
        if self.is_square:
            return np.array([complex(x, y) for x, y in sites if x % 2 and y % 2])
        return np.array([complex(x, y) for x, y in sites if (x + y) % 2])

    @property
    def other_kind(self) -> Stops:
        """The nearest ancillas of the other kind, around one ancilla."""
        return np.array([2, -2, 2j, -2j] if self.is_square else [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])

    def tweezers(self, stops: Stops) -> Stops:
        """A cell's tweezers at each stop: those of the two kinds, and then any empty ones."""
        if self.is_square:
            return stops
        filled = stops + np.array([0, 1 + 1j])
        empty = filled.real + 1j * filled.imag[:, ::-1]  # One kind's column in the other's row.
        return np.hstack([filled, empty])

    def keeps_order(self, stops: Stops) -> Mask:
        """Whether the two kinds' lines are apart and in order, at each stop."""
        tweezers = self.tweezers(stops)
        gaps = tweezers[:, 1] - tweezers[:, 0]
        rows_fit = abs(gaps.imag) < 1e-9 if self.is_square else self._is_gap(gaps.imag)
        fits: Mask = self._is_gap(gaps.real) & rows_fit
        return fits

    def is_clear(self, start: Stops, ends: Stops) -> Mask:
        """Whether straight legs from one stop to each of these miss every data atom."""
        clear = np.ones(len(ends), dtype=bool)
        for first, lasts in zip(self.tweezers(start)[0], self.tweezers(ends).T):
            in_doubt = np.flatnonzero(clear)
            clear[in_doubt[self._blocked(first, lasts[in_doubt] - first)]] = False
        return clear

    def is_in_lane(self, stops: Stops) -> Mask:
        """Whether a long leg along x, which ends on the rows of the rest, misses the data rows."""
        data_row_above = 1 if self.is_square else 0
        rows = stops.imag
        in_lane = (rows >= -1 + self.clearance) & (rows <= data_row_above - self.clearance)
        return np.asarray(in_lane.all(axis=1))

    def _blocked(self, first: complex, ways: Stops) -> Ints:
        """Which of one tweezer's ways from the place `first` come too near to a data atom."""
        cells = _PERIOD * np.round((first + ways / 2) / _PERIOD)  # Those at the ways' middles.
        data = self.data

        # Few atoms are near a way's whole line. A cross product finds those at little cost.
        crosses = np.column_stack([-ways.imag, ways.real]) @ np.array([data.real, data.imag])
        crosses += ((cells - first) * ways.conj()).imag[:, None]
        is_near = abs(crosses) <= (self.clearance * abs(ways) + 1e-9)[:, None]
        legs, atoms = np.divmod(np.flatnonzero(is_near), len(data))

        way = ways[legs]
        to_data = data[atoms] + cells[legs] - first
        share_at_nearest = (to_data * way.conj()).real / np.maximum(abs(way) ** 2, 1e-12)
        distances = abs(to_data - share_at_nearest.clip(0, 1) * way)
        blocked: Ints = legs[distances < self.clearance]
        return blocked

    def _is_gap(self, gaps: Floats) -> Mask:
        return (gaps >= self.line_gap) & (gaps <= _PERIOD - self.line_gap)


@lru_cache(maxsize=64)
def stops_for(cell: Cell, visits: tuple[Visit, ...]) -> Stops | None:
    """A stop for each pulse, on a quick way from the rest and back. None if no way is found."""
    if cell.clearance > _ASIDE:
        return None
    for margin in _MARGINS:
        candidates = [_candidates(cell, visit, margin * cell.blockade) for visit in visits]
        stops = _quickest(cell, candidates)
        if stops is not None:
            return stops.round(9)
    return None


def _candidates(cell: Cell, visit: Visit, apart: float) -> Stops:
    """The stops at which a pulse joins just these partners, with all strangers so far `apart`."""
    beside = [partner + cell.pair * _AROUND_A_PARTNER for partner in visit if partner]
    rows = beside[0].imag if cell.is_square else _GRID  # A square's kinds share their rows.
    anywhere = np.unique((_GRID[:, None] + 1j * rows).round(12))
    offsets_by_kind = []
    for partner in visit:
        offsets = partner + cell.pair * _AROUND_A_PARTNER if partner else anywhere
        strangers = cell.data[cell.data != partner]
        to_stranger = abs(offsets[:, None] - strangers).min(axis=1)
        offsets_by_kind.append(offsets[to_stranger >= max(apart, cell.clearance)])
    stops = np.stack(np.meshgrid(*offsets_by_kind), axis=-1).reshape(-1, 2)
    stops = stops[cell.keeps_order(stops)]
    between_kinds = abs(np.diff(stops) + cell.other_kind).min(axis=1)
    found: Stops = stops[between_kinds >= apart]
    return found


def _quickest(cell: Cell, candidates: Sequence[Stops]) -> Stops | None:
    """One of each pulse's candidates, by a beam search. A leg's time is the root of its length."""
    paths = cell.rest[None]  # By path, stop and kind.
    times = np.zeros(1)
    for stops in [*candidates, cell.rest]:
        arrivals = np.full(len(stops), np.inf)  # The earliest at each stop,
        came_by = np.zeros(len(stops), dtype=int)  # and the path that gives it.
        for path in _beam(times):
            last = paths[path, -1:]
            by_this_path = times[path] + np.sqrt(abs(stops - last).max(axis=1))
            better = np.flatnonzero(by_this_path < arrivals - 1e-9)
            better = better[cell.is_clear(last, stops[better])]
            arrivals[better] = by_this_path[better]
            came_by[better] = path
        if stops is candidates[-1]:  # Out of the lane, the trip to be read takes one more leg.
            arrivals[~cell.is_in_lane(stops)] += _EXTRA_LEG
        is_reached = arrivals < np.inf
        if not is_reached.any():
            return None
        paths = np.concatenate([paths[came_by], stops[:, None]], axis=1)[is_reached]
        times = arrivals[is_reached]
    without_rests: Stops = paths[0, 1:-1]
    return without_rests


def _beam(times: Floats) -> Ints:
    """The paths to go on with: the quickest, and a spread of others in case those are stuck."""
    by_time = np.argsort(times, kind="stable")
    if len(by_time) <= _PATHS_KEPT:
        return by_time
    ranks = np.geomspace(1, len(by_time), _PATHS_KEPT).astype(int) - 1
    kept: Ints = by_time[np.unique(ranks)]
    return kept
