"""Putting a logical circuit's gates in steps that many patches take together."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from stim_aod.codes.patch import X_BASIS, Z_BASIS
from stim_aod.gadgets.encoding import Move
from stim_aod.logical import steps
from stim_aod.logical.circuits import LogicalCircuit, LogicalGate

# Of the gates that are ready, turns and folds wait longest, so that more can share their strokes.
_KINDS = {"R": 0, "RX": 0, "CX": 1, "CZ": 2, "M": 3, "MX": 3, "S": 4, "S_DAG": 4, "H": 5}


def program_from(
    circuit: LogicalCircuit, rounds: int, *, lazy: bool, in_rounds: bool
) -> steps.Program:
    """Unless it is `lazy`, a square is turned back once it is dual. Diamonds turn `in_rounds`."""
    planner = (_DiamondPlanner if in_rounds else _Planner)(circuit, lazy)
    layer: list[int] = []
    for index, gate in enumerate([*circuit.gates, LogicalGate("end")]):
        if gate.name in _KINDS:
            layer.append(index)
        elif gate.name in ("TICK", "end"):
            for gates in _in_batches(circuit.gates, layer):
                planner.take(gates)
            planner.end_layer(rounds if gate.name == "TICK" else 0)
            layer = []
    return steps.Program(planner.steps, tuple(sorted(planner.live)), frozenset(planner.duals))


def without_cz(circuit: LogicalCircuit) -> LogicalCircuit:
    """For diamonds: each CZ as a CX between two H gates, which cancel against any next to them."""
    gates: list[LogicalGate | None] = []
    last_h: dict[int, tuple[int, bool]] = {}  # A patch's last gate, if H, and whether it is ours.

    def add(gate: LogicalGate, is_ours: bool = False) -> None:
        earlier = [last_h.pop(patch, None) for patch in gate.patches]
        if gate.name == "TICK":
            last_h.clear()
        if gate.name == "H" and earlier[0] and (is_ours or earlier[0][1]):
            gates[earlier[0][0]] = None
            return
        if gate.name == "H":
            last_h[gate.patches[0]] = len(gates), is_ours
        gates.append(gate)

    for gate in circuit.gates:
        if gate.name == "CZ":
            control, target = sorted(gate.patches, key=last_h.__contains__)
            add(LogicalGate("H", (target,)), is_ours=True)
            add(LogicalGate("CX", (control, target)))
            add(LogicalGate("H", (target,)), is_ours=True)
        else:
            add(gate)
    return circuit._replace(gates=[gate for gate in gates if gate is not None])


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
        self.steps: list[steps.LogicalStep] = []
        self.live, self.duals = set(circuit.entangled), set[int]()
        self._magic = set(range(circuit.patches - circuit.magic_patches, circuit.patches))
        self._folded = set[int]()  # Since their last round.
        self._read_in: dict[int, int] = {}  # The basis of each patch's last readout.

    def add(
        self, kind: Callable[..., steps.LogicalStep], patches: Iterable[int], *details: Any
    ) -> None:
        if patches := tuple(patches):
            self.steps.append(step := kind(patches, frozenset(self.duals), *details))
            if isinstance(step, steps.Hadamards | steps.QuarterTurn):
                self.duals ^= set(patches)
            elif isinstance(step, steps.Checks | steps.Reset):
                self._folded -= set(patches)
                if isinstance(step, steps.Checks):
                    self._folded.update(step.moves.get(Move.FOLD, ()))

    def end_layer(self, rounds: int) -> None:
        if rounds:
            self.add(steps.Checks, sorted(self.live), rounds)

    def take(self, batch: list[int]) -> None:
        names = [self._gates[index].name for index in batch]
        patches = [patch for index in batch for patch in self._gates[index].patches]
        bases = [X_BASIS if name.endswith("X") else Z_BASIS for name in names]
        if names[0] in ("R", "RX"):
            self._reset(patches, bases)
            return
        # A patch that was read starts afresh in that basis. Its value is in the Pauli frame.
        idle = [patch for patch in patches if patch not in self.live | self._magic]
        self._reset(idle, [self._read_in[patch] for patch in idle])
        if names[0] not in ("M", "MX", "H"):
            # Matching could not follow a fold's faults through a second gate that copies them.
            self.add(steps.Checks, sorted(self._folded & set(patches)), 1)
        if names[0] in ("M", "MX"):
            self.add(steps.Readout, patches, bases, batch)
            self.live -= set(patches)
            self._read_in |= dict(zip(patches, bases))
        elif names[0] in ("CX", "CZ"):
            pairs = zip(patches[::2], patches[1::2])
            unfit = (p for p in pairs if (len(self.duals & set(p)) == 1) == (names[0] == "CX"))
            self.add(steps.QuarterTurn, sorted(a if a in self.duals else b for a, b in unfit))
            self.add(steps.Arrival, sorted(self._magic & set(patches)))
            self.add(steps.Visit, patches, names[0])
        else:
            self._one_qubit_gates(dict(zip(patches, batch)), is_h=names[0] == "H")
        if not self._lazy:
            self.add(steps.QuarterTurn, sorted(self.duals & self.live))

    def _one_qubit_gates(self, gate_of: dict[int, int], *, is_h: bool) -> None:
        if is_h:
            self.add(steps.Hadamards, sorted(gate_of))
        else:
            self.add(steps.QuarterTurn, sorted(self.duals & gate_of.keys()))
            self.add(steps.Checks, gate_of, 1, {Move.FOLD: gate_of})

    def _reset(self, patches: list[int], bases: list[int]) -> None:
        self.duals -= set(patches)
        self.add(steps.Reset, patches, bases)
        self.live |= set(patches)


class _DiamondPlanner(_Planner):
    """A diamond is never dual. Its H or S waits for the round of the next TICK.

    If another gate needs the patch sooner, it gets a round of its own.
    """

    def __init__(self, circuit: LogicalCircuit, lazy: bool) -> None:
        super().__init__(circuit, lazy)
        self._waiting: dict[int, int] = {}  # The gate of each such patch.

    def take(self, batch: list[int]) -> None:
        needed = {patch for index in batch for patch in self._gates[index].patches}
        self._round_with_gates(needed & self._waiting.keys())
        super().take(batch)

    def end_layer(self, rounds: int) -> None:
        if self._waiting:
            self._round_with_gates(self.live if rounds else set(self._waiting))
            rounds = max(0, rounds - 1)
        super().end_layer(rounds)

    def _one_qubit_gates(self, gate_of: dict[int, int], *, is_h: bool) -> None:
        self._waiting |= gate_of

    def _round_with_gates(self, patches: set[int]) -> None:
        moves: dict[Move, dict[int, int]] = {Move.TURN: {}, Move.FOLD: {}}
        for patch in sorted(patches & self._waiting.keys()):
            gate = self._waiting.pop(patch)
            moves[Move.TURN if self._gates[gate].name == "H" else Move.FOLD][patch] = gate
        self.add(steps.Checks, sorted(patches), 1, {m: some for m, some in moves.items() if some})
