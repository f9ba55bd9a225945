"""Sums over a region's paths of the product of their edges' weights, and draws from those sums.

Within a layer, a path takes up to two steps. To the next layer it takes one, or goes forth, back
and forth. It never turns straight back, and so it repeats no edge. It may instead take one forward
edge to the next layer, which serves no other way.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats, Ints
from stim_aod.estimators.rare.regions import FREE_ENTRY, Region
from stim_aod.faults.bits import spans, sums_at

_KINDS = 5  # Of link, in the order that a path meets them.
_ENTRY, _SIDE, _EXIT, _FORTH, _FORWARD_EDGE = range(_KINDS)
_CELLS = 2**16  # A layer's nodes × the shots that go through it at once.


class Links(NamedTuple):
    """Links from `sources` to `targets`. Paths begin and end at a node that is no detector."""

    sources: Ints
    targets: Ints
    edges: Ints


class _Block:
    """A layer's links of one kind, as matrices from its nodes to the targets.

    Most blocks need only some of these, so each is built on its first use.
    """

    def __init__(self, weights: Floats, places: tuple[Ints, Ints], shape: tuple[int, int]) -> None:
        self._weights, self._places, self._shape = weights, places, shape
        self.is_empty = not len(weights)

    @cached_property
    def matrix(self) -> Any:
        return scipy.sparse.csr_matrix((self._weights, self._places), self._shape)

    @cached_property
    def transposed(self) -> Any:
        return self.matrix.T.tocsr()

    @cached_property
    def cubed(self) -> Any:
        return self.matrix.power(3)

    @cached_property
    def squares_out(self) -> Floats:
        """For each source, the sum of its links' squared weights."""
        return sums_at(self._places[1], self._weights**2, self._shape[1])[:, None]

    @cached_property
    def squares_in(self) -> Floats:
        return sums_at(self._places[0], self._weights**2, self._shape[0])[:, None]


@dataclass(frozen=True, eq=False)
class _Changed:
    """A block, in shots where some of its links have other weights. Columns are shots."""

    block: _Block
    sources: Ints  # As places in a flattened array of nodes × shots.
    targets: Ints
    old: Floats
    new: Floats

    def forth(self, values: Floats) -> Floats:
        return self._plus(self.block.matrix @ values, self.targets, values, self.sources, 1)

    def back(self, values: Floats) -> Floats:
        return self._plus(self.block.transposed @ values, self.sources, values, self.targets, 1)

    def thrice(self, values: Floats) -> Floats:
        """Forth, back and forth on one link."""
        return self._plus(self.block.cubed @ values, self.targets, values, self.sources, 3)

    def bounced(self, values: Floats, *, at_target: bool = False) -> Floats:
        """Along a link and straight back."""
        squares = self.block.squares_in if at_target else self.block.squares_out
        places = self.targets if at_target else self.sources
        return self._plus(squares * values, places, values, places, 2)

    def _plus(self, result: Floats, to: Ints, values: Floats, of: Ints, power: int) -> Floats:
        extra = (self.new**power - self.old**power) * values.reshape(-1)[of]
        result = np.ascontiguousarray(result)  # In any other order, `reshape` would give a copy.
        np.add.at(result.reshape(-1), to, extra)
        return result


