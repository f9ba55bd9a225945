"""Shots with a proposed path, and their exact weights.

Two kinds of shot are seldom worth decoding: those whose path is so faulty that they weigh next to
nothing, and those that do not fail with the noise near their path. Most are *screened* out at
random, and one that is kept with the probability q weighs 1/q times more.
"""

from typing import NamedTuple

import numpy as np
import sinter

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.estimators.path_sampling.nearby import NearbyFaults
from stim_aod.estimators.path_sampling.problem import PathProblem
from stim_aod.estimators.path_sampling.proposal import (
    FOR_LONG_PATHS,
    FOR_SHORT_PATHS,
    Proposal,
    ProposedShots,
)
from stim_aod.estimators.paths.sums import PathSums
from stim_aod.estimators.rare_rows import rare_counts
from stim_aod.faults.bits import Bits, packed
from stim_aod.faults.sampling import Occurrences, PoissonSampler

_PATH_FAULTS = 20  # Room for those of one path.
_DECAY = (
    0.6  # Past the screening's limit, a shot is kept as its path's product to this power falls.
)
_LEAST_KEPT = 0.01
_KEPT_UNFAILING = 0.04  # Of the shots that do not fail with their nearby noise.
_ROUGH_SHARE = 0.4  # Of the edges. Paths on so few give a quick bound on a shot's weight.


class Screening(NamedTuple):
    """Which shots are screened.

    Attributes:
        log_product: Past this logarithm of its path's product, a shot is likely to weigh little.
        weight: A shot that fails with its nearby noise, but must weigh less, is not always kept.
    """

    log_product: float = 0
    weight: float = 0


class Failures(NamedTuple):
    """The proposed shots that failed, with all their faults, and their weights."""

    proposed: ProposedShots
    faults: Occurrences
    weights: Floats


class _Candidates(NamedTuple):
    """Proposed shots with all their faults, and each one's probability of having been kept."""

    proposed: ProposedShots
    faults: Occurrences
    chances: Floats


class PathShots:
    """A proposed shot counts only if its own path's subproblem fails, so most decode only that."""

    def __init__(self, problem: PathProblem, screening: Screening) -> None:
        job = problem.scored
        self._job = job
        self._decoder = job.decoding.compiled()
        self._noise = PoissonSampler(job.means)
        self._effects = job.source.effects(job.faults)
        self._nearby = NearbyFaults(job.faults, job.means, problem.edges_of_fault)
        weighting = FOR_LONG_PATHS if problem.has_long_paths else FOR_SHORT_PATHS
        self._proposal = Proposal(problem.edges_of_fault, job.means, problem.regions, weighting)
        self.most_shots = job.most_shots(_PATH_FAULTS + self._noise.mean_faults)

        # Each subproblem's masks, and last those of a shot with no path, which has all columns.
        self._subproblems = len(problem.subproblems)
        model = job.decoding.model
        columns = np.ones((self._subproblems + 1, model.width), dtype=bool)
        columns[:-1] = [subproblem.columns for subproblem in problem.subproblems]
        self._own_detectors = packed(columns[:, : model.detectors])
        self._own_observables = packed(columns[:, model.detectors :])
        self.screen(screening)

    def screen(self, screening: Screening) -> None:
        """Screens the shots from now on in this way."""
        self._screening = screening
        self._rough_sums: list[PathSums] = []
        if screening.weight and self._nearby.is_worthwhile:
            paths = self._proposal.draw(2_000, np.random.default_rng(0)).paths
            is_busy = self._nearby.busy_edges(paths)
            if is_busy.mean() < _ROUGH_SHARE:
                self._rough_sums = self._proposal.sums_within(is_busy)

    def batch(self, shots: int, random: np.random.Generator) -> sinter.AnonTaskStats:
        _, faults, weights = self.failures(shots, random)
        return rare_counts(self._job, shots, self._job.scores(faults), weights)

    def failures(self, shots: int, random: np.random.Generator) -> Failures:
        """The weights' sum over `shots` estimates the rate."""
        proposed, faults, chances = self._candidates(shots, random)
        events, flips = self._effects.outcomes(faults, random)
        mistakes, has_failed = self._own_mistakes(events, flips, proposed.region_of)
        mistakes = mistakes[has_failed]
        if self._subproblems > 1:  # A shot's weight depends on all the subproblems that fail.
            other_events = events & ~self._own_detectors[proposed.region_of]
            mistakes ^= self._decoded(other_events[has_failed])
        fails_in = [(mistakes & observables).any(axis=1) for observables in self._own_observables]

        faults = faults.only(has_failed)
        ratios = self._proposal.likelihood_ratios(faults, fails_in, self._proposal.sums)
        return Failures(proposed.only(has_failed), faults, 1 / ratios / chances[has_failed])

    def _candidates(self, shots: int, random: np.random.Generator) -> _Candidates:
        proposed = self._proposal.draw(shots, random)
        has_path = proposed.region_of < self._subproblems
        excess = np.where(has_path, proposed.log_products - self._screening.log_product, 0)
        chances = np.maximum(np.exp(-_DECAY * np.maximum(excess, 0)), _LEAST_KEPT)
        is_kept = random.random(shots) < chances
        proposed = proposed.only(is_kept)
        if self._nearby.is_worthwhile:
            return self._screened_by_nearby_noise(proposed, chances[is_kept], random)
        faults = self._noise.draw(proposed.faults.shots, random).plus(proposed.faults)
        return _Candidates(proposed, faults, chances[is_kept])

    def _screened_by_nearby_noise(
        self, proposed: ProposedShots, chances: Floats, random: np.random.Generator
    ) -> _Candidates:
        """Decodes the shots with only their nearby noise, and gives the rest to those it keeps."""
        first, end = self._nearby.around(proposed.paths)
        near = self._noise.draw_between(first, end, random).plus(proposed.faults)
        events, flips = self._effects.outcomes(near, random)
        _, fails = self._own_mistakes(events, flips, proposed.region_of)

        keep = np.where(fails, 1, _KEPT_UNFAILING)
        if self._rough_sums:
            in_own = [proposed.region_of[fails] == index for index in range(self._subproblems)]
            ratios = self._proposal.likelihood_ratios(near.only(fails), in_own, self._rough_sums)
            most_weights = 1 / ratios / chances[fails]
            keep[fails] = np.clip(most_weights / self._screening.weight, _LEAST_KEPT, 1)
        is_kept = random.random(len(keep)) < keep

        shots, shot_of, faults = self._noise.draw(int(is_kept.sum()), random)
        is_far = (faults < first[is_kept][shot_of]) | (faults >= end[is_kept][shot_of])
        far = Occurrences(shots, shot_of[is_far], faults[is_far])
        everything = near.only(is_kept).plus(far)
        return _Candidates(proposed.only(is_kept), everything, (chances * keep)[is_kept])

    def _own_mistakes(self, events: Bits, flips: Bits, region_of: Ints) -> tuple[Bits, Mask]:
        """The flips left after decoding each shot's own subproblem, and whether any is its own."""
        mistakes = self._decoded(events & self._own_detectors[region_of]) ^ flips
        return mistakes, np.asarray((mistakes & self._own_observables[region_of]).any(axis=1))

    def _decoded(self, events: Bits) -> Bits:
        flips: Bits = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        return flips
