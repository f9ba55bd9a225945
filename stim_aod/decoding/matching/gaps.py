"""The gap: by how much matching prefers its answer to the best one with an observable flipped."""

import math
import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import stim

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.circuit.operations import Operation, operations, records_in
from stim_aod.errors import InputError
from stim_aod.faults.bits import Bits, rows_at, unpacked
from stim_aod.faults.graph import Graph, weights_of
from stim_aod.faults.model import ErrorModel

_DECIBELS = 10 / math.log(10)  # For each unit of weight.


def ideal_detectors(circuit: stim.Circuit) -> Mask:
    """Those of a noiseless last round, which a real machine does not have.

    They use a result that is virtual, or of an MPP, and that comes after the last noise.
    """
    items, end = operations(circuit), list[Operation]()
    while items and isinstance(last := items.pop(), Operation) and not last.adds_noise:
        end.append(last)
    results, ideal, found = circuit.num_measurements, set[int](), []
    results -= sum(len(each.groups) for each in end if each.gate.produces_measurements)
    for each in reversed(end):
        if each.name == "DETECTOR":
            found.append(not ideal.isdisjoint(records_in(" ".join(each.targets), results)))
        elif each.gate.produces_measurements:
            if each.is_virtual or re.match("MPP|HERALDED", each.name):
                ideal.update(range(results, results + len(each.groups)))
            results += len(each.groups)
    return np.array([False] * (circuit.num_detectors - len(found)) + found, dtype=bool)


class _Sector(NamedTuple):
    """A component of the graph that has two boundaries, between which an observable flips."""

    seen: Ints  # Its detectors that the machine has,
    open_ended: Any  # the matching that guesses the others from them, if there are any,
    forced: Any  # and the matching in which one of the boundaries is a last node.


class Gaps:
    """Each shot's least gap over the observables, in decibels. No `ideal` detector is looked at."""

    def __init__(self, model: ErrorModel, ideal: Mask) -> None:
        edges, self._detectors = model.detected_edges, model.detectors
        whole, weights = Graph.of(edges), weights_of(edges.probabilities)
        self._sectors: list[_Sector] = []
        for observable in range(model.observables):
            graph = replace(whole, labels=edges.flips[:, observable].toarray().ravel().astype(int))
            is_exit, crosses = graph.second == graph.boundary, graph.net_labels != 0
            if (crosses & ~is_exit).any():
                raise InputError(
                    "a gap needs each observable to run between two boundaries, and here a closed "
                    "loop flips one, as on a torus; drop --min-gap"
                )
            component = graph.components[graph.first]
            for each in np.intersect1d(component[crosses], component[is_exit & ~crosses]):
                own = component == each
                self._sectors.append(_sector(graph.only(own), crosses[own], weights[own], ideal))

    def __call__(self, packed_events: Bits) -> Floats:
        events = unpacked(packed_events, self._detectors)
        least = np.full(len(events), np.inf)
        for seen, open_ended, forced in self._sectors if len(events) else ():
            known = events[:, seen]
            if open_ended is not None:
                known = np.hstack([known, open_ended.decode_batch(known)])
            both = (np.pad(known, ((0, 0), (0, 1)), constant_values=parity) for parity in (0, 1))
            even, odd = (forced.decode_batch(each, return_weights=True)[1] for each in both)
            least = np.minimum(least, abs(even - odd) * _DECIBELS)
        return least


def _sector(graph: Graph, crosses: Mask, weights: Floats, ideal: Mask) -> _Sector:
    from pymatching import Matching  # Slow to import.

    nodes = np.setdiff1d(np.append(graph.first, graph.second), graph.boundary)
    seen, unseen, edges = nodes[~ideal[nodes]], nodes[ideal[nodes]], np.arange(len(weights))
    last = graph.boundary + 1
    ends = np.append(graph.first, np.where(crosses, last, graph.second))
    touches = rows_at(ends, np.tile(edges, 2), (last + 1, len(edges)))
    forced = Matching(touches[np.concatenate([seen, unseen, [last]])], weights)
    if not len(unseen):
        return _Sector(seen, None, forced)
    if not len(seen):
        raise InputError("all the detectors are ideal, so a machine has no gap; add a noisy round")
    is_seen = np.unique(touches[seen].indices)
    guessed = touches[unseen][:, is_seen]
    open_ended = Matching(touches[seen][:, is_seen], weights[is_seen], faults_matrix=guessed)
    return _Sector(seen, open_ended, forced)
