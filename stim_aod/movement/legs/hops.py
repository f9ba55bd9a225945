"""Planning the hops that bring neighbours within one blockade radius, for a global pulse."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.errors import InputError
from stim_aod.movement.rectangles import rectangles, selected_with
from stim_aod.movement.replay import Leg
from stim_aod.movement.steps import X, Y

_SLACK = 1e-6


class Hop(NamedTuple):
    """The atoms of one AOD selection, and how far each goes."""

    movers: Ints
    displacements: Floats
    is_trip: bool = False
    waits: bool = False

    @property
    def leg(self) -> Leg:
        """The motion alone, with no transfers."""
        reach = float(np.hypot(*self.displacements.T).max())
        none = np.arange(0)
        return Leg(
            none, self.movers, self.displacements, none, reach, self.is_trip, waits=self.waits
        )


def pulses_for(
    places: Floats, pairs: Ints, aboard: Mask, gap: float, blockade: float, clearance: float
) -> list[tuple[Ints, list[Hop]]]:
    """For each pulse, which of the pairs it joins, and the hops that leave them `gap` apart.

    One pulse serves, unless some atoms that are not partners would stand within the blockade.
    """
    found, waiting = [], [np.arange(len(pairs))]
    while waiting:
        chosen = waiting.pop()
        stray: Ints = np.arange(0)
        for hops in _plans(places, pairs[chosen], aboard, gap):
            if clearance and any(_grazes(places, hop, clearance) for hop in hops):
                continue
            if not len(stray := _stray_pair(places, hops, pairs[chosen], blockade)):
                found.append((chosen, hops))
                break
        else:
            if len(chosen) == 1:
                x, y = places[stray[0]]
                raise InputError(
                    f"a global pulse would join the atom at ({x:g}, {y:g}) with a stranger; "
                    "hold no atom over another at a gate, or lower blockade_um or pair_um"
                )
            waiting += [chosen[part] for part in _parts(places, pairs[chosen])][::-1]
    return found


def translations(places: Floats, atoms: Ints, shift: Floats, *, is_trip: bool = False) -> list[Hop]:
    """The hops that shift these atoms, and no other."""
    groups = rectangles(lines_of(places), atoms)
    return [Hop(np.array(g), np.broadcast_to(shift, (len(g), 2)), is_trip) for g in groups]


def lines_of(places: Floats) -> Ints:
    """Places as whole numbers, which are equal for atoms on one line of the AOD."""
    return np.rint(places / _SLACK).astype(np.int64)


def _plans(places: Floats, pairs: Ints, aboard: Mask, gap: float) -> Iterator[list[Hop]]:
    """One hop if possible, by the atoms that are already aboard; else several, with parking."""
    lines = lines_of(places)
    sublattice = np.rint(places) % 2 @ [2, 1]
    by_parity = np.argsort(sublattice[pairs], axis=1)
    sides = [*np.take_along_axis(pairs, by_parity, axis=1).T, *pairs.T]
    whole = np.flatnonzero(sublattice == sublattice[sides[0][0]])  # It will serve later layers too.
    for movers in aboard, *(selected_with(lines, side) for side in (whole, *sides)):
        if (hop := _in_one_hop(places, pairs, movers, gap)) is not None:
            yield [hop]

    offsets = np.diff(lines[pairs], axis=1)[:, 0]
    is_backward = np.where(offsets[:, X], offsets[:, X], offsets[:, Y]) < 0
    forward = np.where(is_backward[:, None], pairs[:, ::-1], pairs)
    options = [forward, forward[:, ::-1], np.column_stack(sides[:2]), np.column_stack(sides[1::-1])]
    plans = [_in_rectangles(places, each, gap) for each in options]
    yield from sorted([*plans, *_by_sublattice(places, pairs, aboard, gap)], key=len)


def _by_sublattice(places: Floats, pairs: Ints, aboard: Mask, gap: float) -> Iterator[list[Hop]]:
    """A diamond's X ancillas hop as one, and so do its Z ancillas. Those aboard go first."""
    x, y = (np.rint(places) % 2).T
    kinds = sorted(
        ((x == side) & (y == side) for side in (0, 1)), key=lambda k: not aboard[k].any()
    )
    parts = [(pairs[kind[pairs].any(axis=1)], kind) for kind in kinds]
    hops = [_in_one_hop(places, own, kind, gap) for own, kind in parts if len(own)]
    if None not in hops and sum(len(own) for own, _ in parts) == len(pairs):
        yield [hop for hop in hops if hop is not None]


