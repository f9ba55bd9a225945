"""The sum, over a region's paths, of the product of their edges' weights.

Within a layer, a path takes up to two steps. To the next layer it takes one step, or three: forth,
back and forth. It never turns straight back, and so it repeats no edge. One sweep through the
layers, with a few sparse matrix products in each, then gives the sum over all paths exactly.
"""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats, Ints
from stim_aod.estimators.paths.regions import Region
from stim_aod.faults.bits import by_group, spans, sums_at

_KINDS = 4  # Of link: those of `RegionLinks`, in its order.
_CELLS = 2**16  # A layer's nodes × the shots that go through it at once.


class Links(NamedTuple):
    """Link i leads from node `sources[i]` to node `targets[i]`, by edge `edges[i]`."""

    sources: Ints
    targets: Ints
    edges: Ints


class RegionLinks(NamedTuple):
    """A region's steps, with a direction. Nodes are numbered by layer, and the outside is 0."""

    entries: Links
    sideways: Links  # Within a layer, each way.
    exits: Links
    onward: Links  # To the next layer.


class ChangedWeights(NamedTuple):
    """In shot `shot_of[i]`, edge `edges[i]` has the weight `weights[i]`. Shots ascend."""

    shot_of: Ints
    edges: Ints
    weights: Floats


class PartialSums(NamedTuple):
    """For each node, the sum over the beginnings of paths that end there."""

    total: float
    arriving: Floats  # Before their steps within its layer.
    leaving: Floats  # After them.


