"""A compiler's moves: legs in µm, and the pulses between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.digest import digest
from stim_aod.errors import InputError, located
from stim_aod.movement.compiled.blockade import SLACK_UM, Blockade, Box
from stim_aod.movement.replay import Leg


class Pulse(NamedTuple):
    """A Rydberg pulse, as a file gives it. The pairs that it joins depend on the blockade radius.

    Attributes:
        line: Where the file has it, for messages.
        zones: The zones that it lights.
        atoms: Atoms that it lights, wherever they stand.
        stated: The pairs that the file says it joins, if it says so.
        interaction_um: The reach of an addressed gate, if the machine file gives one.
    """

    line: str
    zones: tuple[Box, ...] = ()
    atoms: tuple[int, ...] | None = None
    stated: frozenset[frozenset[int]] | None = None
    interaction_um: float = 0

    @property
    def is_unbounded(self) -> bool:
        """Whether it lights a zone whose bounds are not known."""
        return not (self.zones or self.atoms or self.is_addressed)

    @property
    def is_addressed(self) -> bool:
        """Whether it joins its stated pairs, and lights nothing else."""
        return self.stated is not None and not self.zones

    @property
    def stated_pairs(self) -> list[list[int]]:
        """The stated pairs, in ascending order."""
        return sorted(sorted(pair) for pair in self.stated or ())


class Meeting(NamedTuple):
    """What a pulse does, for one blockade radius.

    Attributes:
        line: Where the file has the pulse.
        pairs: The atoms that it joins.
        lone: The atoms that are lit, and have no partner.
    """

    line: str
    pairs: Ints
    lone: Ints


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
        """The events that move atoms."""
        return [event for event in self.events if isinstance(event, Leg)]

    @property
    def digest(self) -> str:
        """A short hash of the places, legs and pulses, by which results tell files apart."""
        parts: list[object] = []
        for event in self.events:
            if isinstance(event, Leg):
                arrays = [event.picked, event.moved, event.displacements.round(6), event.released]
                parts.append([array.tolist() for array in arrays])
            else:
                parts.append([event.zones, event.atoms, event.stated_pairs])
        return digest([self.start.tolist(), parts])

    def timeline(self, blockade_um: float) -> Iterator[Leg | Meeting]:
        """The legs, and what each pulse does. It joins lit atoms that are closer than the radius.

        A zone whose bounds are not known is taken as the box around all the pairs that it makes.
        """
        inferred_zone = self._inferred_zone(blockade_um)
        return (event for event, _ in self._replay(blockade_um, (inferred_zone,)))

    def __repr__(self) -> str:
        return f"<stim_aod.Moves of {len(self.names)} atoms and {len(self.legs)} legs>"

    def _inferred_zone(self, radius: float) -> Box:
        """The box around the pairs that the unbounded pulses make, if they light every atom.

        Without such pairs it is an empty box.
        """
        low = np.full(2, np.inf)
        high = np.full(2, -np.inf)
        is_unbounded = [isinstance(event, Pulse) and event.is_unbounded for event in self.events]
        if any(is_unbounded):
            for meeting, places in compress(self._replay(radius, ()), is_unbounded):
                assert isinstance(meeting, Meeting)
                paired = places[meeting.pairs.ravel()]
                low = np.minimum(low, paired.min(axis=0, initial=np.inf))
                high = np.maximum(high, paired.max(axis=0, initial=-np.inf))
        return low[0], low[1], high[0], high[1]

    def _replay(
        self, radius: float, default_zones: tuple[Box, ...]
    ) -> Iterator[tuple[Leg | Meeting, Floats]]:
        """Each event with the atoms' places after it, in one array that later events overwrite.

        Unbounded pulses light `default_zones`, or every atom if that is empty.
        """
        places = self.start.copy()
        blockade_of: dict[tuple[Box, ...], Blockade] = {}
        for event in self.events:
            if isinstance(event, Leg):
                places[event.moved] += event.displacements
                for blockade in blockade_of.values():
                    blockade.note_moved(event.moved)
                yield event, places
                continue
            with located(event.line):
                if event.is_addressed:
                    pairs = self._addressed_pairs(event, places, radius)
                    lone = np.arange(0)
                elif event.atoms:  # Its atoms differ from pulse to pulse, so nothing is kept.
                    blockade = Blockade(self.names, radius, event.zones, event.atoms)
                    pairs, lone = blockade.pulse(places)
                else:
                    zones = event.zones or default_zones
                    if zones not in blockade_of:
                        blockade_of[zones] = Blockade(self.names, radius, zones)
                    pairs, lone = blockade_of[zones].pulse(places)
                    self._require_stated(event, pairs, places, radius)
            yield Meeting(event.line, pairs, lone), places

    def _addressed_pairs(self, pulse: Pulse, places: Floats, radius: float) -> Ints:
        """The pulse's stated pairs, if each is within a gate's reach."""
        pairs = np.array(pulse.stated_pairs)
        dx, dy = (places[pairs[:, 1]] - places[pairs[:, 0]]).T
        gaps = np.hypot(dx, dy)
        reach = max(radius, pulse.interaction_um)
        if gaps.max() > reach + SLACK_UM:
            widest = pairs[gaps.argmax()].tolist()
            raise InputError(
                f"{self._describe_gap(widest, places)}, beyond a gate's reach of {reach:g} um; "
                "move them together, or raise blockade_um or the machine file's interaction"
            )
        return pairs

    def _require_stated(self, pulse: Pulse, pairs: Ints, places: Floats, radius: float) -> None:
        """Refuse a pulse that joins other pairs than its file says."""
        if pulse.stated is None:
            return
        disputed = {frozenset(pair) for pair in pairs.tolist()} ^ pulse.stated
        if disputed:
            first = min(sorted(pair) for pair in disputed)
            raise InputError(
                f"{self._describe_gap(first, places)}, which at a blockade radius of "
                f"{radius:g} um goes against the gates listed there; check blockade_um"
            )

    def _describe_gap(self, pair: Sequence[int], places: Floats) -> str:
        first = pair[0]
        second = pair[-1]  # A faulty file may pair an atom with itself, which leaves just one.
        gap = np.hypot(*(places[first] - places[second]))
        return f"{self.names[first]} and {self.names[second]} stand {gap:g} um apart"
