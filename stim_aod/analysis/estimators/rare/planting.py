"""Shots with a planted path, and their exact weights.

A shot is ordinary noise, plus one fault on each edge of a random path with the chance ½. If the
paths have the weights Πw and the sum Z(w), then a shot with n faults on an edge of mean λ is
Z(w·(1 + n/λ)/2) / Z(w) times as likely as under ordinary noise.
"""

from dataclasses import dataclass

import numpy as np
import sinter

from stim_aod.analysis.estimators.job import Sampler, derived_identity
from stim_aod.analysis.estimators.rare.paths import PathSampler, PathSums
from stim_aod.analysis.estimators.rare.projection import projected
from stim_aod.analysis.estimators.rare.regions import (
    Region,
    Unsuitable,
    lone_region,
    merged,
    regions_of,
)
from stim_aod.analysis.estimators.rare.reuse import share_without_reuse
from stim_aod.analysis.estimators.rare.tail import PLAIN_SHARE, histogram
from stim_aod.analysis.estimators.scored import MAX_FAULTS_AT_ONCE, ScoredJob
from stim_aod.analysis.estimators.sums import as_counts
from stim_aod.decoding.bits import Index, Rows, sizes, spans, sums_at, within
from stim_aod.decoding.model import ErrorModel
from stim_aod.decoding.poisson import Occurrences, PoissonSampler, Symptoms, failures
from stim_aod.hardware.channels import Floats
from stim_aod.movement.steps import Ints

# An edge weighs 2√λ at the usual mean, as in Bhattacharyya's bound, and a little less below it.
_USUAL_MEAN, _POWER = 0.005, 0.55
_LONE_WEIGHT = 30  # Times its mean: about what the sum over paths is to their failures.
_RAREST_EDGE = 1e-13  # Below it, the sums over paths would lose their digits.
# A shot weighs at most Z over its planted path's own product. Where that is large, the shot is
# taken with the chance product^(−decay) only, and its weight makes up for that.
_DECAY, _LEAST_KEPT = 0.6, 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class PlantedJob(ScoredJob):
    """`credits` has what each fault counts for on each of the edges that `region` is made of."""

    credits: Rows
    edge_means: Floats
    region: Region

    @staticmethod
    def of(job: ScoredJob) -> "PlantedJob":
        """The job with planted paths. It raises Unsuitable if there are none to plant."""
        view = projected(job.decoding, job.faults, job.means)
        usable = view.edge_means >= _RAREST_EDGE
        if view.edge_means.max() < 100 * _RAREST_EDGE:
            raise Unsuitable("its faults are too rare to weigh, or flip no observable")
        regions = regions_of(view.edges, usable[:-1], view.is_at_fold)
        regions += [lone_region(len(view.edges))] if view.edge_means[-1] else []
        if not regions:
            raise Unsuitable("no path of faults flips an observable unseen")
        symptoms = within(job.faults.symptoms, view.matters)
        kept, is_budget = np.flatnonzero(sizes(symptoms)), not job.are_logarithms
        estimator, moments = "rare-budget" if is_budget else "rare", job.points.shape[1] + is_budget
        return PlantedJob(
            identity=derived_identity(
                job, {**job.metadata, "estimator": estimator, "moments": moments}
            ),
            decoding=job.decoding,
            faults=ErrorModel.of_whole(job.faults.detectors, np.zeros(len(kept)), symptoms[kept]),
            means=job.means[kept],
            points=job.points[kept],
            are_logarithms=job.are_logarithms,
            credits=view.credits[kept],
            edge_means=view.edge_means,
            region=merged(regions),
        )

    def sampler(self) -> Sampler:
        return Planter(self)


