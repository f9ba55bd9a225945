"""Pairing a circuit with a compiler's moves, which know only who meets whom."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import NamedTuple

from stim_aod.circuit import operations as ops
from stim_aod.circuit.operations import Loop, Operation
from stim_aod.circuit.own.layers import Gate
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
    """One target group of an operation, or all of them if they belong together.

    Attributes:
        instruction: The operation's place in the unrolled circuit.
        operation: The whole operation.
        targets, qubits: Those of this part of it.
        records: How many results come before it.
        elses: The operations that follow an E, and cannot be parted from it.
    """

    instruction: int
    operation: Operation
    targets: list[str]
    qubits: list[int]
    records: int
    elses: tuple[Operation, ...] = ()

    def __str__(self) -> str:
        return f"{self.operation.name} {' '.join(self.targets)}"

    @property
    def is_meeting(self) -> bool:
        """Whether it is a gate for which two atoms must meet."""
        return self.operation.is_physical and len(self.qubits) > 1

    @property
    def is_measurement(self) -> bool:
        return bool(self.operation.gate.produces_measurements)

    @property
    def axes(self) -> str | None:
        """For each qubit, a Pauli that it commutes with. Tasks with the same one may swap."""
        name = self.operation.name
        if name in _DIAGONAL:
            return "Z" * len(self.qubits)
        return ops.axes_of(name) if self.is_meeting else None


def tasks_of(circuit: list[Operation | Loop]) -> list[Task]:
    """The unrolled circuit, cut into the parts that a compiler's order may separate."""
    if ops.unrolled_words(circuit) > MAX_TARGETS:
        raise InputError(f"a compiler's circuit is limited to {MAX_TARGETS:,} targets; shorten it")
    tasks: list[Task] = []
    records = 0
    for index, operation in enumerate(ops.unrolled(circuit)):
        if operation.name == _ELSE and tasks and tasks[-1].operation.name == "E":
            chain = tasks[-1]
            qubits = list(dict.fromkeys(chain.qubits + operation.qubits))
            tasks[-1] = chain._replace(qubits=qubits, elses=(*chain.elses, operation))
        elif operation.name in _WHOLE:
            is_chained = operation.name in ("E", _ELSE)
            qubits = [*operation.qubits, _CHAIN] if is_chained else operation.qubits
            tasks.append(Task(index, operation, operation.targets, qubits, records))
        elif operation.name not in ("TICK", "QUBIT_COORDS"):
            for text, qubits in operation.groups:
                task = Task(index, operation, text.split(), qubits, records)
                if task.is_meeting and not (operation.gate.is_unitary and len(qubits) == 2):
                    raise InputError(
                        f"{operation.name} {text[:60]} is no two-qubit gate, so no pulse makes it; "
                        "write it with gates or, if it is ideal, pass --ideal-mpp"
                    )
                tasks.append(task)
                if task.is_measurement:
                    records += 1
    return tasks


def used_qubits(tasks: Iterable[Task]) -> list[int]:
    """Those on which the machine acts."""
    return sorted({qubit for task in tasks if task.operation.is_physical for qubit in task.qubits})


def blocks_of(tasks: Sequence[Task]) -> tuple[tuple[Pair, ...], ...]:
    """The gates between one readout and the next, on qubits numbered by their rank."""
    rank = {qubit: index for index, qubit in enumerate(used_qubits(tasks))}
    blocks: list[list[Pair]] = [[]]
    for task in tasks:
        if task.is_meeting:
            first, second = task.qubits
            blocks[-1].append((rank[first], rank[second]))
        elif task.is_measurement and blocks[-1]:
            blocks.append([])
    return tuple(tuple(block) for block in blocks if block)


def qubits_of(moves: Moves, tasks: Sequence[Task]) -> list[int]:
    """Atom i is qubit i; or, if the circuit skips numbers and the file does not, its i-th qubit."""
    used = used_qubits(tasks)
    atoms = len(moves.names)
    if len(used) == atoms:
        return used
    if max(used, default=0) >= atoms:
        raise InputError(
            f"the moves have {atoms} atoms, but the circuit uses {len(used)} qubits, up to qubit "
            f"{used[-1]}; pair them with the circuit that was compiled"
        )
    return list(range(atoms))


