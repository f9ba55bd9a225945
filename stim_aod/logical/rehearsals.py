"""What each kind of step costs, found by letting the encoder take it on a few patches.

A step on a large floor makes the same legs as it does on a small one that needs as many AOD
selections. So a rehearsal has its patches on a diagonal, with other patches at the crossings to
keep them apart. Its trips to a readout zone are as long as the real floor's.
"""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from functools import cache, cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from stim_aod.circuit import rounds
from stim_aod.circuit.builder import Builder, Surroundings
from stim_aod.circuit.timeline import Tally
from stim_aod.codes.patch import X_BASIS, Z_BASIS, together
from stim_aod.errors import kept_warnings
from stim_aod.gadgets.encoding import Move
from stim_aod.gadgets.gates import HALFWAY, fold_gate, mirror_gate
from stim_aod.logical import steps
from stim_aod.logical.encoder import Encoder
from stim_aod.logical.floor import Floor
from stim_aod.logical.tile import Tile
from stim_aod.logical.trip_times import TripTimes
from stim_aod.movement.draft import Draft
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Site, X, along, as_array
from stim_aod.movement.waves import Waves

_NO_DUALS: frozenset[int] = frozenset()
_NO_SPANS = (0, 0)


class Neighbour(Enum):
    """Whether a patch that takes no part stands in the way, and where its ancillas rest."""

    NONE = auto()
    ON_SITES = auto()
    ASIDE = auto()


class RoundKind(NamedTuple):
    """What a round's cost depends on, besides its selections and the floor's size.

    Attributes:
        neighbour: Whether another patch is in its way.
        has_gap: Whether it stops halfway and empties the AOD, as it does for a turn or a fold.
        order: With `loss_check=swap`, which of the two orders of CNOTs it has.
    """

    neighbour: Neighbour
    has_gap: bool
    order: int


class RoundCost(NamedTuple):
    """A round that starts with an empty AOD, and one that follows its like at once."""

    first: Tally
    again: Tally


class ReadoutCost(NamedTuple):
    """A readout, with the time of the trip back that follows the measurement."""

    whole: Tally
    back_us: float


class _Stage:
    """Patches that need so many selections, which have been reset and are ready for a step."""

    def __init__(
        self,
        tile: Tile,
        selections: int = 1,
        spans: Site = _NO_SPANS,
        neighbour: Neighbour = Neighbour.NONE,
        neighbour_axis: int = X,
    ) -> None:
        places = [(line + 1, line) for line in range(selections)]
        places += [(column + 1, row) for row in range(selections) for column in range(row)]
        if neighbour is not Neighbour.NONE:
            places.append((0, 0) if neighbour_axis == X else (1, -1))
        self.floor = Floor(tile, (selections + 1, selections), places)
        self.patches = tuple(range(selections))
        patches = self.floor.patches
        surroundings = Surroundings(patches, np.array(spans))
        self.builder = Builder(patches, (), tile.hardware, "fused", surroundings=surroundings)
        self.encoder = Encoder(self.floor, self.builder)
        if neighbour is Neighbour.ON_SITES:
            self.start_on_sites(len(places) - 1)
        self.builder.array.in_use[self.builder.array.at(self.floor.patches[0].data)] = True

    def start_on_sites(self, patch: int) -> None:
        sites = self.floor.patches[patch].sites
        self.builder.architecture.start_elsewhere(self.builder.array.at(sites), as_array(sites))

    def is_on_sites(self, patch: int) -> bool:
        array = self.builder.array
        atoms = array.at(self.floor.patches[patch].sites)
        return bool(np.allclose(array.places[atoms], array.sites[atoms]))

    def tally(self, action: Callable[[], object]) -> Tally:
        with kept_warnings(), self.builder.array.watched() as timeline:  # Encoding will warn.
            action()
        return timeline.tally

    def take(self, step: steps.LogicalStep) -> Tally:
        return self.tally(lambda: self.encoder.take(step))


@lru_cache(maxsize=16)
def rehearsals_of(tile: Tile) -> "Rehearsals":
    """They serve every floor of the tile."""
    return Rehearsals(tile)


