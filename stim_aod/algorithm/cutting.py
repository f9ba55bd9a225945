"""Cutting a window out of a whole circuit's plan, as an excerpt that can be encoded."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import astuple, replace
from itertools import count
from typing import NamedTuple

from stim_aod.algorithm.outline import Outline
from stim_aod.algorithm.windows import Window
from stim_aod.circuit.timeline import Tally
from stim_aod.codes.patch import X_BASIS, Z_BASIS
from stim_aod.experiment.logical_plan import Plan
from stim_aod.gadgets.encoding import Move
from stim_aod.logical import steps
from stim_aod.logical.circuits import TICK, LogicalCircuit, LogicalGate
from stim_aod.logical.excerpts import Beat, Excerpt, Visitor
from stim_aod.logical.timetable import TimedPart

_Moves = Mapping[Move, Mapping[int, int]]


def excerpt_of(plan: Plan, outline: Outline, window: Window) -> Excerpt:
    """The `outline` is that of the plan's circuit. The excerpt has no observables yet."""
    return _Cutter(plan, outline, window).excerpt()


class _Stay(NamedTuple):
    """A guest's visit, by the indices of the beats in which it comes, meets its qubit, and goes."""

    partner: int
    basis: int
    is_dual: bool
    first: int
    gate: int
    last: int


