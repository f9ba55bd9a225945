"""The stabilizers of a logical circuit's final state, in a basis that is quick to decode.

The decoder matches once for each observable, over all the patches and rounds that it passes
through. Any basis describes the same state, so one is sought that passes through few.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul

import numpy as np
import stim
from numpy.typing import NDArray

from stim_aod.arrays import Mask
from stim_aod.circuit.conjugation import conjugated
from stim_aod.errors import InputError
from stim_aod.logical.circuits import (
    AWAIT,
    MAGIC,
    MAX_OBSERVABLES,
    PAULIS,
    LogicalCircuit,
    LogicalGate,
    Parity,
)

# Stim's own basis is kept if it has so few stabilizers, or unless ours has at most this share of
# its size.
_FEW_STABILIZERS = 8
_WORTH_CHANGING = 0.8

_READOUTS = ("M", "MX")


def require_few_parities(circuit: LogicalCircuit) -> None:
    """Refuse a circuit whose own state would be scored by too many observables.

    They are counted in linear time, while finding them takes quadratic time.
    """
    if not circuit.scores_its_state or _readout_count(circuit) <= MAX_OBSERVABLES:
        return
    certain = circuit.as_stim().count_determined_measurements()
    if certain > MAX_OBSERVABLES:
        raise InputError(
            f"the circuit names no observable, so each of its {certain:,} certain results would be "
            f"one, over the limit of {MAX_OBSERVABLES:,}; name those that matter with DETECTOR or "
            "OBSERVABLE_INCLUDE, or sample a part of it"
        )


def with_final_stabilizers(circuit: LogicalCircuit) -> LogicalCircuit:
    """The circuit with its stabilizers, if it is scored by them, after any observables it has."""
    if not circuit.scores_its_state:
        return circuit
    flows = circuit.as_stim().flow_generators()
    if len(flows) > _FEW_STABILIZERS:
        flows = _sparse_basis(circuit, flows)
    stabilizers = _parities(circuit, flows)
    return circuit._replace(observables=[*circuit.observables, *stabilizers])


def _readout_count(circuit: LogicalCircuit) -> int:
    return sum(gate.name in _READOUTS for gate in circuit.gates)


def _parities(circuit: LogicalCircuit, flows: Sequence[stim.Flow]) -> list[Parity]:
    readouts = _readout_count(circuit)
    parities = []
    for flow in flows:
        output = flow.output_copy()
        results = frozenset(index % readouts for index in flow.measurements_copy())
        letters = str(output)[1:]  # Without its sign.
        parities.append(Parity(results, letters, is_negated=output.sign == -1))
    return parities


def _sparse_basis(circuit: LogicalCircuit, flows: list[stim.Flow]) -> list[stim.Flow]:
    """Products of the flows that generate the same group, and pass through fewer patches."""
    passages = _passages(circuit, _parities(circuit, flows))
    regions = [_Region(bits, factors=1 << index) for index, bits in enumerate(passages)]
    size_before = sum(region.size for region in regions)
    _shorten(regions)
    _thin(regions)
    if sum(region.size for region in regions) >= _WORTH_CHANGING * size_before:
        return flows
    products = []
    for region in regions:
        factors = [flow for index, flow in enumerate(flows) if region.factors >> index & 1]
        products.append(reduce(mul, factors))
    return products


@dataclass
class _Region:
    """Where a stabilizer is in space and time, and which of Stim's flows it is the product of.

    Both are sets, held as the bits of an integer. The `bits` stand for a TICK, a basis and a patch,
    and the lowest are the earliest.
    """

    bits: int
    factors: int

    @property
    def size(self) -> int:
        """How many cells of a TICK, a basis and a patch it covers."""
        return self.bits.bit_count()

    @property
    def first(self) -> int:
        """The position of its earliest cell, counted from 1."""
        return (self.bits & -self.bits).bit_length()

    @property
    def last(self) -> int:
        return self.bits.bit_length()

    def multiply(self, other: "_Region") -> None:
        self.bits ^= other.bits
        self.factors ^= other.factors


def _passages(circuit: LogicalCircuit, parities: Sequence[Parity]) -> list[int]:
    """Each parity's region, as it is at each TICK and at the end."""
    walk = _BackwardWalk(circuit, parities)
    snapshots = [walk.snapshot()]
    for gate in reversed(circuit.gates):
        if gate.name == "TICK":
            snapshots.append(walk.snapshot())
        elif gate.name != AWAIT:
            walk.undo(gate)
    return [int.from_bytes(column.tobytes()) for column in np.vstack(snapshots).T]


