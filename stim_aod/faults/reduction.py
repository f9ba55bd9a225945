"""An error model cut down to what can make plain matching fail.

Matching decodes each connected component of its graph on its own. In a component with no logical
path, every correction differs from the error by cycles that flip no observable. So what happens
there never changes a verdict, and need be neither drawn nor decoded.
"""

from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Mask
from stim_aod.faults import bits
from stim_aod.faults.bits import Rows
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel, incidence


class Reduction(NamedTuple):
    """Independent faults on which plain matching fails just as often as on the whole model's.

    A fault's edges still come together. Taking the edges themselves for independent faults would
    give another rate.

    Attributes:
        edges: The edges of the components that have a logical path, component by component, with
            the probabilities from which matching takes its weights.
        faults: A row for each distinct fault, with a one for each of its edges.
        means: Each fault's Poisson mean.
    """

    edges: ErrorModel
    faults: Rows
    means: Floats


def reduced(model: ErrorModel) -> Reduction | None:
    """The reduction of a decomposed model, or None unless each part is an edge that matching has.

    It is not if it flips no detector or over two, or if another part flips the same detectors.
    """
    edges = model.edges
    event_counts = bits.sizes(edges.events)
    has_parallel_edges = len(bits.distinct(bits.hashes(edges.events))[0]) < len(edges)
    if has_parallel_edges or not np.isin(event_counts, (1, 2)).all():
        return None
    graph = Graph.of(edges)
    component_of_edge = graph.components[graph.first]
    kept = np.flatnonzero(_has_logical_path(graph)[component_of_edge])
    edges = edges.only(kept[np.argsort(component_of_edge[kept], kind="stable")])

    faults = incidence(model, edges)
    firsts, groups = bits.distinct(bits.hashes(faults))
    means = bits.sums_at(groups, model.means, len(firsts))
    matters = bits.sizes(faults)[firsts] > 0
    return Reduction(edges, faults[firsts[matters]], means[matters])


def _has_logical_path(graph: Graph) -> Mask:
    """For each component, whether it has a logical loop or more than one side."""
    return graph.has_logical_loop | (graph.side_counts > 1)
