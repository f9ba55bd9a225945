"""The logical Pauli frame, which is kept in software and takes no gate and no time.

For each patch it holds two sets of physical records. The true value of the patch's X̄ is the one on
its atoms, times the parity of the first set, and likewise for Z̄ and the second. Logical Paulis,
feedback, logical errors, and the signs that gates leave, all go into the frame.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from stim_aod.circuit.conjugation import conjugated
from stim_aod.codes.patch import X_BASIS, Z_BASIS
from stim_aod.gf2 import Vector
from stim_aod.logical.circuits import AWAIT, MAGIC, PAULIS, LogicalCircuit, LogicalGate

ALWAYS_ONE = frozenset({-1})  # Stands for a record that is always 1.
_NO_RECORDS: Vector = frozenset()


class BellPair(NamedTuple):
    """A patch's partner, which is a noiseless `reference` qubit, and the records of their XX."""

    reference: int
    records: Vector


@dataclass
class Outcomes:
    """The physical records that a circuit's logical gates gave.

    Attributes:
        bell_pairs: For each patch, those in which it started or arrived, in their order.
        readouts: By a readout's index in the list of gates, the records of its logical operator.
        signs: By the index of a gate that is done inside a round, the records by which the images
            of X̄ and of Z̄ differ from the logical operators that they should be.
    """

    bell_pairs: dict[int, deque[BellPair]] = field(default_factory=dict)
    readouts: dict[int, Vector] = field(default_factory=dict)
    signs: dict[int, tuple[Vector, Vector]] = field(default_factory=dict)


class PauliFrame:
    """The frame at the end of a circuit, which is followed from the start once the atoms are done.

    Args:
        circuit, outcomes: The gates, and what they gave.
        magic_error: The probability of a Z error on each magic state.
        chance: Makes a record that is 1 with some probability, for some cause. That is how a
            logical error, which no check sees, gets into the frame.

    Attributes:
        records: By patch and then by basis, the records that correct X̄ and Z̄.
        results: The records of each logical result, with its correction.
        references: The reference qubits, in the order in which the circuit numbers them.
    """

    def __init__(
        self,
        circuit: LogicalCircuit,
        outcomes: Outcomes,
        magic_error: float,
        chance: Callable[[float, str], int],
    ) -> None:
        self._outcomes = outcomes
        self._chance = chance
        self.records = [[_NO_RECORDS, _NO_RECORDS] for _ in range(circuit.patches)]
        self.results: list[Vector] = []
        self.references: list[int] = []
        for patch in circuit.entangled:
            self._start_in_bell_pair(patch)
        for index, gate in enumerate(circuit.gates):
            if gate.name == MAGIC:
                self._start_in_bell_pair(gate.patches[0])
                self._flip("Z", gate.patches[0], self._error(magic_error, "magic"))
            elif gate.name in PAULIS:
                self._flip(gate.name, gate.patches[0], self._condition_of(gate))
            elif gate.name in ("R", "RX"):
                self.records[gate.patches[0]] = [_NO_RECORDS, _NO_RECORDS]
            elif gate.name in ("M", "MX"):
                self._read(index, gate)
            elif gate.name not in ("TICK", AWAIT):
                self._conjugate(index, gate)

    def _start_in_bell_pair(self, patch: int) -> None:
        pair = self._outcomes.bell_pairs[patch].popleft()
        self.references.append(pair.reference)
        self.records[patch] = [pair.records, _NO_RECORDS]

    def _flip(self, pauli: str, patch: int, condition: Vector) -> None:
        """A Pauli, done if the `condition` is odd, flips the logicals it anticommutes with."""
        if pauli != "X":
            self.records[patch][X_BASIS] ^= condition
        if pauli != "Z":
            self.records[patch][Z_BASIS] ^= condition

    def _condition_of(self, pauli: LogicalGate) -> Vector:
        if pauli.probability is not None:
            return self._error(pauli.probability, "own")
        return ALWAYS_ONE if pauli.result is None else self.results[pauli.result]

    def _error(self, probability: float, cause: str) -> Vector:
        return frozenset([self._chance(probability, cause)]) if probability else _NO_RECORDS

    def _read(self, index: int, readout: LogicalGate) -> None:
        """The patch keeps its value in the frame, as its atoms are reset if it is used again."""
        [patch] = readout.patches
        basis = X_BASIS if readout.name == "MX" else Z_BASIS
        value = self.records[patch][basis] ^ self._outcomes.readouts[index]
        self.records[patch] = [_NO_RECORDS, _NO_RECORDS]
        self.records[patch][basis] = value
        self.results.append(value ^ ALWAYS_ONE if readout.is_inverted else value)

    def _conjugate(self, index: int, gate: LogicalGate) -> None:
        """The frame is a Pauli, whose X part flips Z̄ and whose Z part flips X̄."""
        sign_of_x, sign_of_z = self._outcomes.signs.get(index, (_NO_RECORDS, _NO_RECORDS))
        self._flip("Z", gate.patches[0], sign_of_x)
        self._flip("X", gate.patches[0], sign_of_z)
        bits = []
        for patch in gate.patches:
            bits += [self.records[patch][Z_BASIS], self.records[patch][X_BASIS]]
        bits = conjugated(gate.name, bits)
        for patch, x_part, z_part in zip(gate.patches, bits[::2], bits[1::2]):
            self.records[patch][Z_BASIS] = x_part
            self.records[patch][X_BASIS] = z_part
        if gate.name == "S_DAG":  # The atoms do an S, and S† is S times Z.
            self._flip("Z", gate.patches[0], ALWAYS_ONE)
