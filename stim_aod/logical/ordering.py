"""Putting a logical circuit's gates in steps that many patches take together."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from stim_aod.codes.patch import X_BASIS, Z_BASIS
from stim_aod.gadgets.encoding import Move
from stim_aod.logical import steps
from stim_aod.logical.circuits import LogicalCircuit, LogicalGate


class _Kind(IntEnum):
    """Gates of one kind can share a step. Of those that are ready, the lowest kind goes first.

    Turns and folds wait longest, so that more of them can share their strokes.
    """

    RESET = 0
    CX = 1
    CZ = 2
    READOUT = 3
    S = 4
    H = 5


# The gates that are left out here are done in software, or come with another gate.
_KIND_OF = {
    **dict.fromkeys(["R", "RX"], _Kind.RESET),
    **dict.fromkeys(["M", "MX"], _Kind.READOUT),
    **dict.fromkeys(["S", "S_DAG"], _Kind.S),
    "CX": _Kind.CX,
    "CZ": _Kind.CZ,
    "H": _Kind.H,
}


def program_from(
    circuit: LogicalCircuit, rounds: int, *, lazy: bool, in_rounds: bool
) -> steps.Program:
    """The steps of a circuit, with so many `rounds` at each TICK.

    Unless it is `lazy`, a square is turned back once it is dual. Diamonds turn `in_rounds`.
    """
    planner = _DiamondPlanner(circuit) if in_rounds else _SquarePlanner(circuit, lazy=lazy)
    layer: list[int] = []
    for index, gate in enumerate(circuit.gates):
        if gate.name in _KIND_OF:
            layer.append(index)
        elif gate.name == "TICK":
            planner.take_layer(layer, rounds)
            layer = []
    planner.take_layer(layer, rounds=0)
    return planner.program()


class _OpenHadamard(NamedTuple):
    """An H that is the last gate of its patch so far, in this layer."""

    position: int
    is_from_cz: bool


def without_cz(circuit: LogicalCircuit) -> LogicalCircuit:
    """For diamonds: each CZ as a CX between two H gates, which cancel against any next to them.

    Two H gates that the user wrote never cancel, as their cost may be what is wanted.
    """
    gates: list[LogicalGate | None] = []
    open_hadamards: dict[int, _OpenHadamard] = {}

    def add_hadamard(hadamard: LogicalGate, *, is_from_cz: bool) -> None:
        [patch] = hadamard.patches
        earlier = open_hadamards.pop(patch, None)
        if earlier is not None and (is_from_cz or earlier.is_from_cz):
            gates[earlier.position] = None
        else:
            open_hadamards[patch] = _OpenHadamard(len(gates), is_from_cz)
            gates.append(hadamard)

    def add_other(gate: LogicalGate) -> None:
        if gate.name == "TICK":
            open_hadamards.clear()
        for patch in gate.patches:
            open_hadamards.pop(patch, None)
        gates.append(gate)

    for gate in circuit.gates:
        if gate.name == "CZ":
            # The better target is a patch that has just taken an H.
            control, target = sorted(gate.patches, key=lambda patch: patch in open_hadamards)
            add_hadamard(LogicalGate("H", (target,)), is_from_cz=True)
            add_other(LogicalGate("CX", (control, target)))
            add_hadamard(LogicalGate("H", (target,)), is_from_cz=True)
        elif gate.name == "H":
            add_hadamard(gate, is_from_cz=False)
        else:
            add_other(gate)
    return circuit._replace(gates=[gate for gate in gates if gate is not None])


def _in_batches(
    gates: Sequence[LogicalGate], layer: Sequence[int]
) -> Iterator[tuple[_Kind, list[int]]]:
    """A layer's gates, by their indices, in batches of one kind on distinct patches.

    Each patch takes its gates in their written order.
    """
    queues: dict[int, deque[int]] = defaultdict(deque)
    for index in layer:
        for patch in gates[index].patches:
            queues[patch].append(index)

    def is_ready(index: int) -> bool:
        return all(queues[patch][0] == index for patch in gates[index].patches)

    while any(queues.values()):
        next_gates = {queue[0] for queue in queues.values() if queue}
        ready = sorted(filter(is_ready, next_gates))
        kind = min(_KIND_OF[gates[index].name] for index in ready)
        batch = [index for index in ready if _KIND_OF[gates[index].name] is kind]
        for index in batch:
            for patch in gates[index].patches:
                queues[patch].popleft()
        yield kind, batch


class _SquarePlanner:
    """Turns layers of gates into steps, and keeps track of the state of each patch."""

    def __init__(self, circuit: LogicalCircuit, *, lazy: bool) -> None:
        self._gates = circuit.gates
        self._lazy = lazy
        self._magic = set(range(circuit.patches - circuit.magic_patches, circuit.patches))
        self._steps: list[steps.LogicalStep] = []
        self._layer_starts: list[int] = []
        self._live = set(circuit.entangled)  # A magic patch takes no rounds, and is never here.
        self._duals: frozenset[int] = frozenset()
        self._just_folded: set[int] = set()  # They have had no round since.
        self._last_read_in: dict[int, int] = {}  # Each patch's basis.

    def program(self) -> steps.Program:
        return steps.Program(
            self._steps, tuple(sorted(self._live)), self._duals, self._layer_starts
        )

    def take_layer(self, layer: Sequence[int], rounds: int) -> None:
        """Add the gates with these indices, and then so many rounds on all the live patches."""
        self._layer_starts.append(len(self._steps))
        for kind, batch in _in_batches(self._gates, layer):
            self._take_batch(kind, batch)
        self._end_layer(rounds)

    def _end_layer(self, rounds: int) -> None:
        if rounds:
            self._checks(sorted(self._live), rounds)

    def _take_batch(self, kind: _Kind, batch: list[int]) -> None:
        patches = [patch for index in batch for patch in self._gates[index].patches]
        if kind is _Kind.RESET:
            self._reset(patches, self._bases_of(batch))
            return
        # A patch that was read starts afresh in that basis. Its value is in the Pauli frame.
        read = [patch for patch in patches if patch not in self._live and patch not in self._magic]
        self._reset(read, [self._last_read_in[patch] for patch in read])
        if kind in (_Kind.CX, _Kind.CZ, _Kind.S):
            # Matching could not follow a fold's faults through a second gate that copies them.
            self._checks(sorted(self._just_folded.intersection(patches)), rounds=1)
        if kind is _Kind.READOUT:
            self._readout(patches, batch)
        elif kind in (_Kind.CX, _Kind.CZ):
            self._two_qubit_gates(kind, patches)
        else:
            self._one_qubit_gates(kind, dict(zip(patches, batch)))
        if not self._lazy:
            self._turn(self._duals & self._live)

    def _bases_of(self, collapses: Sequence[int]) -> list[int]:
        names = [self._gates[index].name for index in collapses]
        return [X_BASIS if name.endswith("X") else Z_BASIS for name in names]

    def _reset(self, patches: Sequence[int], bases: list[int]) -> None:
        if patches:
            self._duals = self._duals.difference(patches)
            self._steps.append(steps.Reset(tuple(patches), self._duals, bases))
            self._live.update(patches)
            self._just_folded.difference_update(patches)

    def _readout(self, patches: Sequence[int], batch: list[int]) -> None:
        bases = self._bases_of(batch)
        self._steps.append(steps.Readout(tuple(patches), self._duals, bases, batch))
        self._live.difference_update(patches)
        self._last_read_in.update(zip(patches, bases))

    def _two_qubit_gates(self, kind: _Kind, patches: Sequence[int]) -> None:
        """A CX needs patches that are alike, and a CZ two of which one is dual."""
        to_turn = []
        for first, second in steps.in_pairs(patches):
            are_alike = (first in self._duals) == (second in self._duals)
            if are_alike != (kind is _Kind.CX):
                to_turn.append(first if first in self._duals else second)
        self._turn(to_turn)
        arriving = sorted(self._magic.intersection(patches))
        if arriving:
            self._steps.append(steps.Arrival(tuple(arriving), self._duals))
        self._steps.append(steps.Visit(tuple(patches), self._duals, kind.name))

    def _one_qubit_gates(self, kind: _Kind, gate_of: dict[int, int]) -> None:
        """H or S on some patches, each of which is mapped to its gate's index."""
        if kind is _Kind.H:
            self._steps.append(steps.Hadamards(tuple(sorted(gate_of)), self._duals))
            self._duals = self._duals.symmetric_difference(gate_of)
        else:
            self._turn(self._duals.intersection(gate_of))
            self._checks(list(gate_of), rounds=1, moves={Move.FOLD: gate_of})

    def _turn(self, patches: Collection[int]) -> None:
        if patches:
            self._steps.append(steps.QuarterTurn(tuple(sorted(patches)), self._duals))
            self._duals = self._duals.symmetric_difference(patches)

    def _checks(
        self,
        patches: Sequence[int],
        rounds: int,
        moves: Mapping[Move, Mapping[int, int]] | None = None,
    ) -> None:
        if patches:
            step = steps.Checks(tuple(patches), self._duals, rounds, moves or {})
            self._steps.append(step)
            self._just_folded.difference_update(patches)
            self._just_folded.update(step.moves.get(Move.FOLD, ()))


