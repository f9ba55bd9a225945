"""Rewriting a user's circuit as it would run on the machine, with its distant gates routed."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from stim_aod.circuit.operations import Loop, Operation
from stim_aod.circuit.own.layers import Gate, atoms_of
from stim_aod.circuit.own.transcriber import Transcriber
from stim_aod.errors import InputError, located
from stim_aod.movement.placement import amid
from stim_aod.movement.replay import are_neighbours
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Gates, as_sites


class _Placed(NamedTuple):
    """A user's schedule among all the atoms, and the tag at which it was met."""

    tag: str
    schedule: Schedule


class Rewriter:
    """Walks the operations once, and gives them to the transcriber with the strokes they need.

    Distant gates wait, so that a layer's can share their strokes. Layers wait in turn, in the
    scheduler, up to a reset, a readout or the edge of a loop, so that one route serves them all.

    Args:
        transcriber: It performs the operations.
        scheme: How to route.
        placed: The user's schedules, by the tag before which each runs. One that has gate steps
            waits until the circuit has given it all those gates.
        follow_sites: Whether targets after such a schedule mean sites, and not atoms.
    """

    def __init__(
        self,
        transcriber: Transcriber,
        scheme: str,
        placed: Mapping[str, Schedule],
        follow_sites: bool,
    ) -> None:
        self._transcriber = transcriber
        self._architecture = transcriber.architecture
        self._array = self._architecture.array
        self._scheduler = transcriber.scheduler
        self._scheme = scheme
        self._placed = placed
        self._follow_sites = follow_sites
        self._waiting: list[Gate] = []  # Gates on disjoint atoms that need strokes.
        self._behind: list[Operation] = []  # The operations read since the first of those.
        self._touched: set[int] = set()  # The qubits of both lists.
        self._pending: _Placed | None = None  # A placed schedule that has not run yet.
        self._due: Counter[frozenset[int]] = Counter()  # The pairs whose gates it still awaits.

    def write(self, items: Sequence[Operation | Loop], *, ends_round: bool = False) -> None:
        """Write the items, leaving no gate or noise pending, and every routed atom at home."""
        for index, item in enumerate(items):
            if not _is_part_of_readout(item) or item.tag in self._placed:
                self._architecture.bring_back()
            if item.tag in self._placed:
                self._go_home()
                with located(f"the schedule at [{item.tag}]"):
                    self._place(item.tag)
            if isinstance(item, Loop):
                self._loop(item)
            elif item.name == "TICK":
                self._end_waiting_layer()
                self._scheduler.then(partial(self._tick, item))
            elif item.name != "QUBIT_COORDS":
                if item.is_physical and item.gate.produces_measurements:
                    self._fetch(items, index)
                self._take(item)
        self._go_home()
        if ends_round:
            self._transcriber.end_round()
        self._array.writer.settle(self._array.everyone)

    def _fetch(self, items: Sequence[Operation | Loop], start: int) -> None:
        """Readouts with only noise and detectors between them share a trip to the zone."""
        if not self._array.hardware.readout_zone_um or self._architecture.is_reading:
            return
        readouts: list[Operation] = []
        for index in range(start, len(items)):
            item = items[index]
            if not _is_part_of_readout(item) or (readouts and item.tag in self._placed):
                break
            if isinstance(item, Operation) and item.is_physical:
                readouts.append(item)
        if readouts:
            self._end_waiting_layer()
            if self._scheduler:
                self._make_strokes()
            self._transcriber.fetch(readouts)

    def _tick(self, tick: Operation) -> None:
        self._transcriber.end_round()
        self._array.writer.write(tick.name + tick.brackets)

    def _loop(self, loop: Loop) -> None:
        """Write turn after turn, until one leaves the machine as it was and can be repeated."""
        self.write([], ends_round=True)
        one_turn = partial(self.write, loop.body, ends_round=True)
        coordinate_shift = self._array.writer.coordinate_shift  # It is changed in place.
        turns_left = loop.count
        while turns_left:
            shift_before = coordinate_shift.copy()
            turns = self._array.repeat(
                turns_left,
                one_turn,
                self._architecture.state,
                head=loop.head,
                was_loop=True,
                unroll=self._transcriber.renumbers,
            )
            coordinate_shift += (coordinate_shift - shift_before) * (turns - 1)
            turns_left -= turns

    def _place(self, tag: str) -> None:
        """Start the schedule of this tag. It runs at once, unless it has gates to wait for."""
        sites = as_sites(self._array.sites)
        empty = set(self._placed[tag].atoms) - set(sites)
        if empty:
            raise InputError(
                f"it expects an atom at {min(empty)}, where the circuit has none; "
                "scale or translate it"
            )
        schedule = amid(self._placed[tag], sites)
        gate_steps = [step for step in schedule.steps if isinstance(step, Gates)]
        self._pending = _Placed(tag, schedule)
        self._due = Counter(frozenset(pair) for step in gate_steps for pair in step.pairs)
        if not self._due:
            self._make_strokes()

    def _take(self, operation: Operation) -> None:
        """Let the operation join the waiting layer, or wait behind it, or else perform it."""
        if operation.gate.is_unitary and operation.is_physical:
            if not self._touched.isdisjoint(operation.qubits):
                self._end_waiting_layer()
            runs = list(self._transcriber.runs(operation))
            if any(self._must_wait(run) for run in runs):
                self._join_waiting_layer(runs)
                self._touched.update(operation.qubits)
                return
        if self._waiting:
            self._behind.append(operation)
            self._touched.update(operation.qubits)
        else:
            self._perform(operation)

    def _join_waiting_layer(self, runs: list[list[Gate]]) -> None:
        """Only the first run can join the present layer. Each later one starts its own."""
        for index, run in enumerate(runs):
            if index > 0 or not _is_pairs(run):
                self._end_waiting_layer()
            if _is_pairs(run):
                self._waiting += run
            else:
                self._scheduler.then(partial(self._transcriber.fire, run))

    def _must_wait(self, run: list[Gate]) -> bool:
        waits_anyway = bool(self._due) or self._architecture.counts_pulses
        return _is_pairs(run) and (waits_anyway or self._has_distant(run))

    def _has_distant(self, run: list[Gate]) -> bool:
        return _is_pairs(run) and not are_neighbours(self._array.sites, atoms_of(run)).all()

    def _end_waiting_layer(self) -> None:
        """Give the waiting gates to the scheduler, and then all that waited behind them."""
        layer = self._waiting
        behind = self._behind
        self._waiting = []
        self._behind = []
        self._touched = set()
        if layer and self._due:
            layer = self._give_to_pending(layer)
        if layer:
            self._transcriber.queue(layer)
        for operation in behind:
            self._perform(operation)

    def _give_to_pending(self, layer: list[Gate]) -> list[Gate]:
        """Give the placed schedule its gates, and run it once it has them all. Returns the rest."""
        its_own = [gate for gate in layer if self._due[frozenset(gate.atoms)]]
        others = [gate for gate in layer if not self._due[frozenset(gate.atoms)]]
        self._due -= Counter(frozenset(gate.atoms) for gate in its_own)
        if others and self._due:
            raise self._missing_gate()
        self._transcriber.queue(its_own)
        if not self._due:
            self._make_strokes()
        return others

    def _missing_gate(self) -> InputError:
        assert self._pending is not None
        tag, schedule = self._pending
        pair = next(iter(self._due))
        first, second = (schedule.atoms[atom] for atom in sorted(pair))
        return InputError(
            f"the schedule at [{tag}] gates the atoms at {first} and {second}, but the circuit's "
            "next gates do not; put the tag just before the schedule's gates"
        )

    def _go_home(self) -> None:
        self._architecture.bring_back()
        self._end_waiting_layer()
        self._make_strokes()
        self._array.end_layer()

    def _make_strokes(self) -> None:
        """Perform all that the scheduler holds, by the placed schedule or else by a route."""
        if self._due:
            raise self._missing_gate()
        if self._pending is None:
            self._scheduler.route(self._scheme)
            return
        tag, schedule = self._pending
        self._pending = None
        with located(f"the schedule at [{tag}]"):
            self._scheduler.run(schedule)
        if self._follow_sites:
            self._transcriber.follow_sites()

    def _perform(self, operation: Operation) -> None:
        """Do it now or, if the scheduler holds gates, after those."""
        if not operation.is_physical:
            self._scheduler.then(partial(self._transcriber.pass_on, operation))
            return
        if self._scheduler and not operation.gate.is_unitary:
            self._make_strokes()
        for run in self._transcriber.runs(operation):
            is_two_qubit_gate = operation.gate.is_unitary and _is_pairs(run)
            if is_two_qubit_gate and (self._scheduler or self._has_distant(run)):
                self._transcriber.queue(run)
            elif self._has_distant(run):
                self._measure_in_order(run)
            else:
                self._scheduler.then(partial(self._transcriber.fire, run))

    def _measure_in_order(self, gates: list[Gate]) -> None:
        """Measure distant pairs. If one route would shuffle their results, each half takes one."""
        index_of = {gate.atoms[0]: index for index, gate in enumerate(gates)}
        route = self._architecture.routed([atoms_of(gates)], self._scheme)
        order = []
        for step in route.steps:
            if isinstance(step, Gates):
                order += sorted(index_of[atom] for atom, _ in step.pairs)
        if order == sorted(order):
            self._transcriber.queue(gates)
            self._scheduler.run(route)
        else:
            half = len(gates) // 2
            self._measure_in_order(gates[:half])
            self._measure_in_order(gates[half:])


def _is_part_of_readout(item: Operation | Loop) -> bool:
    """Whether atoms may stay in the readout zone for it."""
    if isinstance(item, Loop) or item.name == "TICK":
        return False
    if not item.is_physical:
        return True
    is_on_single_atoms = all(len(qubits) == 1 for _, qubits in item.groups)
    return is_on_single_atoms and bool(item.gate.produces_measurements)


def _is_pairs(run: list[Gate]) -> bool:
    return len(run[0].atoms) == 2
