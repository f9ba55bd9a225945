"""The graph that paths run in, and what each fault counts for on each of its edges."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.decoding.matching.graphs import NoGraph
from stim_aod.decoding.table import Decoding
from stim_aod.estimators.rare.regions import Region, Unsuitable, merged
from stim_aod.estimators.rare.shortcuts import rejoined, without_shortcuts
from stim_aod.faults.bits import Index, Rows, among, best_of_each, hashes, owners, sizes
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel
from stim_aod.poisson import flip_probability

_LEAST_COUNT = 0.4  # Of a fault on its own edge, since the decoder may miss its other edges.
_LEAST_CORRELATION = 0.05  # The probability of an edge, given another, below which it is left out.


@dataclass(frozen=True, eq=False)
class Projection:
    """One edge more than `edges` has, the last, holds the faults that can cause a failure alone."""

    on_edges: Rows  # The edges that each fault flips.
    edge_counts: Rows  # What it counts for on those: 1, unless its other edges give it away.
    correlations: Rows  # What it counts for on other edges, which its own make lighter.
    edges: ErrorModel
    edge_means: Floats
    is_at_fold: Mask  # For each detector.
    matters: Mask  # For each column: whether it can change the decoder's verdict.
    window_of: Ints | None  # For each node, if the graph is one of observables' subgraphs.

    is_plain: bool  # Whether each component is matched by itself.

    def of_faults(self, kept: Ints) -> "Projection":
        by_fault = "on_edges", "edge_counts", "correlations"
        rows = {name: getattr(self, name)[kept] for name in by_fault}
        return replace(self, **rows)


def projected(decoding: Decoding, faults: ErrorModel, means: Floats) -> Projection:
    faults = replace(faults, probabilities=flip_probability(means))
    heralds = decoding.herald_weights is not None
    try:
        graph = decoding.decoder.matching_graph(decoding.model, faults, heralds=heralds)
    except NoGraph as reason:
        raise Unsuitable(str(reason)) from None
    matched = Graph.of(graph.split.detected_edges)
    matters = np.ones(faults.width, dtype=bool)
    is_matched = np.ones(graph.split.width, dtype=bool)
    if graph.is_plain:  # A component that flips no observable cannot change the verdict.
        observed = matched.components[matched.first[matched.labels != 0]]
        matters[: faults.detectors] = np.isin(matched.components[:-1], observed)
        is_matched = matters
    split = without_shortcuts(rejoined(graph.split, matched.components))
    is_unseen = (np.diff(split.part_starts) == 0) & (sizes(faults.flips) > 0)
    if graph.window_of is not None:  # Subgraphs leave out detectors that need no decoding.
        is_unseen &= sizes(faults.events) == 0
    edges, on_edges = _incidence(split, is_matched, np.flatnonzero(is_unseen))
    component_of = np.append(matched.components[Graph.of(edges).first], -1)
    is_reweighting = np.zeros(len(edges) + 1, dtype=bool)
    if isinstance(graph.reweighting, bool):
        is_reweighting[:-1] = graph.reweighting
    else:
        is_reweighting[:-1] = among(hashes(edges.events), graph.reweighting)
    is_at_fold = np.zeros(split.detectors, dtype=bool)
    if graph.fold_detectors is not None:
        is_at_fold[graph.fold_detectors] = True
    edge_counts, correlations = _counts_with_reweighting(
        on_edges, means, is_reweighting, component_of
    )
    edge_means = on_edges.T @ means
    of_graph = is_at_fold, matters, graph.window_of, graph.is_plain
    return Projection(on_edges, edge_counts, correlations, edges, edge_means, *of_graph)


def _incidence(split: ErrorModel, matters: Mask, unseen: Ints) -> tuple[ErrorModel, Rows]:
    """The edges that matter, and those of each fault. Of parallel ones, the rarer are the last."""
    kinds = split.detected_edges
    kinds = kinds.only(matters[Graph.of(kinds).first])
    best = best_of_each(hashes(kinds.events), kinds.probabilities)
    place = np.full(len(kinds), len(best))
    place[best] = np.arange(len(best))
    kind = Index(kinds.keys)(split.part_keys)
    faults = np.append(owners(split.part_starts)[kind >= 0], unseen)
    edges = np.append(place[kind[kind >= 0]], np.full(len(unseen), len(best)))
    shape = len(split), len(best) + 1
    on_edges = scipy.sparse.csr_matrix((np.ones(len(edges)), (faults, edges)), shape)
    return kinds.only(best), on_edges.sign()


def _counts_with_reweighting(
    incidence: Rows, means: Floats, is_reweighting: Mask, component_of: Ints
) -> tuple[Rows, Rows]:
    """Edge counts for a decoder that gives an edge the odds q/(1 − q) after a match on another.

    A fault that flips only the other edge then misleads it. As in Chernoff's bound, it counts for
    the root of those odds. One that flips both edges misleads it far less than usual.
    """
    if not is_reweighting.any():
        return incidence, scipy.sparse.csr_matrix(incidence.shape)
    edge_means = np.maximum(incidence.T @ means, 1e-300)
    joint = (incidence.multiply(means[:, None]).T @ incidence).tocoo()
    given_reweighting = np.minimum(joint.data / edge_means[joint.row], 0.5)
    kept = is_reweighting[joint.row] & (component_of[joint.row] != component_of[joint.col])
    kept &= given_reweighting > np.maximum(_LEAST_CORRELATION, edge_means[joint.col])
    correlated = scipy.sparse.csr_matrix(
        (given_reweighting[kept], (joint.row[kept], joint.col[kept])), joint.shape
    )
    probabilities = (incidence @ correlated).minimum(0.5)
    own = probabilities.multiply(incidence).tocsr()
    alone = (probabilities - own).tocsr()
    alone.data = np.sqrt(alone.data / (1 - alone.data) * edge_means[alone.indices])
    own.eliminate_zeros()
    counts = np.sqrt((1 - own.data) / own.data * edge_means[own.indices])
    own.data = counts.clip(_LEAST_COUNT, 1) - 1
    return incidence + own, alone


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
