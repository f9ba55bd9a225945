"""A user's circuit as layers of pairs, and whatever is to be done between them."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.operations import VIRTUAL, Operation
from stim_aod.errors import InputError


class Gate(NamedTuple):
    """One target group of an instruction, as it is to be written, and its atoms."""

    operation: Operation
    text: str
    atoms: tuple[int, ...]


def atoms_of(gates: list[Gate]) -> Ints:
    return np.array([gate.atoms for gate in gates], dtype=np.int64)


def disjoint_runs(gates: Iterator[Gate]) -> Iterator[list[Gate]]:
    """The gates in order, cut where an atom recurs or the kind of gate changes."""
    run: list[Gate] = []
    used: set[int] = set()
    for gate in gates:
        if len(gate.atoms) > 2:
            raise InputError(
                f"{gate.operation.name} {gate.text[:60]} acts on {len(gate.atoms)} atoms at once, "
                "which cannot be routed; use two-qubit gates or, if it is ideal, "
                f"tag it [{VIRTUAL}] or pass --ideal-mpp"
            )
        if run and (len(gate.atoms) != len(run[-1].atoms) or not used.isdisjoint(gate.atoms)):
            yield run
            run, used = [], set()
        run.append(gate)
        used.update(gate.atoms)
    if run:
        yield run


class Agenda:
    """Layers that wait for a schedule to bring their pairs together, with tasks between them."""

    def __init__(self, fire: Callable[[list[Gate]], None]) -> None:
        self._fire = fire
        self._entries: deque[dict[frozenset[int], Gate] | Callable[[], None]] = deque()

    def __bool__(self) -> bool:
        return bool(self._entries)

    @property
    def layers(self) -> list[Ints]:
        return [atoms_of(list(each.values())) for each in self._entries if isinstance(each, dict)]

    def add(self, layer: list[Gate]) -> None:
        self._entries.append({frozenset(gate.atoms): gate for gate in layer})

    def then(self, task: Callable[[], None]) -> None:
        """Do the task after all that waits, which may be now."""
        if self._entries:
            self._entries.append(task)
        else:
            task()

    def meet(self, pairs: Ints) -> None:
        """These pairs are together, and are due in the next layer."""
        self.catch_up()
        layer, due = self._entries[0], set(map(frozenset, pairs.tolist()))
        assert isinstance(layer, dict)
        if early := due - layer.keys():
            raise InputError(
                f"it gates atoms {sorted(min(early))} before the circuit's earlier layer is done; "
                "keep the circuit's order"
            )
        self._fire([layer.pop(pair) for pair in list(layer) if pair in due])
        if not layer:
            self._entries.popleft()

    def catch_up(self) -> None:
        """Do the tasks that wait for no layer."""
        while self._entries and callable(task := self._entries[0]):
            self._entries.popleft()
            task()
