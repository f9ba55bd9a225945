"""One-qubit gates that meet are merged, and each CX or CZ takes the form that needs fewest of them.

Call every gate but a one-qubit Clifford gate a *stop*. A stop can stand on each of its qubits in a
few *ways*: a CX is a CZ between two H gates, an S passes through a control, and a T is a T† and an
S. The Clifford gates between two stops merge into one, whose cost depends on the ways of both. So
the cheapest ways along one qubit are a shortest path, which Viterbi's method finds. The two ends of
a CX depend on each other, so the qubits take turns, for a few sweeps.
"""

from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum, auto
from functools import cache
from typing import NamedTuple

from stim_aod.logical.circuits import LogicalGate
from stim_aod.logical.cliffords import COSTS, Word, cheapest_word, gates_of
from stim_aod.logical.gate_list import ONE_QUBIT_CLIFFORDS, T_GATES

_SWEEPS = 3
_COST_OF_CHANGE = 1  # So that a gate keeps its form unless another is cheaper.


class _Way(NamedTuple):
    """The gates that go before and after a stop on one qubit.

    If it `is_flipped`, a control becomes a target, a target a control, or a T gate its inverse.
    """

    before: Word = ()
    after: Word = ()
    is_flipped: bool = False
    cost: int = _COST_OF_CHANGE


class _Role(IntEnum):
    """What a stop is to one of its qubits. Both ends of a CZ are controls."""

    FIXED = auto()
    READOUT = auto()
    T = auto()
    T_DAG = auto()
    CONTROL_OF_CX = auto()
    END_OF_CZ = auto()
    TARGET_OF_CX = auto()
    TARGET_MADE_CONTROL = auto()  # A CX's target, now that its control has become the target.


_AS_IT_IS = _Way(cost=0)
_S_THROUGH = _Way(("S",), ("S_DAG",))
_CONTROL_TO_TARGET = [_Way(("H",), ("H",), True), _Way(("S", "H"), ("H", "S_DAG"), True)]
_TARGET_TO_CONTROL = [_Way(("H",), ("H",), True), _Way(("H", "S"), ("S_DAG", "H"), True)]
_SQRT_X_THROUGH = _Way(("H", "S", "H"), ("H", "S_DAG", "H"))


def _leaving_a_cz(ways: list[_Way]) -> list[_Way]:
    return [way._replace(cost=way.cost + COSTS["CZ"]) for way in ways]


# The two ends of a gate are never both targets.
_WAYS = {
    _Role.FIXED: [_AS_IT_IS],
    _Role.READOUT: [_AS_IT_IS, _Way(("S",))],
    _Role.T: [_AS_IT_IS, _S_THROUGH, _Way(("S",), (), True), _Way((), ("S",), True)],
    _Role.T_DAG: [_AS_IT_IS, _S_THROUGH, _Way(("S_DAG",), (), True), _Way((), ("S_DAG",), True)],
    _Role.CONTROL_OF_CX: [_AS_IT_IS, _S_THROUGH],
    _Role.END_OF_CZ: [*_leaving_a_cz([_AS_IT_IS, _S_THROUGH]), *_CONTROL_TO_TARGET],
    _Role.TARGET_OF_CX: [_AS_IT_IS, _SQRT_X_THROUGH, *_leaving_a_cz(_TARGET_TO_CONTROL)],
    _Role.TARGET_MADE_CONTROL: _TARGET_TO_CONTROL,
}
_ROLE_BY_NAME = {"M": _Role.READOUT, "T": _Role.T, "T_DAG": _Role.T_DAG}


class _Stop:
    """A gate that stays. For each of its qubits it has a way, and the gates that lead up to it."""

    __slots__ = ("gate", "ways", "leading")

    def __init__(self, gate: LogicalGate, leading: list[Word]) -> None:
        self.gate = gate
        self.ways = [_AS_IT_IS] * len(leading)
        self.leading = leading

    def role(self, end: int) -> _Role:
        """What it is to its qubit number `end`, given the way in which it stands on the other."""
        if len(self.ways) == 1:
            return _ROLE_BY_NAME.get(self.gate.name, _Role.FIXED)
        other_is_target = self._is_target(1 - end)
        if self.gate.name == "CX" and end == 1:
            return _Role.TARGET_MADE_CONTROL if other_is_target else _Role.TARGET_OF_CX
        return _Role.CONTROL_OF_CX if other_is_target else _Role.END_OF_CZ

    def chosen_form(self) -> LogicalGate:
        gate = self.gate
        if not self.ways[0].is_flipped and not self.ways[-1].is_flipped:
            return gate
        if gate.name in T_GATES:
            return gate._replace(name="T_DAG" if gate.name == "T" else "T")
        if self._is_target(0):
            return LogicalGate("CX", gate.patches[::-1])
        return LogicalGate("CX" if self._is_target(1) else "CZ", gate.patches)

    def _is_target(self, end: int) -> bool:
        was_target = self.gate.name == "CX" and end == 1
        return was_target != self.ways[end].is_flipped


