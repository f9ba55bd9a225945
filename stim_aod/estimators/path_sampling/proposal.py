"""The proposal: which faults a shot is given, and how much likelier that makes it.

Let edge e have faults of the total mean λ, and a *bare weight* b. In a shot with n faults on it,
its weight is b·(1 + c·n/λ), for a constant c. Let Z(n) be the sum over logical paths of the product
of those weights, and Z(λ) the same sum with each n at its mean. A shot is proposed in three steps:

1. Draw a path by its share of Z(λ).
2. Give each of its edges one of its faults with the odds c, and otherwise none.
3. Add ordinary noise.

Adding a fault of mean μ to a Poisson count m multiplies its probability by m/μ. So the proposal
makes a shot Z(n)/Z(λ) times as likely as ordinary noise does. That holds for any b and c, but only
if no fault flips two edges of one path.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.estimators.job import Unsuitable
from stim_aod.estimators.paths.draws import PathSampler
from stim_aod.estimators.paths.regions import Region
from stim_aod.estimators.paths.sums import ChangedWeights, PathSums
from stim_aod.faults.bits import Rows, spans, sums_at
from stim_aod.faults.sampling import Occurrences, RowChoice

PLAIN_SHARE = 0.01  # Of the shots get no path, so that no failure is out of reach.

_USUAL_MEAN = 0.005  # Of an edge.
_LONE_WEIGHT = 30  # Times its mean: about what the sum over paths is to their failures.


class EdgeWeighting(NamedTuple):
    """The constants of the proposal. Any give exact weights, and good ones give even weights.

    An edge of the usual mean λ has the bare weight `scale`·√λ, as in Bhattacharyya's bound. That of
    any other edge goes as the `exponent` of its mean. `fault_odds` is c.
    """

    scale: float
    exponent: float
    fault_odds: float

    def bare_weights(self, edge_means: Floats) -> Floats:
        """The weight of each edge in a shot that has no fault on it. The lone edge is last."""
        weights: Floats = (
            self.scale * _USUAL_MEAN**0.5 * (edge_means / _USUAL_MEAN) ** self.exponent
        )
        weights[-1] = _LONE_WEIGHT * edge_means[-1] / 2
        return weights


# These were fitted to the second moment of the weights, which changes little near them.
FOR_SHORT_PATHS = EdgeWeighting(scale=1, exponent=0.55, fault_odds=1)
FOR_LONG_PATHS = EdgeWeighting(scale=0.72, exponent=0.56, fault_odds=0.9)


class ProposedShots(NamedTuple):
    """What some shots were given, before their ordinary noise.

    Attributes:
        faults: The faults on each shot's path.
        paths: Each shot's path, with edges in place of faults.
        region_of: The region of each shot's path. A shot with no path has the number of regions.
        log_products: The logarithm of each path's term in Z(n), with only those faults. A shot
            with a large one weighs little.
    """

    faults: Occurrences
    paths: Occurrences
    region_of: Ints
    log_products: Floats

    def only(self, kept: Mask) -> "ProposedShots":
        return ProposedShots(
            self.faults.only(kept),
            self.paths.only(kept),
            self.region_of[kept],
            self.log_products[kept],
        )


class Proposal:
    """Draws paths from some regions, with faults on them, and weighs the shots that result.

    Args:
        edges_of_fault: A row for each fault, with a one for each edge that it flips.
        fault_means: The faults' Poisson means.
        regions: Where the paths run.
        weighting: The constants.
    """

    def __init__(
        self,
        edges_of_fault: Rows,
        fault_means: Floats,
        regions: Sequence[Region],
        weighting: EdgeWeighting,
    ) -> None:
        self._edges_of_fault = edges_of_fault
        self._regions = regions
        self._fault_odds = weighting.fault_odds
        self._edge_means = np.maximum(edges_of_fault.T @ fault_means, 1e-300)
        self._bare_weights = weighting.bare_weights(self._edge_means)

        # For weighing a shot: Z(n) in each region.
        self.sums = [PathSums(region, self._bare_weights) for region in regions]

        # For drawing a path, and then its faults.
        mean_weights = self._bare_weights * (1 + self._fault_odds)
        self._path_samplers = [PathSampler(sums.with_weights(mean_weights)) for sums in self.sums]
        by_edge = edges_of_fault.tocsc()
        self._faults_by_edge = by_edge.indices
        self._pick_fault = RowChoice(by_edge.indptr, fault_means[by_edge.indices])

        self._mean_total = sum(sampler.total for sampler in self._path_samplers)  # Z(λ).
        if not 1e-130 < self._mean_total < np.inf:
            raise Unsuitable("its failures are too rare to weigh")

    def draw(self, shots: int, random: np.random.Generator) -> ProposedShots:
        """Gives each shot a logical path, and faults on some of that path's edges.

        A shot's region is drawn in proportion to the sum over its paths. The last shots get no
        region and no path. Each edge of a path then takes one of its faults at the fault odds.
        """
        totals = np.array([sampler.total for sampler in self._path_samplers])
        shares = (1 - PLAIN_SHARE) * totals / self._mean_total
        counts = random.multinomial(shots, [*shares, PLAIN_SHARE])
        region_of = np.arange(len(counts)).repeat(counts)

        steps = [sampler.draw(n, random) for sampler, n in zip(self._path_samplers, counts)]
        first_shots = counts.cumsum() - counts
        shot_of = np.concatenate([own.path_of + first for own, first in zip(steps, first_shots)])
        edges = np.concatenate([own.edges for own in steps])

        has_fault = random.random(len(edges)) < self._fault_odds / (1 + self._fault_odds)
        faults = self._faults_by_edge[self._pick_fault(edges[has_fault], random)]
        log_weights = np.log(self._weights_with(has_fault.astype(np.int64), edges))
        return ProposedShots(
            faults=Occurrences(shots, shot_of[has_fault], faults),
            paths=Occurrences(shots, shot_of, edges),
            region_of=region_of,
            log_products=sums_at(shot_of, log_weights, shots),
        )

    def likelihood_ratios(
        self, drawn: Occurrences, counts_in: Sequence[Mask], sums: Sequence[PathSums]
    ) -> Floats:
        """How many times likelier the proposal makes each of these shots than ordinary noise.

        Args:
            drawn: All the faults of the shots.
            counts_in: For each region, the shots that would be counted if their path were in it.
            sums: For each region, its `sums`, or else those of `sums_within` for a lower bound.
        """
        edge_count = len(self._edge_means)
        occurrence, entry = spans(self._edges_of_fault.indptr, drawn.faults)
        keys = drawn.shot_of[occurrence] * edge_count + self._edges_of_fault.indices[entry]
        keys, fault_counts = np.unique(keys, return_counts=True)
        shot_of, edges = np.divmod(keys, edge_count)
        weights = self._weights_with(fault_counts, edges)
        places = Occurrences(drawn.shots, shot_of, np.arange(len(edges)))

        ratios = np.full(drawn.shots, PLAIN_SHARE)
        for region_sums, is_counted in zip(sums, counts_in):
            shots, own_shot_of, own = places.only(is_counted)
            changes = ChangedWeights(own_shot_of, edges[own], weights[own])
            totals = region_sums.totals(shots, changes)
            ratios[is_counted] += (1 - PLAIN_SHARE) * totals / self._mean_total
        return ratios

    def sums_within(self, is_kept: Mask) -> list[PathSums]:
        """The sums over only the paths on the kept edges, which are quicker and a little less."""
        return [PathSums(region.within(is_kept), self._bare_weights) for region in self._regions]

    def _weights_with(self, fault_counts: Ints, edges: Ints) -> Floats:
        """The weights of these edges, with so many faults on each."""
        gains = 1 + self._fault_odds * fault_counts / self._edge_means[edges]
        weights: Floats = self._bare_weights[edges] * gains
        return weights
