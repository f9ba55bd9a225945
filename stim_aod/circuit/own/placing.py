"""Sites for those qubits of a circuit that have no coordinates."""

from collections.abc import Iterator

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.circuit.operations import Loop, Operation, operations_in
from stim_aod.errors import warn
from stim_aod.movement.routing.layouts import best_layout
from stim_aod.movement.steps import Site, as_sites


def with_every_site(items: list[Operation | Loop], homes: dict[int, Site]) -> dict[int, Site]:
    """The homes, with one for each other qubit that the machine acts on."""
    operations = operations_in(items)
    acting = [operation for operation in operations if operation.is_physical]
    qubits = sorted(set(homes).union(*(operation.qubits for operation in acting)))
    if len(qubits) == len(homes):
        warn("every qubit has coordinates, so place has no effect")
        return homes
    atom_of = {qubit: atom for atom, qubit in enumerate(qubits)}
    given = {atom_of[qubit]: site for qubit, site in homes.items()}
    sites = best_layout(len(qubits), list(_layers(operations, atom_of)), given)
    return dict(zip(qubits, as_sites(sites)))


def _layers(operations: list[Operation], atom_of: dict[int, int]) -> Iterator[Ints]:
    """The pairs that must meet, in layers that end at a TICK or where a qubit recurs."""
    layer: list[list[int]] = []
    used: set[int] = set()
    for pair in _pairs_and_ticks(operations):
        if layer and (pair is None or not used.isdisjoint(pair)):
            yield np.array(layer)
            layer = []
            used = set()
        if pair is not None:
            layer.append([atom_of[qubit] for qubit in pair])
            used.update(pair)
    if layer:
        yield np.array(layer)


def _pairs_and_ticks(operations: list[Operation]) -> Iterator[list[int] | None]:
    """The qubits of each physical operation on two, and None for each TICK."""
    for operation in operations:
        if operation.name == "TICK":
            yield None
        elif operation.is_physical:
            yield from (qubits for _, qubits in operation.groups if len(qubits) == 2)
