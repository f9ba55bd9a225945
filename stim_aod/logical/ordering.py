"""A logical circuit as steps that many patches take together.

A transversal H leaves a patch *dual*: its X checks stand where its Z checks belong. A quarter turn
changes that, and nothing else. A CX joins two patches that are alike, a CZ two that differ, and a
fold needs a patch that is not dual.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from stim_aod.codes.patch import X_BASIS, Z_BASIS
from stim_aod.logical.reading import LogicalCircuit, LogicalGate

# Of the gates that are ready, turns and folds wait longest, so that more can share their strokes.
_KINDS = {"R": 0, "RX": 0, "CX": 1, "CZ": 2, "M": 3, "MX": 3, "S": 4, "S_DAG": 4, "H": 5}


class LogicalStep(NamedTuple):
    """`kind` is reset, read, H, turn, CX, CZ, fold or rounds."""

    kind: str
    patches: tuple[int, ...]  # For a CX or CZ, pair by pair.
    duals: frozenset[int]  # Before the step.
    bases: tuple[int, ...] = ()  # Of a reset or a readout.
    gates: tuple[int, ...] = ()  # Their places in the circuit.
    rounds: int = 0


class Plan(NamedTuple):
    steps: list[LogicalStep]
    live: tuple[int, ...]  # At the end: the patches that have been reset, and not read since,
    duals: frozenset[int]  # and those that are dual.


def plan_of(circuit: LogicalCircuit, rounds: int, *, lazy: bool) -> Plan:
    """Unless it is `lazy`, each patch is turned back as soon as it is dual."""
    planner, layer = _Planner(circuit, lazy), list[int]()
    for index, gate in enumerate([*circuit.gates, LogicalGate("end")]):
        if gate.name in _KINDS:
            layer.append(index)
        elif gate.name in ("TICK", "end"):
            for gates in _in_batches(circuit.gates, layer):
                planner.take(gates)
            if gate.name == "TICK":
                planner.add("rounds", sorted(planner.live), rounds=rounds)
            layer = []
    return Plan(planner.steps, tuple(sorted(planner.live)), frozenset(planner.duals))


def _in_batches(gates: list[LogicalGate], layer: list[int]) -> Iterator[list[int]]:
    queues: dict[int, deque[int]] = defaultdict(deque)
    for index in layer:
        for patch in gates[index].patches:
            queues[patch].append(index)
    while firsts := sorted({queue[0] for queue in queues.values() if queue}):
        ready = [i for i in firsts if all(queues[patch][0] == i for patch in gates[i].patches)]
        kind = min(_KINDS[gates[index].name] for index in ready)
        batch = [index for index in ready if _KINDS[gates[index].name] == kind]
        for patch in (patch for index in batch for patch in gates[index].patches):
            queues[patch].popleft()
        yield batch


class _Planner:
    def __init__(self, circuit: LogicalCircuit, lazy: bool) -> None:
        self._gates, self._lazy = circuit.gates, lazy
        self.steps: list[LogicalStep] = []
        self.live, self.duals = set(circuit.entangled), set[int]()
        self._folded = set[int]()  # Since their last round.
        self._read_in: dict[int, int] = {}  # The basis of each patch's last readout.

    def add(
        self,
        kind: str,
        patches: Iterable[int],
        bases: Iterable[int] = (),
        gates: Iterable[int] = (),
        rounds: int = 0,
    ) -> None:
        if patches := tuple(patches):
            step = LogicalStep(
                kind, patches, frozenset(self.duals), tuple(bases), tuple(gates), rounds
            )
            self.steps.append(step)
            if kind in ("H", "turn"):
                self.duals ^= set(patches)
            elif kind == "fold":
                self._folded |= set(patches)
            elif kind in ("rounds", "reset"):
                self._folded -= set(patches)

    def take(self, batch: list[int]) -> None:
        names = [self._gates[index].name for index in batch]
        patches = [patch for index in batch for patch in self._gates[index].patches]
        bases = [X_BASIS if name.endswith("X") else Z_BASIS for name in names]
        if names[0] in ("R", "RX"):
            self._reset(patches, bases)
            return
        # A patch that was read starts afresh in that basis. Its value is in the Pauli frame.
        idle = [patch for patch in patches if patch not in self.live]
        self._reset(idle, [self._read_in[patch] for patch in idle])
        if names[0] not in ("M", "MX", "H"):
            # Matching could not follow a fold's faults through a second gate that copies them.
            self.add("rounds", sorted(self._folded & set(patches)), rounds=1)
        if names[0] in ("M", "MX"):
            self.add("read", patches, bases, batch)
            self.live -= set(patches)
            self._read_in |= dict(zip(patches, bases))
        elif names[0] in ("CX", "CZ"):
            pairs = zip(patches[::2], patches[1::2])
            unfit = (p for p in pairs if (len(self.duals & set(p)) == 1) == (names[0] == "CX"))
            self.add("turn", sorted(a if a in self.duals else b for a, b in unfit))
            self.add(names[0], patches)
        elif names[0] == "H":
            self.add("H", sorted(patches))
        else:
            self.add("turn", sorted(self.duals & set(patches)))
            self.add("fold", patches, gates=batch)
        if not self._lazy:
            self.add("turn", sorted(self.duals & self.live))

    def _reset(self, patches: list[int], bases: list[int]) -> None:
        self.duals -= set(patches)
        self.add("reset", patches, bases)
        self.live |= set(patches)
