"""Double leaps: two in a row that one event pulls. Most failures with loss have some.

Sums over paths count them as a matter of course. To draw them, each gets a node of its own.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.analysis.estimators.rare.regions import FREE_ENTRY, Region
from stim_aod.arrays import Ints
from stim_aod.faults.bits import Rows, spans

_START, _END = -1, -2  # In place of nodes.


class Doubles(NamedTuple):
    """Double i is the leaps `edges[i]`. Its events are the `entries` from `starts[i]` on."""

    regions: list[Region]  # In which double i is the edge numbered i after all the others.
    edges: Ints
    starts: Ints
    entries: Ints  # Places in the events' counts: of the first leap, and of the second.


def doubles_of(counts: Rows, regions: list[Region]) -> Doubles:
    places = scipy.sparse.csr_matrix(
        (np.arange(counts.nnz), counts.indices, counts.indptr), counts.shape
    ).tocsc()
    with_nodes, edges, sizes_, entries = [], [], [], []
    numbered = counts.shape[1]
    for region in regions:
        leaps = _leaps_of(region)
        low, high = leaps[:, :2].T
        leap, entry = spans(places.indptr, leaps[:, 2])
        event = places.indices[entry].astype(np.int64) * (len(region.layers) + 2)
        first, second = _matches(event + high[leap], event + low[leap])
        keys, double = np.unique(leap[first] * len(leaps) + leap[second], return_inverse=True)
        order, (one, other) = np.argsort(double, kind="stable"), np.divmod(keys, max(1, len(leaps)))
        entries.append(places.data[entry[np.column_stack([first, second])[order]]])
        edges.append(np.column_stack([leaps[one, 2], leaps[other, 2]]))
        sizes_.append(np.bincount(double, minlength=len(keys)))
        nodes, ids = (start + np.arange(len(keys)) for start in (len(region.layers), numbered))
        ways_in = np.column_stack([low[one], nodes, ids])
        ways_out = np.column_stack([nodes, high[other], np.full(len(keys), FREE_ENTRY)])
        enters, leaves = low[one] == _START, high[other] == _END
        with_nodes.append(
            replace(
                region,
                layers=np.append(region.layers, region.layers[high[one]]),
                arcs=np.concatenate([region.arcs, ways_in[~enters], ways_out[~leaves]]),
                entries=np.concatenate([region.entries, ways_in[enters, 1:]]),
                exits=np.concatenate([region.exits, ways_out[leaves, ::2]]),
            )
        )
        numbered += len(keys)
    starts = np.append(0, np.cumsum(np.concatenate(sizes_)))
    return Doubles(with_nodes, np.concatenate(edges), starts, np.concatenate(entries))


def _leaps_of(region: Region) -> Ints:
    """Rows of (node, next node, edge), with those that enter and leave."""
    arcs, entries, exits = (
        t[t[:, -1] >= region.first_leap] for t in (region.arcs, region.entries, region.exits)
    )
    is_downward = region.layers[arcs[:, 0]] > region.layers[arcs[:, 1]]
    arcs[is_downward, :2] = arcs[is_downward, 1::-1]
    return np.concatenate(
        [arcs, np.insert(entries, 0, _START, axis=1), np.insert(exits, 1, _END, axis=1)]
    )


def _matches(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Every pair of places, one in each list, that hold the same key."""
    order = np.argsort(right, kind="stable")
    begins, ends = np.searchsorted(right[order], left), np.searchsorted(right[order], left, "right")
    place = np.arange(len(left)).repeat(ends - begins)
    return place, order[
        (begins - np.cumsum(ends - begins) + ends - begins)[place] + np.arange(len(place))
    ]