def _hovers(places: Floats, atoms: Ints) -> bool:
    """Whether one of these atoms is held over another, or a side step away from it."""
    from scipy.spatial import KDTree

    others = KDTree(np.delete(places, atoms, axis=0))
    distances, _ = others.query(places[atoms], distance_upper_bound=0.5 + _SLACK)
    return bool(np.isfinite(distances).any())


def _approach(places: Floats, pairs: Ints, gap: float) -> Floats:
    """How far the first atom of each pair must go, to stand `gap` from the second."""
    offsets = np.diff(places[pairs], axis=1)[:, 0]
    are_alike = np.ptp(offsets, axis=0).max() < _SLACK
    is_along_an_axis = abs(offsets[0]).min() < 0.5 + _SLACK < abs(offsets[0]).max()
    if are_alike and is_along_an_axis and _hovers(places, pairs[:, 0]):
        # Straight ahead, it would stay near the atom below it. A diagonal approach keeps clear.
        diagonal = np.where(offsets[0], np.sign(offsets[0]), np.sign(offsets[0].sum()))
        aside: Floats = offsets - gap * diagonal / np.sqrt(2)
        return aside.round(9)
    lengths = np.hypot(*offsets.T)[:, None]
    approach: Floats = (offsets * (1 - gap / np.maximum(lengths, gap))).round(9)
    return approach


def _in_one_hop(places: Floats, pairs: Ints, movers: Mask, gap: float) -> Hop | None:
    """Each column and each row of the selection has a shift of its own, and none cross."""
    if not (movers[pairs].sum(axis=1) == 1).all():
        return None
    pairs = np.where(movers[pairs[:, :1]], pairs, pairs[:, ::-1])
    wanted, members = _approach(places, pairs, gap), np.flatnonzero(movers)
    displacements = np.zeros((len(members), 2))
    for axis in X, Y:
        lines, line_of = np.unique(places[members, axis], return_inverse=True)
        own = np.searchsorted(lines, places[pairs[:, 0], axis])
        shifts = np.full(len(lines), 0 if np.ptp(wanted[:, axis]) else wanted[0, axis], float)
        shifts[own] = wanted[:, axis]
        if (shifts[own] != wanted[:, axis]).any() or (np.diff(lines + shifts) < _SLACK).any():
            return None
        displacements[:, axis] = shifts[line_of]
    return Hop(members, displacements)


def _in_rectangles(places: Floats, pairs: Ints, gap: float) -> list[Hop]:
    shifts, kind = np.unique(_approach(places, pairs, gap), axis=0, return_inverse=True)
    hops = [translations(places, pairs[kind.ravel() == i, 0], s) for i, s in enumerate(shifts)]
    return sorted(chain(*hops), key=lambda hop: len(hop.movers))  # The last is not parked.


def _stray_pair(places: Floats, hops: list[Hop], pairs: Ints, blockade: float) -> Ints:
    """Two atoms that the pulse would join though they are not partners, or else nothing."""
    from scipy.spatial import KDTree  # Slow to import, and most machines address their gates.

    places, partners = places.copy(), np.full(len(places), -1)
    for hop in hops:
        places[hop.movers] += hop.displacements
    partners[pairs] = pairs[:, ::-1]
    joined = KDTree(places).query_pairs(blockade - _SLACK, output_type="ndarray")
    strays: Ints = joined[partners[joined[:, 0]] != joined[:, 1]][:1].ravel()
    return strays


def _grazes(places: Floats, hop: Hop, clearance: float) -> bool:
    """Whether a hop passes too near an atom, and cannot step aside since its atoms part ways."""
    from scipy.spatial import KDTree

    if hop.leg.is_rigid:
        return False
    shifts = np.zeros(places.shape)
    shifts[hop.movers] = hop.displacements
    near = KDTree(places).query_pairs(2 * hop.leg.reach + clearance, output_type="ndarray")
    apart = places[near[:, 1]] - places[near[:, 0]]
    closing = shifts[near[:, 0]] - shifts[near[:, 1]]
    share = (apart * closing).sum(axis=1) / np.maximum((closing**2).sum(axis=1), _SLACK)
    least = np.hypot(*(apart - share.clip(0, 1)[:, None] * closing).T)
    return bool((least < clearance - _SLACK).any())


def _parts(places: Floats, pairs: Ints) -> list[Ints]:
    """The pairs by their direction or, if they have one, by turns."""
    offsets = np.diff(places[pairs], axis=1)[:, 0]
    _, kind = np.unique((np.arctan2(*offsets.T) % np.pi).round(6), return_inverse=True)
    if not kind.any():
        kind[np.lexsort(places[pairs].sum(axis=1).T)[::2]] = 1
    return [np.flatnonzero(kind == each) for each in np.unique(kind)]
