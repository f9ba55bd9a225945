"""Finding the regions that hold a matching graph's short logical paths."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Ints
from stim_aod.estimators.job import CannotFail, Unsuitable
from stim_aod.estimators.paths.graph import EdgeModel
from stim_aod.estimators.paths.loops import loops, straightened, twisted_strip
from stim_aod.estimators.paths.regions import Region, across
from stim_aod.faults.graph import Graph

MAX_NODES = 1_500_000


class _Sides(NamedTuple):
    """Two sets of boundary edges. A path from one to the other flips an observable."""

    one: Ints
    other: Ints


def logical_regions(model: EdgeModel) -> list[Region]:
    """Regions that between them hold the short paths that flip each observable unseen.

    Raises:
        Unsuitable: If there is no such path, or the graph has a shape that is not known here.
    """
    edge_ids = np.flatnonzero(model.is_usable)
    whole = Graph.of(model.edges).only(edge_ids)
    flips = model.edges.flips[edge_ids]
    component_of = whole.components[whole.first]
    regions = []
    nodes = 0
    for component in np.unique(component_of[whole.labels != 0]):
        inside = component_of == component
        by_observable = _for_each_observable(whole.only(inside), flips[inside].T.toarray())
        for region in _regions_of_component(by_observable, model):
            regions.append(region.renumbered(edge_ids[inside]))
            nodes += len(region.layers)
            if nodes > MAX_NODES:
                raise Unsuitable("the loops of its matching graph are too many to follow")
    if model.means[model.lone_edge]:
        regions.append(Region.of_one_edge(model.lone_edge))
    if not regions:
        raise CannotFail("no path of faults flips an observable unseen")
    return regions


def _for_each_observable(graph: Graph, flips: Ints) -> list[Graph]:
    """The graph with the labels of each distinct observable. `flips` has a row for each."""
    patterns = sorted({bytes(row) for row in flips if row.any()})
    labels = (np.frombuffer(pattern, np.uint8).astype(np.int64) for pattern in patterns)
    return [replace(graph, labels=of_observable) for of_observable in labels]


def _regions_of_component(by_observable: list[Graph], model: EdgeModel) -> Iterator[Region]:
    """The graphs have the same edges, each with the labels of one observable."""
    graph = by_observable[0]
    is_inner = graph.second != graph.boundary
    if is_inner.all():
        for labelled in by_observable:
            if labelled.net_labels.any():
                yield from loops(straightened(labelled))
        return

    if not any(labelled.net_labels[is_inner].any() for labelled in by_observable):
        for one_side, other_side in _distinct_sides(by_observable):
            yield across(graph, one_side, other_side)
    elif model.segment_of is not None:
        yield from twisted_strip(graph, model.segment_of)
    else:
        raise Unsuitable("its matching graph has both boundaries and logical loops")


def _distinct_sides(by_observable: list[Graph]) -> list[_Sides]:
    """Each way in which an observable parts the boundary edges in two."""
    partitions = {}
    for graph in by_observable:
        boundary_edges = np.flatnonzero(graph.second == graph.boundary)
        labels = graph.net_labels[boundary_edges]
        is_far = labels != labels[0]
        if is_far.any():
            partitions[bytes(is_far)] = _Sides(boundary_edges[~is_far], boundary_edges[is_far])
    return [partitions[key] for key in sorted(partitions)]
