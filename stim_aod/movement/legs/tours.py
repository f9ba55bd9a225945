"""A round as a tour: one AOD selection holds all the ancillas, and goes from partner to partner."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.movement.legs.hops import Hop
from stim_aod.movement.legs.stops import Cell, Stops, stops_for
from stim_aod.movement.steps import Site, as_sites


class Stop(NamedTuple):
    """Where the ancillas go, as a hop from their rest, and the pairs that the pulse then joins."""

    hop: Hop
    pairs: Ints
    is_in_lane: bool  # Whether they can go straight from here to the readout zone.


class _Turn(NamedTuple):
    """One kind of ancilla's part in a layer."""

    way: complex  # The offset to each ancilla's partner, or 0 if they have none.
    pairs: Ints


_NO_TURN = _Turn(0, np.zeros((0, 2), dtype=np.int64))


class Tours:
    """Plans the tours of planar surface codes, whose ancillas' sites are each of kind 0 or 1."""

    def __init__(self, kind_at: Mapping[Site, int], cell: Cell) -> None:
        self._kind_at = kind_at
        self._cell = cell

    def rest_offsets(self, sites: Ints) -> Floats:
        """How far from each of these sites its atom waits between tours."""
        return _offsets(self._cell.rest[0], self._kinds(sites))

    def stops(self, sites: Ints, riders: Ints, layers: Sequence[Ints]) -> list[Stop] | None:
        """The stops that do these layers of gates. None if the machine's lengths allow none."""
        kinds = self._kinds(sites)
        turns = [[_turn(sites, kinds, layer, kind) for layer in layers] for kind in (0, 1)]
        for leader in 0, 1:
            pulses = list(_pulses(turns, leader))
            found = stops_for(self._cell, tuple((a.way, b.way) for a, b in pulses))
            if found is not None:
                hops = (Hop(riders, _offsets(s - self._cell.rest[0], kinds[riders])) for s in found)
                pairs = (np.concatenate([a.pairs, b.pairs]) for a, b in pulses)
                return list(map(Stop, hops, pairs, self._cell.is_in_lane(found).tolist()))
        return None

    def _kinds(self, sites: Ints) -> Ints:
        return np.array([self._kind_at.get(site, -1) for site in as_sites(sites)])


def _offsets(stop: Stops, kinds: Ints) -> Floats:
    """Data atoms, whose kind is −1, have none."""
    offsets = np.append(stop, 0)[kinds]
    return np.column_stack([offsets.real, offsets.imag])


def _turn(sites: Ints, kinds: Ints, layer: Ints, kind: int) -> _Turn:
    pairs = layer[(kinds[layer] == kind).any(axis=1)]
    if not len(pairs):
        return _NO_TURN
    is_first = kinds[pairs[:, :1]] == kind
    [way] = np.unique(np.diff(sites[pairs], axis=1)[:, 0] * np.where(is_first, 1, -1), axis=0)
    return _Turn(complex(*way), pairs)


def _pulses(turns: Sequence[Sequence[_Turn]], leader: int) -> Iterator[tuple[_Turn, _Turn]]:
    """The two kinds share a pulse if they reach the same way. Otherwise their lines would cross.

    The `leader` may get one layer ahead, where the two kinds meet different data atoms.
    """
    waiting = [list(each) for each in turns]
    leading, following = waiting[leader], waiting[1 - leader]
    while leading or following:
        is_ahead = len(leading) < len(following)
        are_alike = bool(leading) and leading[0].way == following[0].way
        if are_alike and not np.isin(leading[0].pairs, following[0].pairs).any():
            goes = [True, True]
        else:
            goes = [(kind == leader) != is_ahead for kind in (0, 1)]
        first, second = (own.pop(0) if go else _NO_TURN for own, go in zip(waiting, goes))
        if first.way or second.way:
            yield first, second