_Wire = list[tuple[_Stop, int]]  # A qubit's stops, each with the qubit's place among its own.


def merged(stretch: Sequence[LogicalGate]) -> list[LogicalGate]:
    """The same operation in cheaper gates. The stretch has no TICK, SWAP, Toffoli or rotation.

    An identity gate is kept, since it may stand for a layer.
    """
    stops: list[_Stop] = []
    wires: dict[int, _Wire] = defaultdict(list)
    since_last_stop: dict[int, Word] = defaultdict(tuple)  # By qubit.

    def add_stop(gate: LogicalGate) -> None:
        stop = _Stop(gate, [since_last_stop.pop(qubit, ()) for qubit in gate.patches])
        stops.append(stop)
        for end, qubit in enumerate(gate.patches):
            wires[qubit].append((stop, end))

    for gate in stretch:
        is_plain = gate.result is None and gate.probability is None
        if is_plain and gate.name in ONE_QUBIT_CLIFFORDS and gate.name != "I":
            [qubit] = gate.patches
            since_last_stop[qubit] = cheapest_word((*since_last_stop[qubit], gate.name))
        else:
            add_stop(gate)
    qubits = sorted(wires.keys() | since_last_stop.keys())
    for qubit in qubits:
        add_stop(LogicalGate("end", (qubit,)))

    for _ in range(_SWEEPS):
        changed = [_choose_ways(wires[qubit]) for qubit in qubits]
        if not any(changed):
            break

    gates: list[LogicalGate] = []
    last_way = dict.fromkeys(qubits, _AS_IT_IS)
    for stop in stops:
        for qubit, leading, way in zip(stop.gate.patches, stop.leading, stop.ways):
            between = last_way[qubit].after + leading + way.before
            if between:
                gates += gates_of(cheapest_word(between), qubit)
            last_way[qubit] = way
        if stop.gate.name != "end":
            gates.append(stop.chosen_form())
    return gates


def _choose_ways(wire: _Wire) -> bool:
    """Give one qubit's stops their cheapest ways. Returns whether any was flipped or put back.

    Only that can change the choices of another qubit.
    """
    last_role = _Role.FIXED
    totals: tuple[int, ...] = (0,)
    steps = []
    for stop, end in wire:
        role = stop.role(end)
        totals, best_before = _step(last_role, totals, stop.leading[end], role)
        steps.append((role, best_before))
        last_role = role

    has_changed = False
    choice = 0  # The wire's end has only one way.
    for (stop, end), (role, best_before) in zip(reversed(wire), reversed(steps)):
        way = _WAYS[role][choice]
        has_changed |= way.is_flipped != stop.ways[end].is_flipped
        stop.ways[end] = way
        choice = best_before[choice]
    return has_changed


@cache
def _step(
    last_role: _Role, last_totals: tuple[int, ...], between: Word, role: _Role
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """One step of Viterbi's method, from one stop to the next.

    Returns:
        For each way of the new stop: the least cost of reaching it, and the last stop's way on that
        path. The least of the costs is taken from them all, so that few distinct steps ever occur.
    """
    totals = []
    best_before = []
    for way in _WAYS[role]:
        costs = [
            total + _cost(last_way.after + between + way.before) + way.cost
            for last_way, total in zip(_WAYS[last_role], last_totals)
        ]
        totals.append(min(costs))
        best_before.append(costs.index(min(costs)))
    least = min(totals)
    return tuple(total - least for total in totals), tuple(best_before)


def _cost(word: Word) -> int:
    return sum(COSTS.get(name, 0) for name in cheapest_word(word))
