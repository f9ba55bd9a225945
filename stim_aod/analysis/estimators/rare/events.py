"""Faults and losses as events, with what each counts for on the edges of a path.

A path is planted with an event for each edge. But a hint or a loss pulls several edges at once, and
a zigzag over them would count it many times. So it pulls only leaps: a copy of each edge, of no
weight by itself, that a path may take once between two layers.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.analysis.estimators.rare.parts import Part
from stim_aod.analysis.estimators.rare.projection import Projection
from stim_aod.analysis.estimators.rare.regions import Region
from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults.bits import Rows

LEAP_WEIGHT = 1e-9  # Of its edge's, when no event pulls it.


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
    counts = scipy.sparse.hstack([own, hints / LEAP_WEIGHT], "csr")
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
