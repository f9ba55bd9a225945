"""How long a program's steps take on a floor, without encoding them.

A step's cost is put together from `rehearsals`, by the selections and the waves that the floor
gives it. It also depends on what earlier steps have left: who is in the AOD, and whose ancillas
rest aside. The stopwatch follows that patch by patch, as `circuit/transport.py` does atom by atom.

Sets of patches are the bits of an integer here, so that a wide floor is as quick as a narrow one.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Generic, NamedTuple, TypeVar

from stim_aod.circuit.timeline import Tally
from stim_aod.codes.patch import X_BASIS
from stim_aod.gadgets.encoding import Move
from stim_aod.logical import steps
from stim_aod.logical.floor import Floor
from stim_aod.logical.patch_sets import bits_of
from stim_aod.logical.rehearsals import Neighbour, RoundKind, rehearsals_of
from stim_aod.logical.selections import Group
from stim_aod.movement.steps import Site, X, Y, as_pair

Cost = TypeVar("Cost", float, Tally)

_OTHER_ATOMS = -1  # In the AOD, in place of some patches' ancillas.


class Situation(NamedTuple):
    """What the steps so far have left for the next.

    Attributes:
        aside: The patches whose ancillas rest beside their sites, as they do between tours.
        aboard: The patches whose atoms a round has left in the AOD.
        has_pulsed: Whether a gate has been done since the last readout, so that echoes are due.
        order: With `loss_check=swap`, which of the two orders of CNOTs the next round has.
    """

    aside: int
    aboard: int
    has_pulsed: bool
    order: int


@dataclass(frozen=True, slots=True)
class _RoundPrice(Generic[Cost]):
    """A measured `RoundCost`. One that `keeps_its_load` ends with its first atoms aboard."""

    first: Cost
    again: Cost
    has_legs: bool
    keeps_its_load: bool


class Stopwatch(Generic[Cost]):
    """Takes steps in turn, and gives what each costs.

    Args:
        floor: Where they are taken.
        measure: What is wanted of a tally: all of it, or a sum of its figures, which is quicker.

    Attributes:
        back_us: The time from the end of the last readout to the end of its step.
    """

    def __init__(self, floor: Floor, measure: Callable[[Tally], Cost]) -> None:
        tile = floor.tile
        hardware = tile.hardware
        self._floor = floor
        self._measure: Callable[[Tally], Cost] = measure
        self._rehearsals = rehearsals_of(tile)
        self._has_tours = tile.has_tours
        self._has_zone = hardware.readout_zone_um > 0
        self._aods = hardware.aods
        self._swaps = hardware.loss_check == "swap"
        self._spans = as_pair("spans", floor.extent) if self._has_zone else (0, 0)
        self._everyone = (1 << len(floor.places)) - 1

        self._nothing: Cost = measure(Tally())
        self._pick_up: Cost = measure(Tally(hardware.transfer_us))
        self._release: Cost = measure(Tally(hardware.transfer_us, legs=1))
        self._layer: Cost = measure(Tally(layers=1))
        self._echoes: Cost = measure(Tally(hardware.one_qubit_us, echoes=1) * hardware.echoes)
        self._round_price: Callable[..., _RoundPrice[Cost]] = cache(self._price_round)
        self._readout_cost: Callable[..., tuple[Cost, float]] = cache(self._price_readout)
        self._move_cost: Callable[[Move, int], Cost] = cache(self._price_move)
        self._wave_cost: Callable[[tuple[Site, ...]], Cost] = cache(self._price_wave)
        self._arrival_cost: Callable[[tuple[int, ...]], tuple[Cost, int]] = cache(
            self._price_arrival
        )

        self._aside = self._everyone if self._has_tours else 0
        self._aboard = 0
        self._has_pulsed = False
        self._order = 0
        self.back_us = 0.0

    @property
    def situation(self) -> Situation:
        return Situation(self._aside, self._aboard, self._has_pulsed, self._order)

    @situation.setter
    def situation(self, situation: Situation) -> None:
        self._aside, self._aboard, self._has_pulsed, self._order = situation

    def take(self, step: steps.LogicalStep) -> Cost:
        """The cost of all the step's parts."""
        total = self._nothing
        for whole, _ in self.take_in_parts(step):
            total += whole
        return total

    def take_in_parts(self, step: steps.LogicalStep) -> list[tuple[Cost, Cost]]:
        """For each of `Floor.in_parts`, its whole cost and the share that falls in mid-round."""
        if isinstance(step, steps.Checks):
            return self._checks(step)
        if isinstance(step, steps.Visit):
            cost = self._visit(step)
        elif isinstance(step, steps.Arrival):
            cost = self._arrival(step)
        elif isinstance(step, steps.Readout):
            cost = self._readout(step)
        elif isinstance(step, steps.Reset):
            cost = self._measure(self._rehearsals.reset(X_BASIS in step.bases))
        elif isinstance(step, steps.Hadamards):
            cost = self._measure(self._rehearsals.hadamards)
        elif self._floor.tile.turn_has_rounds:
            return [(self._turn_with_rounds(), self._nothing) for _ in self._floor.in_parts(step)]
        else:
            cost = self._move(Move.TURN, self._floor.group(step.patches))
        return [(cost, self._nothing)]

    # Rounds.

    def _checks(self, step: steps.Checks) -> list[tuple[Cost, Cost]]:
        group = self._floor.group(step.patches)
        if not self._has_tours or len(group.selections) == 1:
            return [self._rounds(group, step.rounds, step.moves)]
        return [
            self._rounds(tour, step.rounds, _moves_in(tour, step.moves)) for tour in group.as_groups
        ]

    def _rounds(
        self, group: Group, count: int, moves: Mapping[Move, Iterable[int]]
    ) -> tuple[Cost, Cost]:
        whole = self._begin_tour(group) if self._has_tours else self._nothing
        aboard = self._aboard
        if self._swaps and self._aside & ~group.bits:  # A swap puts all ancillas on their sites.
            selections = len(self._floor.selections_of_bits(self._aside))
            whole += self._to_sites * (selections - 1)
            self._aside = group.bits
        mid_round = self._nothing
        if moves:
            mid_round = self._mid_round(group, moves)
            whole += mid_round
            if self._has_tours:
                whole += self._begin_tour(group)

        neighbour = self._neighbour_of(group)
        price = self._price_of_round(group, neighbour, bool(moves), self._order)
        whole += self._with_transfers(price, group.bits, aboard)
        if count > 1:
            next_order = (self._order + self._swaps) % 2
            next_price = self._price_of_round(group, neighbour, False, next_order)
            whole += next_price.again * (count // 2) + price.again * ((count - 1) // 2)
        self._order = (self._order + self._swaps * count) % 2
        self._aboard = group.bits if price.has_legs else 0
        self._has_pulsed = False
        return whole, mid_round

    def _with_transfers(self, price: _RoundPrice[Cost], patches: int, aboard: int) -> Cost:
        """A round of these patches, after one that left those aboard."""
        if aboard == patches:
            return price.again
        if aboard > 0 and price.keeps_its_load:
            if aboard & patches == aboard:  # The AOD only picks up more.
                return price.first
            if aboard & patches == patches:  # It only lets some go.
                return price.again + self._release
        return price.first + self._release if aboard else price.first

    def _price_of_round(
        self, group: Group, neighbour: Neighbour, has_gap: bool, order: int
    ) -> _RoundPrice[Cost]:
        """A wide floor's selections are slow to find, and a round with no legs needs none."""
        price = self._round_price(1, neighbour, has_gap, order)
        if price.has_legs and len(group.selections) > 1:
            return self._round_price(len(group.selections), neighbour, has_gap, order)
        return price

    def _price_round(
        self, selections: int, neighbour: Neighbour, has_gap: bool, order: int
    ) -> _RoundPrice[Cost]:
        kind = RoundKind(neighbour, has_gap, order)
        first, again = self._rehearsals.round(selections, self._spans, kind)
        return _RoundPrice(
            first=self._measure(first),
            again=self._measure(again),
            has_legs=first.legs > 0,
            keeps_its_load=again.legs == first.legs,
        )

    def _neighbour_of(self, group: Group) -> Neighbour:
        """A tour's trip must step round patches on their sites. Hops must leave any other alone."""
        if self._has_tours:
            has_neighbour = self._has_zone and group.to_the_left & ~self._aside
        else:
            has_neighbour = (
                self._floor.tile.hardware.pulses == "global" and group.bits != self._everyone
            )
        return Neighbour.ON_SITES if has_neighbour else Neighbour.NONE

    def _mid_round(self, group: Group, moves: Mapping[Move, Iterable[int]]) -> Cost:
        """The round itself pays for releasing its atoms, which are still aboard here."""
        cost = self._nothing
        is_aboard = self._has_tours
        for move, patches in moves.items():
            moving = self._floor.group(tuple(patches))
            self._aboard = 0
            if is_aboard and self._rehearsals.needs_sites(move):
                self._aboard = group.bits
                cost += self._put_on_sites(self._aside) - self._release
            is_aboard = False
            cost += self._measure(self._rehearsals.gates_before(move)) + self._move(move, moving)
        return cost

    # Turns and folds.

    def _move(self, move: Move, group: Group) -> Cost:
        return self._make_way(move, group.bits) + self._move_cost(move, len(group.selections))

    def _price_move(self, move: Move, selections: int) -> Cost:
        full_waves, left_over = divmod(selections, self._aods)
        tally = self._rehearsals.wave(move, self._aods) * full_waves if full_waves else Tally()
        if left_over:
            tally += self._rehearsals.wave(move, left_over)
        return self._measure(tally)

    def _turn_with_rounds(self) -> Cost:
        cost = self._put_on_sites(self._aside) + self._empty_aod()
        self._has_pulsed = False
        return cost + self._measure(self._rehearsals.turn_with_rounds(self._spans))

    # Trips.

    def _visit(self, step: steps.Visit) -> Cost:
        cost = self._make_way(Move.VISIT, bits_of(step.patches) if self._aside else 0) + self._layer
        for ways in self._floor.ways_of_waves(step.patches):
            cost += self._wave_cost(ways)
        self._has_pulsed = True
        return cost

    def _price_wave(self, ways: tuple[Site, ...]) -> Cost:
        return self._measure(self._rehearsals.trips.wave(ways))

    def _arrival(self, step: steps.Arrival) -> Cost:
        cost, passed = self._arrival_cost(step.patches)
        if self._aside:
            self._aside &= ~self._floor.group(step.patches).bits  # States come on their sites.
            is_blocked = self._aside & passed and self._rehearsals.blocks_delivery(
                self._floor.entrance.axis
            )
            if is_blocked or self._floor.tile.hardware.side_steps == "on":
                cost += self._put_on_sites(self._aside)
        return cost + self._empty_aod()

    def _price_arrival(self, patches: tuple[int, ...]) -> tuple[Cost, int]:
        """Its cost, and the patches that it passes."""
        axis = self._floor.entrance.axis
        tally = Tally()
        passed = 0
        for wave in self._floor.deliveries(patches):
            passed_by = [self._floor.passed_by(delivery) for delivery in wave]
            length = abs(wave[0].way[axis])
            tally += self._rehearsals.trips.delivery(axis, length, passed_by[0] > 0)
            for bits in passed_by:
                passed |= bits
        return self._measure(tally), passed

    def _readout(self, step: steps.Readout) -> Cost:
        cost = self._echoes if self._has_pulsed else self._nothing
        self._has_pulsed = False
        selections = 1
        is_on_sites = True
        if self._has_zone:
            group = self._floor.group(step.patches)
            selections = len(group.selections)
            if self._aside and self._is_way_to_zone_blocked(group):
                cost += self._put_on_sites(self._aside)
            is_on_sites = bool(group.bits & ~self._aside)
            cost += self._empty_aod()
            self._aboard = 0 if step.are_spent else _OTHER_ATOMS
        in_x = X_BASIS in step.bases
        readout, self.back_us = self._readout_cost(selections, in_x, is_on_sites, step.are_spent)
        return cost + readout

    def _is_way_to_zone_blocked(self, group: Group) -> bool:
        """By ancillas that rest aside. Data atoms cross the floor's narrower side."""
        axis = X if self._spans[X] < self._spans[Y] else Y
        own_are_aside = bool(self._aside & group.bits)
        others_are_aside = bool(self._aside & (group.to_the_left if axis == X else group.below))
        if not (own_are_aside or others_are_aside):
            return False
        return self._rehearsals.blocks_readout(self._spans, axis, own_are_aside, others_are_aside)

    def _price_readout(
        self, selections: int, in_x: bool, is_on_sites: bool, are_spent: bool
    ) -> tuple[Cost, float]:
        cost = self._rehearsals.readout(selections, self._spans, in_x, is_on_sites, are_spent)
        return self._measure(cost.whole), cost.back_us

    # The AOD's load, and the ancillas that rest aside.

    @cached_property
    def _to_sites(self) -> Cost:
        return self._measure(self._rehearsals.to_sites)

    def _empty_aod(self) -> Cost:
        if not self._aboard:
            return self._nothing
        self._aboard = 0
        return self._release

    def _make_way(self, move: Move, moving: int) -> Cost:
        """Get ready for the strokes of these patches."""
        if self._aside & moving and self._rehearsals.needs_sites(move):
            return self._put_on_sites(self._aside)
        return self._empty_aod()

    def _begin_tour(self, group: Group) -> Cost:
        """Clear its way to any readout zone, and set its ancillas aside."""
        cost = self._nothing
        if (
            self._has_zone
            and self._aside & group.to_the_left
            and self._rehearsals.blocks_tour(self._spans)
        ):
            cost += self._put_on_sites(self._aside & ~group.bits)
        on_sites = group.bits & ~self._aside
        if on_sites:
            cost += self._hop_ancillas(on_sites) - self._release  # The last stay aboard.
            self._aside |= on_sites
        return cost

    def _put_on_sites(self, patches: int) -> Cost:
        if not patches:
            return self._nothing
        self._aside &= ~patches
        return self._hop_ancillas(patches)

    def _hop_ancillas(self, patches: int) -> Cost:
        """From their sites to beside them, or back. It ends with an empty AOD."""
        selections = self._floor.selections_of_bits(patches)
        cost = self._to_sites * len(selections)
        first = selections[0]
        if self._aboard > 0 and self._aboard & first == first:
            cost -= self._pick_up
        return cost + self._empty_aod()


def _moves_in(tour: Group, moves: Mapping[Move, Iterable[int]]) -> dict[Move, list[int]]:
    """Those that the patches of one tour make."""
    found = {}
    for move, patches in moves.items():
        moving = [patch for patch in patches if tour.bits >> patch & 1]
        if moving:
            found[move] = moving
    return found