class PathSums:
    """`weights` has one for each edge."""

    def __init__(self, region: Region, weights: Floats) -> None:
        self.weights = np.append(weights, 1)  # A free entry is the last edge.
        self.sizes = np.bincount(region.layers, minlength=region.layers.max() + 2)
        order = np.argsort(region.layers, kind="stable")
        self.links = _links(region, np.argsort(order))
        self._starts = np.append(0, np.cumsum(self.sizes))
        layer_of = region.layers[order]
        groups, sources, targets = [], [], []
        for kind, links in enumerate(self.links):
            layer = layer_of[links.targets if kind == _ENTRY else links.sources]
            groups.append(_KINDS * layer + kind)
            sources.append((links.sources - self._starts[layer]) * (kind != _ENTRY))
            target_start = self._starts[layer + (kind >= _FORTH)]
            targets.append((links.targets - target_start) * (kind != _EXIT))
        self._groups = np.concatenate(groups).astype(np.uint16)
        self._sources, self._targets = np.concatenate(sources), np.concatenate(targets)
        edges = np.concatenate([links.edges for links in self.links]) % len(self.weights)
        self._old = self.weights[edges]
        self._by_edge = np.argsort(edges, kind="stable")
        self._edge_starts = np.append(0, np.cumsum(np.bincount(edges, minlength=len(self.weights))))
        members = np.argsort(self._groups, kind="stable")
        ends = np.searchsorted(self._groups[members], np.arange(1, _KINDS * (len(self.sizes) - 1)))
        self._blocks = [self._block(*each) for each in enumerate(np.split(members, ends))]

    def totals(self, shots: int, shot_of: Ints, edges: Ints, weights: Floats) -> Floats:
        """The sum for each shot, in which these edges have these weights. Shots ascend."""
        step = max(8, _CELLS // int(self.sizes.max()))
        firsts = np.arange(0, shots + step, step)
        cuts = np.searchsorted(shot_of, firsts)
        found = [
            self._pass(min(step, shots - first), shot_of[a:b] - first, edges[a:b], weights[a:b])[0]
            for first, a, b in zip(firsts.tolist(), cuts, cuts[1:])
        ]
        totals: Floats = np.maximum(np.concatenate([np.zeros(0), *found]), 0)
        return totals

    def on_the_way(self) -> tuple[float, Floats, Floats]:
        """The plain sum; and at each node, that of the paths before and after their side steps."""
        none = np.zeros(0, dtype=np.int64)
        total, before, after = self._pass(1, none, none, np.zeros(0), keep=True)
        return float(total[0]), *(np.maximum(np.concatenate(v).ravel(), 0) for v in (before, after))  # type: ignore[return-value]

    def _pass(
        self, shots: int, shot_of: Ints, edges: Ints, weights: Floats, *, keep: bool = False
    ) -> tuple[Floats, list[Floats], list[Floats]]:
        change, entry = spans(self._edge_starts, edges)
        order = np.argsort(self._groups[self._by_edge[entry]], kind="stable")
        links, change = self._by_edge[entry[order]], change[order]
        cuts = np.searchsorted(self._groups[links], np.arange(len(self._blocks) + 1))
        places = [each[links] * shots + shot_of[change] for each in (self._sources, self._targets)]
        columns = [*places, self._old[links], weights[change]]
        blocks = [
            _Changed(block, *(column[a:b] for column in columns))  # type: ignore[arg-type]
            for block, a, b in zip(self._blocks, cuts, cuts[1:])
        ]
        total = np.zeros(shots)
        before, after = [], []
        arriving = np.zeros((self.sizes[0], shots))  # The paths that have just reached each node.
        for first in range(0, len(blocks), _KINDS):
            entries, side, exits, across, forward_edges = blocks[first : first + _KINDS]
            if not entries.block.is_empty:
                arriving += entries.forth(np.ones((1, shots)))
            leaving = _within_a_layer(side, arriving)
            if not exits.block.is_empty:
                total += exits.forth(leaving)[0]
            if keep:
                before.append(arriving)
                after.append(leaving)
            arriving = _to_the_next_layer(across, leaving)
            if not forward_edges.block.is_empty:
                arriving += forward_edges.forth(leaving)
        return total, before, after

    def _block(self, group: int, links: Ints) -> _Block:
        layer, kind = divmod(group, _KINDS)
        rows = 1 if kind == _EXIT else self.sizes[layer + (kind >= _FORTH)]
        shape = rows, 1 if kind == _ENTRY else self.sizes[layer]
        return _Block(self._old[links], (self._targets[links], self._sources[links]), shape)


def _within_a_layer(side: _Changed, arriving: Floats) -> Floats:
    """The sum over walks of no, one or two steps, less those that go out and back on one link."""
    up_to_one = side.forth(arriving)
    up_to_one += arriving
    up_to_two = side.forth(up_to_one)
    up_to_two += arriving
    up_to_two -= side.bounced(arriving)
    return up_to_two


def _to_the_next_layer(across: _Changed, leaving: Floats) -> Floats:
    """The sum over one step across, and over three (forth, back and forth) on distinct links."""
    one_step = across.forth(leaving)
    two_steps = across.back(one_step)
    two_steps -= across.bounced(leaving)  # The second step must not undo the first.
    arriving = across.forth(two_steps)
    arriving += one_step
    arriving += across.thrice(leaving)  # The next line also takes these walks away, a second time.
    arriving -= across.bounced(one_step, at_target=True)  # The third must not undo the second.
    return arriving


def _links(region: Region, number: Ints) -> list[Links]:
    first, second, edges = region.arcs.T
    rise = region.layers[second] - region.layers[first]
    low = number[np.where(rise < 0, second, first)]
    high = number[np.where(rise < 0, first, second)]
    flat, (entries, exits) = rise == 0, (region.entries.T, region.exits.T)
    is_forward_edge = (edges >= region.first_forward_edge) | (edges == FREE_ENTRY)
    one_end, other_end = np.append(low[flat], high[flat]), np.append(high[flat], low[flat])
    return [
        Links(0 * entries[0], number[entries[0]], entries[1]),
        Links(one_end, other_end, np.tile(edges[flat], 2)),
        Links(number[exits[0]], 0 * exits[0], exits[1]),
        *(Links(low[k], high[k], edges[k]) for k in (~flat & ~is_forward_edge, is_forward_edge)),
    ]


class _Choice:
    """At each node, a random link that leads to it, by the weight that comes along it; or none."""

    def __init__(self, links: Links, weights: Floats, values: Floats, stay: Floats) -> None:
        nodes = np.arange(len(stay))
        at = np.append(links.targets, nodes)
        shares = np.append(weights[links.edges] * values[links.sources], stay)
        self.values = sums_at(at, shares)
        order = np.flatnonzero(shares)[np.argsort(at[shares > 0], kind="stable")]
        self._running = np.cumsum(shares[order] / self.values[at[order]])
        self._ends = np.cumsum(np.bincount(at[order], minlength=len(stay)))
        self._sources = np.append(links.sources, nodes)[order]
        self._edges = np.append(links.edges % len(weights), -1 + 0 * nodes)[order]
        self._begins = np.append(0, self._ends[:-1])

    def __call__(self, nodes: Ints, random: np.random.Generator) -> tuple[Ints, Ints]:
        """Where each came from, and by which edge, or −1."""
        marks = self._running[self._ends[nodes] - 1] - random.random(len(nodes))
        picks = np.searchsorted(self._running, marks)
        picks = np.clip(picks, self._begins[nodes], self._ends[nodes] - 1)
        return self._sources[picks], self._edges[picks]


class PathSampler:
    """Draws paths by their weights, walking back from the exits. `total` is the sum of those."""

    def __init__(self, sums: PathSums) -> None:
        self.total, before, after = sums.on_the_way()
        (entries, side, exits, forth, forward_edges), weights = sums.links, sums.weights
        none, back = 0 * after, Links(forth.targets, forth.sources, forth.edges)
        self._free = len(weights) - 1
        self._last_step = _Choice(exits, weights, after, np.zeros(1))
        last = _Choice(side, weights, before, before)
        self._sideways = [_Choice(side, weights, last.values, before), last]
        entered = np.bincount(entries.targets, weights[entries.edges], len(after))
        first = _Choice(forth, weights, after, none)
        second = _Choice(back, weights, first.values, after)
        self._across = [_Choice(forth, weights, second.values, none), second, first]
        arrivals = weights[forward_edges.edges] * after[forward_edges.sources]
        by_forward_edge = sums_at(forward_edges.targets, arrivals, len(after))
        carried = np.where(first.values > 0, np.maximum(before - entered - by_forward_edge, 0), 0)
        self._forward_edge = (
            _Choice(forward_edges, weights, after, carried) if len(forward_edges.edges) else None
        )
        self._entry = _Choice(entries, weights, np.ones(1), carried + by_forward_edge)

    def draw(self, count: int, random: np.random.Generator) -> tuple[Ints, Ints]:
        """The path and the edge of each step."""
        paths = np.arange(count)
        nodes, edges = self._last_step(0 * paths, random)
        steps = [(paths, edges)]
        while len(paths):
            nodes = _walk(self._sideways, paths, nodes, steps, random)
            _, edges = self._entry(nodes, random)
            steps.append((paths, edges))
            paths, nodes, walks = paths[edges < 0], nodes[edges < 0], edges[edges < 0] < 0
            if self._forward_edge is not None:
                nodes, edges = self._forward_edge(nodes, random)
                steps.append((paths, edges))
                walks = edges < 0
            nodes[walks] = _walk(self._across, paths[walks], nodes[walks], steps, random)
        paths, edges = (np.concatenate(each) for each in zip(*steps))
        real = (edges >= 0) & (edges != self._free)
        return paths[real], edges[real]


def _walk(
    choices: list[_Choice],
    paths: Ints,
    nodes: Ints,
    steps: list[tuple[Ints, Ints]],
    random: np.random.Generator,
) -> Ints:
    """Take the choices in turn until one takes no link. A walk that turns back is drawn again."""
    ends, due = nodes.copy(), np.arange(len(nodes))
    while len(due):
        at, going = nodes[due], np.arange(len(due))
        edges = np.full((len(choices), len(due)), -1)
        for choice, taken in zip(choices, edges):
            at[going], taken[going] = choice(at[going], random)
            going = going[taken[going] >= 0]
        turned = ((edges[1:] == edges[:-1]) & (edges[1:] >= 0)).any(axis=0)
        ends[due[~turned]] = at[~turned]
        steps += [(paths[due[~turned]], taken[~turned]) for taken in edges]
        due = due[turned]
    return ends
