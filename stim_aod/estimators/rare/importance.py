"""Shots with a proposed path, and their exact weights.

Two kinds of shot are seldom worth decoding: those whose path is so faulty that they weigh next to
nothing, and those that do not fail with the noise near their path. Most are dropped at random, and
the weights of the rest make up for that.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sinter

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.estimators.job import Sampler, derived_identity
from stim_aod.estimators.rare.doubles import doubles_of
from stim_aod.estimators.rare.events import Events, events_of
from stim_aod.estimators.rare.likeliest_path import require_likeliest_paths
from stim_aod.estimators.rare.losses import projected_with_loss
from stim_aod.estimators.rare.paths import PathSums
from stim_aod.estimators.rare.projection import Part, Projection, parts_of, projected
from stim_aod.estimators.rare.proposal import (
    PLAIN_TILTS,
    REWEIGHTED_TILTS,
    Proposal,
    Proposed,
    Tilts,
    bare_weights,
)
from stim_aod.estimators.rare.regions import Region, Unsuitable, lone_region, regions_of
from stim_aod.estimators.rare.tail import PAIRED, histogram
from stim_aod.estimators.rare.windows import Windows, first_detectors
from stim_aod.estimators.scored import ScoredJob
from stim_aod.estimators.sums import as_counts
from stim_aod.faults.bits import Bits, packed, sizes, within
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.sampling import Occurrences, PoissonSampler, RowChoice

_RAREST_EDGE = 1e-13  # Below it, the sums over paths would lose their digits.
_DECAY, _LEAST_KEPT = 0.6, 0.01  # A shot is kept with the probability product^(−decay).
_KEPT_UNFAILING = 0.04
_ROUGH_SHARE = 0.4  # Of the edges. Paths on so few give a quick bound on a shot's weight.


_LONG_PATH = 7  # Layers. Shorter paths need no tilts, and no screening by a pilot.


class Screening(NamedTuple):
    lead: float = 0  # Past this logarithm of its own product, a path is likely to be wasted.
    worth: float = 0  # A failing shot that weighs less is not always followed up.


@dataclass(frozen=True, eq=False, kw_only=True)
class ImportanceJob(ScoredJob):
    events: Events
    edge_means: Floats
    parts: list[Part]
    screening: Screening = Screening()

    @property
    def usual_errors(self) -> int:
        return 1_000

    @property
    def has_long_paths(self) -> bool:
        return max(int(part.region.layers.max()) for part in self.parts) >= _LONG_PATH

    @property
    def tilts(self) -> Tilts:
        has_forward_edges = self.events.edge_counts.shape[1] > len(self.edge_means)
        if not self.has_long_paths:
            return Tilts()
        return REWEIGHTED_TILTS if has_forward_edges else PLAIN_TILTS

    @staticmethod
    def of(job: ScoredJob) -> "ImportanceJob":
        """The job with its logical paths. It raises Unsuitable if there are none."""
        members = proposal_weights = None
        paulis, groups = job.source.symptoms(job.faults, job.means)
        if groups is not None:
            view, proposal_weights = projected_with_loss(job, paulis, groups)
            members = groups.members
            regions = _regions(view, proposal_weights.T @ np.ravel(members.sum(axis=1)))
        else:
            view = projected(job.decoding, job.faults, job.means)
            job, kept = _with_what_matters(job, view.matters)
            view, regions = view.of_faults(kept), _regions(view, 0)
        parts = parts_of(view, regions)
        events, parts = events_of(view, job.means, parts, members, proposal_weights)
        is_budget = not job.are_logarithms
        estimator, moments = "rare-budget" if is_budget else "rare", job.points.shape[1] + is_budget
        metadata = {**job.metadata, "estimator": estimator, "moments": moments}
        marks = Counter([PAIRED] if events.has_pairs else [])
        identity = replace(derived_identity(job, metadata), custom_counts=marks)
        inherited = vars(replace(job, identity=identity))
        return ImportanceJob(**inherited, events=events, edge_means=view.edge_means, parts=parts)

    def sampler(self) -> Sampler:
        return ImportanceSampler(self)


def _regions(view: Projection, proposal_weights: Floats | float) -> list[Region]:
    usable = view.edge_means >= _RAREST_EDGE
    if view.edge_means.max() < 100 * _RAREST_EDGE:
        raise Unsuitable("its faults are too rare to weigh, or flip no observable")
    regions = regions_of(view.edges, usable[:-1], view.is_at_fold, view.window_of)
    if regions and not view.is_at_fold.any():
        require_likeliest_paths(
            view.edges, 2 * bare_weights(view.edge_means) + proposal_weights, usable[:-1], regions
        )
    regions += [lone_region(len(view.edges))] if view.edge_means[-1] else []
    if not regions:
        raise Unsuitable("no path of faults flips an observable unseen")
    return regions


def _with_what_matters(job: ScoredJob, matters: Mask) -> tuple[ScoredJob, Ints]:
    """The job with only the faults that can change its verdict, in order of time; and which."""
    faults = ErrorModel.of_whole(
        job.faults.detectors, job.faults.probabilities, within(job.faults.symptoms, matters)
    )
    kept = np.flatnonzero(sizes(faults.symptoms))
    kept = kept[np.argsort(first_detectors(faults)[kept], kind="stable")]
    smaller = replace(job, faults=faults.only(kept), means=job.means[kept], points=job.points[kept])
    return smaller, kept


class Trial(NamedTuple):
    """The proposed shots that failed, and their faults and weights."""

    failed: Proposed
    faults: Occurrences
    weights: Floats


class ImportanceSampler:
    """A proposed shot counts only if its own part fails, so the others are seldom decoded."""

    def __init__(self, job: ImportanceJob) -> None:
        self._job, self._decoder = job, job.decoding.compiled()
        self._noise = PoissonSampler(job.events.means)
        self._effects = job.source.effects(job.faults)
        members = job.events.members
        self._windows = Windows(job.faults, job.events) if members is None else None
        if members is not None:
            self._pick_loss = RowChoice(members.indptr, members.data)
        width, detectors = job.decoding.model.width, job.decoding.model.detectors
        columns = np.array([*(part.columns for part in job.parts), np.ones(width, bool)])
        self._masks = [packed(each) for each in np.split(columns, [detectors], axis=1)]
        self.most_shots = job.most_shots(20 + self._noise.mean_faults)
        doubles = doubles_of(job.events.edge_counts, [part.region for part in job.parts])
        self._proposal = Proposal(job.events, job.edge_means, job.parts, doubles, job.tilts)
        self.screen(job.screening)

    def screen(self, screening: Screening) -> None:
        self._screening = screening
        self._rough_sums: list[PathSums] = []
        if screening.worth and self._windows and self._windows.are_worthwhile:
            paths = self._proposal.draw(2_000, np.random.default_rng(0)).paths
            if (is_busy := self._windows.busy_edges(paths)).mean() < _ROUGH_SHARE:
                self._rough_sums = self._proposal.sums_within(is_busy)

    def batch(self, shots: int, random: np.random.Generator) -> sinter.AnonTaskStats:
        """sinter would plot errors over shots, so to sinter every shot counts as discarded."""
        failed, weights = self.failures(shots, random)
        scores = self._job.scores(failed) * weights[:, None]
        if self._job.are_logarithms:
            weights = scores.max(axis=1)
        else:
            scores = np.column_stack([scores, weights])
        counts = as_counts(scores) + histogram(weights) + self._job.identity.custom_counts
        return sinter.AnonTaskStats(shots=shots, discards=shots, custom_counts=counts)

    def failures(self, shots: int, random: np.random.Generator) -> tuple[Occurrences, Floats]:
        """The faults of the shots that fail, and their weights."""
        trial = self.trial(shots, random)
        return trial.faults, trial.weights

    def trial(self, shots: int, random: np.random.Generator) -> Trial:
        proposed = self._proposal.draw(shots, random)
        has_path = proposed.part_of < len(self._job.parts)
        excess = np.maximum(proposed.leads - self._screening.lead, 0) * has_path
        odds = np.maximum(np.exp(-_DECAY * excess), _LEAST_KEPT)  # Of having come this far.
        is_kept = random.random(shots) < odds
        kept, odds = proposed.only(is_kept), (odds / proposed.surplus)[is_kept]
        if self._windows and self._windows.are_worthwhile:
            kept, drawn, odds = self._screened(self._windows, kept, odds, random)
        else:
            drawn = self._noise.draw(kept.events.shots, random).plus(kept.events)
        faults = self._as_faults(drawn, random)
        events, flips = self._effects.outcomes(faults, random)
        wrong, has_failed = self._own_part_decoded(events, flips, kept.part_of)
        wrong = wrong[has_failed]
        if len(self._job.parts) > 1:
            others = (events & ~self._masks[0][kept.part_of])[has_failed]
            wrong ^= self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=others)
        failed = kept.only(has_failed)
        fails = [(wrong & mask).any(axis=1) for mask in self._masks[1]]
        weights = self._proposal.weights(drawn.only(has_failed), failed.paths, fails)
        return Trial(failed, faults.only(has_failed), weights / odds[has_failed])

    def _screened(
        self, windows: Windows, proposed: Proposed, odds: Floats, random: np.random.Generator
    ) -> tuple[Proposed, Occurrences, Floats]:
        """The shots that go on to get the rest of their noise, with all of it."""
        first, end = windows.around(proposed.paths)
        near = self._noise.draw_between(first, end, random).plus(proposed.events)
        _, fails = self._own_part_decoded(*self._effects.outcomes(near, random), proposed.part_of)
        further = np.where(fails, 1, _KEPT_UNFAILING)
        if self._rough_sums:
            parts = [proposed.part_of[fails] == part for part in range(len(self._job.parts))]
            ratios = self._proposal.ratios(near.only(fails), parts, self._rough_sums)
            bounds = 1 / ratios / odds[fails]
            further[fails] = np.clip(bounds / self._screening.worth, _LEAST_KEPT, 1)
        is_kept = random.random(len(further)) < further
        first, end = first[is_kept], end[is_kept]
        noise = self._noise.draw(len(first), random)
        is_far = (noise.faults < first[noise.shot_of]) | (noise.faults >= end[noise.shot_of])
        far = Occurrences(noise.shots, noise.shot_of[is_far], noise.faults[is_far])
        return proposed.only(is_kept), near.only(is_kept).plus(far), (odds * further)[is_kept]

    def _own_part_decoded(self, events: Bits, flips: Bits, part_of: Ints) -> tuple[Bits, Mask]:
        detectors, observables = (masks[part_of] for masks in self._masks)
        guesses = self._decoder.decode_shots_bit_packed(
            bit_packed_detection_event_data=events & detectors
        )
        return guesses ^ flips, np.asarray(((guesses ^ flips) & observables).any(axis=1))

    def _as_faults(self, drawn: Occurrences, random: np.random.Generator) -> Occurrences:
        events = self._job.events
        faults = drawn.faults.copy()
        if events.members is not None:
            is_loss = faults >= events.first_group
            picks = self._pick_loss(faults[is_loss] - events.first_group, random)
            faults[is_loss] = events.members.indices[picks]
        return drawn._replace(faults=faults)
