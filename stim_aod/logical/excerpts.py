"""Encoding a few patches of a floor, with all that the other patches make them wait for.

The patches of an *excerpt* stand at their true places and make their true moves. After each step
they rest until they have paid for all that the whole machine does in it: its time, its strokes and
its global pulses.

A gate with a patch outside the excerpt is done with a *guest*. That is a patch at the partner's
place, which starts ideally in the state on which the gate does nothing: |0⟩ as a control, and |+⟩
as a target. It takes the partner's rounds before and after the gate, and then leaves. So its faults
spread to the excerpt's patch as the partner's would, while its own logical errors are not counted.

Guests and magic states come and go, so they share a few *slots* of atoms. A slot that is not in use
stands far away, on rows and columns of its own, where it is in the way of nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.builder import Builder, Surroundings
from stim_aod.circuit.states import discard_ideally, prepare_ideally
from stim_aod.circuit.timeline import Tally
from stim_aod.hardware.model import Hardware
from stim_aod.logical.circuits import LogicalCircuit
from stim_aod.logical.deliveries import Entrance
from stim_aod.logical.encoder import Encoder
from stim_aod.logical.floor import Floor
from stim_aod.logical.steps import Checks, LogicalStep, Program
from stim_aod.logical.tile import Tile
from stim_aod.movement.steps import Site, X, Y

_MARGIN = 3  # Times the floor's side. Magic states wait within twice that.


class Visitor(NamedTuple):
    """A guest or a magic patch, at its place on the floor. Only a guest has a `basis`."""

    slot: int
    place: Site
    basis: int | None = None
    is_dual: bool = False


@dataclass
class Beat:
    """One step of the whole machine, as an excerpt sees it.

    Attributes:
        whole: What the machine does in it.
        step: The excerpt's share, on its slots, if it has any.
        lead: What the machine does before it comes to that share.
        mid_round: What it does halfway through a round, if anything.
        entering, leaving: Who comes before the step, and who goes after it.
    """

    whole: Tally
    step: LogicalStep | None = None
    lead: Tally = Tally()
    mid_round: Tally | None = None
    entering: list[Visitor] = field(default_factory=list)
    leaving: list[Visitor] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Excerpt:
    """All that is needed to encode some qubits of a long circuit through some of its layers.

    Attributes:
        circuit: Their gates, on the first slots. A gate with a guest does nothing, and is left out.
        beats: The machine's steps.
        slots: How many there are: one for each qubit, and then those of magic states and guests.
        places: Those of the qubits.
        first_duals: The qubits that are dual at the start.
        end: The qubits that are live at the end, and those that are dual. It has no steps.
        tile, shape, extent, entrance: Those of the whole floor.
    """

    circuit: LogicalCircuit
    beats: Sequence[Beat]
    slots: int
    places: Sequence[Site]
    first_duals: frozenset[int]
    end: Program
    tile: Tile
    shape: Site
    extent: Ints
    entrance: Entrance | None

    def encoded(self, form: str, hardware: Hardware) -> Builder:
        """A builder that holds the excerpt's circuit. The `circuit` must have its observables."""
        floor = _PartOfFloor(self, self.first_places)
        visited = {visitor.place for beat in self.beats for visitor in beat.entering}
        everywhere = Floor(self.tile, self.shape, [*self.first_places, *sorted(visited)])
        surroundings = Surroundings(everywhere.patches, self.extent)
        builder = Builder(floor.patches, (), hardware, form, surroundings=surroundings)
        _ExcerptEncoder(floor, builder).encode_excerpt(self)
        return builder

    @property
    def guests_per_round(self) -> float:
        """How many gates with guests a qubit takes for each of its rounds."""
        visitors = [visitor for beat in self.beats for visitor in beat.entering]
        guests = sum(visitor.basis is not None for visitor in visitors)
        rounds = 0
        for beat in self.beats:
            if isinstance(beat.step, Checks):
                qubits = sum(slot < len(self.places) for slot in beat.step.patches)
                rounds += qubits * beat.step.rounds
        return guests / max(guests, rounds, 1)

    @cached_property
    def first_places(self) -> list[Site]:
        """By slot. That of a visitor's slot is where it stands whenever it is not in use."""
        far = _MARGIN * max(self.shape[X], self.shape[Y])
        away = [(far + slot, far + slot) for slot in range(len(self.places), self.slots)]
        return [*self.places, *away]


class _PartOfFloor(Floor):
    """The slots at one moment. Magic states come in by the whole floor's entrance."""

    def __init__(self, excerpt: Excerpt, places: Sequence[Site]) -> None:
        super().__init__(excerpt.tile, excerpt.shape, places)
        self._excerpt = excerpt

    @cached_property
    def entrance(self) -> Entrance:
        assert self._excerpt.entrance is not None
        return self._excerpt.entrance


class _ExcerptEncoder(Encoder):
    def encode_excerpt(self, excerpt: Excerpt) -> None:
        circuit = excerpt.circuit
        if circuit.entangled:
            self._start_in_bell_pairs(circuit.entangled, excerpt.first_duals)
        done = Tally()  # By the whole machine.
        for beat in excerpt.beats:
            self._wait_until(done + beat.lead)
            for visitor in beat.entering:
                self._enter(excerpt, visitor)
            if beat.step is not None:
                for part in self._floor.in_parts(beat.step):
                    self.take(part, beat.mid_round)
            for visitor in beat.leaving:
                self._leave(excerpt, visitor)
            done += beat.whole
        self._wait_until(done)
        self._write_observables(circuit, excerpt.end)

    def _wait_until(self, done: Tally) -> None:
        array = self._builder.array
        array.end_step()
        array.wait(done.beyond(array.tally))

    def _enter(self, excerpt: Excerpt, visitor: Visitor) -> None:
        self._put(excerpt, visitor.slot, visitor.place)
        if visitor.basis is not None:
            duals = [visitor.slot] if visitor.is_dual else []
            prepare_ideally(self._builder, self._floor.patch(visitor.slot, duals), visitor.basis)

    def _leave(self, excerpt: Excerpt, visitor: Visitor) -> None:
        if visitor.basis is not None:
            duals = [visitor.slot] if visitor.is_dual else []
            discard_ideally(self._builder, self._floor.patch(visitor.slot, duals))
        self._put(excerpt, visitor.slot, excerpt.first_places[visitor.slot])

    def _put(self, excerpt: Excerpt, slot: int, place: Site) -> None:
        """Move a slot's atoms, which are not in use, at no cost."""
        array = self._builder.array
        places = list(self._floor.places)
        self._builder.architecture.bring_back()
        atoms = array.at(self._floor.patches[slot].sites)
        shift = np.subtract(place, places[slot]) * excerpt.tile.pitch
        self._builder.architecture.start_elsewhere(atoms, array.places[atoms] + shift)
        places[slot] = place
        self._floor = _PartOfFloor(excerpt, places)
