"""Doubles: two forward edges in a row on which one event counts. Failures with loss have many.

Sums over paths count them as a matter of course. To draw them, each gets a node of its own.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.estimators.rare.regions import FREE_ENTRY, Region
from stim_aod.faults.bits import Rows, entries_by_column, matches, spans

_START, _END = -1, -2  # In place of nodes.


class Doubles(NamedTuple):
    """Double i is the pair `edges[i]`. Its events are the `entries` from `starts[i]` on."""

    regions: list[Region]  # In which double i is the edge numbered i after all the others.
    edges: Ints
    starts: Ints
    entries: Ints  # Places in the events' counts: of the first forward edge, and of the second.


def doubles_of(counts: Rows, regions: list[Region]) -> Doubles:
    places = entries_by_column(counts)
    with_nodes, edges, sizes_, entries = [], [], [], []
    numbered = counts.shape[1]
    for region in regions:
        forward_edges = _forward_edges_of(region)
        low, high = forward_edges[:, :2].T
        forward_edge, entry = spans(places.indptr, forward_edges[:, 2])
        event = places.indices[entry].astype(np.int64) * (len(region.layers) + 2)
        first, second = matches(event + high[forward_edge], event + low[forward_edge])
        keys, double = np.unique(
            forward_edge[first] * len(forward_edges) + forward_edge[second], return_inverse=True
        )
        order = np.argsort(double, kind="stable")
        (one, other) = np.divmod(keys, max(1, len(forward_edges)))
        entries.append(places.data[entry[np.column_stack([first, second])[order]]])
        edges.append(np.column_stack([forward_edges[one, 2], forward_edges[other, 2]]))
        sizes_.append(np.bincount(double, minlength=len(keys)))
        nodes, ids = (start + np.arange(len(keys)) for start in (len(region.layers), numbered))
        ways_in = np.column_stack([low[one], nodes, ids])
        ways_out = np.column_stack([nodes, high[other], np.full(len(keys), FREE_ENTRY)])
        enters, leaves = low[one] == _START, high[other] == _END
        layers = np.append(region.layers, region.layers[high[one]])
        arcs = np.concatenate([region.arcs, ways_in[~enters], ways_out[~leaves]])
        starts_at = np.concatenate([region.entries, ways_in[enters, 1:]])
        ends_at = np.concatenate([region.exits, ways_out[leaves, ::2]])
        whole = replace(region, layers=layers, arcs=arcs, entries=starts_at, exits=ends_at)
        with_nodes.append(whole)
        numbered += len(keys)
    starts = np.append(0, np.cumsum(np.concatenate(sizes_)))
    return Doubles(with_nodes, np.concatenate(edges), starts, np.concatenate(entries))


def _forward_edges_of(region: Region) -> Ints:
    """Rows of (node, next node, edge), with those that enter and leave."""
    tables = region.arcs, region.entries, region.exits
    arcs, entries, exits = (table[table[:, -1] >= region.first_forward_edge] for table in tables)
    is_downward = region.layers[arcs[:, 0]] > region.layers[arcs[:, 1]]
    arcs[is_downward, :2] = arcs[is_downward, 1::-1]
    entering, leaving = np.insert(entries, 0, _START, axis=1), np.insert(exits, 1, _END, axis=1)
    return np.concatenate([arcs, entering, leaving])


def proposable_share(
    shots: int,
    shot_of: Ints,
    faults: Ints,
    edges: Ints,
    terms: Floats,
    is_double: Callable[[int, int], bool],
) -> Floats:
    """Of a proposed path's product, the share whose terms use each fault on one edge or one double.

    The proposal cannot draw the other terms. Entry i says that one occurrence of a fault is the
    share `terms[i]` of an edge's factor.
    """
    offers: dict[int, dict[int, list[tuple[int, float]]]] = defaultdict(lambda: defaultdict(list))
    for shot, fault, edge, term in zip(
        *(each.tolist() for each in (shot_of, faults, edges, terms))
    ):
        offers[shot][edge].append((fault, term))
    shares = np.ones(shots)
    for shot, by_edge in offers.items():
        last_edge = {fault: edge for edge, offered in by_edge.items() for fault, _ in offered}
        # A state has the edge that each fault has been used on, or −1 if it was a double.
        states: dict[frozenset[tuple[int, int]], float] = {frozenset(): 1}
        for edge, offered in by_edge.items():
            rest = max(1 - sum(term for _, term in offered), 1e-15)
            before, states = states, defaultdict(float)
            for state, value in before.items():
                used = dict(state)
                options = [(used, rest)]
                for fault, term in offered:
                    if fault not in used:
                        options.append((used | {fault: edge}, term))
                    elif used[fault] >= 0 and is_double(used[fault], edge):
                        options.append((used | {fault: -1}, term))
                for uses, term in options:
                    open_ = frozenset(use for use in uses.items() if last_edge[use[0]] != edge)
                    states[open_] += value * term
        shares[shot] = sum(states.values())
    return shares
