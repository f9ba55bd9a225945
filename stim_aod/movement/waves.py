"""Schedules on distinct atoms, which several AODs make at the same time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, zip_longest
from typing import NamedTuple

import numpy as np

from stim_aod.movement.replay import Event, Leg
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Gates, Site


class Waves(NamedTuple):
    """One wave follows another. A wave has a schedule for each AOD that is at work."""

    waves: Sequence[Sequence[Schedule]]

    @property
    def parts(self) -> list[Schedule]:
        return [schedule for wave in self.waves for schedule in wave]

    @property
    def atoms(self) -> tuple[Site, ...]:
        return tuple(site for part in self.parts for site in part.atoms)

    @property
    def final(self) -> tuple[Site, ...]:
        return tuple(site for part in self.parts for site in part.final)


def in_lockstep(timelines: Sequence[Iterable[Event]]) -> Iterator[Event]:
    """The AODs start each leg together and wait for the slowest, and their gates share a pulse.

    Their legs and their gates must alternate alike.
    """
    runs = ([list(run) for _, run in groupby(each, type)] for each in timelines)
    for alike in zip(*runs, strict=True):
        for events in zip_longest(*alike):
            if isinstance(events[0], Gates):
                yield Gates(pair for each in events for pair in each.pairs)
            elif len(events) == 1:
                yield events[0]
            else:
                yield joined({aod: leg for aod, leg in enumerate(events) if leg})


def joined(legs: dict[int, Leg]) -> Leg:
    """The legs of these AODs, made at the same time."""
    picked, moved, displacements, released = (
        np.concatenate([getattr(leg, key) for leg in legs.values()])
        for key in ("picked", "moved", "displacements", "released")
    )
    reach = max(leg.reach for leg in legs.values())
    return Leg(picked, moved, displacements, released, reach, by_aod=legs)
