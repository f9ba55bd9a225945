"""A user's instructions as layers of gates on distinct atoms."""

from collections.abc import Iterable, Iterator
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
    """A row of atoms for each gate."""
    return np.array([gate.atoms for gate in gates], dtype=np.int64)


def disjoint_runs(gates: Iterable[Gate]) -> Iterator[list[Gate]]:
    """The gates in order, cut where an atom recurs or the number of a gate's atoms changes."""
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
            run = []
            used = set()
        run.append(gate)
        used.update(gate.atoms)
    if run:
        yield run


def those_on(pairs: Ints, layer: list[Gate]) -> list[Gate]:
    """The gates of a layer that act on these pairs, in the layer's order."""
    met = set(pairs.ravel().tolist())
    return [gate for gate in layer if gate.atoms[0] in met]
