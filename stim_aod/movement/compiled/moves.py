"""A compiler's moves: legs in µm, and the pulses between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.digest import digest
from stim_aod.errors import InputError
from stim_aod.movement.replay import Leg

Box = tuple[float, float, float, float]  # The least x and y, and then the greatest.

SLACK_UM = 1e-4


class Pulse(NamedTuple):
    """It lights these `atoms`, or else `zones`, or else wherever pairs stand."""

    line: int
    zones: tuple[Box, ...] = ()
    atoms: tuple[int, ...] | None = None
    stated: frozenset[frozenset[int]] | None = None  # The pairs that the file says it joins.

    @property
    def is_addressed(self) -> bool:
        """Whether it joins its stated pairs, wherever they stand, and lights nothing else."""
        return self.stated is not None and not self.zones


class Meeting(NamedTuple):
    """What a pulse does, for one blockade radius."""

    line: int
    pairs: Ints
    lone: Ints  # Atoms that are lit, and have no partner.


@dataclass(frozen=True, eq=False, repr=False)
class Moves:
    """What a compiler does with its atoms. It comes from `read_moves`."""

    names: tuple[str, ...]
    start: Floats
    events: tuple[Leg | Pulse, ...]

    @property
    def legs(self) -> list[Leg]:
        return [event for event in self.events if isinstance(event, Leg)]

    @property
    def digest(self) -> str:
        parts = [
            [a.tolist() for a in (e.picked, e.moved, e.displacements.round(6), e.released)]
            if isinstance(e, Leg)
            else [e.zones, e.atoms, sorted(map(sorted, e.stated or ()))]
            for e in self.events
        ]
        return digest([self.start.tolist(), parts])

    def timeline(self, blockade_um: float) -> list[Leg | Meeting]:
        """A pulse joins the lit atoms that are closer than the blockade radius.

        A zone whose bounds are not known is taken as the box around all the pairs that it makes.
        """
        found = [
            event if isinstance(event, Leg) else self._meeting(event, places, blockade_um)
            for event, places in self._replay()
        ]
        unbounded = {
            i
            for i, e in enumerate(self.events)
            if isinstance(e, Pulse) and not (e.zones or e.atoms or e.is_addressed)
        }
        paired = [
            places[e.pairs.ravel()]
            for i, (e, (_, places)) in enumerate(zip(found, self._replay()))
            if i in unbounded and isinstance(e, Meeting)
        ]
        corners = np.concatenate([np.zeros((0, 2)), *paired])
        box = (*corners.min(axis=0, initial=np.inf), *corners.max(axis=0, initial=-np.inf))
        return [
            each._replace(lone=np.setdiff1d(_inside(places, [box]), each.pairs))
            if index in unbounded and isinstance(each, Meeting)
            else each
            for index, (each, (_, places)) in enumerate(zip(found, self._replay()))
        ]

    def __repr__(self) -> str:
        return f"<stim_aod.Moves of {len(self.names)} atoms and {len(self.legs)} legs>"

    def _replay(self) -> Iterator[tuple[Leg | Pulse, Floats]]:
        places = self.start.copy()
        for event in self.events:
            yield event, places
            if isinstance(event, Leg):
                places[event.moved] += event.displacements

    def _meeting(self, pulse: Pulse, places: Floats, radius: float) -> Meeting:
        from scipy.spatial import KDTree  # Slow to import, and only compilers' files need it.

        if pulse.is_addressed:
            return Meeting(
                pulse.line, np.array(sorted(map(sorted, pulse.stated or ()))), np.arange(0)
            )
        lit = np.array(pulse.atoms) if pulse.atoms else _inside(places, pulse.zones)
        reach, tree = radius - SLACK_UM, KDTree(places[lit])
        crowds = np.flatnonzero(
            tree.query(places[lit], 3, distance_upper_bound=reach)[0][:, 2] < np.inf
        )
        if len(crowds):
            near = lit[tree.query(places[lit[crowds[0]]], 3)[1]]
            raise InputError(
                f"line {pulse.line}: {', '.join(self.names[a] for a in near)} are within one "
                f"blockade radius of {radius:g} um; lower blockade_um, or give the zone's bounds"
            )
        pairs = lit[np.array(sorted(tree.query_pairs(reach)), dtype=np.int64).reshape(-1, 2)]
        for odd in (
            set(map(frozenset, pairs.tolist())) ^ pulse.stated if pulse.stated is not None else ()
        ):
            first, second = sorted(odd)
            raise InputError(
                f"line {pulse.line}: {self.names[first]} and {self.names[second]} stand "
                f"{np.hypot(*(places[first] - places[second])):g} um apart, which at a blockade "
                f"radius of {radius:g} um goes against the gates listed there; check blockade_um"
            )
        return Meeting(pulse.line, pairs, np.setdiff1d(lit, pairs))


def _inside(places: Floats, boxes: Sequence[Box]) -> Ints:
    """With no box, every atom."""
    is_inside = np.full(len(places), not boxes)
    for box in map(np.array, boxes):
        is_inside |= ((places >= box[:2] - SLACK_UM) & (places <= box[2:] + SLACK_UM)).all(axis=1)
    return np.flatnonzero(is_inside)
