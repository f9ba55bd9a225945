"""The sum Z over a decoder's logical paths, which follows its rate and needs no shots."""

from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats
from stim_aod.estimators.job import CannotFail, Job, Unsuitable
from stim_aod.estimators.paths.graph import EdgeModel
from stim_aod.estimators.paths.regions import Region
from stim_aod.estimators.paths.search import logical_regions
from stim_aod.estimators.paths.sums import PathSums
from stim_aod.faults.bits import Index, sizes, sums_at
from stim_aod.faults.sources import LossSource
from stim_aod.heartbeat import doing

# Both are fitted, as docs/methods.md says. The extrapolated rates hardly depend on them.
EDGE_FACTOR = 1.5
HERALDED_FACTOR = 1.0


class PathSum(NamedTuple):
    """What a circuit's error model says of its rate.

    Attributes:
        total: The sum Z.
        floor: The probability of any fault that flips an observable and no detector. Z leaves
            those out.
        observables: How many there are.
    """

    total: float
    floor: float
    observables: int


@doing("summing over paths")
def path_sum_of(job: Job) -> PathSum:
    """Z is Σ over logical paths of Π over their edges of (a·√λ + b·h).

    λ is the mean of an edge's faults, and h that of its flips by losses which a herald tells of.
    With a = b = 2, a path's term is Bhattacharyya's bound on the probability that matching takes
    its wrong half. Most of that bound is counted again on neighbouring paths, so smaller factors
    follow the rate better. A job with two branches has the mean of their sums.

    Raises:
        Unsuitable: If shots are discarded, the decoder offers no graph, or no paths are found.
    """
    if job.postselection.discards:
        raise Unsuitable("its shots are postselected, so that no single path makes one fail")
    total = np.mean([_total(branch) for branch in _branches(job)])
    return PathSum(float(total), floor_of(job), job.decoding.model.observables)


def floor_of(job: Job) -> float:
    """The probability of any fault that flips an observable and no detector."""
    return float(np.mean([_floor(branch) for branch in _branches(job)]))


def _branches(job: Job) -> list[Job]:
    return [job] if job.other_branch is None else [job, job.other_branch]


def _total(job: Job) -> float:
    faults = job.decoding.model
    is_detected = sizes(faults.events) > 0
    model = EdgeModel.of(job.decoding, faults, np.where(is_detected, faults.means, 0))
    heralded = model.edges_of_fault.T @ _heralded_means(job)
    weights = EDGE_FACTOR * np.sqrt(model.means) + HERALDED_FACTOR * heralded
    weights[model.lone_edge] = model.means[model.lone_edge]
    total = PathSums(Region.union(logical_regions(model)), weights).total
    if not total > 0:
        raise CannotFail("no path of faults flips an observable unseen")
    return total


def _floor(job: Job) -> float:
    faults = job.decoding.model
    unseen = faults.only(sizes(faults.events) == 0).merged
    return abs(float(np.expm1(np.log1p(-unseen.probabilities).sum())))


def _heralded_means(job: Job) -> Floats:
    """For each of the decoder's faults, the mean count of its flips by losses that fire a herald.

    A decoder that is told of heralds has only the unheralded flips in its model. So this is the
    mean of all flips by loss, less those. It is 0 without loss, and if heralds are ignored.
    """
    faults = job.decoding.model
    heralds = job.decoding.herald_weights
    is_told_of_heralds = heralds is not None and heralds.probabilities.count_nonzero() > 0
    if not (is_told_of_heralds and isinstance(job.source, LossSource)):
        return np.zeros(len(faults))
    envelope = job.source.envelope
    means = envelope.flips.means - envelope.unheralded.means
    places = Index(faults.keys)(envelope.flips.keys)  # In the decoder's faults, or -1.
    return sums_at(places[places >= 0], means[places >= 0], len(faults))
