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
        """All the schedules, wave by wave. The atoms are numbered in this order."""
        return [schedule for wave in self.waves for schedule in wave]

    @property
    def atoms(self) -> tuple[Site, ...]:
        return tuple(site for part in self.parts for site in part.atoms)

    @property
    def final(self) -> tuple[Site, ...]:
        return tuple(site for part in self.parts for site in part.final)


def in_lockstep(timelines: Sequence[Iterable[Event]]) -> Iterator[Event]:
    """One timeline for several AODs, given a timeline for each.

    The AODs start each leg together and wait for the slowest, and their gates share a pulse. All
    the timelines must alternate alike between runs of legs and runs of gates. An AOD whose run of
    legs is shorter rests until the others have finished theirs.
    """
    runs_by_aod = [_runs(timeline) for timeline in timelines]
    for simultaneous_runs in zip(*runs_by_aod, strict=True):
        for events in zip_longest(*simultaneous_runs):
            if isinstance(events[0], Gates):
                yield Gates(pair for gates in events for pair in gates.pairs)
            elif len(events) == 1:
                yield events[0]
            else:
                yield joined({aod: leg for aod, leg in enumerate(events) if leg is not None})


def joined(legs: dict[int, Leg]) -> Leg:
    """One leg in which each of these AODs makes its own, all at the same time."""
    parts = legs.values()
    return Leg(
        picked=np.concatenate([leg.picked for leg in parts]),
        moved=np.concatenate([leg.moved for leg in parts]),
        displacements=np.concatenate([leg.displacements for leg in parts]),
        released=np.concatenate([leg.released for leg in parts]),
        reach=max(leg.reach for leg in parts),
        by_aod=legs,
    )


def _runs(timeline: Iterable[Event]) -> list[list[Event]]:
    """The timeline cut wherever the kind of event changes."""
    return [list(run) for _, run in groupby(timeline, type)]
