"""Where logical paths run: from one boundary to another, or once around a torus."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults.bits import distinct
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel

FREE_ENTRY = -1  # In place of an edge.
MAX_NODES = 1_500_000

_LOOP_SLACK = 4  # How many edges longer than the shortest a loop may be.
_CUTS, _TWIST_SLACK = 2, 3
_FOLD_DEPTH = 3  # How far, in edges, a boundary is followed through a fold.


class Unsuitable(Exception):
    """Importance sampling cannot be used here. The message says why."""


@dataclass(frozen=True, eq=False)
class Region:
    """Nodes in layers. A path comes in by an entry, follows arcs, and leaves by an exit."""

    layers: Ints
    arcs: Ints  # Rows of (node, node, edge), within a layer or between two neighbouring ones.
    entries: Ints  # Rows of (node, edge).
    exits: Ints
    first_forward_edge: int = field(default=2**62, kw_only=True)  # It and all later edges are so.


def lone_region(edge: int) -> Region:
    """The path that is this one edge."""
    arcs = np.zeros((0, 3), dtype=np.int64)
    return Region(np.zeros(1, np.int64), arcs, np.array([[0, FREE_ENTRY]]), np.array([[0, edge]]))


def merged(regions: list[Region]) -> Region:
    starts = np.cumsum([0, *(len(region.layers) for region in regions)])
    return Region(
        np.concatenate([region.layers for region in regions]),
        np.concatenate([r.arcs + [start, start, 0] for r, start in zip(regions, starts)]),
        np.concatenate([r.entries + [start, 0] for r, start in zip(regions, starts)]),
        np.concatenate([r.exits + [start, 0] for r, start in zip(regions, starts)]),
    )


def cut_down(region: Region, is_kept: Mask) -> Region:
    """The region with only these edges, and the nodes that they touch."""
    arcs, entries, exits = (
        t[np.append(is_kept, True)[t[:, -1]]] for t in (region.arcs, region.entries, region.exits)
    )
    nodes = np.unique(np.concatenate([arcs[:, :2].ravel(), entries[:, 0], exits[:, 0], [0]]))
    for table in arcs, entries, exits:
        table[:, :-1] = np.searchsorted(nodes, table[:, :-1])
    return replace(region, layers=region.layers[nodes], arcs=arcs, entries=entries, exits=exits)


def regions_of(
    edges: ErrorModel, usable: Mask, is_at_fold: Mask, window_of: Ints | None = None
) -> list[Region]:
    """Regions that between them hold the short paths that flip each observable unseen."""
    ids, size = np.flatnonzero(usable), 0
    whole, flips = Graph.of(edges).only(ids), edges.flips[ids]
    component_of, regions = whole.components[whole.first], []
    for component in np.unique(component_of[whole.labels != 0]):
        inside = component_of == component
        graph, own = whole.only(inside), ids[inside]
        patterns = {bytes(column) for column in flips[inside].T.toarray()}
        labels = (np.frombuffer(each, np.uint8).astype(np.int64) for each in sorted(patterns))
        graphs = [replace(graph, labels=each) for each in labels if each.any()]
        for region in _regions_of_component(graphs, np.append(is_at_fold, False), window_of):
            regions.append(_renumbered(region, own))
            if (size := size + len(region.layers)) > MAX_NODES:
                raise Unsuitable("the loops of its matching graph are too many to follow")
    return regions


def _regions_of_component(
    graphs: list[Graph], is_at_fold: Mask, window_of: Ints | None
) -> Iterator[Region]:
    """`graphs` have the same edges, each with the labels of one observable."""
    graph = graphs[0]
    is_boundary = graph.second == graph.boundary
    if not is_boundary.any():
        for each in graphs:
            yield from _loops(_straightened(each)) if each.net_labels.any() else ()
        return
    boundary_edges, is_folded = np.flatnonzero(is_boundary), is_at_fold[graph.first].any()
    flat = [each for each in graphs if not each.net_labels[~is_boundary].any()]
    labels = (each.net_labels[boundary_edges] for each in flat)
    cuts = sorted({bytes(each != each[0]) for each in labels})
    masks = (np.frombuffer(each, bool) for each in cuts)
    sides = [(boundary_edges[~cut], boundary_edges[cut]) for cut in masks if cut.any()]
    if is_folded:
        inner = graph.only(~is_boundary).adjacency()

        def width(pair: tuple[Ints, Ints]) -> float:
            return float(_hops(inner, graph.first[pair[0]])[graph.first[pair[1]]].min())

        partial = [pair for each in graphs for pair in _sides_between_folds(each, is_at_fold)]
        least = min(map(width, partial), default=0)
        sides = [pair for pair in sides if width(pair) >= least] or partial
        if not sides:
            raise Unsuitable("its folds are too close together to tell its boundaries apart")
    elif len(flat) < len(graphs):
        if window_of is None:
            raise Unsuitable("its matching graph has both boundaries and logical loops")
        yield from _twisted(graph, window_of)
        return
    yield from (_crossings(graph, *pair) for pair in sides)


def _twisted(graph: Graph, window_of: Ints) -> Iterator[Region]:
    """Half turns between CNOTs can join an observable's windows as in a Möbius strip.

    Cut along seams between windows, it has two boundaries again. Several such cuts together hold
    the paths across, and the loops are those that cross one seam.
    """
    is_inner = graph.second != graph.boundary
    one, other = np.sort([window_of[graph.first], window_of[graph.second]], axis=0)
    _, pair = distinct(one * (window_of.max() + 2) + other)
    times_cut = np.zeros(pair.max() + 1)
    for index in range(_CUTS):
        costs = np.where(one == other, 1, 2 + _CUTS - times_cut[pair] + pair / len(times_cut))
        tree = csgraph.minimum_spanning_tree(graph.only(is_inner).adjacency(costs[is_inner]))
        in_tree = np.ravel((tree + tree.T)[graph.first, graph.second]) > 0
        potentials = graph.only(in_tree).potentials
        labels = graph.labels ^ potentials[graph.first] ^ potentials[graph.second]
        is_seam = is_inner & (labels != 0)
        times_cut[np.unique(pair[is_seam])] += 1
        kept = np.flatnonzero(~is_seam)
        sides = [np.flatnonzero(~is_inner[kept] & (labels[kept] == side)) for side in (0, 1)]
        across = _crossings(graph.only(kept), *sides)
        yield _renumbered(across, kept)
        if not index:
            inner = np.flatnonzero(is_inner)
            bulk = replace(graph, labels=labels).only(inner)
            for length in range(3, across.layers.max() + 3):
                if next(_loops(bulk, length), None):
                    loops = _loops(bulk, length + _TWIST_SLACK)
                    yield from (_renumbered(each, inner) for each in loops)
                    break


def _sides_between_folds(graph: Graph, is_at_fold: Mask) -> Iterator[tuple[Ints, Ints]]:
    """What a first edge flips changes at a fold, so its boundaries show only between two."""
    boundary_edges = np.flatnonzero(graph.second == graph.boundary)
    on_boundary = np.zeros(graph.boundary + 1, dtype=bool)
    on_boundary[graph.first[boundary_edges]] = True
    along = graph.only(on_boundary[graph.first] & on_boundary[graph.second]).adjacency()
    windows = graph.only(~is_at_fold[graph.first] & ~is_at_fold[graph.second])
    window_of, is_boundary = windows.components[windows.first], windows.second == windows.boundary
    for window in np.unique(window_of[is_boundary]):
        is_own = is_boundary & (window_of == window)
        seeds = [windows.first[is_own & (windows.net_labels == side)] for side in (0, 1)]
        if (
            all(map(len, seeds))
            and not windows.net_labels[~is_boundary & (window_of == window)].any()
        ):
            near, far = (_hops(along, each)[graph.first[boundary_edges]] for each in seeds)
            is_reached = np.minimum(near, far) <= _FOLD_DEPTH
            nearer, further = is_reached & (near < far), is_reached & (far < near)
            yield boundary_edges[nearer], boundary_edges[further]


def _crossings(graph: Graph, entries: Ints, exits: Ints) -> Region:
    inner = np.flatnonzero(graph.second != graph.boundary)
    adjacency = graph.only(inner).adjacency()
    come, go = (_hops(adjacency, graph.first[side]) for side in (entries, exits))
    ends = [np.column_stack([graph.first[side], side]) for side in (entries, exits)]
    return _region(graph, inner, come, go, np.inf, *ends)


def _straightened(graph: Graph) -> Graph:
    """The observable, times detectors that leave its edges in one straight cut of the torus.

    A short loop then crosses them once. The smoothest function that changes sign on those edges
    does not depend on how they were chosen, and is zero along such a cut.
    """
    from scipy.sparse.linalg import eigsh  # Slow to import, and seldom needed.

    nodes = np.unique([graph.first, graph.second])
    signed = graph.adjacency(np.where(graph.labels, -1.0, 1.0))
    signed = (signed + signed.T)[nodes][:, nodes]
    scale = scipy.sparse.diags(np.ravel(abs(signed).sum(axis=1)) ** -0.5)
    start = np.random.default_rng(0).normal(size=len(nodes))
    is_flipped = np.zeros(graph.boundary + 1, dtype=np.int64)
    is_flipped[nodes] = eigsh(scale @ signed @ scale, 1, which="LA", v0=start)[1][:, 0] < 0
    labels = graph.labels ^ is_flipped[graph.first] ^ is_flipped[graph.second]
    return replace(graph, labels=labels) if labels.sum() < graph.labels.sum() else graph


def _loops(graph: Graph, longest: float = np.inf) -> Iterator[Region]:
    """For each node on the observable's edges, the loops that take such an edge there alone."""
    inner, observable_edges = np.flatnonzero(graph.labels == 0), np.flatnonzero(graph.labels)
    adjacency = graph.only(inner).adjacency()
    adjacency = (adjacency + adjacency.T).tocsr()
    for anchor in np.unique(graph.first[observable_edges]):
        exits = observable_edges[graph.first[observable_edges] == anchor]
        go = _hops(adjacency, graph.second[exits], True, longest)
        if go[anchor] < np.inf:
            come = _hops(adjacency, [anchor], True, longest)
            ends = np.array([[anchor, FREE_ENTRY]]), np.column_stack([graph.second[exits], exits])
            yield _region(graph, inner, come, go, min(go[anchor] + _LOOP_SLACK, longest), *ends)


