"""A compiler's moves: legs in µm, and the pulses between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.digest import digest
from stim_aod.errors import InputError, located
from stim_aod.movement.compiled.blockade import SLACK_UM, Blockade, Box
from stim_aod.movement.replay import Leg


class Pulse(NamedTuple):
    """It lights these `atoms` and `zones`, or else wherever pairs stand."""

    line: str  # Where the file has it.
    zones: tuple[Box, ...] = ()
    atoms: tuple[int, ...] | None = None
    stated: frozenset[frozenset[int]] | None = None  # The pairs that the file says it joins.
    interaction_um: float = 0  # The reach of an addressed gate, if the machine file gives one.

    @property
    def is_unbounded(self) -> bool:
        return not (self.zones or self.atoms or self.is_addressed)

    @property
    def is_addressed(self) -> bool:
        """Whether it joins its stated pairs, and lights nothing else."""
        return self.stated is not None and not self.zones


class Meeting(NamedTuple):
    """What a pulse does, for one blockade radius."""

    line: str  # Where the file has it.
    pairs: Ints
    lone: Ints  # Atoms that are lit, and have no partner.


@dataclass(frozen=True, eq=False, repr=False)
class Moves:
    """What a compiler does with its atoms. It comes from `read_moves`.

    Attributes:
        names, start, events: Each atom's name and first place in µm, and the legs and pulses.
    """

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

    def timeline(self, blockade_um: float) -> Iterator[Leg | Meeting]:
        """A pulse joins the lit atoms that are closer than the blockade radius.

        A zone whose bounds are not known is taken as the box around all the pairs that it makes.
        """
        low, high = np.full(2, np.inf), np.full(2, -np.inf)
        if any(isinstance(event, Pulse) and event.is_unbounded for event in self.events):
            for pulse, (each, places) in zip(self.events, self._replay(blockade_um, ())):
                if isinstance(pulse, Pulse) and pulse.is_unbounded and isinstance(each, Meeting):
                    paired = places[each.pairs.ravel()]
                    low = np.minimum(low, paired.min(axis=0, initial=np.inf))
                    high = np.maximum(high, paired.max(axis=0, initial=-np.inf))
        box = low[0], low[1], high[0], high[1]
        return (event for event, _ in self._replay(blockade_um, (box,)))

    def __repr__(self) -> str:
        return f"<stim_aod.Moves of {len(self.names)} atoms and {len(self.legs)} legs>"

    def _replay(
        self, radius: float, usual: tuple[Box, ...]
    ) -> Iterator[tuple[Leg | Meeting, Floats]]:
        places, zones = self.start.copy(), dict[tuple[Box, ...], Blockade]()
        for event in self.events:
            if isinstance(event, Leg):
                places[event.moved] += event.displacements
                for zone in zones.values():
                    zone.moved.append(event.moved)
                yield event, places
                continue
            with located(event.line):
                if event.is_addressed:
                    pairs, lone = self._addressed(event, places, radius), np.arange(0)
                elif event.atoms:
                    lit = Blockade(self.names, radius, event.zones, event.atoms)
                    pairs, lone = lit.pulse(places)
                else:
                    boxes = event.zones or usual
                    if boxes not in zones:
                        zones[boxes] = Blockade(self.names, radius, boxes)
                    pairs, lone = zones[boxes].pulse(places)
                    self._require_stated(event, pairs, places, radius)
            yield Meeting(event.line, pairs, lone), places

    def _addressed(self, pulse: Pulse, places: Floats, radius: float) -> Ints:
        pairs = np.array(sorted(map(sorted, pulse.stated or ())))
        gaps = np.hypot(*np.diff(places[pairs], axis=1)[:, 0].T)
        reach = max(radius, pulse.interaction_um)
        if gaps.max() > reach + SLACK_UM:
            raise InputError(
                f"{self._apart(pairs[gaps.argmax()].tolist(), places)}, beyond a gate's reach of "
                f"{reach:g} um; move them together, or raise blockade_um or the machine file's "
                "interaction"
            )
        return pairs

    def _require_stated(self, pulse: Pulse, pairs: Ints, places: Floats, radius: float) -> None:
        if pulse.stated is not None and (odd := set(map(frozenset, pairs.tolist())) ^ pulse.stated):
            raise InputError(
                f"{self._apart(min(map(sorted, odd)), places)}, which at a blockade radius of "
                f"{radius:g} um goes against the gates listed there; check blockade_um"
            )

    def _apart(self, pair: Sequence[int], places: Floats) -> str:
        first, second = pair[0], pair[-1]
        gap = np.hypot(*(places[first] - places[second]))
        return f"{self.names[first]} and {self.names[second]} stand {gap:g} um apart"
