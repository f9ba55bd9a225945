"""Stim cannot choose a gate by a result, so a circuit follows one fixed branch of its results."""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np
import stim

from stim_aod.arrays import Mask
from stim_aod.logical.circuits import AWAIT, READOUTS, LogicalGate, Parity
from stim_aod.logical.gate_list import ROTATIONS, T_GATES
from stim_aod.logical.t_gates import without_toffolis

TRIALS = 128  # A random parity has one value in all of them with probability 2^-127.

_MOST_CHOICES_TO_AVERAGE = 8  # Of T gates, or of conditions on random results.


class Branch(NamedTuple):
    """The gates of one branch, and the number of conditions that could have gone the other way."""

    gates: list[LogicalGate]
    open_conditions: int


def usual_branch(results: int) -> list[bool]:
    """Values for so many random results. A seeded half of them are 1, rounded up."""
    values = [index % 2 == 0 for index in range(results)]
    Random(0).shuffle(values)
    return values


def needs_two_branches(t_count: int, open_conditions: int) -> bool:
    """With many choices, the one branch in which half take their gates is near the mean of all."""
    return any(0 < count <= _MOST_CHOICES_TO_AVERAGE for count in (t_count, open_conditions))


def parity_in(samples: Mask, results: frozenset[int]) -> Mask:
    """The sum of some results modulo 2, in each row of the samples."""
    parities: Mask = np.logical_xor.reduce(samples[:, sorted(results)], axis=1)
    return parities


def without_conditions(gates: list[LogicalGate], *, opposite: bool = False) -> Branch:
    """The gates in one branch: each Clifford gate under an `if` is either kept or left out.

    A condition that the Clifford gates before it make certain has its true value. Any other is
    *open*. It is worked out from seeded results, so that all the gates under one condition go
    together. In the `opposite` branch, every open condition has its other value. A patch waits for
    the condition's results whether its gate is kept or not.
    """
    conditions = {gate.condition for gate in gates if gate.condition is not None}
    if not conditions:
        return Branch(gates, 0)
    holds, open_conditions = _values_of(conditions, gates)
    if opposite:
        holds |= {condition: not holds[condition] for condition in open_conditions}
    found = []
    previous = None  # The condition of the gate before.
    waiting: set[int] = set()  # The patches that already wait for it.
    for gate in gates:
        if gate.condition != previous:
            previous = gate.condition
            waiting = set()
        if gate.condition is None:
            found.append(gate)
            continue
        for patch in sorted(set(gate.patches) - waiting):
            waiting.add(patch)
            results = sorted(gate.condition.results)
            found += [LogicalGate(AWAIT, (patch,), result) for result in results]
        if holds[gate.condition]:
            found.append(gate._replace(condition=None))
    return Branch(found, len({condition.results for condition in open_conditions}))


def _values_of(
    conditions: set[Parity], gates: Sequence[LogicalGate]
) -> tuple[dict[Parity, bool], set[Parity]]:
    """Whether each condition holds in the seeded branch, and which of them are open."""
    samples = _with_unknown_gates_as_noise(gates).compile_sampler(seed=0).sample(TRIALS)
    is_certain = (samples == samples[0]).all(axis=0)
    asked = {result for condition in conditions for result in condition.results}
    random_results = sorted(result for result in asked if not is_certain[result])
    branch = samples[:1].copy()
    branch[0, random_results] = usual_branch(len(random_results))

    holds = {}
    open_conditions = set()
    for condition in conditions:
        values = parity_in(samples, condition.results)
        if values.min() != values.max():
            open_conditions.add(condition)
            values = parity_in(branch, condition.results)
        holds[condition] = bool(values[0]) != condition.is_negated
    return holds, open_conditions


def _with_unknown_gates_as_noise(gates: Sequence[LogicalGate]) -> stim.Circuit:
    """A Clifford circuit whose certain parities are certain in the real circuit too.

    A rotation dephases its qubit about its axis, and a gate under an `if` scrambles its qubits.
    The readouts must still stand in the order of their results.
    """
    lines = []
    results = 0
    for gate in without_toffolis(gates):
        targets = " ".join(map(str, gate.patches))
        if gate.name in T_GATES or (gate.condition and gate.name in ("S", "S_DAG", "Z", "CZ")):
            lines.append(f"Z_ERROR(0.5) {targets}")
        elif gate.condition:
            lines.append(f"DEPOLARIZE1(0.75) {targets}")
        elif gate.name in ROTATIONS:
            lines.append(f"{gate.name[-1]}_ERROR(0.5) {targets}")
        elif gate.name in READOUTS:
            lines.append(f"{gate.name} {targets}")
            results += 1
        elif gate.result is not None:
            lines.append(f"C{gate.name} rec[{gate.result - results}] {targets}")
        else:
            lines.append(f"{gate.name} {targets}")
    return stim.Circuit("\n".join(lines))
