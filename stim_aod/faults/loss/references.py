"""Reference runs: when one serves every pattern of loss, and how to get one for each if not."""

from collections import defaultdict
from functools import lru_cache

import numpy as np
import scipy.sparse
import stim
from scipy.sparse import csgraph

from stim_aod.arrays import Ints
from stim_aod.errors import InputError
from stim_aod.faults.bits import Bits
from stim_aod.faults.loss.program import Layer, Program

_PAULIS = ("X", "Y", "Z")
_AXES = {"CX": "ZX", "CZ": "ZZ", "XCX": "XX", "XCZ": "XZ"}
_CACHED_PATTERNS = 4096


def is_css(program: Program) -> bool:
    """Whether exchanging X and Z at some locations leaves only CNOTs and X or Z readouts.

    All results may then be 0, whichever gates are left out, so one reference run serves.
    """
    none = np.zeros(0, dtype=np.int64)
    ties = [(none, none, False)]  # Locations whose bases must be the same, or must differ.
    for layer in program.layers:
        locations = layer.locations.T
        if layer.kind == "gate" and layer.name in _AXES:
            ties.append((locations[0], locations[1], len(set(_AXES[layer.name])) == 1))
        elif (
            layer.kind == "gate"
            and layer.name not in ("H", *_PAULIS)
            or layer.kind in ("reset", "measure", "observe")
            and "Y" in layer.name
        ):
            return False
        elif layer.kind == "measure":
            ties += [
                (locations[0], each, p != layer.name[0]) for p, each in zip(layer.name, locations)
            ]
        if layer.kind != "reset":
            goes_on = layer.locations + 1 < program.location_starts[layer.atoms + 1]
            ties.append((layer.locations[goes_on], layer.locations[goes_on] + 1, layer.name == "H"))
    firsts = np.concatenate([2 * first + side for first, _, _ in ties for side in (0, 1)])
    seconds = np.concatenate(
        [2 * second + (side ^ differ) for _, second, differ in ties for side in (0, 1)]
    )
    shape = (2 * program.locations,) * 2
    graph = scipy.sparse.coo_matrix((np.ones(len(firsts)), (firsts, seconds)), shape)
    components = csgraph.connected_components(graph, directed=False)[1]
    return bool((components[::2] != components[1::2]).all())


class References:
    """Stim's reference run of the circuit without the lost atoms' gates."""

    def __init__(self, program: Program) -> None:
        self._program, self._lines = program, list[str]()
        self._line_of = np.zeros(program.locations, dtype=np.int64)
        self._instead: list[str] = []  # What a line becomes if one of its atoms is lost.
        self._is_return = np.zeros(program.locations + 1, dtype=bool)
        self._is_return[program.location_starts[1:] - 1] = True
        self._order: dict[int, int] = {}  # Each result's place in this circuit's record.
        for layer in program.layers:
            offsets = np.arange(len(layer.locations))[:, None]
            self._line_of[layer.locations] = len(self._lines) + offsets
            self._is_return[layer.locations] |= layer.kind in ("reset", "refill")
            for atoms, record in zip(layer.atoms.tolist(), layer.records.tolist()):
                line, instead = self._line(layer, atoms, record)
                self._lines.append(line)
                self._instead.append(instead)
        self._returns = np.flatnonzero(self._is_return)
        self._parities = program.parities[:, list(self._order)]
        self._of = lru_cache(_CACHED_PATTERNS)(self._run)

    def parities(self, shots: int, shot_of: Ints, locations: Ints) -> Bits:
        """A row for each shot, in which atoms were lost just before these locations."""
        lost: dict[int, set[int]] = defaultdict(set)
        for shot, location in zip(shot_of.tolist(), locations.tolist()):
            lost[shot].add(location)
        bits = np.tile(self._of(frozenset()), (shots, 1))
        for shot, pattern in lost.items():
            bits[shot] = self._of(frozenset(pattern))
        return bits

    def _line(self, layer: Layer, atoms: list[int], record: int) -> tuple[str, str]:
        """Pauli gates and heralds are left to the frames."""
        names = " ".join(map(str, atoms))
        if layer.kind == "gate":
            return "" if layer.name in _PAULIS else f"{layer.name} {names}", ""
        if layer.kind == "observe":
            raise InputError(
                "with loss, a circuit that is not CSS needs observables that are made of results; "
                "measure their Paulis"
            )
        if layer.kind == "reset":
            return f"R{layer.name} {names}", f"R{layer.name} {names}"
        if layer.kind == "refill":
            return "", f"R {names}"
        if layer.kind == "feedback":
            back = self._order.get(record, len(self._order)) - len(self._order)
            return f"C{layer.name} rec[{back}] {names}" * bool(back), ""
        self._order[record] = len(self._order)
        if len(atoms) == 1:
            return f"M{layer.name} {names}", "MPAD 0"
        return "MPP " + "*".join(f"{p}{atom}" for p, atom in zip(layer.name, atoms)), "MPAD 0"

    def _run(self, pattern: frozenset[int]) -> Bits:
        lines = self._lines.copy()
        for location in pattern:
            last = self._returns[np.searchsorted(self._returns, location)]
            for line in self._line_of[location : last + 1].tolist():
                lines[line] = self._instead[line]
        results = stim.Circuit("\n".join(lines)).reference_sample()
        parities: Bits = (self._parities @ results.astype(np.uint8)) & 1
        return parities
