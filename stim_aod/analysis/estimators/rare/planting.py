"""Shots with a planted path, and their exact weights.

A shot is ordinary noise, plus one fault on each edge of a random path, half of the time. If the
paths have the weights Πw and the sum Z(w), then a shot with n faults on an edge of mean λ is
Z(w·(1 + n/λ)/2) / Z(w) times as likely as under ordinary noise.
"""

from dataclasses import dataclass

import numpy as np
import sinter

from stim_aod.analysis.estimators.job import Sampler, derived_identity
from stim_aod.analysis.estimators.rare.coverage import require_likeliest_paths
from stim_aod.analysis.estimators.rare.parts import Part, parts_of
from stim_aod.analysis.estimators.rare.paths import PathSampler, PathSums
from stim_aod.analysis.estimators.rare.projection import projected
from stim_aod.analysis.estimators.rare.regions import (
    Unsuitable,
    lone_region,
    regions_of,
)
from stim_aod.analysis.estimators.rare.reuse import share_without_reuse
from stim_aod.analysis.estimators.rare.tail import PLAIN_SHARE, histogram
from stim_aod.analysis.estimators.scored import MAX_FAULTS_AT_ONCE, ScoredJob
from stim_aod.analysis.estimators.sums import as_counts
from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults.bits import Bits, Index, Rows, packed, sizes, spans, sums_at, within
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.sampling import Occurrences, PoissonSampler, Symptoms

# An edge weighs 2√λ at the usual mean, as in Bhattacharyya's bound, and a little less below it.
_USUAL_MEAN, _POWER = 0.005, 0.55
_LONE_WEIGHT = 30  # Times its mean: about what the sum over paths is to their failures.
_RAREST_EDGE = 1e-13  # Below it, the sums over paths would lose their digits.
# A shot weighs at most Z over its planted path's own product. Where that is large, the shot is
# taken with the probability product^(−decay) only, and its weight makes up for that.
_DECAY, _LEAST_KEPT = 0.6, 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class PlantedJob(ScoredJob):
    """`edge_counts` has what each fault counts for on each edge that paths are made of."""

    edge_counts: Rows
    edge_means: Floats
    parts: list[Part]

    @staticmethod
    def of(job: ScoredJob) -> "PlantedJob":
        """The job with planted paths. It raises Unsuitable if there are none to plant."""
        view = projected(job.decoding, job.faults, job.means)
        usable = view.edge_means >= _RAREST_EDGE
        if view.edge_means.max() < 100 * _RAREST_EDGE:
            raise Unsuitable("its faults are too rare to weigh, or flip no observable")
        regions = regions_of(view.edges, usable[:-1], view.is_at_fold)
        if regions and not view.is_at_fold.any():
            require_likeliest_paths(view.edges, 2 * _bare(view.edge_means), usable[:-1], regions)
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
            edge_counts=view.edge_counts[kept],
            edge_means=view.edge_means,
            parts=parts_of(view, regions, is_separable=job.decoding.name == "pymatching"),
        )

    def sampler(self) -> Sampler:
        return Planter(self)


