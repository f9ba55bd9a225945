"""Planting with atom loss. Losses are Poisson events like flips, and count on edges as they do.

A herald lightens an edge to the odds s² = q/(1 − q). As in Chernoff's bound, a loss then pulls a
path onto that edge by s if it leaves the edge alone, and by 1/s if it flips it.
"""

import numpy as np
import scipy.sparse

from stim_aod.analysis.estimators.rare.projection import Projection, projected
from stim_aod.analysis.estimators.scored import ScoredJob
from stim_aod.arrays import Floats
from stim_aod.decoding.loss import HERALDED_SHARE
from stim_aod.decoding.matching.heralded import BOOST
from stim_aod.decoding.matching.reweighted import LEAST_REWEIGHTED
from stim_aod.faults.bits import Rows, rows_at
from stim_aod.faults.loss.effects import LossGroups
from stim_aod.faults.model import ErrorModel

_LEAST_PULL = 0.02


def projected_with_loss(
    job: ScoredJob, paulis: Rows, groups: LossGroups
) -> tuple[Projection, Rows]:
    """The view of faults with these Pauli symptoms, and each loss group's weight on each edge."""
    assert job.decoding.herald_weights is not None
    told, group_means = job.decoding.herald_weights, np.ravel(groups.members.sum(axis=1))
    is_told = np.append(told.probabilities.sum(axis=1).A1 > 0, False)[groups.heralds]
    flip_means = groups.exposures.T @ (group_means * np.where(is_told, HERALDED_SHARE, 1)) / 2
    symptoms = scipy.sparse.vstack([paulis, groups.symptoms, told.symptoms], "csr")
    means = np.concatenate([job.means, flip_means, np.zeros(told.symptoms.shape[0])])
    view = projected(
        job.decoding, ErrorModel.of_whole(job.decoding.model.detectors, means, symptoms), means
    )
    faults, kinds = len(job.means), len(job.means) + len(flip_means)
    flips = (groups.exposures @ view.on_edges[faults:kinds] / 2).minimum(0.5).tocsr()
    by_herald = (told.probabilities @ view.on_edges[kinds:] * BOOST).tocsr()
    heralded = np.flatnonzero(is_told)
    shape = len(is_told), by_herald.shape[0]
    believed = (rows_at(heralded, groups.heralds[heralded], shape) @ by_herald).minimum(0.5)
    return (view.of_faults(np.arange(faults)), _pulls(flips, believed, view.edge_means))


def _pulls(flips: Rows, believed: Rows, edge_means: Floats) -> Rows:
    places = (flips + believed).tocoo()
    if not places.nnz:
        return flips
    flip, q = (np.ravel(each[places.row, places.col]) for each in (flips, believed))
    means = np.maximum(edge_means[places.col], 1e-300)
    is_lightened = q > np.maximum(LEAST_REWEIGHTED, means)
    root = np.where(is_lightened, np.sqrt(q / (1 - q)), np.sqrt(means))
    pulls = is_lightened * (1 - flip) * root + flip / root
    kept = pulls > _LEAST_PULL
    return scipy.sparse.csr_matrix((pulls[kept], (places.row[kept], places.col[kept])), flips.shape)
