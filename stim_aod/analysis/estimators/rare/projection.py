"""The graph that paths run in, and what each fault counts for on each of its edges."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from stim_aod.analysis.estimators.rare import splitting
from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.decoding.stages import as_staged
from stim_aod.decoding.table import Decoding
from stim_aod.decoding.two_stage import stages_to_use
from stim_aod.faults.bits import (
    Index,
    Rows,
    among,
    best_of_each,
    hashes,
    owners,
)
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel
from stim_aod.poisson import flip_probability

_LEAST_HINT = 0.05  # The probability of an edge, given another, below which that hint is left out.


@dataclass(frozen=True, eq=False)
class Projection:
    """One edge more than `edges` has, the last, holds the faults that can cause a failure alone."""

    edge_counts: Rows  # What each fault counts for on each edge: 1 for a plain fault there.
    edges: ErrorModel
    edge_means: Floats
    is_at_fold: Mask  # For each detector.
    matters: Mask  # For each column: whether it can change the decoder's verdict.


def projected(decoding: Decoding, faults: ErrorModel, means: Floats) -> Projection:
    stages = stages_to_use(decoding.model) if decoding.name == "aod-matching" else None
    faults, detectors = replace(faults, probabilities=flip_probability(means)), faults.detectors
    is_at_fold, matters = np.zeros(detectors, dtype=bool), np.ones(faults.width, dtype=bool)
    if stages is None:
        split = splitting.as_decomposed(faults, decoding.model)
    else:
        split = as_staged(faults, stages)
        is_at_fold[stages.first_edges.events[stages.leaks].indices] = True
    matched = Graph.of(splitting.seen_edges(split))
    if stages is None and decoding.name != "pymatching-correlated":
        observed = matched.components[matched.first[matched.labels != 0]]
        matters[:detectors] = np.isin(matched.components[:detectors], observed)
    split = splitting.without_shortcuts(splitting.rejoined(split, matched.components))

    edges, edge_counts = _incidence(split, matters)
    component_of = np.append(matched.components[Graph.of(edges).first], -1)
    edge_means = edge_counts.T @ means
    if stages is not None:
        flags = among(hashes(edges.events), hashes(stages.first_edges.events[stages.is_flagged]))
        edge_counts = edge_counts + _counts_from_flags(
            edge_counts, means, np.append(flags, False), component_of
        )
    elif decoding.name == "pymatching-correlated":
        edge_counts = edge_counts + _counts_from_flags(
            edge_counts, means, component_of >= 0, component_of
        )
    return Projection(
        edge_counts=edge_counts,
        edges=edges,
        edge_means=edge_means,
        is_at_fold=is_at_fold,
        matters=matters,
    )


def _incidence(split: ErrorModel, matters: Mask) -> tuple[ErrorModel, Rows]:
    """The edges that matter, and those of each fault. Of parallel ones, the rarer are the last."""
    kinds = splitting.seen_edges(split)
    kinds = kinds.only(matters[Graph.of(kinds).first])
    best = best_of_each(hashes(kinds.events), kinds.probabilities)
    place = np.full(len(kinds), len(best))
    place[best] = np.arange(len(best))
    kind = Index(kinds.keys)(split.part_keys)
    unseen = np.flatnonzero(np.diff(split.part_starts) == 0)
    faults = np.append(owners(split.part_starts)[kind >= 0], unseen)
    edges = np.append(place[kind[kind >= 0]], np.full(len(unseen), len(best)))
    shape = len(split), len(best) + 1
    return kinds.only(best), scipy.sparse.csr_matrix(
        (np.ones(len(edges)), (faults, edges)), shape
    ).sign()


def _counts_from_flags(incidence: Rows, means: Floats, is_flag: Mask, component_of: Ints) -> Rows:
    """Edge counts for a decoder that lowers an edge's odds to q/(1 − q) when it sees a flag.

    A fault that raises the flag alone then misleads it. As in Chernoff's bound, it counts for the
    root of those odds.
    """
    edge_means = np.maximum(incidence.T @ means, 1e-300)
    joint = (incidence.multiply(means[:, None]).T @ incidence).tocoo()
    given_flag = np.minimum(joint.data / edge_means[joint.row], 0.5)
    kept = is_flag[joint.row] & (component_of[joint.row] != component_of[joint.col])
    kept &= given_flag > np.maximum(_LEAST_HINT, edge_means[joint.col])
    hinted = scipy.sparse.csr_matrix(
        (given_flag[kept], (joint.row[kept], joint.col[kept])), joint.shape
    )
    probabilities = (incidence @ hinted).minimum(0.5)
    probabilities = (probabilities - probabilities.multiply(incidence)).tocsr()
    probabilities.data = np.sqrt(
        probabilities.data / (1 - probabilities.data) * edge_means[probabilities.indices]
    )
    return probabilities