class Planter:
    """A planted shot counts only if its own part fails, so the others are seldom decoded."""

    def __init__(self, job: PlantedJob) -> None:
        self._job, self._decoder = job, job.decoding.compiled()
        self._noise, self._effects = PoissonSampler(job.means), Symptoms(job.faults)
        self._faults_on = on = job.edge_counts.T.tocsr()
        self._means, expected = np.maximum(job.edge_means, 1e-300), on @ job.means
        shares = on.data * job.means[on.indices] / np.maximum(expected, 1e-300).repeat(sizes(on))
        self._running = np.append(0, np.cumsum(shares))
        self._bare = _bare(self._means)
        self._bare[-1] = _LONE_WEIGHT * self._means[-1] / 2
        weights = self._bare * (1 + expected / self._means)
        self._probabilities = 1 - self._bare / weights
        self._paths = [PathSampler(PathSums(part.region, weights)) for part in job.parts]
        self._sums = [PathSums(part.region, self._bare) for part in job.parts]
        self._total = sum(paths.total for paths in self._paths)
        columns = np.array([*(part.columns for part in job.parts), np.ones(job.faults.width, bool)])
        self._masks = [packed(each) for each in np.split(columns, [job.faults.detectors], axis=1)]
        if not 1e-130 < self._total < np.inf:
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
        shares = [(1 - PLAIN_SHARE) * paths.total / self._total for paths in self._paths]
        counts = random.multinomial(shots, [*shares, PLAIN_SHARE])
        steps = [paths.draw(count, random) for paths, count in zip(self._paths, counts)]
        path_of = np.concatenate(
            [each + end - n for (each, _), n, end in zip(steps, counts, counts.cumsum())]
        )
        edges, part_of = (
            np.concatenate([each for _, each in steps]),
            np.arange(len(counts)).repeat(counts),
        )
        is_faulty = random.random(len(edges)) < self._probabilities[edges]
        picks, edge_count = self._a_fault_on(edges[is_faulty], random), np.zeros(len(edges))
        edge_count[is_faulty] = self._faults_on.data[picks]
        leads = np.bincount(path_of, np.log(self._factors(edges, edge_count)), shots)
        probabilities = np.maximum(np.exp(-_DECAY * np.maximum(leads, 0)), _LEAST_KEPT)
        is_kept = random.random(shots) < probabilities
        planted = Occurrences(shots, path_of[is_faulty], self._faults_on.indices[picks])
        planted = planted.only(is_kept)
        noise = self._noise.draw(planted.shots, random)
        drawn = Occurrences(planted.shots, *map(np.concatenate, zip(noise[1:], planted[1:])))
        has_failed, wrong = self._decoded(drawn, part_of[is_kept], random)
        is_kept[is_kept] = has_failed
        drawn, path = drawn.only(has_failed), Occurrences(shots, path_of, edges).only(is_kept)
        return drawn, self._weights(drawn, path, wrong) / probabilities[is_kept]

    def _decoded(
        self, drawn: Occurrences, part_of: Ints, random: np.random.Generator
    ) -> tuple[Mask, Bits]:
        """The shots whose own part fails, and all the observables that each gets wrong."""
        events, flips = self._effects.outcomes(drawn, random)
        detectors, observables = (masks[part_of] for masks in self._masks)
        decode = self._decoder.decode_shots_bit_packed
        wrong = decode(bit_packed_detection_event_data=events & detectors) ^ flips
        failed: Mask = (wrong & observables).any(axis=1)
        if len(self._paths) > 1:
            return failed, wrong[failed] ^ decode(
                bit_packed_detection_event_data=(events & ~detectors)[failed]
            )
        return failed, wrong[failed]

    def _factors(self, edges: Ints, edge_count: Floats) -> Floats:
        factors: Floats = self._bare[edges] * (1 + edge_count / self._means[edges])
        return factors

    def _a_fault_on(self, edges: Ints, random: np.random.Generator) -> Ints:
        begins, ends = self._faults_on.indptr[edges], self._faults_on.indptr[edges + 1]
        places = np.searchsorted(self._running, self._running[begins] + random.random(len(edges)))
        picks: Ints = np.clip(places - 1, begins, ends - 1)
        return picks

    def _weights(self, drawn: Occurrences, path: Occurrences, wrong: Bits) -> Floats:
        """`path` has each shot's planted edges in place of faults."""
        edge_counts, count = self._job.edge_counts, len(self._means)
        occurrence, entry = spans(edge_counts.indptr, drawn.faults)
        keys, edge_count = (
            drawn.shot_of[occurrence] * count + edge_counts.indices[entry],
            edge_counts.data[entry],
        )
        touched, place = np.unique(keys, return_inverse=True)
        shot_of, edges = np.divmod(touched, count)
        factors = self._factors(edges, sums_at(place, edge_count))
        ratios = np.full(drawn.shots, PLAIN_SHARE)
        for sums, observables in zip(self._sums, self._masks[1]):
            fails = (wrong & observables).any(axis=1)
            own = Occurrences(drawn.shots, shot_of, np.arange(len(edges))).only(fails)
            totals = sums.totals(own.shots, own.shot_of, edges[own.faults], factors[own.faults])
            ratios[fails] += (1 - PLAIN_SHARE) * totals / self._total

        hits = np.flatnonzero(Index(path.shot_of * count + path.faults)(touched)[place] >= 0)
        hits = hits[np.bincount(occurrence[hits])[occurrence[hits]] > 1]
        at = place[hits]
        terms = self._bare[edges[at]] * edge_count[hits] / self._means[edges[at]] / factors[at]
        weights: Floats = 1 / (
            ratios * share_without_reuse(drawn.shots, shot_of[at], occurrence[hits], at, terms)
        )
        return weights


def _bare(means: Floats) -> Floats:
    """Each edge's weight in a shot that has no fault on it."""
    weights: Floats = _USUAL_MEAN**0.5 * (means / _USUAL_MEAN) ** _POWER
    return weights
