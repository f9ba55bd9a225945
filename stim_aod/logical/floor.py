"""Where the patches stand, and the strokes of each step."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.codes.patch import Patch, together
from stim_aod.gadgets.encoding import Move
from stim_aod.logical.deliveries import Delivery, Entrance, deliveries
from stim_aod.logical.selections import Group, Selector
from stim_aod.logical.steps import Checks, LogicalStep, Program, QuarterTurn, Visit, in_pairs
from stim_aod.logical.tile import Tile
from stim_aod.logical.trips import Fleet, Trip, in_waves, trips_of
from stim_aod.movement.draft import Draft
from stim_aod.movement.rearrangements.patches import in_each, transversal
from stim_aod.movement.schedule import Schedule, chained
from stim_aod.movement.steps import (
    MAX_INNER_ROUNDS,
    Rounds,
    Site,
    X,
    Y,
    as_array,
    as_pair,
    as_sites,
)
from stim_aod.movement.waves import Waves


class Floor:
    """Copies of a tile on a grid of this `shape`, with patch i at the (column, row) `places[i]`.

    The last so many patches are `magic`. Making a floor is quick, as its atoms and strokes are
    only worked out when they are asked for.
    """

    def __init__(self, tile: Tile, shape: Site, places: Sequence[Site], magic: int = 0) -> None:
        self.tile = tile
        self.shape = shape
        self.places = places
        self.magic = magic
        self._waves: dict[tuple[Move, tuple[int, ...]], Waves] = {}
        self._selector = Selector(places)
        self._fleet = Fleet.of(tile)
        self._ways: dict[tuple[int, ...], list[tuple[Site, ...]]] = {}

    def with_tile(self, tile: Tile) -> "Floor":
        """The same places, for patches of another size."""
        floor = Floor(tile, self.shape, self.places, self.magic)
        floor._selector = self._selector
        if floor._fleet == self._fleet:
            floor._ways = self._ways
        return floor

    # The patches.

    @cached_property
    def offsets(self) -> Sequence[Site]:
        """How many sites each patch stands from the tile."""
        return as_sites(as_array(self.places) * self.tile.pitch)

    @property
    def extent(self) -> Ints:
        """The width and the height of the patches at rest, in sites."""
        of_one_patch = np.ptp(as_array(self.tile.encoding.patch.sites), axis=0)
        extent: Ints = np.ptp(as_array(self.offsets), axis=0) + of_one_patch
        return extent

    @cached_property
    def patches(self) -> list[Patch]:
        return [self.tile.encoding.patch.translated(*offset) for offset in self.offsets]

    @cached_property
    def _dual_patches(self) -> list[Patch]:
        return [patch.dual for patch in self.patches]

    def patch(self, index: int, duals: Collection[int]) -> Patch:
        """A patch, with its X and Z checks exchanged if it is among the `duals`."""
        return self._dual_patches[index] if index in duals else self.patches[index]

    def code(self, patches: Iterable[int], duals: Collection[int]) -> Patch:
        """Several patches as one code."""
        return together([self.patch(index, duals) for index in patches])

    # How far its atoms go.

    @cached_property
    def _box(self) -> Floats:
        """The least x and y of the patches at rest, and the greatest."""
        offsets = as_array(self.offsets)
        box: Floats = self.tile.box + np.array([offsets.min(axis=0), offsets.max(axis=0)])
        return box

    @cached_property
    def _reach(self) -> Floats:
        """As `_box`, with the patches' moves and their trips to any readout zone."""
        hardware = self.tile.hardware
        reach = self._box - self.tile.box + self.tile.reach
        for axis in (X, Y) if hardware.readout_zone_um else ():
            # Atoms cross the narrower side, and a tour's go along their rows. Resting aside, they
            # can tip the choice between two like sides.
            is_narrower = self.extent[axis] <= self.extent[1 - axis] + self.tile.has_tours
            if is_narrower or (axis == X and self.tile.has_tours):
                way = max(hardware.readout_zone_um / hardware.spacing_um, self.extent[axis] + 1)
                reach[0, axis] = min(reach[0, axis], self._box[0, axis] - way - 2)
        return reach

    @cached_property
    def entrance(self) -> Entrance:
        """The edge that is nearest to the magic patches, of those where the field leaves room."""
        magic_places = self.places[len(self.places) - self.magic :]
        field_um = self.tile.hardware.field_um or math.inf

        def rank(entrance: Entrance) -> tuple[float, int]:
            depths = sum(map(entrance.depth_of, magic_places))
            return max(field_um, self._span_with(entrance).max()), depths * self.tile.pitch[
                entrance.axis
            ]

        best = min(self._edges(), key=rank)
        deepest = max(map(best.depth_of, magic_places), default=1)
        while best.room < deepest:
            roomier = best._replace(room=best.room + 1)
            if self._span_with(roomier).max() > field_um:
                break
            best = roomier
        return best

    @property
    def span_um(self) -> Floats:
        """The width and the height that tweezers must reach. They err wide, by a site or two."""
        return self._span_with(self.entrance if self.magic else None)

    @property
    def least_field_um(self) -> float:
        """The longer of those, if magic states wait on one line, wherever that adds least."""
        entrances = self._edges() if self.magic else [None]
        return float(min(self._span_with(entrance).max() for entrance in entrances))

    def _edges(self) -> list[Entrance]:
        """The top, the right, the bottom and the left, each with room for one line of states."""
        lines = [[place[axis] for place in self.places] for axis in (X, Y)]
        far = [Entrance(axis, -1, max(lines[axis]) + 1, room=1) for axis in (Y, X)]
        return far + [Entrance(axis, 1, min(lines[axis]) - 1, room=1) for axis in (Y, X)]

    def _span_with(self, entrance: Entrance | None) -> Floats:
        reach = self._reach.copy()
        if entrance is not None:
            axis, direction, _, room = entrance
            low, high = self._box[:, axis] - direction * room * self.tile.pitch[axis]
            reach[:, axis] = min(reach[0, axis], low), max(reach[1, axis], high)
        span: Floats = np.ptp(reach, axis=0) * self.tile.hardware.spacing_um
        return span

    # Which patches move together.

    def selections(self, patches: Sequence[int]) -> list[list[int]]:
        """The patches in groups, each of which one AOD can pick up without any other patch."""
        return self.group(tuple(patches)).selections

    def group(self, patches: tuple[int, ...]) -> Group:
        return self._selector.group(patches)

    def selections_of_bits(self, bits: int) -> list[int]:
        return self._selector.selections_of_bits(bits)

    def selections_in_waves(self, patches: Sequence[int]) -> list[list[list[int]]]:
        """The selections, with as many in each wave as there are AODs."""
        groups = self.selections(patches)
        aods = self.tile.hardware.aods
        return [groups[first : first + aods] for first in range(0, len(groups), aods)]

    def in_parts(self, step: LogicalStep) -> Iterator[LogicalStep]:
        """The step, cut into steps of one selection each if its rounds need that.

        A tour holds all its ancillas in one selection, and so do the rounds inside a turn.
        """
        if isinstance(step, QuarterTurn) and self.tile.turn_has_rounds:
            for group in self.selections(step.patches):
                yield replace(step, patches=tuple(group))
        elif isinstance(step, Checks) and self.tile.has_tours:
            for tour in self.group(step.patches).as_groups:
                yield step.only_on(tour.patches)
        else:
            yield step

    def trips(self, patches: Sequence[int]) -> list[list[Trip]]:
        """The waves of trips that bring these patches together, pair by pair."""
        trips = trips_of(in_pairs(patches), self._selector)
        return in_waves(trips, self.places, self.shape, self._fleet)

    def ways_of_waves(self, patches: tuple[int, ...]) -> list[tuple[Site, ...]]:
        """For each of those waves, how many columns and rows each of its trips spans."""
        if len(patches) == 2:  # The commonest case.
            column, row = self.places[patches[0]]
            other_column, other_row = self.places[patches[1]]
            return [((abs(other_column - column), abs(other_row - row)),)]
        if patches not in self._ways:
            self._ways[patches] = [_unsigned_ways(wave) for wave in self.trips(patches)]
        return self._ways[patches]

    def deliveries(self, patches: Sequence[int]) -> list[list[Delivery]]:
        """The waves that bring a state to each of these magic patches."""
        aods = self.tile.hardware.aods
        return deliveries(patches, self.places, self.entrance, self.selections, aods)

    def passed_by(self, delivery: Delivery) -> int:
        """The bits of the other patches that stand in a delivery's way."""
        return self._selector.passed_by(
            delivery.patches, self.entrance.axis, -self.entrance.direction
        )

    # Their strokes.

    def schedule_of_delivery(self, delivery: Delivery) -> Schedule:
        """One stroke, from outside the floor to the patches' sites."""
        shift = as_pair("shift", np.multiply(delivery.way, self.tile.pitch))
        homes = as_array(site for patch in delivery.patches for site in self.patches[patch].sites)
        draft = Draft(homes - shift)
        draft.move(np.arange(len(homes)), shift)
        return Schedule(draft.start, draft.steps)

    def waves(self, move: Move, patches: Iterable[int]) -> Waves:
        """The strokes of some patches' turn or fold, or of their visits, pair by pair."""
        moving = tuple(patches)
        if (move, moving) not in self._waves:
            waves = self._visits(moving) if move is Move.VISIT else self._in_place(move, moving)
            self._waves[move, moving] = waves
        return self._waves[move, moving]

    def _in_place(self, move: Move, patches: Sequence[int]) -> Waves:
        """Each selection turns or folds with an AOD of its own."""

        def schedule_of(selection: list[int]) -> Schedule:
            return in_each(self.tile.schedules[move], [self.offsets[patch] for patch in selection])

        return Waves([list(map(schedule_of, wave)) for wave in self.selections_in_waves(patches)])

    def _visits(self, patches: Sequence[int]) -> Waves:
        gated, riders = self.tile.encoding.visitors

        def schedule_of(trip: Trip) -> Schedule:
            offsets = [(self.offsets[first], self.offsets[second]) for first, second in trip.pairs]
            return transversal(gated, offsets, riders=riders)

        return Waves([list(map(schedule_of, wave)) for wave in self.trips(patches)])

    def whole_schedule(self, program: Program) -> Schedule:
        """Every step's strokes among all the atoms, one trip after another, and the rounds.

        The deliveries of magic states are left out, as a schedule cannot bring in new atoms.
        """
        sites = together(self.patches).sites
        parts: list[Schedule] = []
        for step in program.steps:
            if isinstance(step, Visit):
                parts += self.waves(Move.VISIT, step.patches).parts
            elif isinstance(step, QuarterTurn):
                parts += self.waves(Move.TURN, step.patches).parts
            elif isinstance(step, Checks):
                for move, patches in step.moves.items():
                    parts += self.waves(move, patches).parts
                # A square's fold has a round of its own, which counts as part of the gate.
                if self.tile.encoding.turns_in_rounds or not step.moves:
                    rounds = Rounds(min(step.rounds, MAX_INNER_ROUNDS))
                    parts.append(Schedule(sites[:1], [rounds]))  # Any atom serves, as none moves.
        return chained(sites, parts)


def _unsigned_ways(wave: Sequence[Trip]) -> tuple[Site, ...]:
    return tuple([(abs(trip.way[X]), trip.way[Y]) for trip in wave])
