"""Faults and losses as events, with what each counts for on the edges of a path.

A path is planted with an event for each edge. But a hint or a loss pulls several edges at once, and
a zigzag over them would count it many times. So it pulls only leaps: a copy of each edge, which
a path may take only to go straight from one layer to the next.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.analysis.estimators.rare.parts import Part
from stim_aod.analysis.estimators.rare.projection import Projection
from stim_aod.analysis.estimators.rare.regions import Region, merged
from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults.bits import Rows, sizes

# Of its edge's, when no event pulls it. Paths must also take leaps by chance, or shots in which one
# event pulls two leaps that are no double would never be drawn, and the rate would be too low.
LEAP_WEIGHT = 0.5


class Events(NamedTuple):
    """The faults, and after those the groups of losses. Leaps come after the edges."""

    means: Floats
    edge_counts: Rows
    first_group: int
    members: Rows | None  # Each group's faults.


def events_of(
    view: Projection,
    means: Floats,
    parts: list[Part],
    members: Rows | None = None,
    pulls: Rows | None = None,
) -> tuple[Events, list[Part]]:
    """The events, and the parts with their leaps."""
    own, hints, first_group, edges = view.edge_counts, view.hints, len(means), len(view.edge_means)
    if members is not None and pulls is not None:
        own = scipy.sparse.vstack([own, scipy.sparse.csr_matrix(pulls.shape)], "csr")
        hints = scipy.sparse.vstack([hints, pulls.multiply(np.sqrt(view.edge_means))], "csr")
        means = np.append(means, np.ravel(members.sum(axis=1)))
        means[members.indices] = 0
    if not hints.nnz:
        return Events(means, own, first_group, members), parts
    # A fault that gives hints flips its own edges by leaps too, so that a double can hold both.
    whole, is_across = merged([part.region for part in parts]), np.ones(edges, dtype=bool)
    is_across[whole.arcs[np.ptp(whole.layers[whole.arcs[:, :2]], axis=1) == 0, 2]] = is_across[
        -1
    ] = False
    by_leaps = own.multiply((sizes(hints) > 0)[:, None]).multiply(is_across).tocsr()
    by_leaps.eliminate_zeros()
    hints = (hints + by_leaps).tocsr()
    counts = scipy.sparse.hstack([own - by_leaps, hints / LEAP_WEIGHT], "csr")
    has_leap = np.bincount(hints.indices, minlength=edges) > 0
    parts = [part._replace(region=_with_leaps(part.region, has_leap)) for part in parts]
    return Events(means, counts, first_group, members), parts


def _with_leaps(region: Region, has_leap: Mask) -> Region:
    def doubled(table: Ints, is_fit: Mask | bool = True) -> Ints:
        copies = table[np.append(has_leap, False)[table[:, -1]] & is_fit]
        copies[:, -1] += len(has_leap)
        return np.concatenate([table, copies])

    is_across = np.ptp(region.layers[region.arcs[:, :2]], axis=1) > 0
    tables = doubled(region.arcs, is_across), doubled(region.entries), doubled(region.exits)
    return Region(region.layers, *tables, first_leap=len(has_leap))
