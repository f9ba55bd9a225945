"""Splitting an error model into two matching problems, one for each detector basis."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults import bits
from stim_aod.faults.bits import Index, Rows
from stim_aod.faults.decomposition import Decomposer
from stim_aod.faults.model import ErrorModel, joined, odd_probabilities, with_parts
from stim_aod.faults.sectors import SectorSplit, bases_of, has_bases


@dataclass(frozen=True, eq=False)
class Stages:
    is_first: Mask  # For each column of the model.
    first_edges: ErrorModel  # Each stands for the faults that flip the same first detectors.
    side_effects: Rows  # What those usually flip besides: second detectors and observables.
    leftovers: ErrorModel  # How each such fault differs from the side effect, in second edges,
    leftover_edges: Ints  # and which first edge it belongs to.
    second_faults: ErrorModel  # Those that the first stage cannot see.
    is_at_fold: Mask  # The detectors of faults that are several edges of one stage.

    @property
    def leaks(self) -> Mask:
        """The first edges that usually flip detectors of the second stage."""
        return bits.sizes(self.side_effects[:, : self.first_edges.detectors]) > 0

    @property
    def is_reweighting(self) -> Mask:
        """The first edges that do more to the second stage than a Y error does in a memory."""
        is_reweighting = self.leaks
        is_reweighting[self.leftover_edges[np.diff(self.leftovers.part_starts) > 1]] = True
        return is_reweighting


def split_into_stages(model: ErrorModel) -> Stages | None:
    """The split with Z detectors first, or else X. None if neither leaves two graphs.

    Where the bases are inferred, the split that leaks least into its second stage is taken.
    """
    bases = np.append(bases_of(model), np.full(model.observables, -1))
    splits = (
        stages
        for is_first in (bases == 1, bases == 0)
        if (halved := _with_pairs_halved(model.merged, is_first)) is not None
        and (stages := _split(model.merged, halved, is_first)) is not None
    )
    return next(splits, None) if has_bases(model) else min(splits, key=_leak, default=None)


def as_staged(faults: ErrorModel, stages: Stages) -> ErrorModel:
    """Each fault as first edges, and the second edges that are left once those are undone."""
    detectors, edges = faults.detectors, stages.first_edges
    firsts, _ = Decomposer(edges)(bits.within(faults.symptoms, stages.is_first), 2)
    which = Index(edges.keys)(firsts.part_keys)
    fault_of, which = bits.owners(firsts.part_starts)[which >= 0], which[which >= 0]
    undone = bits.rows_at(fault_of, which, (len(faults), len(edges))) @ stages.side_effects
    rests = bits.odd(bits.within(faults.symptoms, ~stages.is_first) + undone)
    seconds, _ = Decomposer(joined([stages.second_faults, stages.leftovers]).edges)(rests, 4)
    labelled = scipy.sparse.hstack([edges.events, stages.side_effects[:, detectors:]], "csr")
    fault_of = np.append(fault_of, bits.owners(seconds.part_starts))
    return with_parts(faults, [labelled[which], seconds.parts], fault_of)


def _leak(stages: Stages) -> float:
    seen = bits.sizes(stages.side_effects[:, : stages.first_edges.detectors])
    leftovers = stages.leftovers.probabilities @ np.diff(stages.leftovers.part_starts)
    return float(stages.first_edges.probabilities @ seen + leftovers)


def _with_pairs_halved(whole: ErrorModel, is_first: Mask) -> ErrorModel | None:
    """A fault on both atoms of a mirror pair counts as one on each, where each is an edge."""
    firsts = bits.within(whole.symptoms, is_first)
    counts = bits.sizes(firsts)
    if counts.max(initial=0) > 4:
        return None
    doubles, singles = np.flatnonzero(counts > 2), np.flatnonzero(counts <= 2)
    if not len(doubles):
        return whole
    by_probability = singles[np.argsort(-whole.probabilities[singles], kind="stable")]
    faults_at = firsts[by_probability].T.tocsr()
    place, entry = bits.spans(faults_at.indptr, firsts.indices[firsts.indptr[doubles]])
    halves = by_probability[faults_at.indices[entry]]
    others = Index(whole.keys[singles])(whole.keys[doubles[place]] ^ whole.keys[halves])
    solved, first = np.unique(place[others >= 0], return_index=True)
    if len(solved) < len(doubles):
        return None
    chosen = np.flatnonzero(others >= 0)[first]
    faults = np.concatenate([singles, halves[chosen], singles[others[chosen]]])
    probabilities = whole.probabilities[np.concatenate([singles, doubles, doubles])]
    return whole.merged_as(probabilities, whole.symptoms[faults])


def _split(whole: ErrorModel, halved: ErrorModel, is_first: Mask) -> Stages | None:
    detectors = whole.detectors
    is_seen = bits.sizes(bits.within(halved.symptoms, is_first)) > 0
    second = halved.only(~is_seen & (bits.sizes(halved.events) > 0))
    decompose = Decomposer(second.only(bits.sizes(second.events) <= 2))
    second_faults, is_decomposed = decompose(second.symptoms, 2)
    if not is_decomposed.all():
        return None
    faults = halved.only(is_seen)
    sectors = SectorSplit(faults.symptoms, is_first, detectors)
    rests, examples, edge_of = sectors.rests, sectors.examples, sectors.kind_of
    usual = _side_effects(rests, faults.probabilities, edge_of, decompose, detectors)
    if usual is None:
        return None
    leftovers, _ = decompose(sectors.leftovers(usual), 4)
    probabilities = odd_probabilities(edge_of, faults.probabilities, len(examples))
    in_first = bits.sizes(bits.within(whole.events, is_first))
    is_double = np.maximum(in_first, bits.sizes(whole.events) - in_first) > 2
    return Stages(
        is_first=is_first,
        first_edges=ErrorModel.of_whole(detectors, probabilities, sectors.firsts[examples]),
        side_effects=rests[usual],
        leftovers=replace(leftovers, probabilities=faults.probabilities),
        leftover_edges=edge_of,
        second_faults=replace(second_faults, probabilities=second.probabilities),
        is_at_fold=np.bincount(whole.events[is_double].indices, minlength=detectors) > 0,
    )


def _side_effects(
    rests: Rows, probabilities: Floats, edge_of: Ints, decompose: Decomposer, detectors: int
) -> Ints | None:
    """For each first edge, its simplest fault that leaves the fewest edges to match, on average."""
    members = np.argsort(edge_of, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(edge_of))])
    shares = probabilities / np.bincount(edge_of, probabilities)[edge_of]
    plainness = bits.sizes(rests[:, :detectors]) / 4

    def costs(options: Ints) -> Floats:
        place, entry = bits.spans(starts, edge_of[options])
        faults = members[entry]
        found, is_decomposed = decompose(bits.odd(rests[faults] + rests[options[place]]), 4)
        burdens = np.where(is_decomposed, shares[faults] * np.diff(found.part_starts), np.inf)
        return np.bincount(place, burdens, len(options)) + plainness[options]

    # Every other fault leaves an edge at least, which rules most options out without a search.
    at_least, cost = plainness + 1 - shares, np.full(len(probabilities), np.inf)
    likeliest = bits.best_of_each(edge_of, -at_least)
    cost[likeliest] = costs(likeliest)
    alternatives = np.setdiff1d(np.flatnonzero(at_least < cost[likeliest][edge_of]), likeliest)
    cost[alternatives] = costs(alternatives)
    best = bits.best_of_each(edge_of, -cost)
    return best if np.isfinite(cost[best]).all() else None
