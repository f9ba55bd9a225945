"""Planting with atom loss. Losses are Poisson events like flips, and count on edges as they do.

A herald lightens an edge to the odds s² = q/(1 − q). As in Chernoff's bound, a loss then pulls a
path onto that edge by s if it leaves the edge alone, and by 1/s if it flips it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse

from stim_aod.analysis.estimators.rare.projection import Projection, projected
from stim_aod.analysis.estimators.rare.regions import Region
from stim_aod.analysis.estimators.scored import ScoredJob
from stim_aod.arrays import Floats, Ints
from stim_aod.decoding.flags import LEAST_FLAGGED
from stim_aod.decoding.heralded import BOOST
from stim_aod.faults.bits import Rows, distinct, sums_at
from stim_aod.faults.loss.effects import LossGroups, effects_of
from stim_aod.faults.model import ErrorModel

_LEAST_PULL = 0.02
_FAINT = 1e-4  # As in the decoder: what an edge that only losses flip has when no herald fires.


class Events(NamedTuple):
    """The first events are the faults. Each later one is some loss of the group given for it."""

    means: Floats
    edge_counts: Rows
    group_of: Ints
    members: Rows | None = None

    @property
    def first_loss(self) -> int:
        return len(self.means) - len(self.group_of)


def projected_with_loss(job: ScoredJob) -> tuple[Projection, LossGroups, Rows]:
    """The view of the job's faults, its losses' groups, and each group's pull on each edge."""
    assert job.loss is not None and job.decoding.herald_weights is not None
    paulis, groups = effects_of(job.loss.program.as_independent, job.faults.symptoms, job.means)
    told, group_means = job.decoding.herald_weights, np.ravel(groups.members.sum(axis=1))
    is_told = np.append(told.probabilities.sum(axis=1).A1 > 0, False)[groups.heralds]
    flip_means = groups.exposures.T @ (group_means * np.where(is_told, _FAINT, 1)) / 2
    symptoms = scipy.sparse.vstack([paulis, groups.symptoms, told.symptoms], "csr")
    means = np.concatenate([job.means, flip_means, np.zeros(told.symptoms.shape[0])])
    view = projected(
        job.decoding, ErrorModel.of_whole(job.decoding.model.detectors, means, symptoms), means
    )
    faults, kinds = len(job.means), len(job.means) + len(flip_means)
    flips = (groups.exposures @ view.on_edges[faults:kinds] / 2).minimum(0.5).tocsr()
    believed = (told.probabilities @ view.on_edges[kinds:] * BOOST).tocsr()[
        np.maximum(groups.heralds, 0)
    ]
    believed = believed.multiply(is_told[:, None]).tocsr().minimum(0.5)
    return (
        replace(view, edge_counts=view.edge_counts[:faults]),
        groups,
        _pulls(flips, believed, view.edge_means),
    )


def _pulls(flips: Rows, believed: Rows, edge_means: Floats) -> Rows:
    places = (flips + believed).tocoo()
    flip, q = (np.ravel(each[places.row, places.col]) for each in (flips, believed))
    means = np.maximum(edge_means[places.col], 1e-300)
    is_lightened = q > np.maximum(LEAST_FLAGGED, means)
    root = np.where(is_lightened, np.sqrt(q / (1 - q)), np.sqrt(means))
    pulls = is_lightened * (1 - flip) * root + flip / root
    kept = pulls > _LEAST_PULL
    return scipy.sparse.csr_matrix((pulls[kept], (places.row[kept], places.col[kept])), flips.shape)


def with_losses(
    view: Projection, means: Floats, groups: LossGroups, pulls: Rows, region: Region
) -> Events:
    """The faults as events, with each group of losses shared out among the gaps between layers.

    A path is planted with an event for each edge, so one event should not pull it in two gaps.
    """
    gap_of = np.full(pulls.shape[1], -1)
    gap_of[region.arcs[:, 2]] = (
        2 + region.layers[region.arcs[:, 0]] + region.layers[region.arcs[:, 1]]
    )
    gap_of[region.entries[region.entries[:, 1] >= 0, 1]], gap_of[region.exits[:, 1]] = 0, 1
    entries = pulls.tocoo()
    kept = gap_of[entries.col] >= 0
    group, edge, pull = entries.row[kept].astype(np.int64), entries.col[kept], entries.data[kept]
    first, event = distinct(group * (gap_of.max() + 1) + gap_of[edge])
    sizes_ = np.sqrt(sums_at(event, pull**2))
    shares = sizes_ / sums_at(group[first], sizes_)[group[first]]
    idle = np.setdiff1d(np.arange(pulls.shape[0]), group)
    group_of, shares = np.append(group[first], idle), np.append(shares, np.ones(len(idle)))
    counts = pull / shares[event] * np.sqrt(view.edge_means[edge])
    edge_counts = scipy.sparse.csr_matrix((counts, (event, edge)), (len(group_of), pulls.shape[1]))
    fault_means = means.copy()
    fault_means[groups.members.indices] = 0
    return Events(
        np.append(fault_means, np.ravel(groups.members.sum(axis=1))[group_of] * shares),
        scipy.sparse.vstack([view.edge_counts, edge_counts], "csr"),
        group_of,
        groups.members,
    )