class PathSums:
    """Sums over the paths of a region, whose edges have these `weights`.

    Attributes:
        weights: Those of the edges, and then 1 for an entry that takes no edge.
        links: The region's steps.
    """

    def __init__(self, region: Region, weights: Floats) -> None:
        by_layer = np.argsort(region.layers, kind="stable")
        self.links = _links_of(region, number=np.argsort(by_layer))
        # An empty layer follows the last, for the onward links that it does not have.
        self._layer_sizes = np.bincount(region.layers, minlength=region.layers.max() + 2)

        # A block is the links of one kind in one layer. It numbers its nodes within their layer.
        layer_of = region.layers[by_layer]
        place_in_layer = np.arange(len(layer_of)) - np.searchsorted(layer_of, layer_of)
        entries, *others = self.links
        layers = [layer_of[entries.targets], *(layer_of[links.sources] for links in others)]
        block_of = np.concatenate([_KINDS * layer + kind for kind, layer in enumerate(layers)])
        self._block_of = block_of.astype(np.uint16)  # NumPy sorts such keys in linear time.
        self._sources = place_in_layer[np.concatenate([links.sources for links in self.links])]
        self._targets = place_in_layer[np.concatenate([links.targets for links in self.links])]

        self._edges = np.concatenate([links.edges for links in self.links]) % (len(weights) + 1)
        self._edge_starts, self._links_by_edge = by_group(self._edges, len(weights) + 1)
        self._weigh(weights)

    def with_weights(self, weights: Floats) -> "PathSums":
        """The sums over the same region with other weights. They share its links."""
        other = copy.copy(self)
        other._weigh(weights)
        return other

    def _weigh(self, weights: Floats) -> None:
        self.weights = np.append(weights, 1)
        self._link_weights = self.weights[self._edges]
        self._blocks = self._built_blocks()

    @property
    def total(self) -> float:
        """The sum over all paths."""
        return self.partial_sums().total

    def partial_sums(self) -> PartialSums:
        none = np.zeros(0, dtype=np.int64)
        history: list[tuple[Floats, Floats]] = []
        [total] = self._sweep(1, ChangedWeights(none, none, np.zeros(0)), history)
        arriving = np.concatenate([arriving for arriving, _ in history]).ravel()
        leaving = np.concatenate([leaving for _, leaving in history]).ravel()
        # Rounding can leave a difference of equal sums just below zero.
        return PartialSums(float(total), np.maximum(arriving, 0), np.maximum(leaving, 0))

    def totals(self, shots: int, changes: ChangedWeights) -> Floats:
        """The sum over all paths in each of so many shots, in which some weights are changed."""
        totals = np.zeros(shots)
        at_once = max(8, _CELLS // int(self._layer_sizes.max()))
        for first in range(0, shots, at_once):
            end = min(first + at_once, shots)
            own = slice(*np.searchsorted(changes.shot_of, [first, end]))
            shot_of = changes.shot_of[own] - first
            own_changes = ChangedWeights(shot_of, changes.edges[own], changes.weights[own])
            totals[first:end] = self._sweep(end - first, own_changes)
        return np.maximum(totals, 0)

    def _sweep(
        self,
        shots: int,
        changes: ChangedWeights,
        history: list[tuple[Floats, Floats]] | None = None,
    ) -> Floats:
        """Each shot's total. The `history` gets each layer's arriving and leaving sums."""
        steps = self._steps(shots, changes)
        totals = np.zeros(shots)
        arriving = np.zeros((self._layer_sizes[0], shots))
        for first in range(0, len(steps), _KINDS):
            entries, sideways, exits, onward = steps[first : first + _KINDS]
            if not entries.block.is_empty:
                arriving += entries.forth(np.ones((1, shots)))
            leaving = _within_a_layer(sideways, arriving)
            if not exits.block.is_empty:
                totals += exits.forth(leaving)[0]
            if history is not None:
                history.append((arriving, leaving))
            arriving = _to_the_next_layer(onward, leaving)
        return totals

    def _steps(self, shots: int, changes: ChangedWeights) -> list["_Step"]:
        """Each block, with the changes to its own links."""
        change, entry = spans(self._edge_starts, changes.edges)
        links = self._links_by_edge[entry]
        by_block = np.argsort(self._block_of[links], kind="stable")
        links = links[by_block]
        change = change[by_block]

        sources = self._sources[links] * shots + changes.shot_of[change]
        targets = self._targets[links] * shots + changes.shot_of[change]
        old = self._link_weights[links]
        new = changes.weights[change]
        starts = np.searchsorted(self._block_of[links], np.arange(len(self._blocks) + 1))
        return [
            _Step(block, sources[own], targets[own], old[own], new[own])
            for block, own in zip(self._blocks, map(slice, starts, starts[1:]))
        ]

    def _built_blocks(self) -> list["_Block"]:
        shapes = []  # Each block's targets and sources.
        for size, next_size in zip(self._layer_sizes, self._layer_sizes[1:]):
            shapes += [(size, 1), (size, size), (1, size), (next_size, size)]
        by_block = np.argsort(self._block_of, kind="stable")
        ends = np.searchsorted(self._block_of[by_block], np.arange(1, len(shapes)))
        return [
            _Block(self._link_weights[links], self._sources[links], self._targets[links], shape)
            for links, shape in zip(np.split(by_block, ends), shapes)
        ]


@dataclass(frozen=True, eq=False)
class _Block:
    """A layer's links of one kind, as matrices from their sources to their targets.

    Most blocks need only some of the matrices, so each is built on its first use.
    """

    weights: Floats
    sources: Ints
    targets: Ints
    shape: tuple[int, int]

    @property
    def is_empty(self) -> bool:
        return not len(self.weights)

    @cached_property
    def matrix(self) -> Any:
        return scipy.sparse.csr_matrix((self.weights, (self.targets, self.sources)), self.shape)

    @cached_property
    def transposed(self) -> Any:
        return self.matrix.T.tocsr()

    @cached_property
    def cubed(self) -> Any:
        return self.matrix.power(3)

    @cached_property
    def squares_out(self) -> Floats:
        """For each source, the sum of its links' squared weights."""
        return sums_at(self.sources, self.weights**2, self.shape[1])[:, None]

    @cached_property
    def squares_in(self) -> Floats:
        """For each target, the sum of its links' squared weights."""
        return sums_at(self.targets, self.weights**2, self.shape[0])[:, None]


@dataclass(frozen=True, eq=False)
class _Step:
    """A block, in shots where a few of its links have `new` weights in place of the `old`.

    Each method carries sums, in an array of nodes × shots, along the links. It applies the block's
    matrix to all shots at once, and then corrects for the changed links. Their `sources` and
    `targets` are places in the flattened arrays.
    """

    block: _Block
    sources: Ints
    targets: Ints
    old: Floats
    new: Floats

    def forth(self, sums: Floats) -> Floats:
        extra = self._extra(sums, self.sources, uses=1)
        return _plus_at(self.block.matrix @ sums, self.targets, extra)

    def back(self, sums: Floats) -> Floats:
        extra = self._extra(sums, self.targets, uses=1)
        return _plus_at(self.block.transposed @ sums, self.sources, extra)

    def forth_and_back(self, sums: Floats) -> Floats:
        """On one link."""
        extra = self._extra(sums, self.sources, uses=2)
        return _plus_at(self.block.squares_out * sums, self.sources, extra)

    def back_and_forth(self, sums: Floats) -> Floats:
        """On one link."""
        extra = self._extra(sums, self.targets, uses=2)
        return _plus_at(self.block.squares_in * sums, self.targets, extra)

    def forth_back_and_forth(self, sums: Floats) -> Floats:
        """On one link."""
        extra = self._extra(sums, self.sources, uses=3)
        return _plus_at(self.block.cubed @ sums, self.targets, extra)

    def _extra(self, sums: Floats, starts: Ints, *, uses: int) -> Floats:
        """What each changed link adds, if a walk from its start uses it so many times."""
        extra: Floats = (self.new**uses - self.old**uses) * sums.reshape(-1)[starts]
        return extra


def _plus_at(sums: Floats, places: Ints, extra: Floats) -> Floats:
    sums = np.ascontiguousarray(sums)  # In any other order, `reshape` would give a copy.
    np.add.at(sums.reshape(-1), places, extra)
    return sums


def _within_a_layer(sideways: _Step, arriving: Floats) -> Floats:
    """The sum over walks of no, one or two steps, less those that go out and back on one link."""
    up_to_one = sideways.forth(arriving)
    up_to_one += arriving
    up_to_two = sideways.forth(up_to_one)
    up_to_two += arriving
    up_to_two -= sideways.forth_and_back(arriving)
    return up_to_two


def _to_the_next_layer(onward: _Step, leaving: Floats) -> Floats:
    """The sum over one step across, and over three (forth, back and forth) on distinct links."""
    one_step = onward.forth(leaving)
    two_steps = onward.back(one_step)
    two_steps -= onward.forth_and_back(leaving)  # The second step must not undo the first.
    arriving = onward.forth(two_steps)
    arriving += one_step
    arriving += onward.forth_back_and_forth(leaving)  # The next line takes these away again.
    arriving -= onward.back_and_forth(one_step)  # The third step must not undo the second.
    return arriving


def _links_of(region: Region, number: Ints) -> RegionLinks:
    """The region's links, in which its node i has the number `number[i]`."""
    first, second, edges = region.arcs.T
    rise = region.layers[second] - region.layers[first]
    low = number[np.where(rise < 0, second, first)]
    high = number[np.where(rise < 0, first, second)]
    is_flat = rise == 0
    entry_nodes, entry_edges = region.entries.T
    exit_nodes, exit_edges = region.exits.T
    return RegionLinks(
        entries=Links(np.zeros_like(entry_nodes), number[entry_nodes], entry_edges),
        sideways=Links(
            np.append(low[is_flat], high[is_flat]),
            np.append(high[is_flat], low[is_flat]),
            np.tile(edges[is_flat], 2),
        ),
        exits=Links(number[exit_nodes], np.zeros_like(exit_nodes), exit_edges),
        onward=Links(low[~is_flat], high[~is_flat], edges[~is_flat]),
    )