class _CommutingRun(NamedTuple):
    """Consecutive tasks of one qubit that commute on it, by their indices.

    Attributes:
        axis: The Pauli that they all commute with, or None for a task that stands alone.
        previous: The tasks of the qubit's run before, for which these must wait.
        members: Its own tasks.
        meetings: Those of them that are two-qubit gates.
    """

    axis: str | None
    previous: list[int]
    members: list[int]
    meetings: set[int]


class Pairing:
    """Writes a circuit's tasks in the order in which a compiler's moves make their gates.

    Each atom keeps the order of its own operations, but for gates that commute. The other
    operations come as soon as all before them in the circuit are done, or sooner if the next pulse
    needs them. Tasks are named by their indices throughout.

    Args:
        transcriber: It performs the operations.
        tasks: The circuit.
        moves: The compiler's moves.
        qubits: The qubit of each of their atoms.
    """

    def __init__(
        self, transcriber: Transcriber, tasks: list[Task], moves: Moves, qubits: list[int]
    ) -> None:
        self._transcriber = transcriber
        self._architecture = transcriber.architecture
        self._array = self._architecture.array
        self._tasks = tasks
        self._moves = moves
        self._qubits = qubits
        # Each qubit's gates that are still to come, as sets of gates that commute.
        self._gates_left: dict[int, deque[set[int]]] = defaultdict(deque)
        self._needs: list[list[int]] = []  # The tasks for which each one waits.
        self._find_dependencies()
        self._of_instruction: dict[int, list[int]] = defaultdict(list)
        for index, task in enumerate(tasks):
            self._of_instruction[task.instruction].append(index)
        self._done: set[int] = set()
        self._front = 0  # Every task before this one is done.
        self._reorders_results = False

    def _find_dependencies(self) -> None:
        """A task waits for the results that control it, and for each qubit's run before its own."""
        runs: dict[int, _CommutingRun] = defaultdict(lambda: _CommutingRun(None, [], [], set()))
        measurements: list[int] = []
        for index, task in enumerate(self._tasks):
            needs = []
            if task.qubits:
                controls = ops.records_in(" ".join(task.targets), len(measurements))
                needs += [measurements[record] for record in controls]
            for qubit, axis in zip_longest(task.qubits, task.axes or ""):
                if axis is None or axis != runs[qubit].axis:
                    runs[qubit] = _CommutingRun(axis, runs[qubit].members, [], set())
                run = runs[qubit]
                run.members.append(index)
                needs += run.previous
                if task.is_meeting:
                    if not run.meetings:
                        self._gates_left[qubit].append(run.meetings)
                    run.meetings.add(index)
            self._needs.append(needs)
            if task.is_measurement:
                measurements.append(index)

    def write(self) -> None:
        """Make all the moves, and perform all the tasks."""
        legs: list[Leg] = []
        for event in self._moves.timeline(self._array.hardware.blockade_um):
            if isinstance(event, Leg):
                legs.append(event)
            else:
                self._meet(event, legs)
                legs = []
        unmade = [min(queue[0]) for queue in self._gates_left.values() if queue]
        if unmade:
            raise InputError(
                f"the moves end before the circuit's gate {self._tasks[min(unmade)]}; "
                "pair them with the circuit that was compiled"
            )
        self._catch_up([])
        self._architecture.follow(legs)
        if self._reorders_results:
            warn("the moves need some results early; detectors follow the record's new order")

    def _meet(self, meeting: Meeting, legs: list[Leg]) -> None:
        """One pulse, after the legs that lead to it."""
        gates = sorted(self._take_gate(pair, meeting.line) for pair in meeting.pairs.tolist())
        self._catch_up(gates)
        layers: list[list[Gate]] = []
        for _, operation in self._merged(gates):
            layers += self._transcriber.runs(operation)
        if self._architecture.counts_pulses and layers:
            layers = [[gate for layer in layers for gate in layer]]
        for layer in layers:
            self._transcriber.queue(layer)
        self._transcriber.scheduler.follow(legs)
        self._done.update(gates)
        self._array.lit_alone(meeting.lone)
        self._array.tick()

    def _take_gate(self, atoms: list[int], line: str) -> int:
        """The circuit's next gate between two atoms, which the file's `line` has joined."""
        first, second = (self._gates_left[self._qubits[atom]] for atom in atoms)
        shared = first[0] & second[0] if first and second else set()
        if not shared:
            names = " and ".join(self._moves.names[atom] for atom in atoms)
            dues = " and ".join(map(self._what_is_due, atoms))
            raise InputError(
                f"{line}: the moves join {names}, but in the circuit {dues}; "
                "pair them with the circuit that was compiled"
            )
        gate = min(shared)
        for queue in first, second:
            queue[0].remove(gate)
            if not queue[0]:
                queue.popleft()
        return gate

    def _what_is_due(self, atom: int) -> str:
        name = self._moves.names[atom]
        queue = self._gates_left[self._qubits[atom]]
        if not queue:
            return f"{name} has no gate left"
        return f"{name} is due for {self._tasks[min(queue[0])]}"

    def _catch_up(self, gates: list[int]) -> None:
        """Do all that comes before the circuit's next gate, and all that these gates wait for."""
        self._perform(self._advance_to_next_gate())
        early = self._undone([need for gate in gates for need in self._needs[gate]])
        if early is None:
            raise InputError(
                f"the moves reach {self._tasks[gates[0]]} before a gate that it waits for, "
                "through feedback or shared noise; compile with a barrier between them"
            )
        # The other parts of those instructions share the same step, if they are ready.
        for instruction in {self._tasks[index].instruction for index in early}:
            for part in self._of_instruction[instruction]:
                early |= self._undone([part]) or set()
        if any(self._tasks[index].is_measurement for index in early):
            self._reorders_results = True
        self._perform(sorted(early))
        self._transcriber.end_round()
        self._array.writer.tick()

    def _advance_to_next_gate(self) -> list[int]:
        """Move the front up to the first gate that is not done. Returns the tasks now due."""
        due = []
        while self._front < len(self._tasks):
            if self._front not in self._done:
                if self._tasks[self._front].is_meeting:
                    break
                due.append(self._front)
            self._front += 1
        return due

    def _undone(self, wanted: list[int]) -> set[int] | None:
        """Those tasks and all that they wait for, or None if a gate is among them."""
        undone: set[int] = set()
        while wanted:
            index = wanted.pop()
            if index not in self._done and index not in undone:
                if self._tasks[index].is_meeting:
                    return None
                undone.add(index)
                wanted += self._needs[index]
        return undone

    def _perform(self, indices: list[int]) -> None:
        for first, operation in self._merged(indices):
            self._transcriber.seek(first.records)
            if operation.is_physical:
                for run in self._transcriber.runs(operation):
                    self._transcriber.fire(run)
            else:
                for part in operation, *first.elses:
                    self._transcriber.pass_on(part)
        self._done.update(indices)

    def _merged(self, indices: list[int]) -> Iterator[tuple[Task, Operation]]:
        """Tasks of one instruction as one operation again, with the first of those tasks.

        Measurements merge only if no task lies between them, so that their results stay in a row.
        """
        groups: list[list[Task]] = []
        for previous, index in pairwise([-1, *indices]):
            task = self._tasks[index]
            continues = bool(groups) and groups[-1][0].instruction == task.instruction
            skips_a_result = task.is_measurement and index != previous + 1
            if continues and not skips_a_result:
                groups[-1].append(task)
            else:
                groups.append([task])
        for group in groups:
            targets = [target for task in group for target in task.targets]
            yield group[0], replace(group[0].operation, targets=targets)
