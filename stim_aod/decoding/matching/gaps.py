"""The gap: by how much matching prefers its answer to the best one with an observable flipped."""

import math
from dataclasses import replace

import numpy as np
import stim

from stim_aod.arrays import Floats, Mask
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
    end = _noiseless_end(circuit)
    measurements = [operation for operation in end if operation.gate.produces_measurements]
    results = circuit.num_measurements - sum(len(operation.groups) for operation in measurements)
    ideal_results: set[int] = set()
    of_the_end = []
    for operation in end:
        if operation.name == "DETECTOR":
            records = records_in(" ".join(operation.targets), results)
            of_the_end.append(not ideal_results.isdisjoint(records))
        elif operation.gate.produces_measurements:
            count = len(operation.groups)
            if operation.is_virtual or operation.name.startswith(("MPP", "HERALDED")):
                ideal_results.update(range(results, results + count))
            results += count
    is_ideal = np.zeros(circuit.num_detectors, dtype=bool)
    is_ideal[len(is_ideal) - len(of_the_end) :] = of_the_end
    return is_ideal


def _noiseless_end(circuit: stim.Circuit) -> list[Operation]:
    """The operations after the last noise and the last block."""
    end = []
    for item in reversed(operations(circuit)):
        if not isinstance(item, Operation) or item.adds_noise:
            break
        end.append(item)
    return end[::-1]


class Gaps:
    """Gives each shot's least gap over the observables, in decibels.

    With w₀ and w₁ the least weights of the matchings that leave an observable alone and that flip
    it, its gap is |w₀ − w₁|. An edge weighs ln((1 − p)/p), so that is a log-likelihood ratio.

    Args:
        model: An error model that is decomposed into edges.
        ideal: The detectors that a machine would not have, whose events are not looked at.
    """

    def __init__(self, model: ErrorModel, ideal: Mask) -> None:
        self._detectors = model.detectors
        self._components: list[_Component] = []
        edges = model.detected_edges
        weights = weights_of(edges.probabilities)
        unlabelled = Graph.of(edges)
        for observable in range(model.observables):
            flips = edges.flips[:, observable].toarray().ravel().astype(int)
            self._components += _bounded_components(
                replace(unlabelled, labels=flips), weights, ideal
            )

    def __call__(self, packed_events: Bits) -> Floats:
        events = unpacked(packed_events, self._detectors)
        least = np.full(len(events), np.inf)
        if len(events):
            for component in self._components:
                least = np.minimum(least, component.gaps(events))
        return least


class _Component:
    """A component of the graph that has two boundaries, between which an observable flips.

    One of those boundaries is made a node. Whether that node has an event then fixes the parity of
    the edges that end there, and so forces the observable one way or the other.

    Args:
        graph: Its edges.
        is_far_boundary: For each, whether it ends on the boundary that is made a node.
        weights: Their weights.
        ideal: The detectors of the whole model that are not looked at.
    """

    def __init__(self, graph: Graph, is_far_boundary: Mask, weights: Floats, ideal: Mask) -> None:
        from pymatching import Matching  # Slow to import.

        detectors = np.setdiff1d(np.append(graph.first, graph.second), graph.boundary)
        self._seen = detectors[~ideal[detectors]]
        unseen = detectors[ideal[detectors]]
        if not len(self._seen):
            raise InputError(
                "all the detectors are ideal, so a machine has no gap; add a noisy round"
            )
        far_node = graph.boundary + 1
        ends = np.append(graph.first, np.where(is_far_boundary, far_node, graph.second))
        edges = np.arange(len(weights))
        incidence = rows_at(ends, np.tile(edges, 2), (far_node + 1, len(edges)))
        nodes = np.concatenate([self._seen, unseen, [far_node]])
        self._forced = Matching(incidence[nodes], weights)
        # A matching with an open end, whose "observables" are the unseen detectors, guesses those.
        self._guesser = None
        if len(unseen):
            seen_edges = np.unique(incidence[self._seen].indices)
            self._guesser = Matching(
                incidence[self._seen][:, seen_edges],
                weights[seen_edges],
                faults_matrix=incidence[unseen][:, seen_edges],
            )

    def gaps(self, events: Bits) -> Floats:
        """Each shot's gap in decibels, from its unpacked events."""
        known = events[:, self._seen]
        if self._guesser is not None:
            known = np.hstack([known, self._guesser.decode_batch(known)])
        difference = self._weights(known, far_parity=0) - self._weights(known, far_parity=1)
        gaps: Floats = abs(difference) * _DECIBELS
        return gaps

    def _weights(self, events: Bits, far_parity: int) -> Floats:
        with_far_node = np.pad(events, ((0, 0), (0, 1)), constant_values=far_parity)
        weights: Floats = self._forced.decode_batch(with_far_node, return_weights=True)[1]
        return weights


def _bounded_components(graph: Graph, weights: Floats, ideal: Mask) -> list[_Component]:
    """The components across which a path can flip the observable that labels the graph."""
    is_boundary = graph.second == graph.boundary
    flips = graph.net_labels != 0
    if (flips & ~is_boundary).any():
        raise InputError(
            "a gap needs each observable to run between two boundaries, and here a closed "
            "loop flips one, as on a torus; drop --min-gap"
        )
    component_of_edge = graph.components[graph.first]
    with_far_boundary = component_of_edge[flips]
    with_near_boundary = component_of_edge[is_boundary & ~flips]
    components = []
    for number in np.intersect1d(with_far_boundary, with_near_boundary):
        inside = component_of_edge == number
        components.append(_Component(graph.only(inside), flips[inside], weights[inside], ideal))
    return components
