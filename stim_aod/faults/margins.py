"""A proof, for most shots, that plain matching corrects them. It costs far less than matching.

Take one component of the matching graph, whose logical paths all run between its two sides. Let E
be the edges that a shot's faults flip there, and C the correction, which has the least weight.

1. If C is wrong, then E + C contains a logical path Z. C + Z explains the same events, and cannot
   weigh less than C. So the edges of Z outside E weigh no more than those inside E.
2. Z leaves the first side, visits some edges e₁, …, eₖ of E in turn, and ends on the second side.
   Let a(e) and b(e) be the distances of an edge from the two sides, and g(e, f) at most the
   distance between two edges. By step 1, the *margin* of that route,

       a(e₁) + g(e₁, e₂) + … + g(eₖ₋₁, eₖ) + b(eₖ) − w(e₁) − … − w(eₖ),

   is at most 0. So the shot is corrected if every route has a positive margin.
3. Split each weight as w = r + x, where the *rebate* r(e) is w(e), or the gap to the nearest other
   edge of E if that is less. A route visits no edge twice, so the *excesses* x take at most their
   sum over all of E from its margin. With only the rebates, no step g(e, f) − r(f) is negative, and
   a search for the shortest path gives the least margin. If that exceeds Σx, the shot is corrected.
4. The distance D from a *landmark* changes along a path by no more than the path's weight. So g(e,
   f) can be the largest difference in D between the nearer ends of e and f, over some landmarks.

An edge that is listed twice cancels, which only takes routes away. Distances are rounded down and
weights up, after a change that covers PyMatching's own rounding of its weights.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults import bits
from stim_aod.faults.graph import Graph

LANDMARKS = 5  # Beside the two sides. More clear few more shots.

_Lengths = NDArray[np.int16]  # Short integers let the processor compare many shots at once.
_LONGEST = 8_000  # Of any one length, so that no sum of three overflows.
_PYMATCHINGS_ROUNDING = 2.0**-22  # Of the heaviest weight. It has 2²⁴ levels.
_PAIRS_AT_ONCE = 2**18
_FEWEST_SHOTS_AT_ONCE = 256


class Margins:
    """Tests sets of edges, each within one component, by the proof above.

    It clears none in a component that has a logical loop, or more than two sides.
    """

    def __init__(self, graph: Graph, weights: Floats) -> None:
        slack = _PYMATCHINGS_ROUNDING * weights.max()
        lengths = np.maximum(weights - slack, np.finfo(float).tiny)
        to_sides = _distances_from_sides(graph, lengths)
        to_landmarks = np.vstack([to_sides, _distances_from_landmarks(graph, lengths)])
        unit = max(to_landmarks.max(), weights.max() + slack) / _LONGEST

        last_detectors = np.where(graph.is_inner, graph.second, graph.first)
        at_ends = to_landmarks[:, [graph.first, last_detectors]] / unit
        self._nearer_ends = np.floor(at_ends.min(axis=1)).astype(np.int16)
        self._further_ends = np.ceil(at_ends.max(axis=1)).astype(np.int16)
        self._weights = np.ceil((weights + slack) / unit).astype(np.int16)

        # An edge is at no distance from the side that it ends on. A distance of 0 from both sides
        # gives every route a margin below 0, and so clears nothing.
        has_proof = ~graph.has_logical_loop & (graph.side_counts == 2)
        is_away = has_proof[graph.components[graph.first]] & (graph.sides != [[0], [1]])
        self._to_first_side, self._to_second_side = self._nearer_ends[:2] * is_away

    def are_corrected(self, edges: Ints) -> Mask:
        """Each column of `edges` is one set. True means that matching is sure to correct it."""
        size, sets = edges.shape
        step = max(_FEWEST_SHOTS_AT_ONCE, _PAIRS_AT_ONCE // size**2)
        is_corrected = np.empty(sets, dtype=bool)
        for start in range(0, sets, step):
            batch = slice(start, start + step)
            is_corrected[batch] = self._margins(np.ascontiguousarray(edges[:, batch])) > 0
        return is_corrected

    def _margins(self, edges: Ints) -> Ints:
        """For each set, a lower bound on the margin of every route."""
        weights = self._weights.take(edges)
        gaps = self._gaps(edges)
        rebates = np.minimum(weights, gaps.min(axis=0))
        excess = (weights - rebates).sum(axis=0, dtype=np.int64)
        steps = gaps - rebates

        # Bellman and Ford's search, for the least margin of a route up to and over each edge.
        reached = self._to_first_side.take(edges) - rebates
        while True:
            one_step_on = np.add(reached[:, None], steps, out=gaps).min(axis=0)
            if not (one_step_on < reached).any():
                break
            np.minimum(reached, one_step_on, out=reached)
        least = (reached + self._to_second_side.take(edges)).min(axis=0)
        margins: Ints = least - excess
        return margins

    def _gaps(self, edges: Ints) -> _Lengths:
        """g(e, f), by e, f and set. No step leads from an edge to itself."""
        size, sets = edges.shape
        gaps = np.zeros((size, size, sets), dtype=np.int16)
        differences = np.empty_like(gaps)
        for nearer, further in zip(self._nearer_ends, self._further_ends):
            np.subtract(nearer.take(edges)[:, None], further.take(edges), out=differences)
            np.maximum(gaps, differences, out=gaps)
        np.maximum(gaps, gaps.transpose(1, 0, 2), out=differences)
        differences[np.arange(size), np.arange(size)] = 2 * _LONGEST
        return differences


def _distances_from_sides(graph: Graph, lengths: Floats) -> Floats:
    """Each node's distance from the first side of its component, and from the second, or 0."""
    distances = []
    for side in (0, 1):
        kept = graph.is_inner | (graph.sides == side)
        adjacency = graph.only(kept).adjacency(lengths[kept])
        distances.append(csgraph.dijkstra(adjacency, directed=False, indices=graph.boundary))
    finite: Floats = np.nan_to_num(np.array(distances), posinf=0)
    return finite


def _distances_from_landmarks(graph: Graph, lengths: Floats) -> Floats:
    """Each node's distance from each of the landmarks of its component, by inner edges.

    Each landmark is the node that is furthest from all the earlier ones. Any others would be as
    sound, but would clear fewer shots.
    """
    adjacency = graph.only(graph.is_inner).adjacency(lengths[graph.is_inner])
    to_nearest_landmark = np.full(graph.nodes, np.inf)
    distances = []
    for _ in range(LANDMARKS):
        landmarks = bits.best_of_each(graph.components, to_nearest_landmark)
        to_these = csgraph.dijkstra(adjacency, directed=False, indices=landmarks, min_only=True)
        to_nearest_landmark = np.minimum(to_nearest_landmark, to_these)
        distances.append(to_these)
    return np.array(distances)
