"""What the trips of whole patches cost, found by letting the machine make a few.

A trip's time depends on its strokes' lengths, and on the atoms that it must step round where each
stroke starts and ends. So it is rehearsed with the atoms at a patch's centre and extremes, among
like patches in the places next to its corners.
"""

from collections.abc import Sequence
from dataclasses import astuple, replace
from functools import cache, cached_property, partial
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.architecture import Architecture
from stim_aod.circuit.atom_array import AtomArray, Instruction
from stim_aod.circuit.timeline import Pulse, Tally
from stim_aod.circuit.writers import FusedWriter
from stim_aod.hardware.timing import LegTimes, leg_times
from stim_aod.logical.tile import Tile
from stim_aod.movement.draft import Draft
from stim_aod.movement.rearrangements.patches import transversal
from stim_aod.movement.replay import Leg
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Site, X, Y, along, as_array, as_pair, as_sites
from stim_aod.movement.waves import Waves

_NEAR = 2  # The sites from a patch's middle lines, or from its edges, whose atoms are kept.
# The trips that are rehearsed, in places. Any other takes the side steps of the next shorter one.
_LENGTHS = (1, 2, 3, 5, 8, 16, 32)


class _TimedLeg(NamedTuple):
    times: LegTimes
    axis: int | None  # That of its stroke. A side step or a hop has none.


class _Rehearsed(NamedTuple):
    """A trip, with its legs before its gates and those after."""

    tally: Tally
    there: list[_TimedLeg]
    back: list[_TimedLeg]


class _Trip(NamedTuple):
    """A trip, with the time of each phase of each leg, and what else it takes."""

    tally: Tally
    there_us: list[float]
    back_us: list[float]
    other_us: float


