"""Splitting an error model into two matching problems, one for each detector basis."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import stim

from stim_aod.decoding.mechanisms import merged, symptoms
from stim_aod.gf2 import Vector

_NOTHING: Vector = frozenset()

Decomposed = tuple[float, tuple[Vector, ...]]  # A fault's chance, and its edges.


class FirstEdge(NamedTuple):
    """The faults that flip the same first-stage detectors."""

    detectors: Vector
    probability: float
    footprint: Vector  # What they usually flip besides: second-stage detectors and observables.
    leftovers: list[Decomposed]  # How each fault differs from the footprint, in second edges.


@dataclass(frozen=True)
class Stages:
    first_detectors: Vector
    first_edges: list[FirstEdge]
    second_faults: list[Decomposed]  # Those that the first stage cannot see.
    whole_faults: dict[Vector, float]
    fold_detectors: Vector  # Those flipped by a fault that is several edges of one stage.


def split_into_stages(dem: stim.DetectorErrorModel) -> Stages | None:
    """The split with Z detectors first, or else X. None if neither leaves two graphs."""
    coordinates = dem.get_detector_coordinates()
    if any(len(place) < 4 or place[3] not in (0, 1) for place in coordinates.values()):
        return None
    chances, detectors = symptoms(dem), dem.num_detectors
    for basis in 1, 0:
        first = frozenset(index for index, place in coordinates.items() if place[3] == basis)
        halved = _with_pairs_halved(chances, first)
        if halved is not None and (graphs := _split(halved, first, detectors)):
            seen = (frozenset(i for i in s if i < detectors) for s in chances)
            doubled = (s for s in seen if max(len(s & first), len(s - first)) > 2)
            return Stages(first, *graphs, chances, _NOTHING.union(*doubled))
    return None


def _with_pairs_halved(chances: dict[Vector, float], first: Vector) -> dict[Vector, float] | None:
    """A fault on both atoms of a mirror pair counts as one on each, where each is an edge."""
    faults_at: dict[int, list[Vector]] = defaultdict(list)
    for symptom in sorted(chances, key=chances.__getitem__, reverse=True):
        for detector in edge if len(edge := symptom & first) <= 2 else ():
            faults_at[detector].append(symptom)
    faults = []
    for symptom, chance in chances.items():
        halves: tuple[Vector, ...] | None = (symptom,)
        if len(edge := symptom & first) > 2:
            options = ((half, symptom ^ half) for half in faults_at[min(edge)])
            halves = next((o for o in options if o[1] in chances and len(o[1] & first) <= 2), None)
        if halves is None:
            return None
        faults += [(chance, half) for half in halves]
    return merged(faults)


def _split(
    chances: dict[Vector, float], first: Vector, detectors: int
) -> tuple[list[FirstEdge], list[Decomposed]] | None:
    def seen(symptom: Vector) -> Vector:
        return frozenset(index for index in symptom if index < detectors)

    rests_of: dict[Vector, dict[Vector, float]] = defaultdict(dict)
    for symptom, chance in chances.items():
        rests_of[symptom & first][symptom - first] = chance
    second = {rest: p for rest, p in rests_of.pop(_NOTHING, {}).items() if seen(rest)}
    edges_at: dict[int, list[Vector]] = defaultdict(list)
    for edge in sorted(second, key=second.__getitem__, reverse=True):
        for detector in seen(edge) if len(seen(edge)) <= 2 else ():
            edges_at[detector].append(edge)

    @cache
    def as_edges(symptom: Vector, most: int) -> tuple[Vector, ...] | None:
        if not seen(symptom):
            return None if symptom else ()
        for edge in edges_at[min(symptom)] if len(seen(symptom)) <= 2 * most else ():
            if (others := as_edges(symptom ^ edge, most - 1)) is not None:
                return edge, *others
        return None

    def decomposed(symptom: Vector, most: int) -> tuple[Vector, ...] | None:
        for count in range(most + 1):
            if (edges := as_edges(symptom, count)) is not None:
                return edges
        # Under sparse noise, a leftover may be an edge that no fault makes alone.
        return (symptom,)[: len(seen(symptom))] if len(seen(symptom)) <= 2 else None

    def all_decomposed(
        faults: dict[Vector, float], less: Vector, most: int
    ) -> list[Decomposed] | None:
        found = []
        for symptom, chance in faults.items():
            if (edges := decomposed(symptom ^ less, most)) is None:
                return None
            found.append((chance, edges))
        return found

    if (second_faults := all_decomposed(second, _NOTHING, 2)) is None:
        return None
    first_edges = []
    for edge, rests in rests_of.items():
        options = []
        for footprint in rests:
            if (leftovers := all_decomposed(rests, footprint, 4)) is not None:
                # The simplest footprint that leaves the fewest edges to match, on average.
                burden = sum(p * len(edges) for p, edges in leftovers) / sum(rests.values())
                options.append((burden + len(seen(footprint)) / 4, footprint, leftovers))
        if not options:
            return None
        _, footprint, leftovers = min(options, key=lambda option: option[0])
        chance = merged((p, edge) for p in rests.values())[edge]
        first_edges.append(FirstEdge(edge, chance, footprint, leftovers))
    return first_edges, second_faults
