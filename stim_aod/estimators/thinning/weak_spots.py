"""Making sure that thinning meets a circuit's likeliest logical error.

At raised noise, the countless long paths through a large code outweigh a lone short one, as of an
injected state or a small code beside it. Yet that *weak spot* can decide the true rate.
"""

from dataclasses import replace

import numpy as np

from stim_aod.arrays import Floats, Ints
from stim_aod.estimators.paths.likeliest import cheapest_logical
from stim_aod.estimators.scored import ScoredJob
from stim_aod.faults.bits import best_of_each, distinct, hashes, sizes, sums_at
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel

# Both are values of Bhattacharyya's bound, Π 2√λ, which overrates a path's failures some ten times.
_TELLING_SHARE = 0.03  # Of the rate. A path with a lower bound is no weak spot.
_RAISED_BOUND = 0.08  # With it, a weak spot causes a fair part of the failures at raised noise.

_MOST_SEARCHES = 8


def with_weak_spot_raised(job: ScoredJob, raised_means: Floats, rate: float) -> Floats | None:
    """The raised means with those of a weak spot raised further, or None if there is no need.

    Args:
        job: The job, whose likeliest logical error is sought among faults of one or two detectors.
        raised_means: The means of its faults at the raised noise.
        rate: A rough estimate of its true rate, which may have missed the weak spot.
    """
    symptoms = job.source.symptoms(job.faults)
    first_faults, kind_of = distinct(hashes(symptoms))
    means = sums_at(kind_of, job.means)
    kinds = ErrorModel.of_whole(job.decoding.model.detectors, means, symptoms[first_faults])
    path = _likeliest_logical(kinds)
    if not len(path) or np.prod(2 * np.sqrt(means[path])) < _TELLING_SHARE * rate:
        return None

    wanted_mean = _RAISED_BOUND ** (2 / len(path)) / 4
    boosts = np.ones(len(kinds))
    boosts[path] = np.maximum(1, wanted_mean / sums_at(kind_of, raised_means)[path])
    return raised_means * boosts[kind_of] if boosts.max() > 1 else None


def _likeliest_logical(kinds: ErrorModel) -> Ints:
    """The faults of the likeliest path or loop found that flips an observable unseen."""
    detectors = sizes(kinds.events)
    edges = np.flatnonzero((detectors >= 1) & (detectors <= 2) & (kinds.probabilities > 0))
    edges = edges[best_of_each(hashes(kinds.events[edges]), kinds.probabilities[edges])]
    if not len(edges):
        return edges
    graph = Graph.of(kinds.only(edges))
    costs = -np.log(np.minimum(2 * np.sqrt(kinds.probabilities[edges]), 0.99))

    if kinds.observables <= _MOST_SEARCHES:
        labellings = list(kinds.flips[edges].T.toarray().astype(np.int64))
    else:  # Each bit of the labels' hash is a random product, which any error flips half the time.
        labellings = [graph.labels >> bit & 1 for bit in range(_MOST_SEARCHES)]
    paths = [cheapest_logical(replace(graph, labels=labels), costs) for labels in labellings]
    found = [path for path in paths if len(path)]
    return edges[min(found, key=lambda path: costs[path].sum())] if found else edges[:0]