class TripTimes:
    """The visits and the deliveries of one tile. A *way* is in columns and rows of the floor."""

    def __init__(self, tile: Tile) -> None:
        self._tile = tile
        self._hardware = tile.hardware.updated(noise_scale=0, echoes=0)
        self._rehearsed_visit = cache(self._rehearse_visit)
        self._rehearsed_delivery = cache(self._rehearse_delivery)
        self._visit = cache(self._time_visit)

    def wave(self, ways: Sequence[Site]) -> Tally:
        """The visits that some AODs make together, the longest first. No way is negative.

        Each phase of a leg lasts until the slowest AOD is done. An AOD that lets another pass
        takes longer still, which is left out.
        """
        if len(ways) == 1:
            return self._visit(ways[0], False).tally
        trips = [self._visit(way, True) for way in ways]
        there = zip_longest(*[trip.there_us for trip in trips], fillvalue=0.0)
        back = zip_longest(*[trip.back_us for trip in trips], fillvalue=0.0)
        longest = trips[0].tally
        time_us = sum(map(max, there)) + sum(map(max, back)) + trips[0].other_us
        return Tally(time_us, longest.legs, longest.moves, longest.pulses)

    def delivery(self, axis: int, length: int, passes_patches: bool) -> Tally:
        """One stroke over so many places."""
        rehearsed = _rehearsed_length(length)
        tally = self._rehearsed_delivery(axis, rehearsed, passes_patches).tally
        pitch = self._tile.pitch[axis]
        return tally + Tally(self._further_us(rehearsed * pitch, length * pitch))

    def _time_visit(self, way: Site, is_shared: bool) -> _Trip:
        """The strokes along each axis are those of a trip that goes as far along both."""
        legs_along = {}
        for axis in X, Y:
            if way[axis]:
                length = _rehearsed_length(way[axis])
                like_way = (length, length) if all(way) else along(axis, length)
                rehearsed = self._rehearsed_visit(like_way, is_shared)
                legs_along[axis] = [*rehearsed.there, *rehearsed.back]

        phases = []
        for index, leg in enumerate([*rehearsed.there, *rehearsed.back]):
            times = leg.times
            if leg.axis is not None:
                axis = leg.axis
                pitch = self._tile.pitch[axis]
                further_us = self._further_us(
                    _rehearsed_length(way[axis]) * pitch, way[axis] * pitch
                )
                is_back = index >= len(rehearsed.there)
                strokes = [like.times for like in legs_along[axis] if like.axis == axis]
                times = replace(times, travel=strokes[is_back].travel + further_us)
            phases.append(astuple(times)[:3])
        there_us = [us for leg in phases[: len(rehearsed.there)] for us in leg]
        back_us = [us for leg in phases[len(rehearsed.there) :] for us in leg]
        in_legs_us = sum(leg.times.total for leg in [*rehearsed.there, *rehearsed.back])
        other_us = rehearsed.tally.time_us - in_legs_us
        tally = replace(rehearsed.tally, time_us=sum(there_us) + sum(back_us) + other_us, layers=0)
        return _Trip(tally, there_us, back_us, other_us)

    def _further_us(self, rehearsed_sites: int, sites: int) -> float:
        if self._hardware.motion == "instant":  # Then not even a speed limit takes time.
            return 0
        return self._hardware.stroke_us(sites) - self._hardware.stroke_us(rehearsed_sites)

    # The rehearsals.

    def _rehearse_visit(self, way: Site, is_shared: bool) -> _Rehearsed:
        """Several AODs keep to narrower lanes. So if it `is_shared`, another goes alongside."""
        across, up = way
        passed = {(0, 0), (min(1, across), 0), (max(0, across - 1), 0), (across, 0)}
        passed |= {(across, min(1, up)), (across, max(0, up - 1)), (across, up)}
        gated, riders = map(self._sketched, self._tile.encoding.visitors)
        places: list[Site] = []
        schedules = []
        for start in [(0, 0), (across + 2, up + 2)] if is_shared else [(0, 0)]:
            places += as_sites(as_array(sorted(passed)) + start)
            pair = self._offset_of(start), self._offset_of(as_pair("place", np.add(start, way)))
            schedules.append(transversal(gated, [pair], riders=riders))
        return self._run(places, schedules)

    def _rehearse_delivery(self, axis: int, length: int, passes_patches: bool) -> _Rehearsed:
        passed = {0, 1, length - 1} - {length} if passes_patches else {0}
        draft = Draft(self._sketch)
        draft.move(np.arange(len(self._sketch)), along(axis, length * self._tile.pitch[axis]))
        places = [along(axis, line) for line in sorted(passed)]
        return self._run(places, [Schedule(draft.start, draft.steps)])

    def _run(self, places: Sequence[Site], wave: list[Schedule]) -> _Rehearsed:
        sites = np.concatenate([self._sketch + self._offset_of(place) for place in places])
        array = AtomArray(
            as_sites(sites), self._hardware, FusedWriter(range(len(sites))), heralds=False
        )
        architecture = Architecture(array)
        with array.watched() as timeline:
            architecture.run(Waves([wave]), partial(architecture.perform, Instruction("CX")))
            array.end_step()
        there: list[_TimedLeg] = []
        back: list[_TimedLeg] = []
        legs = there
        for event, _, _ in timeline:
            if isinstance(event, Pulse):
                legs = back
            elif isinstance(event, Leg):
                stroke = event.parts[min(event.parts)].stroke
                axis = None if stroke is None else X if stroke.shift[X] else Y
                legs.append(_TimedLeg(leg_times(self._hardware, event), axis))
        return _Rehearsed(timeline.tally, there, back)

    def _offset_of(self, place: Site) -> Site:
        return as_pair("offset", np.multiply(place, self._tile.pitch))

    @cached_property
    def _sketch(self) -> Ints:
        """The sites at a patch's centre, at its corners, and at the middles of its sides."""
        sites = as_array(self._tile.encoding.patch.sites)
        low, high = self._tile.box
        landmarks = np.array([low, (low + high) / 2, high])
        is_near = (abs(sites[:, None] - landmarks) <= _NEAR).any(axis=1)
        sketch: Ints = sites[is_near.all(axis=1)]
        return sketch

    def _sketched(self, sites: Sequence[Site]) -> list[Site]:
        kept = set(as_sites(self._sketch))
        return [site for site in sites if site in kept]


def _rehearsed_length(length: int) -> int:
    return max(rehearsed for rehearsed in _LENGTHS if rehearsed <= length)