class _Cutter:
    def __init__(self, plan: Plan, outline: Outline, window: Window) -> None:
        self._floor = plan.chosen_floor
        self._program = plan.program
        self._outline = outline
        self._layers = window.layers
        self._slot_of_qubit = {qubit: slot for slot, qubit in enumerate(window.qubits)}

        self._parts: list[TimedPart] = []
        self._layer_of_part: list[int] = []
        for layer in window.layers:
            for index in plan.program.steps_of_layers(layer, layer + 1):
                parts = plan.timetable.parts_of(index)
                self._parts += parts
                self._layer_of_part += [layer] * len(parts)

        # Each qubit with T gates has one slot for its magic states, whichever patch they come to.
        self._slots_in: dict[int, dict[int, int]] = {}  # By layer, and then by patch.
        magic_slot_of: dict[int, int] = {}
        for layer in window.layers:
            self._slots_in[layer] = dict(self._slot_of_qubit)
            for _, gate in outline.gates_in(layer):
                qubit, magic = gate.patches[0], gate.patches[-1]
                if qubit in self._slot_of_qubit and magic >= outline.qubits:
                    slot = magic_slot_of.setdefault(qubit, len(window.qubits) + len(magic_slot_of))
                    self._slots_in[layer][magic] = slot
        self._magic_slots = len(magic_slot_of)

        self._gates = self._first_resets()
        self._new_index: dict[int, int] = {}  # Of each gate that is kept.
        for layer in window.layers:
            self._add_gates(layer)

    def excerpt(self) -> Excerpt:
        qubits = len(self._slot_of_qubit)
        circuit = LogicalCircuit(
            patches=qubits + self._magic_slots,
            entangled=self._live_slots(self._layers.start),
            gates=self._gates,
            observables=[],
            magic_patches=self._magic_slots,
            scores_its_state=True,
        )
        guests = self._seated(self._stays(), first_slot=circuit.patches)
        floor = self._floor
        return Excerpt(
            circuit=circuit,
            beats=[self._beat(index, guests) for index in range(len(self._parts))],
            slots=max([circuit.patches, *(guest.slot + 1 for guest in guests.values())]),
            places=[floor.places[qubit] for qubit in self._slot_of_qubit],
            first_duals=self._dual_slots(self._layers.start),
            end=steps.Program(
                [], self._live_slots(self._layers.stop), self._dual_slots(self._layers.stop)
            ),
            tile=floor.tile,
            shape=floor.shape,
            extent=floor.extent,
            entrance=floor.entrance if floor.magic else None,
        )

    # The logical circuit.

    def _first_resets(self) -> list[LogicalGate]:
        """A qubit that was read before the window starts in the basis of its first reset."""
        start = self._layers.start
        unset = {qubit for qubit in self._slot_of_qubit if not self._outline.is_live(qubit, start)}
        resets = []
        for step, _, _ in self._parts:
            if isinstance(step, steps.Reset):
                for qubit, basis in zip(step.patches, step.bases):
                    if qubit in unset:
                        unset.remove(qubit)
                        name = "RX" if basis == X_BASIS else "R"
                        resets.append(LogicalGate(name, (self._slot_of_qubit[qubit],)))
        return resets

    def _add_gates(self, layer: int) -> None:
        slot_of = self._slots_in[layer]
        for index, gate in self._outline.gates_in(layer):
            if all(patch in slot_of for patch in gate.patches):
                self._new_index[index] = len(self._gates)
                self._gates.append(gate.on(tuple(slot_of[patch] for patch in gate.patches)))
        self._gates.append(TICK)

    def _live_slots(self, layer: int) -> tuple[int, ...]:
        """When this layer begins."""
        slots = self._slot_of_qubit.items()
        return tuple(slot for qubit, slot in slots if self._outline.is_live(qubit, layer))

    def _dual_slots(self, layer: int) -> frozenset[int]:
        """When this layer begins. A reset's step already counts its patches as not dual."""
        program = self._program
        is_past_end = layer >= len(program.layer_starts)
        index = len(program.steps) if is_past_end else program.layer_starts[layer]
        duals = program.steps[index].duals if index < len(program.steps) else program.duals
        return _in_slots(duals, self._slot_of_qubit)

    # The guests.

    def _stays(self) -> list[_Stay]:
        """In the order of their gates. Two guests never stand for one partner at the same time."""
        stays: list[_Stay] = []
        open_stay_of: dict[int, int] = {}  # By partner: a guest that still awaits its round.
        free_round_of: dict[int, int] = {}  # By partner: its last round, if no guest took that.
        for index, (step, _, _) in enumerate(self._parts):
            if isinstance(step, steps.Checks):
                for patch in step.patches:
                    free_round_of.pop(patch, None)
                    if patch in open_stay_of:
                        stay = open_stay_of.pop(patch)
                        stays[stay] = stays[stay]._replace(last=index)
                    elif step.rounds == 1:
                        free_round_of[patch] = index
            elif isinstance(step, steps.Visit):
                for partner, basis in self._partners_in(step, index):
                    first = free_round_of.pop(partner, index)
                    open_stay_of[partner] = len(stays)
                    stays.append(_Stay(partner, basis, partner in step.duals, first, index, index))
        return stays

    def _partners_in(self, visit: steps.Visit, index: int) -> list[tuple[int, int]]:
        """Each outside patch that meets one of the window's, with the basis of its guest."""
        slot_of = self._slots_in[self._layer_of_part[index]]
        partners = []
        for control, target in steps.in_pairs(visit.patches):
            if target in slot_of and control not in slot_of:
                partners.append((control, Z_BASIS))
            elif control in slot_of and target not in slot_of:
                partners.append((target, X_BASIS if visit.gate == "CX" else Z_BASIS))
        return partners

    def _seated(self, stays: Sequence[_Stay], first_slot: int) -> dict[_Stay, Visitor]:
        """Each guest takes the lowest slot that is free for all its stay."""
        taken_until: dict[int, int] = {}
        guests = {}
        for stay in sorted(stays, key=lambda stay: stay.first):
            slot = next(
                slot for slot in count(first_slot) if taken_until.get(slot, -1) < stay.first
            )
            taken_until[slot] = stay.last
            place = self._floor.places[stay.partner]
            guests[stay] = Visitor(slot, place, stay.basis, stay.is_dual)
        return guests

    # The steps.

    def _beat(self, index: int, guests: Mapping[_Stay, Visitor]) -> Beat:
        step, whole, mid_round = self._parts[index]
        own_slot_of = self._slots_in[self._layer_of_part[index]]
        slot_of = dict(own_slot_of)
        duals = set(_in_slots(step.duals, own_slot_of))
        beat = Beat(whole)
        for stay, guest in guests.items():
            if index in (stay.first, stay.gate, stay.last):
                slot_of[stay.partner] = guest.slot
                if guest.is_dual:
                    duals.add(guest.slot)
            if index == stay.first:
                beat.entering.append(guest)
            if index == stay.last:
                beat.leaving.append(guest)

        patches = [patch for patch in step.patches if patch in slot_of]
        if not patches:
            return beat
        own = replace(
            step, patches=tuple(map(slot_of.__getitem__, patches)), duals=frozenset(duals)
        )
        magic = [
            Visitor(slot_of[patch], self._floor.places[patch])
            for patch in patches
            if patch >= self._outline.qubits
        ]
        match own:
            case steps.Checks():
                own = replace(own, moves=self._own_moves(own.moves, own_slot_of))
                beat.mid_round = mid_round if mid_round != Tally() else None
            case steps.Reset():
                own = replace(own, bases=_kept(own.bases, step.patches, slot_of))
            case steps.Readout():
                gates = [self._new_index[gate] for gate in _kept(own.gates, step.patches, slot_of)]
                own = replace(own, bases=_kept(own.bases, step.patches, slot_of), gates=gates)
                beat.leaving += magic
            case steps.Arrival():
                beat.entering += magic
                waves = self._floor.deliveries(step.patches)
                served = [[patch for trip in wave for patch in trip.patches] for wave in waves]
                beat.lead = _before_first_wave(whole, served, patches)
            case steps.Visit():
                trips = self._floor.trips(step.patches)
                served = [[patch for trip in wave for patch in trip.travellers] for wave in trips]
                beat.lead = _before_first_wave(whole, served, patches)
        beat.step = own
        return beat

    def _own_moves(self, moves: _Moves, slot_of: Mapping[int, int]) -> _Moves:
        """The turns and folds of the window's qubits. A guest makes none."""
        own = {}
        for move, gate_of in moves.items():
            kept = {
                slot_of[patch]: self._new_index[gate]
                for patch, gate in gate_of.items()
                if patch in slot_of
            }
            if kept:
                own[move] = kept
        return own


def _in_slots(patches: Collection[int], slot_of: Mapping[int, int]) -> frozenset[int]:
    return frozenset(slot for patch, slot in slot_of.items() if patch in patches)


def _kept(values: Sequence[int], patches: Sequence[int], kept: Collection[int]) -> list[int]:
    """Of a value for each patch, those of the patches that are kept."""
    return [value for value, patch in zip(values, patches) if patch in kept]


def _before_first_wave(whole: Tally, waves: Sequence[Sequence[int]], own: Collection[int]) -> Tally:
    """The share of a step that passes before any of these patches moves, if its waves are alike."""
    first = next(index for index, wave in enumerate(waves) if not set(wave).isdisjoint(own))
    time_us, *counts = astuple(whole)
    return Tally(time_us * first / len(waves), *(count * first // len(waves) for count in counts))
