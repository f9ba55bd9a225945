"""PyMatching's decoder for an error model."""

from dataclasses import replace
from typing import Any

import numpy as np

from stim_aod.faults.bits import Index, best_of_each, distinct, hashes, owners, rows_at, sizes
from stim_aod.faults.graph import Graph, weights_of
from stim_aod.faults.model import ErrorModel, joined, with_parts
from stim_aod.faults.stim_models import text_of


def without_parallel_edges(model: ErrorModel) -> ErrorModel:
    """Where edges differ only in their observables, the likeliest stands for them all.

    PyMatching would keep the observables of whichever comes first. A fault's part that flips no
    detector is dropped too, since its correlated mode refuses that.
    """
    fault_of = owners(model.part_starts)
    is_only_part = np.diff(model.part_starts)[fault_of] == 1
    is_kept = (sizes(model.parts[:, : model.detectors]) > 0) | is_only_part
    if not is_kept.all():
        model = with_parts(model, [model.parts[is_kept]], fault_of[is_kept])
    edges = model.edges
    first, place = distinct(hashes(edges.events))
    place = np.where(sizes(edges.events) > 0, place, len(first) + np.arange(len(edges)))
    if np.bincount(place).max(initial=0) <= 1:
        return model
    best = best_of_each(place, edges.probabilities)
    stand_in = best[np.searchsorted(place[best], place)]
    return replace(model, parts=edges.symptoms[stand_in[Index(edges.keys)(model.part_keys)]])


def matcher(model: ErrorModel, *, correlated: bool = False) -> Any:
    """PyMatching's decoder for a decomposed model."""
    distinct_edges = without_parallel_edges(model if correlated else model.edges)
    return unchecked_matcher(distinct_edges, correlated=correlated)


def unchecked_matcher(model: ErrorModel, *, correlated: bool) -> Any:
    """The same for a model that is known to be `without_parallel_edges`."""
    import pymatching  # Slow to import, and commands that only write files never need it.

    # PyMatching's public call takes Stim's model, only to print it and pass the text on like this.
    read = pymatching._cpp_pymatching.detector_error_model_to_matching_graph
    matching = pymatching.Matching()
    matching._matching_graph = read(text_of(model), enable_correlations=correlated)
    return matching


def plain_matcher(edges: ErrorModel) -> Any:
    """PyMatching's decoder for faults that are single edges, of which no two are parallel."""
    import pymatching

    return pymatching.Matching.from_check_matrix(
        edges.events.T,
        weights=weights_of(edges.probabilities),
        faults_matrix=edges.flips.T,
        use_virtual_boundary_node=True,
    )


def with_boundaries(model: ErrorModel) -> ErrorModel:
    """Each component of the graph that has no boundary gets a faint one.

    A wrong first guess, or a loss, can leave such a component an odd number of events.
    """
    graph = Graph.of(model.detected_edges)
    components, roots = np.unique(graph.components[: model.detectors], return_index=True)
    with_boundary = graph.components[graph.first[graph.second == graph.boundary]]
    roots = roots[~np.isin(components, with_boundary)]
    exits = rows_at(np.arange(len(roots)), roots, (len(roots), model.width))
    probabilities = np.full(len(roots), model.probabilities.min(initial=1e-3) / 2)
    return joined([model, ErrorModel.of_whole(model.detectors, probabilities, exits)])