def _region(
    graph: Graph, inner: Ints, come: Floats, go: Floats, longest: float, entries: Ints, exits: Ints
) -> Region:
    """A node's layer is its progress: its hops from the entries, less those to the exits."""
    kept = (come + go <= longest) & (come + go < np.inf)
    number = np.cumsum(kept) - 1
    inner = inner[kept[graph.first[inner]] & kept[graph.second[inner]]]
    progress = (come[kept] - go[kept]).astype(np.int64)
    ends = [each[kept[each[:, 0]]] for each in (entries, exits)]
    arcs = np.column_stack([number[graph.first[inner]], number[graph.second[inner]], inner])
    entries, exits = (np.column_stack([number[each[:, 0]], each[:, 1]]) for each in ends)
    return Region((progress - progress.min()) // 2, arcs, entries, exits)


def _renumbered(region: Region, ids: Ints) -> Region:
    ids = np.append(ids, FREE_ENTRY)
    tables = (region.arcs, region.entries, region.exits)
    return Region(region.layers, *(np.column_stack([t[:, :-1], ids[t[:, -1]]]) for t in tables))


def _hops(
    adjacency: Any, sources: Any, is_symmetric: bool = False, limit: float = np.inf
) -> Floats:
    hops: Floats = csgraph.dijkstra(adjacency, is_symmetric, sources, min_only=True, limit=limit)
    return hops
