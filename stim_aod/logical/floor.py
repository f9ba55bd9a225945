"""Where the patches stand, and the strokes of each step."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.codes.patch import Patch, together
from stim_aod.gadgets.encoding import Move
from stim_aod.logical.steps import Checks, LogicalStep, Program, QuarterTurn, Visit, in_pairs
from stim_aod.logical.tile import Tile
from stim_aod.logical.trips import Trip, in_waves, selections, trips_of
from stim_aod.movement.rearrangements.patches import in_each, transversal
from stim_aod.movement.schedule import Schedule, chained
from stim_aod.movement.steps import MAX_INNER_ROUNDS, Rounds, Site, as_array, as_sites
from stim_aod.movement.waves import Waves


class Floor:
    """Copies of a tile on a grid of this `shape`, with patch i at the (column, row) `places[i]`.

    Making a floor is quick, as its atoms and strokes are only worked out when they are asked for.
    """

    def __init__(self, tile: Tile, shape: Site, places: Sequence[Site]) -> None:
        self.tile = tile
        self.shape = shape
        self.places = places
        self._waves: dict[tuple[Move, tuple[int, ...]], Waves] = {}
        self._selections: dict[tuple[int, ...], list[list[int]]] = {}

    def with_tile(self, tile: Tile) -> "Floor":
        """The same places, for patches of another size."""
        floor = Floor(tile, self.shape, self.places)
        floor._selections = self._selections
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

    # Which patches move together.

    def selections(self, patches: Sequence[int]) -> list[list[int]]:
        """The patches in groups, each of which one AOD can pick up without any other patch."""
        chosen = tuple(patches)
        if chosen not in self._selections:
            self._selections[chosen] = selections(chosen, self.places)
        return self._selections[chosen]

    def in_parts(self, step: LogicalStep) -> Iterator[LogicalStep]:
        """The step, cut into steps of one selection each if its rounds need that.

        A tour holds all its ancillas in one selection, and so do the rounds inside a turn.
        """
        if isinstance(step, QuarterTurn) and self.tile.turn_has_rounds:
            for group in self.selections(step.patches):
                yield replace(step, patches=tuple(group))
        elif isinstance(step, Checks) and self.tile.has_tours:
            for group in self.selections(step.patches):
                yield step.only_on(group)
        else:
            yield step

    def trips(self, patches: Sequence[int]) -> list[list[Trip]]:
        """The waves of trips that bring these patches together, pair by pair."""
        trips = trips_of(in_pairs(patches), self.places)
        return in_waves(trips, self.places, self.tile.pitch, self.tile.hardware)

    # Their strokes.

    def waves(self, move: Move, patches: Iterable[int]) -> Waves:
        """The strokes of some patches' turn or fold, or of their visits, pair by pair."""
        moving = tuple(patches)
        if (move, moving) not in self._waves:
            waves = self._visits(moving) if move is Move.VISIT else self._in_place(move, moving)
            self._waves[move, moving] = waves
        return self._waves[move, moving]

    def _in_place(self, move: Move, patches: Sequence[int]) -> Waves:
        """Each selection turns or folds with an AOD of its own, as far as the AODs go."""
        schedules = []
        for group in self.selections(patches):
            offsets = [self.offsets[patch] for patch in group]
            schedules.append(in_each(self.tile.schedules[move], offsets))
        aods = self.tile.hardware.aods
        return Waves([schedules[first : first + aods] for first in range(0, len(schedules), aods)])

    def _visits(self, patches: Sequence[int]) -> Waves:
        gated, riders = self.tile.encoding.visitors

        def schedule_of(trip: Trip) -> Schedule:
            offsets = [(self.offsets[first], self.offsets[second]) for first, second in trip.pairs]
            return transversal(gated, offsets, riders=riders)

        return Waves([list(map(schedule_of, wave)) for wave in self.trips(patches)])

    def whole_schedule(self, program: Program) -> Schedule:
        """Every step's strokes among all the atoms, one trip after another, and the rounds."""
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
