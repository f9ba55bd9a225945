"""A round as a tour: one AOD selection holds all the ancillas, and goes from partner to partner."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.movement.legs.hops import Hop, pair_offsets
from stim_aod.movement.legs.stops import Cell, Stops, stops_for
from stim_aod.movement.steps import Site, as_sites

_KINDS = (0, 1)  # Of ancilla.
_DATA = -1  # The kind of any other atom.


class Stop(NamedTuple):
    """Where the ancillas go, as a hop from their rest, and the pairs that the pulse then joins."""

    hop: Hop
    pairs: Ints
    is_in_lane: bool  # Whether they can go straight from here to the readout zone.


class _Share(NamedTuple):
    """One kind of ancilla's gates in a layer."""

    way: complex  # The offset to each ancilla's partner, or 0 if they have none.
    pairs: Ints


_NO_SHARE = _Share(0, np.zeros((0, 2), dtype=np.int64))


class Tours:
    """Plans the tours of planar surface codes, whose ancillas' sites are each of kind 0 or 1."""

    def __init__(self, kind_at: Mapping[Site, int], cell: Cell) -> None:
        self._kind_at = kind_at
        self._cell = cell

    def rest_offsets(self, sites: Ints) -> Floats:
        """How far from each of these sites its atom waits between tours."""
        return _offsets(self._cell.rest[0], self._kinds(sites))

    def stops(self, sites: Ints, riders: Ints, layers: Sequence[Ints]) -> list[Stop] | None:
        """The stops that do these layers of gates. None if the machine's lengths allow none.

        The `riders` are the atoms that the AOD holds, and `sites` has every atom's.
        """
        kinds = self._kinds(sites)
        shares = [_shares_of(kind, sites, kinds, layers) for kind in _KINDS]
        for leader in _KINDS:
            pulses = list(_pulses(shares, leader))
            found = stops_for(self._cell, tuple((a.way, b.way) for a, b in pulses))
            if found is None:
                continue
            stops = []
            for (a, b), stop, is_in_lane in zip(pulses, found, self._cell.is_in_lane(found)):
                hop = Hop(riders, _offsets(stop - self._cell.rest[0], kinds[riders]))
                stops.append(Stop(hop, np.concatenate([a.pairs, b.pairs]), bool(is_in_lane)))
            return stops
        return None

    def _kinds(self, sites: Ints) -> Ints:
        return np.array([self._kind_at.get(site, _DATA) for site in as_sites(sites)])


def _offsets(stop: Stops, kinds: Ints) -> Floats:
    """The (x, y) of a stop for atoms of these kinds. Data atoms have none."""
    offsets = np.where(kinds == _DATA, 0, stop[kinds])
    return np.column_stack([offsets.real, offsets.imag])


def _shares_of(kind: int, sites: Ints, kinds: Ints, layers: Sequence[Ints]) -> list[_Share]:
    """In each layer, all the ancillas of one kind have their partners on the same side."""
    shares = []
    for layer in layers:
        pairs = layer[(kinds[layer] == kind).any(axis=1)]
        if not len(pairs):
            shares.append(_NO_SHARE)
            continue
        ancilla_first = np.where(kinds[pairs[:, :1]] == kind, pairs, pairs[:, ::-1])
        [(x, y)] = set(as_sites(pair_offsets(sites, ancilla_first)))
        shares.append(_Share(complex(x, y), pairs))
    return shares


def _pulses(shares: Sequence[Sequence[_Share]], leader: int) -> Iterator[tuple[_Share, _Share]]:
    """What each of the two kinds does in each pulse, from what it does in each layer.

    They share a pulse if they reach the same way, to different data atoms. Otherwise their lines
    would cross, so they take turns, in which the `leader` gets at most one layer ahead.
    """
    waiting = [list(own) for own in shares]
    follower = 1 - leader
    while any(waiting):
        if waiting[leader] and _can_go_together(waiting[leader][0], waiting[follower][0]):
            going = [leader, follower]
        elif len(waiting[leader]) < len(waiting[follower]):
            going = [follower]
        else:
            going = [leader]
        first, second = (waiting[kind].pop(0) if kind in going else _NO_SHARE for kind in _KINDS)
        if first.way or second.way:
            yield first, second


def _can_go_together(first: _Share, second: _Share) -> bool:
    return first.way == second.way and not np.isin(first.pairs, second.pairs).any()