class Rehearsals:
    """The costs of one tile's steps, each of which is rehearsed when it is first asked for.

    Each starts with an empty AOD, and with any touring ancillas where it needs them. The `spans`
    are the real floor's width and height in sites.
    """

    def __init__(self, tile: Tile) -> None:
        self._tile = tile
        self.trips = TripTimes(tile)
        self._round = cache(self._rehearse_round)
        self._readout = cache(self._rehearse_readout)
        self._wave = cache(self._rehearse_wave)
        self.reset = cache(self._rehearse_reset)
        self.gates_before = cache(self._rehearse_gates_before)
        self.turn_with_rounds = cache(self._rehearse_turn_with_rounds)
        self.needs_sites = cache(self._rehearse_from_aside)
        self.blocks_tour = cache(self._rehearse_tour_past_neighbour)
        self.blocks_readout = cache(self._rehearse_readout_past_ancillas)
        self.blocks_delivery = cache(self._rehearse_delivery_past_neighbour)

    # Rounds, resets and readouts.

    def round(self, selections: int, spans: Site, kind: RoundKind) -> RoundCost:
        def rehearsed(count: int) -> RoundCost:
            return self._round(count, spans, kind)

        return RoundCost(
            first=_for_selections(selections, lambda count: rehearsed(count).first),
            again=_for_selections(selections, lambda count: rehearsed(count).again),
        )

    def _rehearse_round(self, selections: int, spans: Site, kind: RoundKind) -> RoundCost:
        stage = _Stage(self._tile, selections, spans, kind.neighbour)
        builder = stage.builder
        round_ = rounds.rounds_of(builder, stage.floor.code(stage.patches, _NO_DUALS))[kind.order]
        if kind.has_gap:
            gap = rounds.MidStep(HALFWAY, builder.architecture.set_down, is_gate=False)
            round_ = replace(round_, steps=[*round_.steps, gap])
        one_round = partial(rounds.run_round, builder, round_)
        first = stage.tally(one_round)
        return RoundCost(first, again=stage.tally(one_round) if first.legs else first)

    def readout(
        self, selections: int, spans: Site, in_x: bool, is_on_sites: bool, are_spent: bool
    ) -> ReadoutCost:
        """Without any echoes."""

        def rehearsed(count: int) -> ReadoutCost:
            return self._readout(count, spans, in_x, is_on_sites, are_spent)

        whole = _for_selections(selections, lambda count: rehearsed(count).whole)
        back = _for_selections(
            selections,
            lambda count: replace(rehearsed(count).whole, time_us=rehearsed(count).back_us),
        )
        return ReadoutCost(whole, back.time_us)

    def _rehearse_readout(
        self, selections: int, spans: Site, in_x: bool, is_on_sites: bool, are_spent: bool
    ) -> ReadoutCost:
        stage = _Stage(self._tile, selections, spans)
        for patch in range(len(stage.floor.places)) if is_on_sites else ():
            stage.start_on_sites(patch)
        # With real changes of basis, the last gates have left some atoms turned in any case.
        takes_h = in_x or self._tile.hardware.basis_changes == "gates"
        bases = [X_BASIS if takes_h else Z_BASIS] * selections
        whole = stage.take(steps.Readout(stage.patches, _NO_DUALS, bases, [], are_spent))
        return ReadoutCost(whole, stage.builder.array.elapsed_us - stage.builder.last_read_us)

    def _rehearse_reset(self, in_x: bool) -> Tally:
        stage = _Stage(self._tile)
        return stage.take(steps.Reset(stage.patches, _NO_DUALS, [X_BASIS if in_x else Z_BASIS]))

    @cached_property
    def hadamards(self) -> Tally:
        stage = _Stage(self._tile)
        return stage.take(steps.Hadamards(stage.patches, _NO_DUALS))

    # Turns and folds.

    def wave(self, move: Move, aods: int) -> Tally:
        """The strokes in which so many AODs turn or fold patches, and any gates among those."""
        return _for_selections(aods, lambda count: self._wave(move, count))

    def _rehearse_wave(self, move: Move, aods: int) -> Tally:
        stage = _Stage(self._tile, aods)
        if self.needs_sites(move):
            for patch in range(len(stage.floor.places)):
                stage.start_on_sites(patch)
        waves = stage.floor.waves(move, stage.patches)
        tally = stage.tally(lambda: stage.builder.move(waves))
        tally += stage.tally(stage.builder.architecture.set_down)
        return replace(tally, echoes=0, layers=0)

    def _rehearse_gates_before(self, move: Move) -> Tally:
        """The one-qubit gates that go with a move inside a round, however many waves it takes."""
        stage = _Stage(self._tile)
        builder = stage.builder
        patches = stage.floor.patches
        if move is Move.TURN:
            return stage.tally(lambda: mirror_gate(builder, patches, Waves([])))
        # The round has left some atoms turned, if changes of basis are real.
        if self._tile.hardware.basis_changes == "gates":
            builder.gates(H=together(patches).sites)
        return stage.tally(lambda: fold_gate(builder, patches, Waves([]))) + Tally(layers=1)

    def _rehearse_turn_with_rounds(self, spans: Site) -> Tally:
        stage = _Stage(self._tile, spans=spans, neighbour=Neighbour.ON_SITES)
        stage.start_on_sites(0)
        stage.take(steps.Reset(stage.patches, _NO_DUALS, [Z_BASIS]))
        stage.take(steps.Hadamards(stage.patches, _NO_DUALS))
        tally = stage.take(steps.QuarterTurn(stage.patches, frozenset(stage.patches)))
        return tally + stage.tally(stage.builder.architecture.set_down)

    # Ancillas that rest aside between tours.

    @cached_property
    def _without_swaps(self) -> Tile:
        """A round with swaps puts all ancillas on their sites, which would hide other causes."""
        return replace(self._tile, hardware=self._tile.hardware.updated(loss_check="readout"))

    @cached_property
    def to_sites(self) -> Tally:
        """Putting one selection's ancillas on their sites, or aside, with all the transfers."""
        stage = _Stage(self._without_swaps)
        stage.start_on_sites(0)
        one_round = steps.Checks(stage.patches, _NO_DUALS, 1)
        from_sites = stage.take(one_round)
        stage.builder.architecture.set_down()
        # The tour keeps the last of them aboard, and so spares their release.
        return from_sites - stage.take(one_round) + Tally(self._tile.hardware.transfer_us, legs=1)

    def _rehearse_from_aside(self, move: Move) -> bool:
        """Whether the move puts all ancillas on their sites, if its own rest aside."""
        if not self._tile.has_tours:
            return False
        is_visit = move is Move.VISIT
        stage = _Stage(self._tile, neighbour=Neighbour.ASIDE if is_visit else Neighbour.NONE)
        waves = stage.floor.waves(move, range(len(stage.floor.places)))
        stage.tally(lambda: stage.builder.move(waves))
        return stage.is_on_sites(0)

    def _rehearse_tour_past_neighbour(self, spans: Site) -> bool:
        """Whether another patch's ancillas must clear the way of a tour to the readout zone."""
        stage = _Stage(self._without_swaps, spans=spans, neighbour=Neighbour.ASIDE)
        stage.take(steps.Checks(stage.patches, _NO_DUALS, 1))
        return stage.is_on_sites(1)

    def _rehearse_readout_past_ancillas(
        self, spans: Site, axis: int, own_are_aside: bool, others_are_aside: bool
    ) -> bool:
        """Whether ancillas must clear the way of data atoms to the zone, along this axis."""
        neighbour = Neighbour.ASIDE if others_are_aside else Neighbour.NONE
        stage = _Stage(self._tile, 1, spans, neighbour, axis)
        if not own_are_aside:
            stage.start_on_sites(0)
        stage.take(steps.Readout(stage.patches, _NO_DUALS, [Z_BASIS], []))
        return stage.is_on_sites(1 if others_are_aside else 0)

    def _rehearse_delivery_past_neighbour(self, axis: int) -> bool:
        """Whether they must clear the way of a magic state, which travels along this axis."""
        stage = _Stage(self._tile, neighbour=Neighbour.ASIDE)
        state, neighbour = stage.floor.patches
        pitch = self._tile.pitch[axis]
        draft = Draft(as_array(neighbour.sites) - along(axis, pitch))
        draft.move(np.arange(len(draft.sites)), along(axis, 2 * pitch))
        builder = stage.builder
        builder.architecture.start_elsewhere(builder.array.at(state.sites), draft.start)
        builder.move(Waves([[Schedule(draft.start, draft.steps)]]))
        return stage.is_on_sites(1)


def _for_selections(count: int, rehearsed: Callable[[int], Tally]) -> Tally:
    """From two on, each further selection adds the same legs. It may be that it adds none."""
    if count == 1 or not rehearsed(1).legs:
        return rehearsed(1)
    if count == 2 or rehearsed(2).legs == rehearsed(1).legs:
        return rehearsed(2)
    return rehearsed(2) + (rehearsed(3) - rehearsed(2)) * (count - 2)
