"""Rewriting a user's circuit as it would run on the machine, with its distant gates routed."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial

from stim_aod.circuit.operations import Loop, Operation
from stim_aod.circuit.own.layers import Gate, atoms_of
from stim_aod.circuit.own.transcriber import Transcriber
from stim_aod.errors import InputError, located
from stim_aod.movement.placement import amid
from stim_aod.movement.replay import are_neighbours
from stim_aod.movement.schedule import Schedule
from stim_aod.movement.steps import Gates, as_sites


class Rewriter:
    """Walks the operations once.

    Distant gates wait, so that a layer's can share their strokes. Layers wait in turn, up to a
    reset, a readout or the edge of a loop, so that one route serves them all.
    """

    def __init__(
        self,
        transcriber: Transcriber,
        scheme: str,
        placed: Mapping[str, Schedule],
        follow_sites: bool,
    ) -> None:
        self._architecture, self._transcriber = transcriber.architecture, transcriber
        self._array, self._scheme = self._architecture.array, scheme
        self._placed, self._follow_sites = placed, follow_sites
        self._scheduler = transcriber.scheduler
        self._waiting: list[Gate] = []  # Gates on disjoint atoms that need strokes,
        self._behind: list[Operation] = []  # the operations read since the first of them,
        self._touched: set[int] = set()  # and the qubits of both.
        self._carrier: tuple[str, Schedule] | None = None  # A placed schedule that has gate steps,
        self._due: Counter[frozenset[int]] = Counter()  # and its pairs that have not come yet.

    def write(self, items: Sequence[Operation | Loop], *, is_turn: bool = False) -> None:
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
                self._flush()
                self._scheduler.then(partial(self._tick, item))
            elif item.name != "QUBIT_COORDS":
                if item.is_physical and item.gate.produces_measurements:
                    self._fetch(items, index)
                self._take(item)
        self._go_home()
        if is_turn:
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
            self._flush()
            if self._scheduler:
                self._drive()
            self._transcriber.fetch(readouts)

    def _tick(self, tick: Operation) -> None:
        self._transcriber.end_round()
        self._array.writer.write(tick.name + tick.brackets)

    def _loop(self, loop: Loop) -> None:
        self.write([], is_turn=True)
        left, shift = loop.count, self._array.writer.coordinate_shift
        while left:
            before, body = shift.copy(), partial(self.write, loop.body, is_turn=True)
            options = {"was_loop": True, "unroll": self._transcriber.renumbers}
            turns = self._array.repeat(
                left, body, self._architecture.state, head=loop.head, **options
            )
            shift += (shift - before) * (turns - 1)
            left -= turns

    def _place(self, tag: str) -> None:
        sites = as_sites(self._array.sites)
        if empty := min(set(self._placed[tag].atoms) - set(sites), default=None):
            raise InputError(
                f"it expects an atom at {empty}, where the circuit has none; scale or translate it"
            )
        schedule = amid(self._placed[tag], sites)
        steps = (step for step in schedule.steps if isinstance(step, Gates))
        self._carrier = tag, schedule
        self._due = Counter(frozenset(pair) for step in steps for pair in step.pairs)
        if not self._due:
            self._drive()

    def _take(self, operation: Operation) -> None:
        if operation.gate.is_unitary and operation.is_physical:
            if not self._touched.isdisjoint(operation.qubits):
                self._flush()
            runs = list(self._transcriber.runs(operation))
            if any(self._must_wait(run) for run in runs):
                for index, run in enumerate(runs):
                    if index or not _is_pairs(run):
                        self._flush()
                    if _is_pairs(run):
                        self._waiting += run
                    else:
                        self._scheduler.then(partial(self._transcriber.fire, run))
                self._touched.update(operation.qubits)
                return
        if self._waiting:
            self._behind.append(operation)
            self._touched.update(operation.qubits)
        else:
            self._perform(operation)

    def _must_wait(self, run: list[Gate]) -> bool:
        waits_anyway = bool(self._due) or self._architecture.counts_pulses
        return _is_pairs(run) and (waits_anyway or self._has_distant(run))

    def _has_distant(self, run: list[Gate]) -> bool:
        return _is_pairs(run) and not are_neighbours(self._array.sites, atoms_of(run)).all()

    def _flush(self) -> None:
        waiting, behind = self._waiting, self._behind
        self._waiting, self._behind, self._touched = [], [], set()
        if waiting and self._due:
            waiting = self._carried(waiting)
        if waiting:
            self._transcriber.queue(waiting)
        for operation in behind:
            self._perform(operation)

    def _carried(self, layer: list[Gate]) -> list[Gate]:
        """Give the placed schedule its gates, and run it once it has them all. Returns the rest."""
        own = [gate for gate in layer if self._due[frozenset(gate.atoms)]]
        others = [gate for gate in layer if not self._due[frozenset(gate.atoms)]]
        self._due -= Counter(frozenset(gate.atoms) for gate in own)
        if others and self._due:
            self._refuse_carrier()
        self._transcriber.queue(own)
        if not self._due:
            self._drive()
        return others

    def _refuse_carrier(self) -> None:
        assert self._carrier is not None
        tag, schedule = self._carrier
        first, second = (schedule.atoms[atom] for atom in sorted(next(iter(self._due))))
        raise InputError(
            f"the schedule at [{tag}] gates the atoms at {first} and {second}, but the circuit's "
            "next gates do not; put the tag just before the schedule's gates"
        )

    def _go_home(self) -> None:
        self._architecture.bring_back()
        self._flush()
        self._drive()
        self._array.end_layer()

    def _drive(self) -> None:
        if self._due:
            self._refuse_carrier()
        if self._carrier is not None:
            (tag, schedule), self._carrier = self._carrier, None
            with located(f"the schedule at [{tag}]"):
                self._scheduler.run(schedule)
            if self._follow_sites:
                self._transcriber.follow_sites()
        else:
            self._scheduler.route(self._scheme)

    def _perform(self, operation: Operation) -> None:
        if not operation.is_physical:
            self._scheduler.then(partial(self._transcriber.pass_on, operation))
            return
        if self._scheduler and not operation.gate.is_unitary:
            self._drive()
        for run in self._transcriber.runs(operation):
            if (
                operation.gate.is_unitary
                and _is_pairs(run)
                and (self._scheduler or self._has_distant(run))
            ):
                self._transcriber.queue(run)
            elif self._has_distant(run):
                self._measure_in_order(run)
            else:
                self._scheduler.then(partial(self._transcriber.fire, run))

    def _measure_in_order(self, gates: list[Gate]) -> None:
        """Pairs that met in another order would shuffle the record."""
        index_of = {gate.atoms[0]: index for index, gate in enumerate(gates)}
        route = self._architecture.routed([atoms_of(gates)], self._scheme)
        stops = [step.pairs for step in route.steps if isinstance(step, Gates)]
        order = [index for pairs in stops for index in sorted(index_of[a] for a, _ in pairs)]
        if order != sorted(order):
            self._measure_in_order(gates[: len(gates) // 2])
            self._measure_in_order(gates[len(gates) // 2 :])
            return

        self._transcriber.queue(gates)
        self._scheduler.run(route)


def _is_part_of_readout(item: Operation | Loop) -> bool:
    """Whether atoms may stay in the readout zone for it."""
    if isinstance(item, Loop) or item.name == "TICK":
        return False
    is_single = item.is_physical and all(len(qubits) == 1 for _, qubits in item.groups)
    return not item.is_physical or (is_single and item.gate.produces_measurements)


def _is_pairs(run: list[Gate]) -> bool:
    return len(run[0].atoms) == 2
