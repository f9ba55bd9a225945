"""Drawing a region's paths in proportion to their weights."""

from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.estimators.paths.sums import Links, PathSums
from stim_aod.faults.bits import by_group, sums_at

_STAYED = -1  # In place of an edge, for a path that took no link.


class Steps(NamedTuple):
    """Path `path_of[i]` takes edge `edges[i]`."""

    path_of: Ints
    edges: Ints


class PathSampler:
    """Draws each path backwards, from its exit to its entry.

    At each node, it picks how the path came there, in proportion to the sum over all the
    beginnings of paths that come that way. `total` is the sum over whole paths.
    """

    def __init__(self, sums: PathSums) -> None:
        self.total, arriving, leaving = sums.partial_sums()
        entries, sideways, exits, onward = sums.links
        weights = sums.weights
        self._no_edge = len(weights) - 1
        never = np.zeros_like(leaving)

        self._last_step = _StepBack(exits, weights, leaving, staying=np.zeros(1))

        first_aside = _StepBack(sideways, weights, arriving, staying=arriving)
        second_aside = _StepBack(sideways, weights, first_aside.sums, staying=arriving)
        self._within_a_layer = [second_aside, first_aside]

        backward = Links(onward.targets, onward.sources, onward.edges)
        forth = _StepBack(onward, weights, leaving, staying=never)
        back = _StepBack(backward, weights, forth.sums, staying=leaving)
        forth_again = _StepBack(onward, weights, back.sums, staying=never)
        self._between_layers = [forth_again, back, forth]

        entered = sums_at(entries.targets, weights[entries.edges], len(leaving))
        from_last_layer = np.where(forth.sums > 0, np.maximum(arriving - entered, 0), 0)
        self._entry = _StepBack(entries, weights, np.ones(1), staying=from_last_layer)

    def draw(self, count: int, random: np.random.Generator) -> Steps:
        paths = np.arange(count)  # Those that have not yet reached their entry.
        nodes, edges = self._last_step(np.zeros_like(paths), random)
        steps = [Steps(paths, edges)]
        while len(paths):
            nodes = _walk_back(self._within_a_layer, paths, nodes, steps, random)
            _, edges = self._entry(nodes, random)
            steps.append(Steps(paths, edges))
            paths = paths[edges == _STAYED]
            nodes = _walk_back(self._between_layers, paths, nodes[edges == _STAYED], steps, random)
        path_of = np.concatenate([step.path_of for step in steps])
        edges = np.concatenate([step.edges for step in steps])
        is_edge = (edges != _STAYED) & (edges != self._no_edge)
        return Steps(path_of[is_edge], edges[is_edge])


class _StepBack:
    """At each node, picks one of the links that lead to it, or stays there.

    A link's odds are its weight times the sum `at_sources`, and those of staying are given.
    `sums` has each node's total odds.
    """

    def __init__(self, links: Links, weights: Floats, at_sources: Floats, staying: Floats) -> None:
        nodes = np.arange(len(staying))
        node_of = np.append(links.targets, nodes)
        odds = np.append(weights[links.edges] * at_sources[links.sources], staying)
        self.sums = sums_at(node_of, odds)

        # Node by node, the options' probabilities are laid end to end.
        options = np.flatnonzero(odds)
        starts, by_node = by_group(node_of[options], len(nodes))
        options = options[by_node]
        self._cumulative = np.cumsum(odds[options] / self.sums[node_of[options]])
        self._starts = starts[:-1]
        self._ends = starts[1:]
        self._sources = np.append(links.sources, nodes)[options]
        self._edges = np.append(links.edges % len(weights), np.full_like(nodes, _STAYED))[options]

    def __call__(self, nodes: Ints, random: np.random.Generator) -> tuple[Ints, Ints]:
        """The node that each came from, and by which edge."""
        lasts = self._ends[nodes] - 1
        marks = self._cumulative[lasts] - random.random(len(nodes))
        picks = np.clip(np.searchsorted(self._cumulative, marks), self._starts[nodes], lasts)
        return self._sources[picks], self._edges[picks]


def _walk_back(
    choices: list[_StepBack],
    paths: Ints,
    nodes: Ints,
    steps: list[Steps],
    random: np.random.Generator,
) -> Ints:
    """Takes the choices in turn until one stays, adds to `steps`, and returns the nodes reached.

    A walk that turns straight back is no part of a path, and is drawn again.
    """
    reached = nodes.copy()
    pending = np.arange(len(nodes))
    while len(pending):
        at = nodes[pending]
        edges = np.full((len(choices), len(pending)), _STAYED)
        moving = np.arange(len(pending))
        for choice, taken in zip(choices, edges):
            at[moving], taken[moving] = choice(at[moving], random)
            moving = moving[taken[moving] != _STAYED]
        has_turned = ((edges[1:] == edges[:-1]) & (edges[1:] != _STAYED)).any(axis=0)
        done = pending[~has_turned]
        reached[done] = at[~has_turned]
        steps += [Steps(paths[done], taken[~has_turned]) for taken in edges]
        pending = pending[has_turned]
    return reached
