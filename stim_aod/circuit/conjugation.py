"""A Pauli through a Clifford gate, without its sign, as Stim's tableau of the gate has it.

A Pauli on a gate's qubits is a row of bits: bit 2i is X on the qubit i, and bit 2i + 1 is Z, so
that Y has both. The gate acts on that row by a linear map over GF(2).
"""

from collections.abc import Sequence
from functools import cache
from typing import Protocol, Self, TypeVar

import numpy as np
import stim


class _HasXor(Protocol):
    def __xor__(self, other: Self, /) -> Self: ...


Bit = TypeVar("Bit", bound=_HasXor)


@cache
def changes_of(gate: str) -> list[tuple[int, list[int]]]:
    """Each bit that the gate changes, and the bits whose old values are added to it.

    Examples:
        A CX adds its target's Z to its control's, and its control's X to its target's.

        >>> changes_of("CX")
        [(1, [3]), (2, [0])]
    """
    tableau = stim.Tableau.from_named_gate(gate)
    images = []
    for qubit in range(len(tableau)):
        for image in tableau.x_output(qubit), tableau.z_output(qubit):
            xs, zs = image.to_numpy()
            images.append(np.column_stack([xs, zs]).ravel())
    is_added = np.array(images) ^ np.eye(len(images), dtype=bool)  # By source, and then by bit.
    changes = []
    for bit, is_source in enumerate(is_added.T):
        if is_source.any():
            changes.append((bit, np.flatnonzero(is_source).tolist()))
    return changes


def conjugated(gate: str, bits: Sequence[Bit]) -> list[Bit]:
    """The Pauli after the gate. A bit may be anything that adds by `^`, such as a set of records.

    Examples:
        >>> conjugated("S", [1, 0])
        [1, 1]
    """
    after = list(bits)
    for bit, sources in changes_of(gate):
        for source in sources:
            after[bit] = after[bit] ^ bits[source]
    return after
