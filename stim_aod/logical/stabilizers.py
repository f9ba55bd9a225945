"""The stabilizers of a logical circuit's final state, in a basis that is quick to decode.

The decoder matches once for each observable, over all the patches and rounds that it passes
through. Any basis describes the same state, so one is sought that passes through few.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul

import numpy as np
import stim

from stim_aod.arrays import Mask
from stim_aod.logical.circuits import MAGIC, LogicalCircuit, Parity

# Results may be stored with Stim's basis, so it is kept if it is small, or nearly as good.
_FEW, _WORTH_CHANGING = 8, 0.8


def with_final_stabilizers(circuit: LogicalCircuit) -> LogicalCircuit:
    """They come after any observables that the circuit has."""
    if not circuit.scores_its_state:
        return circuit
    logical = circuit.as_stim()
    flows = logical.flow_generators()
    found = [_parity(flow, logical.num_measurements) for flow in flows]
    if len(flows) > _FEW:
        regions = [_Region(bits, 1 << i) for i, bits in enumerate(_passages(circuit, found))]
        before = sum(each.size for each in regions)
        _shorten(regions)
        _thin(regions)
        if sum(each.size for each in regions) < _WORTH_CHANGING * before:
            factors = ([f for i, f in enumerate(flows) if r.factors >> i & 1] for r in regions)
            found = [_parity(reduce(mul, each), logical.num_measurements) for each in factors]
    observables = [*circuit.observables, *found]
    return circuit._replace(observables=observables)


def _parity(flow: stim.Flow, measurements: int) -> Parity:
    output, results = flow.output_copy(), flow.measurements_copy()
    pauli = str(output)[1:]
    return Parity(frozenset(each % measurements for each in results), pauli, output.sign == -1)


@dataclass
class _Region:
    """Bits for the (time, patch, basis) that an observable passes through, and for its factors."""

    bits: int
    factors: int

    @property
    def size(self) -> int:
        return self.bits.bit_count()

    @property
    def first(self) -> int:
        return (self.bits & -self.bits).bit_length()

    @property
    def last(self) -> int:
        return self.bits.bit_length()

    def multiply(self, other: "_Region") -> None:
        self.bits ^= other.bits
        self.factors ^= other.factors


def _passages(circuit: LogicalCircuit, parities: Sequence[Parity]) -> list[int]:
    """Follow every parity back through the circuit, and note where it is at each TICK."""
    count = circuit.patches
    letters = np.array([list(each.pauli[:count].ljust(count)) for each in parities]).T
    x, z = (np.isin(letters, (each, "Y")) for each in "XZ")
    result = sum(gate.name in ("M", "MX") for gate in circuit.gates)
    holds: Mask = np.zeros((result, len(parities)), dtype=bool)
    for index, parity in enumerate(parities):
        holds[sorted(parity.results), index] = True
    live = np.ones((circuit.patches, 1), dtype=bool)
    for gate in circuit.gates:  # A patch that was read takes no rounds.
        live[list(gate.patches)] = gate.name not in ("M", "MX")
    seen = [np.packbits(np.vstack([x & live, z & live]), axis=0)]
    for gate in reversed(circuit.gates):
        if gate.name == "TICK":
            seen.append(np.packbits(np.vstack([x & live, z & live]), axis=0))
            continue
        one, other = gate.patches[0], gate.patches[-1]
        if gate.result is not None:
            holds[gate.result] ^= x[one] & (gate.name != "X") ^ z[one] & (gate.name != "Z")
        elif gate.name == "H":
            x[one], z[one] = z[one].copy(), x[one].copy()
        elif gate.name in ("S", "S_DAG"):
            z[one] ^= x[one]
        elif gate.name == "CX":
            x[other] ^= x[one]
            z[one] ^= z[other]
        elif gate.name == "CZ":
            z[other] ^= x[one]
            z[one] ^= x[other]
        elif gate.name in ("M", "MX"):
            result -= 1
            (z if gate.name == "M" else x)[one] ^= holds[result]
            live[one] = True
        elif gate.name in ("R", "RX", MAGIC):
            x[one] = z[one] = live[one] = False
    return [int.from_bytes(column.tobytes()) for column in np.vstack(seen).T]


def _shorten(regions: Sequence[_Region]) -> None:
    """Until no two regions start alike or end alike. Each is then as short as it can be."""
    for end, rank in ("last", lambda each: -each.first), ("first", lambda each: each.last):
        holder: dict[int, _Region] = {}
        for region in sorted(regions, key=rank):
            while region.bits and (place := getattr(region, end)) in holder:
                region.multiply(holder[place])
            holder[getattr(region, end)] = region


def _thin(regions: Sequence[_Region]) -> None:
    """Multiply one region by another wherever that shrinks it."""
    changed = list(regions)
    while changed:
        others, changed = [(each, each.first, each.last) for each in changed if each.bits], []
        for region in regions:
            size, first, last = region.size, region.first, region.last
            for other, other_first, other_last in others:
                overlaps = other is not region and other_first <= last and first <= other_last
                if overlaps and (region.bits ^ other.bits).bit_count() < size:
                    region.multiply(other)
                    size = region.size
                    changed += [] if changed and changed[-1] is region else [region]
