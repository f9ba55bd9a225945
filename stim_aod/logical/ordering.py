"""Putting a logical circuit's gates in steps that many patches take together."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from stim_aod.codes.patch import X_BASIS, Z_BASIS
from stim_aod.gadgets.encoding import Move
from stim_aod.logical import steps
from stim_aod.logical.circuits import AWAIT, READOUTS, RESETS, LogicalCircuit, LogicalGate
from stim_aod.logical.patch_sets import PatchSet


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


_Needs = dict[int, list[int]]  # The readouts on which each gate depends, all by their indices.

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
    needs = _readouts_needed(circuit)
    planner = _DiamondPlanner(circuit, needs) if in_rounds else _SquarePlanner(circuit, needs, lazy)
    layer: list[int] = []
    for index, gate in enumerate(circuit.gates):
        if gate.name in _KIND_OF:
            layer.append(index)
        elif gate.name == "TICK":
            planner.take_layer(layer, rounds)
            layer = []
    planner.take_layer(layer, rounds=0)
    return planner.program()


def _readouts_needed(circuit: LogicalCircuit) -> _Needs:
    """The next gate of a patch needs the results of its AWAITs, and that of its last T gate.

    After a T gate that may be the S. If it is another, nobody knew until then that no S was due.
    """
    first_magic = circuit.patches - circuit.magic_patches
    needs: _Needs = {}
    readouts: list[int] = []  # By result.
    awaited_by: dict[int, list[int]] = {}  # By patch.
    owner_of: dict[int, int] = {}  # For each magic patch, the patch whose T gate it serves.
    for index, gate in enumerate(circuit.gates):
        name = gate.name
        if name == AWAIT and gate.result is not None:
            awaited_by.setdefault(gate.patches[0], []).append(readouts[gate.result])
        if name not in _KIND_OF:
            continue
        for patch in gate.patches:
            awaited = awaited_by.pop(patch, None)
            if awaited and name not in RESETS:
                needs[index] = needs.get(index, []) + awaited
        last_patch = gate.patches[-1]
        if name in READOUTS:
            readouts.append(index)
            if last_patch in owner_of:
                awaited_by.setdefault(owner_of.pop(last_patch), []).append(index)
        elif last_patch >= first_magic:
            owner_of[last_patch] = gate.patches[0]
    return needs


class _OpenHadamard(NamedTuple):
    """An H that is the last gate of its patch so far, in this layer."""

    position: int
    is_from_cz: bool


def without_cz(circuit: LogicalCircuit) -> LogicalCircuit:
    """For diamonds: each CZ as a CX between two H gates, which cancel against any next to them.

    Two H gates that the user wrote never cancel, as their cost may be what is wanted.
    """
    if all(gate.name != "CZ" for gate in circuit.gates):
        return circuit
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
        elif gate.name == AWAIT:
            gates.append(gate)
        elif gate.name == "H":
            add_hadamard(gate, is_from_cz=False)
        else:
            add_other(gate)
    return circuit._replace(gates=[gate for gate in gates if gate is not None])


def _in_batches(
    gates: Sequence[LogicalGate], layer: Sequence[int], needs: _Needs
) -> Iterator[tuple[_Kind, list[int]]]:
    """A layer's gates, by their indices, in batches of one kind on distinct patches.

    Each patch takes its gates in their written order, and each gate follows the readouts it needs.
    """
    ready: dict[_Kind, list[int]] = {}
    followers: dict[int, list[int]] = {}
    blockers: dict[int, int] = {}  # For each gate that is not ready, how many must come first.
    last_gate_of: dict[int, int] = {}
    for index in layer:
        gate = gates[index]
        earlier = [readout for readout in needs.get(index, ()) if readout >= layer[0]]
        for patch in gate.patches:
            if patch in last_gate_of:
                earlier.append(last_gate_of[patch])
            last_gate_of[patch] = index
        if earlier:
            blockers[index] = len(earlier)
            for blocker in earlier:
                followers.setdefault(blocker, []).append(index)
        else:
            ready.setdefault(_KIND_OF[gate.name], []).append(index)

    while ready:
        kind = min(ready)
        batch = sorted(ready.pop(kind))
        for index in batch:
            for follower in followers.get(index, ()):
                blockers[follower] -= 1
                if not blockers[follower]:
                    ready.setdefault(_KIND_OF[gates[follower].name], []).append(follower)
        yield kind, batch


class _SquarePlanner:
    """Turns layers of gates into steps, and keeps track of the state of each patch."""

    def __init__(self, circuit: LogicalCircuit, needs: _Needs, lazy: bool) -> None:
        self._gates = circuit.gates
        self._needs = needs
        self._lazy = lazy
        self._first_magic = circuit.patches - circuit.magic_patches
        self._steps: list[steps.LogicalStep] = []
        self._layer_starts: list[int] = []
        self._awaits: list[steps.Await] = []
        self._step_of_readout: dict[int, int] = {}  # By the readout's index in the list of gates.
        self._known_until = -1  # The index of the last step whose results have been waited for.
        self._live = set(circuit.entangled)  # A magic patch takes no rounds, and is never here.
        self._listed_live: tuple[int, ...] | None = None
        self._live_lists: dict[tuple[int, ...], tuple[int, ...]] = {}
        self._duals = PatchSet()
        self._just_folded: set[int] = set()  # They have had no round since.
        self._last_read_in: dict[int, int] = {}  # Each patch's basis.

    def program(self) -> steps.Program:
        live = self._live_in_order()
        return steps.Program(self._steps, live, self._duals, self._layer_starts, self._awaits)

    def take_layer(self, layer: Sequence[int], rounds: int) -> None:
        """Add the gates with these indices, and then so many rounds on all the live patches."""
        self._layer_starts.append(len(self._steps))
        for kind, batch in _in_batches(self._gates, layer, self._needs):
            patches = [patch for index in batch for patch in self._gates[index].patches]
            self._take_batch(kind, batch, patches)
        self._end_layer(rounds)

    def _live_in_order(self) -> tuple[int, ...]:
        """Like lists are one object, so that a wide circuit's rounds take little memory."""
        if self._listed_live is None:
            listed = tuple(sorted(self._live))
            self._listed_live = self._live_lists.setdefault(listed, listed)
        return self._listed_live

    def _end_layer(self, rounds: int) -> None:
        if rounds:
            self._checks(self._live_in_order(), rounds)

    def _take_batch(self, kind: _Kind, batch: list[int], patches: list[int]) -> None:
        if kind is _Kind.RESET:
            self._reset(patches, self._bases_of(batch))
            return
        # A patch that was read starts afresh in that basis. Its value is in the Pauli frame.
        read = [patch for patch in patches if patch not in self._live and patch < self._first_magic]
        if read:
            self._reset(read, [self._last_read_in[patch] for patch in read])
        if self._just_folded and kind in (_Kind.CX, _Kind.CZ, _Kind.S):
            # Matching could not follow a fold's faults through a second gate that copies them.
            self._checks(sorted(self._just_folded.intersection(patches)), rounds=1)
        if kind is _Kind.READOUT:
            self._readout(patches, batch)
        elif kind in (_Kind.CX, _Kind.CZ):
            self._two_qubit_gates(kind, patches, batch)
        else:
            self._one_qubit_gates(kind, dict(zip(patches, batch)))
        if self._duals.bits and not self._lazy:
            self._turn(self._live.intersection(self._duals))

    def _await(self, gates: Iterable[int]) -> None:
        """The next step holds these gates, and so must wait for the last readout that they need."""
        readouts = [readout for gate in gates for readout in self._needs.get(gate, ())]
        if not readouts:
            return
        last = max(readouts, key=self._step_of_readout.__getitem__)
        readout_step = self._step_of_readout[last]
        if readout_step > self._known_until:
            self._known_until = readout_step
            live = self._live_in_order()
            self._awaits.append(
                steps.Await(len(self._steps), readout_step, last, live, self._duals)
            )

    def _bases_of(self, collapses: Sequence[int]) -> list[int]:
        return [X_BASIS if self._gates[index].name[-1] == "X" else Z_BASIS for index in collapses]

    def _reset(self, patches: Sequence[int], bases: list[int]) -> None:
        self._duals = self._duals.without(patches)
        self._steps.append(steps.Reset(tuple(patches), self._duals, bases))
        self._live.update(patches)
        self._listed_live = None
        self._just_folded.difference_update(patches)

    def _readout(self, patches: Sequence[int], batch: list[int]) -> None:
        self._await(batch)
        bases = self._bases_of(batch)
        are_spent = min(patches) >= self._first_magic
        self._step_of_readout.update(dict.fromkeys(batch, len(self._steps)))
        self._steps.append(steps.Readout(tuple(patches), self._duals, bases, batch, are_spent))
        if not are_spent:
            self._live.difference_update(patches)
            self._listed_live = None
            self._last_read_in.update(zip(patches, bases))

    def _two_qubit_gates(self, kind: _Kind, patches: Sequence[int], batch: list[int]) -> None:
        """A CX needs patches that are alike, and a CZ two of which one is dual."""
        if self._duals.bits or kind is _Kind.CZ:
            to_turn = []
            for first, second in steps.in_pairs(patches):
                are_alike = (first in self._duals) == (second in self._duals)
                if are_alike != (kind is _Kind.CX):
                    to_turn.append(first if first in self._duals else second)
            self._turn(to_turn)
        self._await(batch)  # A magic state takes no rounds, so it is not fetched until then.
        arriving = [patch for patch in patches if patch >= self._first_magic]
        if arriving:
            self._steps.append(steps.Arrival(tuple(sorted(arriving)), self._duals))
        self._steps.append(steps.Visit(tuple(patches), self._duals, kind.name))

    def _one_qubit_gates(self, kind: _Kind, gate_of: dict[int, int]) -> None:
        """H or S on some patches, each of which is mapped to its gate's index."""
        if kind is _Kind.H:
            self._await(gate_of.values())
            self._steps.append(steps.Hadamards(tuple(sorted(gate_of)), self._duals))
            self._duals = self._duals.toggled(gate_of)
        else:
            self._turn([patch for patch in gate_of if patch in self._duals])
            self._await(gate_of.values())
            self._checks(list(gate_of), rounds=1, moves={Move.FOLD: gate_of})

    def _turn(self, patches: Collection[int]) -> None:
        if patches:
            self._steps.append(steps.QuarterTurn(tuple(sorted(patches)), self._duals))
            self._duals = self._duals.toggled(patches)

    def _checks(
        self,
        patches: Sequence[int],
        rounds: int,
        moves: Mapping[Move, Mapping[int, int]] = steps.NO_MOVES,
    ) -> None:
        if not patches:
            return
        self._steps.append(steps.Checks(tuple(patches), self._duals, rounds, moves))
        if patches is self._listed_live:
            self._just_folded -= self._just_folded & self._live  # Quicker, if many are live.
        else:
            self._just_folded.difference_update(patches)
        self._just_folded.update(moves.get(Move.FOLD, ()))