class _BackwardWalk:
    """Follows many parities from a circuit's end to its start. Each is a column of every array."""

    def __init__(self, circuit: LogicalCircuit, parities: Sequence[Parity]) -> None:
        patches = circuit.patches
        letters = np.array([list(parity.pauli[:patches].ljust(patches)) for parity in parities]).T
        self._x = np.isin(letters, ("X", "Y"))
        self._z = np.isin(letters, ("Z", "Y"))
        self._readouts_left = _readout_count(circuit)
        self._has_result: Mask = np.zeros((self._readouts_left, len(parities)), dtype=bool)
        for column, parity in enumerate(parities):
            self._has_result[sorted(parity.results), column] = True
        self._is_live = np.ones((patches, 1), dtype=bool)  # A patch that was read takes no rounds.
        for gate in circuit.gates:
            if gate.name != AWAIT:
                self._is_live[list(gate.patches)] = gate.name not in _READOUTS

    def snapshot(self) -> NDArray[np.uint8]:
        """The X bits and then the Z bits of the live patches, packed along each column."""
        return np.packbits(np.vstack([self._x & self._is_live, self._z & self._is_live]), axis=0)

    def undo(self, gate: LogicalGate) -> None:
        patch = gate.patches[0]
        if gate.name in PAULIS:
            if gate.result is not None:  # A parity that the feedback flips depends on its result.
                if gate.name != "X":
                    self._has_result[gate.result] ^= self._x[patch]
                if gate.name != "Z":
                    self._has_result[gate.result] ^= self._z[patch]
        elif gate.name in _READOUTS:
            self._readouts_left -= 1
            measured = self._z if gate.name == "M" else self._x
            measured[patch] ^= self._has_result[self._readouts_left]
            self._is_live[patch] = True
        elif gate.name in ("R", "RX", MAGIC):
            self._x[patch] = False
            self._z[patch] = False
            self._is_live[patch] = False
        else:
            self._conjugate(stim.gate_data(gate.name).inverse.name, gate.patches)

    def _conjugate(self, gate: str, patches: Sequence[int]) -> None:
        bits = []
        for patch in patches:
            bits += [self._x[patch].copy(), self._z[patch].copy()]
        bits = conjugated(gate, bits)
        self._x[list(patches)] = bits[::2]
        self._z[list(patches)] = bits[1::2]


def _shorten(regions: Sequence[_Region]) -> None:
    """Multiply regions until no two end alike or start alike. Each is then as short as can be."""
    latest_start_first = sorted(regions, key=lambda region: -region.first)
    _eliminate(latest_start_first, lambda region: region.last)
    earliest_end_first = sorted(regions, key=lambda region: region.last)
    _eliminate(earliest_end_first, lambda region: region.first)


def _eliminate(regions: Sequence[_Region], pivot_of: Callable[[_Region], int]) -> None:
    """Gaussian elimination, in which a pivot belongs to the first region that has it."""
    holder_of: dict[int, _Region] = {}
    for region in regions:
        while region.bits and pivot_of(region) in holder_of:
            region.multiply(holder_of[pivot_of(region)])
        holder_of[pivot_of(region)] = region


def _thin(regions: Sequence[_Region]) -> None:
    """Multiply one region by another wherever that shrinks it, until none can be shrunk."""
    changed = list(regions)
    while changed:
        # Only a region that has changed can offer something new. Its ends are slow to find.
        offers = [(region, region.first, region.last) for region in changed if region.bits]
        changed = [region for region in regions if _shrink(region, offers)]


def _shrink(region: _Region, offers: Sequence[tuple[_Region, int, int]]) -> bool:
    """Multiply it by each offered region, with its first and last bit, that makes it smaller."""
    size = size_before = region.size
    first = region.first
    last = region.last
    for other, other_first, other_last in offers:
        overlaps = other is not region and other_first <= last and first <= other_last
        if overlaps and (region.bits ^ other.bits).bit_count() < size:
            region.multiply(other)
            size = region.size
    return size < size_before
