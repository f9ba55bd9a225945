"""The events that a proposal can add to a shot, and what each counts for on each edge.

An event is a fault, or the loss of one atom at about one time. A plain fault counts for 1 on each
edge that it flips. With a decoder that reweights, an event also makes failures likelier on edges
that it does not flip, often several that lie side by side. A path that zigzagged over those would
count the one event many times. So such counts go to *forward edges*: copies of the edges, which a
path may take only to go straight from one layer to the next.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.estimators.rare.pairs import has_pairs
from stim_aod.estimators.rare.projection import Part, Projection
from stim_aod.estimators.rare.regions import Region, merged
from stim_aod.faults.bits import Rows, sizes

# A forward edge with no event on it has this share of its edge's weight. If it had none, a shot in
# which one event counts on two distant forward edges would never be drawn, and be missed.
FORWARD_EDGE_WEIGHT = 0.5


class Events(NamedTuple):
    """The faults, and after those the groups of losses. Forward edges come after the edges."""

    means: Floats
    edge_counts: Rows
    first_group: int
    members: Rows | None  # Each group's faults.
    has_pairs: bool


def events_of(
    view: Projection,
    means: Floats,
    parts: list[Part],
    members: Rows | None = None,
    proposal_weights: Rows | None = None,
) -> tuple[Events, list[Part]]:
    """The events, and the parts with their forward edges."""
    own = view.edge_counts
    correlations = view.correlations
    first_group = len(means)
    edges = len(view.edge_means)
    if members is not None and proposal_weights is not None:
        own = scipy.sparse.vstack([own, scipy.sparse.csr_matrix(proposal_weights.shape)], "csr")
        correlations = scipy.sparse.vstack(
            [correlations, proposal_weights.multiply(np.sqrt(view.edge_means))], "csr"
        )
        means = np.append(means, np.ravel(members.sum(axis=1)))
        means[members.indices] = 0
    whole = merged([part.region for part in parts])
    is_paired = has_pairs(view.on_edges, view.edges, whole)
    if not correlations.nnz:
        return Events(means, own, first_group, members, is_paired), parts
    # A correlated fault's own edges become forward edges too, so that a double can hold both kinds.
    is_sideways = np.ptp(whole.layers[whole.arcs[:, :2]], axis=1) == 0
    is_across = np.ones(edges, dtype=bool)
    is_across[[*whole.arcs[is_sideways, 2].tolist(), -1]] = False
    by_forward_edges = own.multiply((sizes(correlations) > 0)[:, None]).multiply(is_across).tocsr()
    by_forward_edges.eliminate_zeros()
    correlations = (correlations + by_forward_edges).tocsr()
    on_forward_edges = correlations / FORWARD_EDGE_WEIGHT
    counts = scipy.sparse.hstack([own - by_forward_edges, on_forward_edges], "csr")
    has_forward_edge = np.bincount(correlations.indices, minlength=edges) > 0
    parts = [
        part._replace(region=_with_forward_edges(part.region, has_forward_edge)) for part in parts
    ]
    return Events(means, counts, first_group, members, is_paired), parts


def _with_forward_edges(region: Region, has_forward_edge: Mask) -> Region:
    def doubled(table: Ints, is_fit: Mask | bool = True) -> Ints:
        copies = table[np.append(has_forward_edge, False)[table[:, -1]] & is_fit]
        copies[:, -1] += len(has_forward_edge)
        return np.concatenate([table, copies])

    is_across = np.ptp(region.layers[region.arcs[:, :2]], axis=1) > 0
    tables = doubled(region.arcs, is_across), doubled(region.entries), doubled(region.exits)
    return Region(region.layers, *tables, first_forward_edge=len(has_forward_edge))
