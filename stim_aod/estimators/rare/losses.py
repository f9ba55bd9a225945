"""Importance sampling with atom loss. A loss is a Poisson event, like a flip.

A detected loss makes nearby errors likelier, so the decoder gives an edge the odds s² = q/(1 − q).
As in Chernoff's bound, the loss then has the proposal weight s on that edge if it leaves the edge
alone, and 1/s if it flips it.
"""

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats
from stim_aod.decoding.loss import HERALDED_SHARE
from stim_aod.decoding.matching.correlations import LEAST_REWEIGHTED
from stim_aod.decoding.matching.passes import BOOST
from stim_aod.estimators.rare.projection import Projection, projected
from stim_aod.estimators.scored import ScoredJob
from stim_aod.faults.bits import Rows, rows_at
from stim_aod.faults.loss.envelope import LossGroups
from stim_aod.faults.model import ErrorModel

_LEAST_PROPOSAL_WEIGHT = 0.02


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
    everything = ErrorModel.of_whole(job.decoding.model.detectors, means, symptoms)
    view = projected(job.decoding, everything, means)
    faults, kinds = len(job.means), len(job.means) + len(flip_means)
    flips = (groups.exposures @ view.on_edges[faults:kinds] / 2).minimum(0.5).tocsr()
    by_herald = (told.probabilities @ view.on_edges[kinds:] * BOOST).tocsr()
    heralded = np.flatnonzero(is_told)
    shape = len(is_told), by_herald.shape[0]
    believed = (rows_at(heralded, groups.heralds[heralded], shape) @ by_herald).minimum(0.5)
    return (view.of_faults(np.arange(faults)), _proposal_weights(flips, believed, view.edge_means))


def _proposal_weights(flips: Rows, believed: Rows, edge_means: Floats) -> Rows:
    places = (flips + believed).tocoo()
    if not places.nnz:
        return flips
    flip, q = (np.ravel(each[places.row, places.col]) for each in (flips, believed))
    means = np.maximum(edge_means[places.col], 1e-300)
    is_lightened = q > np.maximum(LEAST_REWEIGHTED, means)
    root = np.where(is_lightened, np.sqrt(q / (1 - q)), np.sqrt(means))
    proposal_weights = is_lightened * (1 - flip) * root + flip / root
    kept = proposal_weights > _LEAST_PROPOSAL_WEIGHT
    cells = places.row[kept], places.col[kept]
    return scipy.sparse.csr_matrix((proposal_weights[kept], cells), flips.shape)
