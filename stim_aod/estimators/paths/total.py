"""The sum over a decoder's logical paths, which follows its rate and needs no shots."""

import numpy as np

from stim_aod.decoding.table import Decoding
from stim_aod.estimators.paths.graph import EdgeModel
from stim_aod.estimators.paths.regions import Region
from stim_aod.estimators.paths.search import logical_regions
from stim_aod.estimators.paths.sums import PathSums


def sum_over_paths(decoding: Decoding, edge_factor: float) -> float:
    """Σ over logical paths of Π `edge_factor`·√λ, where λ is the mean of an edge's faults.

    With the factor 2, a path's term is Bhattacharyya's bound on the probability that matching
    takes its wrong half. A fault that fails alone adds its own mean. The faults are those of the
    decoder's model, which for `aod-loss` has next to nothing of the losses that heralds tell of.

    Raises:
        Unsuitable: If the decoder offers no graph, or its paths cannot be found.
    """
    model = EdgeModel.of(decoding, decoding.model, decoding.model.means)
    weights = edge_factor * np.sqrt(model.means)
    weights[model.lone_edge] = model.means[model.lone_edge]
    return PathSums(Region.union(logical_regions(model)), weights).total
