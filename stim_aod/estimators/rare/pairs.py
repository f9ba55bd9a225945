"""Pairs: two edges of a path, near or far, that one fault flips. A fold's gates make them.

Such a fault does the work of two. The sums over paths cannot see that, so the pairs of a path are
found after it has been drawn.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.estimators.rare.regions import Region
from stim_aod.faults.bits import Rows, matches, spans, sums_at
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.sampling import Occurrences, RowChoice


class Pairs(NamedTuple):
    """A row for each pair that gets a fault."""

    steps: Ints  # Places in the list of the paths' edges.
    entries: Ints  # Places in the events' counts.
    surplus: Floats  # For each shot: the odds of its pairs, over the probability of taking them.


def has_pairs(on_edges: Rows, edges: ErrorModel, region: Region) -> bool:
    """Whether some fault flips two edges of one component, of which one is a layer further on.

    A trial of random paths would not do: pairs can be on one path in 10,000, and decide the rate.
    """
    progress = np.full(len(edges) + 1, np.nan)  # Each edge's middle, in layers.
    progress[region.arcs[:, 2]] = region.layers[region.arcs[:, :2]].mean(axis=1)
    for (nodes, ends), offset in (region.entries.T, -0.5), (region.exits.T, 0.5):
        progress[ends] = region.layers[nodes] + offset
    graph, flips = Graph.of(edges), on_edges[:, : len(edges)].tocoo()
    components = graph.components[graph.first[flips.col]]
    keys = flips.row.astype(np.int64) * len(graph.components) + components
    one, other = (progress[flips.col[each]] for each in matches(keys, keys))
    return bool((one - other >= 1).any())


def drawn_pairs(
    paths: Occurrences, table: Rows, terms: Floats, means: Floats, skip: set[int], random: Generator
) -> Pairs:
    """`table` has a column for each edge, with its events' places in `terms`.

    An event's odds on a pair are its mean times its terms on the two edges. The keys to `skip` are
    those of doubles, which were drawn with the path.
    """
    sought = np.flatnonzero(paths.faults < table.shape[1])
    sought = sought[np.argsort(paths.shot_of[sought], kind="stable")]
    step, place = spans(table.indptr, paths.faults[sought])
    keys = paths.shot_of[sought][step] * len(means) + table.indices[place]
    both = np.column_stack(matches(keys, keys))
    both = both[both[:, 0] < both[:, 1]]
    keys = np.sort(paths.faults[sought[step[both]]], axis=1) @ [table.shape[1], 1]
    both = both[np.array([key not in skip for key in keys.tolist()], dtype=bool)]
    keys = step[both] @ [len(sought), 1]
    order = np.argsort(keys, kind="stable")
    both = both[order]
    _, first, pair = np.unique(keys[order], return_index=True, return_inverse=True)
    entries, steps = table.data[place[both]], sought[step[both[first]]]
    odds = means[table.indices[place[both[:, 0]]]] * terms[entries].prod(axis=1)
    is_taken, surplus = _taken(paths, steps, sums_at(pair, odds), random)
    picks = RowChoice(np.append(first, len(pair)), odds)(np.flatnonzero(is_taken), random)
    return Pairs(steps[is_taken], entries[picks], surplus)


def _taken(paths: Occurrences, steps: Ints, odds: Floats, random: Generator) -> tuple[Mask, Floats]:
    """A path's pairs are tried in turn, each against the later ones that it would block."""
    shot_of, surplus = paths.shot_of[steps[:, 0]], np.ones(paths.shots)
    turn_of = np.arange(len(odds)) - np.searchsorted(shot_of, shot_of)
    to_come = sums_at(steps.ravel(), odds.repeat(2), len(paths.faults))
    is_free, is_taken = np.ones(len(paths.faults), bool), np.zeros(len(odds), bool)
    for turn in range(turn_of.max(initial=-1) + 1):
        due = np.flatnonzero(turn_of == turn)
        to_come[steps[due]] -= odds[due, None]
        due = due[is_free[steps[due]].all(axis=1)]
        against = 1 + to_come[steps[due]].sum(axis=1).clip(0)
        total = odds[due] + against
        is_taken[due] = random.random(len(due)) * total < odds[due]
        is_free[steps[due[is_taken[due]]]] = False
        surplus[shot_of[due]] *= np.where(is_taken[due], total, total / against)
    return is_taken, surplus