class _DiamondPlanner(_SquarePlanner):
    """A diamond is never dual. Its H or S waits for the round of the next TICK.

    If another gate needs the patch sooner, it gets a round of its own.
    """

    def __init__(self, circuit: LogicalCircuit) -> None:
        super().__init__(circuit, lazy=False)
        self._waiting_gate_of: dict[int, int] = {}

    def _take_batch(self, kind: _Kind, batch: list[int]) -> None:
        needed = {patch for index in batch for patch in self._gates[index].patches}
        self._round_with_gates(needed.intersection(self._waiting_gate_of))
        super()._take_batch(kind, batch)

    def _end_layer(self, rounds: int) -> None:
        if not self._waiting_gate_of:
            super()._end_layer(rounds)
        elif rounds:
            self._round_with_gates(self._live)
            super()._end_layer(rounds - 1)
        else:
            self._round_with_gates(set(self._waiting_gate_of))

    def _one_qubit_gates(self, kind: _Kind, gate_of: dict[int, int]) -> None:
        self._waiting_gate_of.update(gate_of)

    def _round_with_gates(self, patches: set[int]) -> None:
        """One round on these patches, which holds any gates that they wait with."""
        mirrors: dict[int, int] = {}
        folds: dict[int, int] = {}
        for patch in sorted(patches.intersection(self._waiting_gate_of)):
            gate = self._waiting_gate_of.pop(patch)
            if self._gates[gate].name == "H":
                mirrors[patch] = gate
            else:
                folds[patch] = gate
        moves = {Move.TURN: mirrors, Move.FOLD: folds}
        made = {move: gate_of for move, gate_of in moves.items() if gate_of}
        self._checks(sorted(patches), rounds=1, moves=made)
