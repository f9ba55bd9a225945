"""The parts of a model that plain matching decodes each by itself."""

from typing import NamedTuple

import numpy as np

from stim_aod.analysis.estimators.rare.projection import Projection
from stim_aod.analysis.estimators.rare.regions import Region, merged
from stim_aod.arrays import Mask
from stim_aod.faults.graph import Graph


class Part(NamedTuple):
    """A part's paths, and its detectors and observables."""

    region: Region
    columns: Mask


def parts_of(view: Projection, regions: list[Region]) -> list[Part]:
    """One for each component of the graph, if no two share an observable; or else one for all."""
    if view.is_plain and not view.edge_means[-1]:
        parts = _by_component(view, regions)
        if np.array_equal(np.sum([part.columns for part in parts], axis=0), view.matters):
            return parts
    return [Part(merged(regions), view.matters)]


def _by_component(view: Projection, regions: list[Region]) -> list[Part]:
    graph = Graph.of(view.edges)
    owners = [graph.components[graph.first[region.exits[0, 1]]] for region in regions]
    parts = []
    for component in np.unique(owners):
        flips = view.edges.flips[graph.components[graph.first] == component]
        columns = np.append(graph.components[:-1] == component, flips.getnnz(axis=0) > 0)
        parts.append(Part(merged([r for r, o in zip(regions, owners) if o == component]), columns))
    return parts
