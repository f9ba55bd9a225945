"""Reference runs: when one serves every pattern of loss, and how to get one for each if not.

Pauli frames give a shot's results relative to a noiseless *reference run*. Leaving out a lost
atom's gates makes another circuit, whose reference run may have other signs.
"""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.sparse
import stim
from scipy.sparse import csgraph

from stim_aod.arrays import Ints
from stim_aod.errors import InputError
from stim_aod.faults.bits import Bits
from stim_aod.faults.loss.program import Layer, Program

_PAULI_GATES = ("X", "Y", "Z")
# Whether the two atoms of a gate must be in different bases for it to be a CNOT.
_NEEDS_AN_EXCHANGE = {"CX": False, "XCZ": False, "CZ": True, "XCX": True}
_CACHED_PATTERNS = 4096


class _Ties(NamedTuple):
    """Pairs of locations, of which X and Z are exchanged at both or neither, or else at one."""

    first: Ints
    second: Ints
    differ: bool


def is_css(program: Program) -> bool:
    """Whether exchanging X and Z at some locations leaves only CNOTs and X or Z readouts.

    Apart from Pauli gates, which the frames apply, all results of such a circuit may be 0,
    whichever gates are left out. So one reference run serves every pattern of loss.
    """
    if not all(map(_may_be_css, program.layers)):
        return False
    ties = [tie for layer in program.layers for tie in _ties_of(layer, program.location_starts)]
    if not ties:
        return True
    # Node 2·location + 1 says that X and Z are exchanged there, and node 2·location that they are
    # not. Edges join statements that imply each other. A solution exists unless opposites meet.
    sources = []
    targets = []
    for first, second, differ in ties:
        for is_exchanged in (0, 1):
            sources.append(2 * first + is_exchanged)
            targets.append(2 * second + (is_exchanged ^ differ))
    ends = (np.concatenate(sources), np.concatenate(targets))
    shape = (2 * program.locations, 2 * program.locations)
    graph = scipy.sparse.coo_matrix((np.ones(len(ends[0])), ends), shape)
    _, components = csgraph.connected_components(graph, directed=False)
    return bool((components[::2] != components[1::2]).all())


def _may_be_css(layer: Layer) -> bool:
    if layer.kind == "gate":
        return layer.name in ("H", *_PAULI_GATES, *_NEEDS_AN_EXCHANGE)
    return layer.kind == "feedback" or "Y" not in layer.name


def _ties_of(layer: Layer, location_starts: Ints) -> list[_Ties]:
    """What a layer demands: among the atoms of each operation, and of each atom's next location."""
    ties = []
    locations = layer.locations.T
    if layer.kind == "gate" and layer.name in _NEEDS_AN_EXCHANGE:
        ties.append(_Ties(locations[0], locations[1], _NEEDS_AN_EXCHANGE[layer.name]))
    if layer.kind == "measure":
        for pauli, others in zip(layer.name, locations):
            ties.append(_Ties(locations[0], others, differ=pauli != layer.name[0]))
    if layer.kind != "reset":
        has_next = layer.locations + 1 < location_starts[layer.atoms + 1]
        going_on = layer.locations[has_next]
        ties.append(_Ties(going_on, going_on + 1, differ=layer.name == "H"))
    return ties


class References:
    """Stim's reference run of the circuit without the lost atoms' gates, for each pattern of loss.

    The circuit is kept as lines of text, one for each operation. Pauli gates and the results of
    refills are left to the frames.
    """

    def __init__(self, program: Program) -> None:
        self._lines: list[str] = []
        self._lines_if_lost: list[str] = []  # What each becomes if one of its atoms is lost.
        self._line_of_location = np.zeros(program.locations, dtype=np.int64)
        self._result_of_record: dict[int, int] = {}  # Its place among the results of these lines.
        ends_absence = np.zeros(program.locations + 1, dtype=bool)
        ends_absence[program.location_starts[1:] - 1] = True
        for layer in program.layers:
            line_numbers = len(self._lines) + np.arange(len(layer.locations))
            self._line_of_location[layer.locations] = line_numbers[:, None]
            ends_absence[layer.locations] |= layer.kind in ("reset", "refill")
            for atoms, record in zip(layer.atoms.tolist(), layer.records.tolist()):
                line, if_lost = self._written(layer, atoms, record)
                self._lines.append(line)
                self._lines_if_lost.append(if_lost)
        self._ends_of_absences = np.flatnonzero(ends_absence)
        self._parities = program.parities[:, list(self._result_of_record)]
        self._cached_run = lru_cache(_CACHED_PATTERNS)(self._run)

    def parities(self, shots: int, shot_of: Ints, locations: Ints) -> Bits:
        """The detectors and observables of each shot's reference run, with a byte for each.

        In shot `shot_of[i]`, an atom is lost just before `locations[i]`.
        """
        patterns: dict[int, set[int]] = defaultdict(set)
        for shot, location in zip(shot_of.tolist(), locations.tolist()):
            patterns[shot].add(location)
        parities = np.tile(self._cached_run(frozenset()), (shots, 1))
        for shot, pattern in patterns.items():
            parities[shot] = self._cached_run(frozenset(pattern))
        return parities

    def _written(self, layer: Layer, atoms: list[int], record: int) -> tuple[str, str]:
        """The next operation's line, and what stands for it if one of its atoms is lost."""
        targets = " ".join(map(str, atoms))
        if layer.kind == "observe":
            raise InputError(
                "with loss, a circuit that is not CSS needs observables that are made of results; "
                "measure their Paulis"
            )
        if layer.kind == "gate":
            return "" if layer.name in _PAULI_GATES else f"{layer.name} {targets}", ""
        if layer.kind == "reset":
            return f"R{layer.name} {targets}", f"R{layer.name} {targets}"
        if layer.kind == "refill":
            return "", f"R {targets}"
        if layer.kind == "feedback":
            if record not in self._result_of_record:  # No measurement wrote it, so here it is 0.
                return "", ""
            lookback = self._result_of_record[record] - len(self._result_of_record)
            return f"C{layer.name} rec[{lookback}] {targets}", ""
        self._result_of_record[record] = len(self._result_of_record)
        if len(atoms) == 1:
            return f"M{layer.name} {targets}", "MPAD 0"
        product = "*".join(f"{pauli}{atom}" for pauli, atom in zip(layer.name, atoms))
        return f"MPP {product}", "MPAD 0"

    def _run(self, pattern: frozenset[int]) -> Bits:
        """The parities of a reference run, if atoms are lost just before these locations."""
        lines = self._lines.copy()
        for location in pattern:
            last = self._ends_of_absences[np.searchsorted(self._ends_of_absences, location)]
            for line in self._line_of_location[location : last + 1].tolist():
                lines[line] = self._lines_if_lost[line]
        results = stim.Circuit("\n".join(lines)).reference_sample()
        parities: Bits = (self._parities @ results.astype(np.uint8)) & 1
        return parities
