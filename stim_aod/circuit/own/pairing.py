"""Pairing a circuit with a compiler's moves, which know only who meets whom."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, zip_longest
from typing import NamedTuple

from stim_aod.circuit import operations as ops
from stim_aod.circuit.operations import Loop, Operation
from stim_aod.circuit.own.transcriber import Transcriber
from stim_aod.errors import InputError, warn
from stim_aod.movement.compiled.moves import Meeting, Moves
from stim_aod.movement.replay import Leg
from stim_aod.movement.steps import Pair

MAX_TARGETS = 5_000_000

_ELSE = "ELSE_CORRELATED_ERROR"
_WHOLE = ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS", "E", _ELSE)
_DIAGONAL = ("Z", "S", "S_DAG", "Z_ERROR", "SQRT_ZZ", "SQRT_ZZ_DAG")
_CHAIN = -1  # Stands for a qubit of every E and ELSE, to keep them in order.


class Task(NamedTuple):
    """One target group of an operation, or all of them if they belong together."""

    instruction: int
    operation: Operation
    targets: list[str]
    qubits: list[int]
    records: int  # The results before it.
    elses: tuple[Operation, ...] = ()  # Those that follow an E, and cannot be parted from it.

    @property
    def is_meeting(self) -> bool:
        return self.operation.is_physical and len(self.qubits) > 1

    @property
    def axes(self) -> str | None:
        """For each qubit, a Pauli that it commutes with. Items with the same one may swap."""
        name = self.operation.name
        if name in _DIAGONAL:
            return "Z" * len(self.qubits)
        return ops.axes_of(name) if self.is_meeting else None


def tasks_of(circuit: list[Operation | Loop]) -> list[Task]:
    if ops.unrolled_size(circuit, lambda operation: 1 + len(operation.targets)) > MAX_TARGETS:
        raise InputError(f"a compiler's circuit is limited to {MAX_TARGETS:,} targets; shorten it")
    items, records = list[Task](), 0
    for index, operation in enumerate(ops.unrolled(circuit)):
        if operation.name == _ELSE and items and items[-1].operation.name == "E":
            chain = items.pop()
            qubits = list(dict.fromkeys(chain.qubits + operation.qubits))
            items.append(chain._replace(qubits=qubits, elses=(*chain.elses, operation)))
        elif operation.name in _WHOLE:
            is_chained = operation.name in ("E", _ELSE)
            qubits = [*operation.qubits, _CHAIN] if is_chained else operation.qubits
            items.append(Task(index, operation, operation.targets, qubits, records))
        elif operation.name not in ("TICK", "QUBIT_COORDS"):
            for text, qubits in operation.groups:
                items.append(Task(index, operation, text.split(), qubits, records))
                records += operation.gate.produces_measurements
                if items[-1].is_meeting and not (operation.gate.is_unitary and len(qubits) == 2):
                    raise InputError(
                        f"{operation.name} {text[:60]} is no two-qubit gate, so no pulse makes it; "
                        "write it with gates or, if it is ideal, pass --ideal-mpp"
                    )
    return items


def used_qubits(items: Iterable[Task]) -> list[int]:
    return sorted({qubit for item in items if item.operation.is_physical for qubit in item.qubits})


def blocks_of(items: Sequence[Task]) -> tuple[tuple[Pair, ...], ...]:
    """The gates between one readout and the next, on qubits numbered by their rank."""
    rank = {qubit: index for index, qubit in enumerate(used_qubits(items))}
    acting = (
        item for item in items if item.is_meeting or item.operation.gate.produces_measurements
    )
    blocks = (group for is_gates, group in groupby(acting, lambda i: i.is_meeting) if is_gates)
    return tuple(tuple((rank[i.qubits[0]], rank[i.qubits[1]]) for i in block) for block in blocks)


def qubits_of(moves: Moves, items: Sequence[Task]) -> list[int]:
    """Atom i is qubit i; or, if the circuit skips numbers and the file does not, its i-th qubit."""
    used, count = used_qubits(items), len(moves.names)
    if len(used) != count and max(used, default=0) >= count:
        raise InputError(
            f"the moves have {count} atoms, but the circuit uses {len(used)} qubits, up to qubit "
            f"{used[-1]}; pair them with the circuit that was compiled"
        )
    return used if len(used) == count else list(range(count))


class _Run(NamedTuple):
    """An atom's consecutive items that commute, and those of its run before."""

    axis: str | None
    before: list[int]
    members: list[int]
    meetings: set[int]


