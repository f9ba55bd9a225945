"""One-qubit gates that meet are merged, and each CX or CZ takes the form that needs fewest of them.

A CX is a CZ between two H gates, and an S passes through a control. So each gate offers a few ways
to stand on each of its qubits, and the cheapest chain of ways along a qubit is found by Viterbi's
method.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from stim_aod.logical.cliffords import COSTS, tableau_of, word_of
from stim_aod.logical.qasm.flattening import ONE_QUBIT_CLIFFORDS, Op
from stim_aod.logical.t_gates import T_GATES

Word = tuple[str, ...]
_SWEEPS = 3
_CHANGE = 1e-3  # So that a gate keeps its form unless another is cheaper.


class _Way(NamedTuple):
    """The gates that go before and after. With `is_other`, a CX's end or a T's sense changes."""

    before: Word = ()
    after: Word = ()
    is_other: bool = False


_OF_CONTROL = [_Way(), _Way(("S",), ("S_DAG",))]
_OF_CONTROL += [_Way((*way.before, "H"), ("H", *way.after), True) for way in _OF_CONTROL]
_OF_TARGET = [_Way(("H", *way.before), (*way.after, "H"), not way.is_other) for way in _OF_CONTROL]
_OF_TARGET.insert(0, _OF_TARGET.pop(2))
_OF_READOUT = [_Way(), _Way(("S",))]


def merged(ops: Sequence[Op]) -> list[Op]:
    """An idle gate is kept, since it may stand for a layer."""
    stops: list[Op] = []
    wires: dict[int, list[tuple[int, Word]]] = defaultdict(list)  # Each stop, and what precedes it.
    runs: dict[int, Word] = defaultdict(tuple)
    for op in [*ops, Op("end")]:
        if op.name in ONE_QUBIT_CLIFFORDS and op.bit is None and op.name != "I":
            runs[op.qubits[0]] = _product((*runs[op.qubits[0]], op.name))
            continue
        for qubit in op.qubits or list(runs):
            wires[qubit].append((len(stops), runs[qubit]))
            runs[qubit] = ()
        stops.append(op)
    chosen = {(index, qubit): _Way() for qubit, wire in wires.items() for index, _ in wire}
    for _ in range(_SWEEPS):
        before = dict(chosen)
        for qubit, wire in wires.items():
            options = [_ways(stops[index], index, qubit, chosen) for index, _ in wire]
            path = _cheapest_path([run for _, run in wire], options)
            chosen |= {(index, qubit): way for (index, _), way in zip(wire, path)}
        if chosen == before:
            break
    leading: dict[int, list[Op]] = defaultdict(list)
    for qubit, wire in sorted(wires.items()):
        last = _Way()
        for index, run in wire:
            way = chosen[index, qubit]
            leading[index] += [Op(n, (qubit,)) for n in _product((*last.after, *run, *way.before))]
            last = way
    forms = (_form(op, [chosen[i, q].is_other for q in op.qubits]) for i, op in enumerate(stops))
    return [each for index, op in enumerate(forms) for each in (*leading[index], op)][:-1]


@cache
def _product(word: Word) -> Word:
    return word_of(tableau_of(*word))


def _ways(
    op: Op, index: int, qubit: int, chosen: dict[tuple[int, int], _Way]
) -> list[tuple[_Way, float]]:
    """Each way with the cost of the gate itself. Two ends of a gate cannot both be targets."""
    if op.name in T_GATES:
        turn = ("S",) if op.name == "T" else ("S_DAG",)
        ways = [*_OF_CONTROL[:2], _Way(turn, (), True), _Way((), turn, True)]
    elif op.name in ("CX", "CZ"):
        end = op.qubits.index(qubit)
        was_target = [False, op.name == "CX"]
        partner_is_target = was_target[1 - end] ^ chosen[index, op.qubits[1 - end]].is_other
        found = []
        for place, way in enumerate(_OF_TARGET if was_target[end] else _OF_CONTROL):
            targets = partner_is_target + (was_target[end] ^ way.is_other)
            if targets < 2:
                found.append((way, _CHANGE * bool(place) + COSTS["CZ"] * (targets == 0)))
        return found
    else:
        ways = _OF_READOUT if op.name == "M" else [_Way()]
    return [(way, _CHANGE * bool(place)) for place, way in enumerate(ways)]


def _cheapest_path(runs: Sequence[Word], options: Sequence[list[tuple[_Way, float]]]) -> list[_Way]:
    totals, steps = {_Way(): 0.0}, []
    for run, ways in zip(runs, options):
        best = {
            way: min(
                (t + own + _cost((*last.after, *run, *way.before)), last)
                for last, t in totals.items()
            )
            for way, own in ways
        }
        totals = {way: total for way, (total, _) in best.items()}
        steps.append(best)
    path = [min(totals, key=totals.__getitem__)]
    for best in reversed(steps[1:]):
        path.append(best[path[-1]][1])
    return path[::-1]


@cache
def _cost(word: Word) -> float:
    return sum(COSTS.get(name, 0) for name in _product(word))


def _form(op: Op, is_other: list[bool]) -> Op:
    if not any(is_other):
        return op
    if op.name in T_GATES:
        return op._replace(name=T_GATES[op.name == "T"])
    first_is_target, second_is_target = is_other[0], is_other[1] ^ (op.name == "CX")
    name = "CX" if first_is_target or second_is_target else "CZ"
    return Op(name, op.qubits[::-1] if first_is_target else op.qubits)