class _DiamondPlanner(_SquarePlanner):
    """A diamond is never dual. Its H or S waits for the round of the next TICK.

    If another gate needs the patch sooner, it gets a round of its own.
    """

    def __init__(self, circuit: LogicalCircuit, needs: _Needs) -> None:
        super().__init__(circuit, needs, lazy=False)
        self._waiting_gate_of: dict[int, int] = {}

    def _take_batch(self, kind: _Kind, batch: list[int], patches: list[int]) -> None:
        needed = [patch for patch in patches if patch in self._waiting_gate_of]
        if needed:
            self._round_with_gates(sorted(needed), needed)
        super()._take_batch(kind, batch, patches)

    def _end_layer(self, rounds: int) -> None:
        waiting = list(self._waiting_gate_of)
        if not waiting:
            super()._end_layer(rounds)
        elif rounds:
            self._round_with_gates(self._live_in_order(), waiting)
            super()._end_layer(rounds - 1)
        else:
            self._round_with_gates(sorted(waiting), waiting)

    def _one_qubit_gates(self, kind: _Kind, gate_of: dict[int, int]) -> None:
        self._waiting_gate_of.update(gate_of)

    def _round_with_gates(self, patches: Sequence[int], gated: list[int]) -> None:
        """One round on these patches, which holds the gates that the `gated` ones wait with."""
        gate_of = {patch: self._waiting_gate_of.pop(patch) for patch in sorted(gated)}
        mirrors: dict[int, int] = {}
        folds: dict[int, int] = {}
        for patch, gate in gate_of.items():
            if self._gates[gate].name == "H":
                mirrors[patch] = gate
            else:
                folds[patch] = gate
        moves = {Move.TURN: mirrors, Move.FOLD: folds}
        self._await(gate_of.values())
        self._checks(patches, 1, {move: made for move, made in moves.items() if made})
