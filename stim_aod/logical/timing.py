"""How long a program takes on a floor, and how far its atoms reach, without encoding it.

Each kind of step is rehearsed once, by the encoder itself, on a single patch. An idle atom at the
floor's far corner makes the array as large as the real one, so that trips to a readout zone have
their true length. The floor then says how many selections and waves each real step takes.

With one AOD and addressed pulses, that is the encoded circuit's time. Otherwise it is too low by
what a lone step cannot show: AODs that wait for each other, and touring ancillas that are put on
their sites for a visit and set aside again afterwards.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from stim_aod.circuit.architecture import timeline_of
from stim_aod.circuit.builder import Builder
from stim_aod.circuit.timeline import Tally, Timeline
from stim_aod.codes.patch import Z_BASIS
from stim_aod.errors import kept_warnings
from stim_aod.gadgets.encoding import Move
from stim_aod.logical import steps
from stim_aod.logical.encoder import Encoder
from stim_aod.logical.floor import Floor
from stim_aod.logical.tile import Tile
from stim_aod.movement.rearrangements.patches import transversal
from stim_aod.movement.steps import Site, X, Y, as_array, as_pair

# A trip takes as long for any patch. These few atoms still have to pass those of their partner.
_TOKEN_PATCH = [(0, 0), (2, 0), (0, 2), (2, 2)]
_ONLY_PATCH = (0,)
_NO_DUALS: frozenset[int] = frozenset()


class Cost(NamedTuple):
    """The time of some steps, and the passes that they take: their waves, tours and readouts.

    Costs compare by time first. The passes tell floors apart where moving takes no time.
    """

    time_us: float
    passes: int


class Stopwatch:
    """Times steps on any floor of one tile."""

    def __init__(self, tile: Tile) -> None:
        self._tile = tile
        self._rehearsal: Callable[..., Timeline] = cache(self._rehearse)
        self._trip_us = cache(self._time_trip)
        self._move_us = cache(self._time_move)

    def cost(self, floor: Floor, counted_steps: Iterable[tuple[steps.LogicalStep, int]]) -> Cost:
        """The cost of taking each step so many times."""
        far_place = as_pair("place", np.ptp(as_array(floor.places), axis=0))
        time_us = 0.0
        passes = 0
        for step, count in counted_steps:
            for part in floor.in_parts(step):
                cost = self._cost_of_step(floor, part, far_place)
                time_us += count * cost.time_us
                passes += count * cost.passes
        return Cost(round(time_us, 3), passes)  # Equal sums must tie, in whatever order.

    def tallies(self, floor: Floor, part: steps.LogicalStep) -> tuple[Tally, Tally]:
        """What the machine does in a part of a step, and the share that falls in mid-round."""
        far_place = as_pair("place", np.ptp(as_array(floor.places), axis=0))
        time_us, passes = self._cost_of_step(floor, part, far_place)
        if isinstance(part, steps.Arrival):
            return Tally(time_us, passes, passes), Tally()
        if isinstance(part, steps.Visit):
            pulses = passes if self._tile.hardware.pulses == "global" else 0
            return Tally(time_us, 4 * passes, 2 * passes, pulses, layers=1), Tally()
        whole = self._timeline(type(part), None, far_place).tally
        mid_round = Tally()
        if isinstance(part, steps.Checks):
            for move, patches in part.moves.items():
                added = self._timeline(steps.Checks, move, far_place).tally - whole
                mid_round += added * self._wave_count(floor, list(patches))
            whole = whole * part.rounds + mid_round
        return replace(whole, time_us=time_us), mid_round

    def _cost_of_step(self, floor: Floor, step: steps.LogicalStep, far_place: Site) -> Cost:
        if isinstance(step, steps.Arrival):
            hardware = self._tile.hardware
            ways = [wave[0].way for wave in floor.deliveries(step.patches)]
            lengths = [abs(np.multiply(way, self._tile.pitch).sum()) for way in ways]
            time_us = sum(
                hardware.stroke_us(length) + 2 * hardware.transfer_us for length in lengths
            )
            return Cost(time_us, len(ways))
        if isinstance(step, steps.Visit):
            waves = floor.trips(step.patches)
            slowest = [max(self._trip_us(_unsigned(trip.way)) for trip in wave) for wave in waves]
            return Cost(sum(slowest), len(waves))
        if isinstance(step, steps.Checks):
            return self._cost_of_checks(floor, step, far_place)
        timeline = self._timeline(type(step), None, far_place)
        if isinstance(step, steps.QuarterTurn):
            wave_count = self._wave_count(floor, step.patches)
            return Cost(wave_count * timeline.duration_us, wave_count)
        passes = self._passes(floor, step.patches, timeline)
        return Cost(timeline.duration_us + (passes - 1) * timeline.movement.time_us, passes)

    def _cost_of_checks(self, floor: Floor, step: steps.Checks, far_place: Site) -> Cost:
        """A further selection repeats a round's legs, and a further wave its turn or fold."""
        plain_round = self._timeline(steps.Checks, None, far_place)
        passes = self._passes(floor, step.patches, plain_round)
        time_us = plain_round.duration_us + (passes - 1) * plain_round.movement.time_us
        for move, patches in step.moves.items():
            round_with_move = self._timeline(steps.Checks, move, far_place)
            time_us += round_with_move.duration_us - plain_round.duration_us
            wave_count = self._wave_count(floor, list(patches))
            time_us += (wave_count - 1) * self._move_us(move)
            passes += wave_count
        return Cost(step.rounds * time_us, step.rounds * passes)

    @staticmethod
    def _passes(floor: Floor, patches: Sequence[int], rehearsed: Timeline) -> int:
        """A step that moves no atom serves all its patches at once."""
        return len(floor.selections(patches)) if rehearsed.movement.strokes else 1

    def _wave_count(self, floor: Floor, patches: Sequence[int]) -> int:
        return math.ceil(len(floor.selections(patches)) / self._tile.hardware.aods)

    def _timeline(
        self, kind: type[steps.LogicalStep], move: Move | None, far_place: Site
    ) -> Timeline:
        """Only a trip to a readout zone depends on the size of the floor."""
        has_zone = self._tile.hardware.readout_zone_um > 0
        return self._rehearsal(kind, move, far_place if has_zone else (0, 0))

    def _rehearse(
        self, kind: type[steps.LogicalStep], move: Move | None, far_place: Site
    ) -> Timeline:
        """One step of this kind, with any move inside it, on a patch that has taken a round."""
        tile = self._tile
        floor = Floor(tile, (1, 1), [(0, 0)])
        corner = []
        if far_place != (0, 0):
            top_right = as_array(tile.encoding.patch.sites).max(axis=0)
            corner.append(as_pair("corner", top_right + np.multiply(far_place, tile.pitch)))
        encoder = Encoder(floor, Builder(floor.patches, corner, tile.hardware, "fused"))
        with kept_warnings():  # The real encoding gives them.
            encoder.take(steps.Reset(_ONLY_PATCH, _NO_DUALS, [Z_BASIS]))
            encoder.take(steps.Checks(_ONLY_PATCH, _NO_DUALS, 1))
            if kind is steps.Checks:
                moves = {} if move is None else {move: {0: 0}}
                return encoder.take(steps.Checks(_ONLY_PATCH, _NO_DUALS, 1, moves))
            if kind is steps.Reset:
                return encoder.take(steps.Reset(_ONLY_PATCH, _NO_DUALS, [Z_BASIS]))
            if kind is steps.Readout:
                return encoder.take(steps.Readout(_ONLY_PATCH, _NO_DUALS, [Z_BASIS], [0]))
            hadamards = encoder.take(steps.Hadamards(_ONLY_PATCH, _NO_DUALS))
            if kind is steps.Hadamards:
                return hadamards
            return encoder.take(steps.QuarterTurn(_ONLY_PATCH, frozenset(_ONLY_PATCH)))

    def _time_trip(self, way: Site) -> float:
        partner = as_pair("offset", np.multiply(way, self._tile.pitch))
        schedule = transversal(_TOKEN_PATCH, [((0, 0), partner)])
        return timeline_of(schedule, self._tile.hardware).duration_us

    def _time_move(self, move: Move) -> float:
        return timeline_of(self._tile.schedules[move], self._tile.hardware).duration_us


def _unsigned(way: Site) -> Site:
    return abs(way[X]), way[Y]