class Planter:
    def __init__(self, job: PlantedJob) -> None:
        self._job, self.decoder = job, job.decoding.compiled()
        self._noise, self.effects = PoissonSampler(job.means), Symptoms(job.faults)
        self._faults_on = on = job.credits.T.tocsr()
        self._means, expected = np.maximum(job.edge_means, 1e-300), on @ job.means
        shares = on.data * job.means[on.indices] / np.maximum(expected, 1e-300).repeat(sizes(on))
        self._running = np.append(0, np.cumsum(shares))
        self._bare = _USUAL_MEAN**0.5 * (self._means / _USUAL_MEAN) ** _POWER  # With no fault.
        self._bare[-1] = _LONE_WEIGHT * self._means[-1] / 2
        weights = self._bare * (1 + expected / self._means)
        self._chances = 1 - self._bare / weights
        self._paths = PathSampler(PathSums(job.region, weights))
        self._sums = PathSums(job.region, self._bare)
        if not 1e-130 < self._paths.total < np.inf:
            raise Unsuitable("its failures are too rare to weigh")
        fitting = 1 + int(MAX_FAULTS_AT_ONCE / (20 + self._noise.mean_faults))
        self.most_shots = min(job.shots_in_memory, fitting)

    def batch(self, shots: int, random: np.random.Generator) -> sinter.AnonTaskStats:
        """sinter would plot errors over shots, so to sinter every shot counts as discarded."""
        failed, weights = self.failures(shots, random)
        scores = self._job.scores(failed) * weights[:, None]
        if self._job.are_logarithms:
            weights = scores.max(axis=1)
        else:
            scores = np.column_stack([scores, weights])
        counts = as_counts(scores) + histogram(weights)
        return sinter.AnonTaskStats(shots=shots, discards=shots, custom_counts=counts)

    def failures(self, shots: int, random: np.random.Generator) -> tuple[Occurrences, Floats]:
        """The faults of the shots that fail, and their weights."""
        path_of, edges = self._paths.draw(shots - random.binomial(shots, PLAIN_SHARE), random)
        is_faulty = random.random(len(edges)) < self._chances[edges]
        picks, credit = self._a_fault_on(edges[is_faulty], random), np.zeros(len(edges))
        credit[is_faulty] = self._faults_on.data[picks]
        leads = np.bincount(path_of, np.log(self._factors(edges, credit)), shots)
        chances = np.maximum(np.exp(-_DECAY * np.maximum(leads, 0)), _LEAST_KEPT)
        is_kept = random.random(shots) < chances
        planted = Occurrences(shots, path_of[is_faulty], self._faults_on.indices[picks])
        planted = planted.only(is_kept)
        noise = self._noise.draw(planted.shots, random)
        drawn = Occurrences(planted.shots, *map(np.concatenate, zip(noise[1:], planted[1:])))
        has_failed = failures(self.decoder, *self.effects.outcomes(drawn, random))
        is_kept[is_kept] = has_failed
        drawn, path = drawn.only(has_failed), Occurrences(shots, path_of, edges).only(is_kept)
        return drawn, self._weights(drawn, path) / chances[is_kept]

    def _factors(self, edges: Ints, credit: Floats) -> Floats:
        factors: Floats = self._bare[edges] * (1 + credit / self._means[edges])
        return factors

    def _a_fault_on(self, edges: Ints, random: np.random.Generator) -> Ints:
        begins, ends = self._faults_on.indptr[edges], self._faults_on.indptr[edges + 1]
        places = np.searchsorted(self._running, self._running[begins] + random.random(len(edges)))
        picks: Ints = np.clip(places - 1, begins, ends - 1)
        return picks

    def _weights(self, drawn: Occurrences, path: Occurrences) -> Floats:
        """`path` has each shot's planted edges in place of faults."""
        credits, count = self._job.credits, len(self._means)
        occurrence, entry = spans(credits.indptr, drawn.faults)
        keys, credit = (
            drawn.shot_of[occurrence] * count + credits.indices[entry],
            credits.data[entry],
        )
        touched, place = np.unique(keys, return_inverse=True)
        shot_of, edges = np.divmod(touched, count)
        factors = self._factors(edges, sums_at(place, credit))
        sums = self._sums.totals(drawn.shots, shot_of, edges, factors)
        ratios = PLAIN_SHARE + (1 - PLAIN_SHARE) * sums / self._paths.total

        hits = np.flatnonzero(Index(path.shot_of * count + path.faults)(touched)[place] >= 0)
        hits = hits[np.bincount(occurrence[hits])[occurrence[hits]] > 1]
        at = place[hits]
        terms = self._bare[edges[at]] * credit[hits] / self._means[edges[at]] / factors[at]
        return 1 / (
            ratios * share_without_reuse(drawn.shots, shot_of[at], occurrence[hits], at, terms)
        )
