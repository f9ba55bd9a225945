"""Graphs in bundles, each of which is matched as one, and the matchers that are kept for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.arrays import Ints, Mask
from stim_aod.decoding.matching.reweighted import ReweightedMatcher
from stim_aod.faults.bits import Bits, Rows
from stim_aod.faults.subgraph import Subgraph, abreast

LABEL_BITS = 64  # PyMatching is twice as quick with up to so many observables.

_BUNDLE_NODES = 1_500  # A matcher of this size still works within the processor's cache.
_KEPT_WEIGHTS = 4_000_000  # In the matchers that one pass keeps, at about 400 bytes each.


@dataclass(frozen=True, eq=False)
class Bundle:
    """A few graphs abreast. Small graphs share a matcher, which saves calls to PyMatching."""

    graph: Subgraph
    edges: slice  # Its own, among those of all the bundles.


class Bundles:
    """Some graphs in bundles of about the best size. Their edges are numbered in turn."""

    def __init__(self, graphs: Sequence[Subgraph]) -> None:
        groups: list[list[Subgraph]] = []
        nodes = _BUNDLE_NODES
        for graph in graphs:
            if not len(graph.edges):
                continue
            if nodes >= _BUNDLE_NODES or len(groups[-1]) == LABEL_BITS:
                groups.append([])
                nodes = 0
            groups[-1].append(graph)
            nodes += len(graph.nodes)

        self.members: list[Bundle] = []
        self.edges = 0
        for graph in map(abreast, groups):
            self.members.append(Bundle(graph, slice(self.edges, self.edges + len(graph.edges))))
            self.edges += len(graph.edges)

    @cached_property
    def whole(self) -> Subgraph:
        return abreast([bundle.graph for bundle in self.members])


class _BundleMatcher(NamedTuple):
    """A bundle's matcher knows only the causes that bear on it, so its size is the bundle's."""

    matcher: ReweightedMatcher
    own_causes: Ints


class Pass:
    """One way of matching the bundles, in which each shot's causes reweight some edges.

    A bundle's matcher is built when it is first needed. Once the room for matchers is used up, the
    others are built anew for each call.

    Args:
        bundles: The graphs.
        given: The probability of each edge (column), if a cause (row) is present.
    """

    def __init__(self, bundles: Bundles, given: Rows) -> None:
        self._bundles = bundles
        self._given = given.tocsc()
        self._kept: dict[Bundle, _BundleMatcher] = {}
        self._room = _KEPT_WEIGHTS

    @property
    def keeps_every_matcher(self) -> bool:
        return bool(self._bundles.edges + self._given.nnz <= _KEPT_WEIGHTS)

    def flips(self, events: Bits, causes: Rows, observables: int) -> Bits:
        """The observables that each shot's matchings flip, unpacked."""
        flips = np.zeros((len(events), observables), dtype=np.uint8)
        by_cause = causes.tocsc()
        for bundle in self._bundles.members:
            if len(bundle.graph.observables):
                flips[:, bundle.graph.observables] = self.flips_in(bundle, events, by_cause)
        return flips

    def flips_in(self, bundle: Bundle, events: Bits, causes: Rows) -> Bits:
        """The bundle's own observables that each shot's matching flips, unpacked."""
        matcher, own_causes = self._matcher(bundle)
        return matcher.flips(bundle.graph.nodes.events(events), causes[:, own_causes])

    def matches(self, events: Bits, causes: Rows) -> dict[Bundle, Rows]:
        """For each bundle, the edges that are matched in each shot. This is slower than `flips`."""
        by_cause = causes.tocsc()
        return {
            bundle: self.matches_in(bundle, events, by_cause) for bundle in self._bundles.members
        }

    def matches_in(self, bundle: Bundle, events: Bits, causes: Rows) -> Rows:
        """A sparse row for each shot, in the bundle's own numbering of its edges."""
        matcher, own_causes = self._matcher(bundle)
        return matcher.matches(bundle.graph.nodes.events(events), causes[:, own_causes])

    def is_affected(self, bundle: Bundle, causes: Rows) -> Mask:
        """For each shot, whether one of these causes bears on the bundle."""
        bears_on_it = np.zeros(self._given.shape[0], dtype=bool)
        first, end = self._given.indptr[[bundle.edges.start, bundle.edges.stop]]
        bears_on_it[self._given.indices[first:end]] = True
        affected: Mask = causes @ bears_on_it
        return affected

    def _matcher(self, bundle: Bundle) -> _BundleMatcher:
        if bundle in self._kept:
            return self._kept[bundle]
        given = self._given[:, bundle.edges]
        own_causes, rows = np.unique(given.indices, return_inverse=True)
        shape = len(own_causes), given.shape[1]
        given = scipy.sparse.csc_matrix((given.data, rows, given.indptr), shape)
        built = _BundleMatcher(ReweightedMatcher(bundle.graph.edges, given), own_causes)
        weights = len(bundle.graph.edges) + given.nnz
        if weights <= self._room:
            self._room -= weights
            self._kept[bundle] = built
        return built
