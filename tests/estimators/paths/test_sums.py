"""Sums over paths, and draws from them, against a list of every path."""

import itertools

import numpy as np
import pytest

from stim_aod.estimators.paths.draws import PathSampler
from stim_aod.estimators.paths.regions import Region
from stim_aod.estimators.paths.sums import ChangedWeights, PathSums


def random_region(random):
    layers = np.repeat([0, 1, 2], 3)
    pairs = [
        (a, b)
        for a, b in itertools.combinations(range(9), 2)
        if layers[b] - layers[a] < 2 and random.random() < 0.7
    ]
    count = len(pairs)
    arcs = np.column_stack([pairs, range(count)])
    entries = np.array([[0, count], [1, count + 1], [4, count + 2]])
    return Region(layers, arcs, entries, np.array([[8, count + 3], [3, count + 4]])), count + 5


def every_path(region):
    """By the words of the rule, and by brute force."""

    def steps(node, rise, last):
        for a, b, edge in region.arcs.tolist():
            for here, there in (a, b), (b, a):
                if (
                    here == node
                    and edge != last
                    and region.layers[there] - region.layers[node] == rise
                ):
                    yield there, edge

    def walks(node, rises, edges=()):
        if not rises:
            yield node, edges
        for there, edge in steps(node, rises[0], edges and edges[-1]) if rises else ():
            yield from walks(there, rises[1:], (*edges, edge))

    def onward(node, edges):
        for here, side in (w for rises in ([], [0], [0, 0]) for w in walks(node, rises)):
            yield from ((*edges, *side, e) for at, e in region.exits.tolist() if at == here)
            for there, gap in (w for rises in ([1], [1, -1, 1]) for w in walks(here, rises)):
                yield from onward(there, (*edges, *side, *gap))

    return [path for node, edge in region.entries.tolist() for path in onward(node, (edge,))]


@pytest.mark.parametrize("seed", range(4))
def test_sums_and_draws_agree_with_a_list_of_every_path(seed):
    random = np.random.default_rng(seed)
    region, count = random_region(random)
    weights, paths = random.uniform(0.1, 0.6, count), every_path(region)
    assert all(len(set(path)) == len(path) for path in paths)
    uses = np.array([np.bincount(path, minlength=count) for path in paths])
    changed = np.where(random.random((5, count)) < 0.3, random.uniform(1, 1e3, (5, count)), weights)
    shot_of, edges = np.nonzero(changed != weights)
    sums = PathSums(region, weights)
    expected = np.exp(np.log(changed) @ uses.T).sum(axis=1)
    changes = ChangedWeights(shot_of, edges, changed[shot_of, edges])
    assert sums.totals(5, changes) == pytest.approx(expected)

    products, sampler = np.exp(uses @ np.log(weights)), PathSampler(sums)
    path_of, edges = sampler.draw(100_000, random)
    assert sampler.total == pytest.approx(products.sum())
    assert len(set(path_of * count + edges)) == len(edges)
    shares = np.bincount(edges, minlength=count) / 100_000
    assert shares == pytest.approx(products @ uses / products.sum(), abs=0.007)