class Pairing:
    """Each atom keeps the order of its own operations, but for gates that commute.

    The other operations come as soon as all before them in the circuit are done, or sooner if
    the next pulse needs them.
    """

    def __init__(
        self, transcriber: Transcriber, items: list[Task], moves: Moves, qubits: list[int]
    ) -> None:
        self._architecture, self._transcriber = transcriber.architecture, transcriber
        self._array, self._items = self._architecture.array, items
        self._moves, self._qubits = moves, qubits
        self._meetings: dict[int, deque[set[int]]] = defaultdict(deque)  # Of commuting gates.
        self._siblings: dict[int, list[int]] = defaultdict(list)
        self._needs: list[list[int]] = []
        runs: dict[int, _Run] = defaultdict(lambda: _Run(None, [], [], set()))
        results: list[int] = []
        for index, item in enumerate(items):
            looked_up = ops.records_in(" ".join(item.targets), len(results)) if item.qubits else []
            needs = [results[record] for record in looked_up]
            for qubit, axis in zip_longest(item.qubits, item.axes or ""):
                if axis is None or axis != runs[qubit].axis:
                    runs[qubit] = _Run(axis, runs[qubit].members, [], set())
                run = runs[qubit]
                run.members.append(index)
                needs += run.before
                if item.is_meeting:
                    if not run.meetings:
                        self._meetings[qubit].append(run.meetings)
                    run.meetings.add(index)
            self._needs.append(needs)
            if item.operation.gate.produces_measurements:
                results.append(index)
            self._siblings[item.instruction].append(index)
        self._done: set[int] = set()
        self._front = 0  # Every item before this one is done.
        self._reorders = False

    def write(self) -> None:
        legs: list[Leg] = []
        timeline = self._moves.timeline(self._array.hardware.blockade_um)
        for event in timeline:
            if isinstance(event, Leg):
                legs.append(event)
            else:
                self._meet(event, legs)
                legs = []
        if left := [min(queue[0]) for queue in self._meetings.values() if queue]:
            raise InputError(
                f"the moves end before the circuit's gate {self._name(self._items[min(left)])}; "
                "pair them with the circuit that was compiled"
            )
        self._catch_up([])
        self._architecture.follow(legs)

        if self._reorders:
            warn("the moves need some results early; detectors follow the record's new order")

    def _meet(self, meeting: Meeting, legs: list[Leg]) -> None:
        gates = sorted(self._gate(pair, meeting.line) for pair in meeting.pairs.tolist())
        self._catch_up(gates)
        layers = [layer for run in self._merged(gates) for layer in self._transcriber.runs(run[1])]
        if self._architecture.counts_pulses and layers:
            layers = [[gate for layer in layers for gate in layer]]
        for layer in layers:
            self._transcriber.queue(layer)
        self._transcriber.scheduler.follow(legs)
        self._done.update(gates)
        self._array.lit_alone(meeting.lone)
        self._array.tick()

    def _gate(self, atoms: list[int], line: str) -> int:
        queues = [self._meetings[self._qubits[atom]] for atom in atoms]
        if not (all(queues) and queues[0][0] & queues[1][0]):
            names = [self._moves.names[atom] for atom in atoms]
            nexts = [q and f"is due for {self._name(self._items[min(q[0])])}" for q in queues]
            dues = [f"{name} {due or 'has no gate left'}" for name, due in zip(names, nexts)]
            raise InputError(
                f"{line}: the moves join {' and '.join(names)}, but in the circuit "
                f"{' and '.join(dues)}; pair them with the circuit that was compiled"
            )
        gate = min(queues[0][0] & queues[1][0])
        for queue in queues:
            queue[0].remove(gate)
            if not queue[0]:
                queue.popleft()
        return gate

    def _name(self, item: Task) -> str:
        return f"{item.operation.name} {' '.join(item.targets)}"

    def _catch_up(self, gates: list[int]) -> None:
        """Do all that comes before the circuit's next gate, and all that these gates wait for."""
        due = []
        while self._front < len(self._items):
            if self._front not in self._done:
                if self._items[self._front].is_meeting:
                    break
                due.append(self._front)
            self._front += 1
        self._perform(due)
        early = self._undone([need for gate in gates for need in self._needs[gate]])
        if early is None:
            raise InputError(
                f"the moves reach {self._name(self._items[gates[0]])} before a gate that it waits "
                "for, through feedback or shared noise; compile with a barrier between them"
            )
        for instruction in {self._items[index].instruction for index in early}:
            for sibling in self._siblings[instruction]:  # What is ready shares the same step.
                early |= self._undone([sibling]) or set()
        self._reorders |= any(self._items[i].operation.gate.produces_measurements for i in early)
        self._perform(sorted(early))
        self._transcriber.end_round()
        self._array.writer.tick()

    def _undone(self, wanted: list[int]) -> set[int] | None:
        """Those items and all that they wait for, or None if a gate is among them."""
        found: set[int] = set()
        while wanted:
            index = wanted.pop()
            if index not in self._done and index not in found:
                if self._items[index].is_meeting:
                    return None
                found.add(index)
                wanted += self._needs[index]
        return found

    def _perform(self, indices: list[int]) -> None:
        for first, operation in self._merged(indices):
            self._transcriber.seek(first.records)
            if operation.is_physical:
                for run in self._transcriber.runs(operation):
                    self._transcriber.fire(run)
            else:
                for each in operation, *first.elses:
                    self._transcriber.pass_on(each)
        self._done.update(indices)

    def _merged(self, indices: list[int]) -> Iterator[tuple[Task, Operation]]:
        """Items of one instruction as one operation again, with the first of those items.

        Measurements merge only if no item lies between them, so that their results stay in a row.
        """
        groups: list[list[Task]] = []
        for previous, index in zip([-1, *indices], indices):
            item = self._items[index]
            skips_a_result = item.operation.gate.produces_measurements and index != previous + 1
            if not groups or groups[-1][0].instruction != item.instruction or skips_a_result:
                groups.append([])
            groups[-1].append(item)
        for group in groups:
            targets = [target for item in group for target in item.targets]
            yield group[0], replace(group[0].operation, targets=targets)
