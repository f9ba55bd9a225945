"""A job's state: how far it has come, and how many shots it should take next."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
import sinter

from stim_aod.estimators.estimates import Estimate, estimates
from stim_aod.estimators.job import Job
from stim_aod.running.pool import Batch
from stim_aod.running.results import SEED

_BATCH_SECONDS = 2
_SETTLED_SECONDS, _SETTLED_PRECISION = 10, 0.5  # Before either, no time left is estimated.
_FIRST_DETECTORS = 2_000_000  # Shots × detectors in a first batch.
_STALL_SECONDS = 60  # With a set-up's time, and many times the usual time for its shots.
_SET_UP_SECONDS, _STALL_FACTOR = 3e-4, 30  # For each fault.
_USUAL_ERRORS = 5_000
_USUAL_EFFECTIVE_ERRORS = 1_000
_FAIR_TRIAL = 10_000  # Failing shots.
_RARE_COST = 10  # Of a proposed shot, in plain ones, with a margin.
# A reference's interval is so much wider, down to so few errors.
_LOOSER, _REFERENCE_ERRORS = 3, 100
_REFERENCE_DETECTORS = 100_000_000  # Its most shots × detectors, if they are rare ones.
_PATIENCE = 100  # A precision that was asked for may take this many times the usual shots.


@dataclass(frozen=True, kw_only=True)
class Limits:
    max_shots: int | None = None
    max_errors: int | None = None
    precision: float | None = None
    seed: int | None = None

    def for_reference(self, job: Job) -> "Limits":
        """A reference only sets the scale, so it takes a looser precision and fewer shots."""
        is_rare = _is_rare(estimates(job.identity))
        shots = min(self.max_shots or 10**15, job.usual_shots)
        if is_rare:
            shots = min(shots, _REFERENCE_DETECTORS // (1 + job.decoding.model.detectors))
        errors = self.max_errors or (_USUAL_EFFECTIVE_ERRORS if is_rare else _USUAL_ERRORS)
        return Limits(
            max_shots=shots,
            max_errors=max(min(errors, _REFERENCE_ERRORS), errors // _LOOSER**2),
            precision=self.precision and max(self.precision, min(_LOOSER * self.precision, 0.6)),
            seed=self.seed,
        )


class TaskState:
    """`stats` are the job's totals, with the shots that the file already held."""

    def __init__(self, job: Job, stats: sinter.TaskStats, limits: Limits) -> None:
        self.job, self._limits = job, limits
        self._usual = job.usual_shots
        self._size = 1 + job.decoding.model.detectors
        self._max_shots = limits.max_shots or self._usual * (_PATIENCE if limits.precision else 1)
        usual_errors = _USUAL_EFFECTIVE_ERRORS if _is_rare(estimates(stats)) else _USUAL_ERRORS
        self._max_errors = limits.max_errors or (math.inf if limits.precision else usual_errors)
        place = [int(job.identity.strong_id[:15], 16), stats.shots]  # So that no shot recurs.
        self._seeds = np.random.SeedSequence(limits.seed, spawn_key=place)
        marks = [] if limits.seed is None else [f"{SEED}{limits.seed}@{stats.shots}"]
        self._mark = Counter(marks)
        self.batches = self._shots_out = 0  # That are running.
        self._pace: float | None = None  # Seconds for each shot.
        self._take(stats)

    @property
    def seconds_left(self) -> float | None:
        """Of one worker's time, once the pace and the rate are known well enough to tell."""
        if self.share >= 1:
            return 0
        is_open_ended = self._limits.precision or self.stats.seconds < _SETTLED_SECONDS
        if self.precision > _SETTLED_PRECISION and is_open_ended:
            return None
        return self._pace and self._pace * (self._shots_needed - self.stats.shots)

    @property
    def wants_shots(self) -> bool:
        return self.share < 1 and self.stats.shots + self._shots_out < self._shots_needed

    def patience(self, shots: int) -> float:
        """The seconds after which a batch is taken to have stalled."""
        set_up = _SET_UP_SECONDS * len(self.job.decoding.model)
        usual = shots * self._pace if self._pace else _BATCH_SECONDS
        return _STALL_SECONDS + set_up + _STALL_FACTOR * usual

    def next_batch(self) -> Batch:
        """Batches grow, but stop short of overshooting. With a seed, no timing sets their size."""
        least = max(1, min(self._usual // 2_000, _FIRST_DETECTORS // self._size))
        if self._limits.seed is not None:
            most = max(least, min(self._usual // 20, self.job.shots_in_memory))
        else:
            most = max(1, int(_BATCH_SECONDS / self._pace)) if self._pace else least
        taken = self.stats.shots + self._shots_out
        wanted = min(max(least, self._shots_needed - taken), max(least, 3 * self.stats.shots), most)
        decoding = self.job.decoding
        wanted = max(wanted, decoding.decoder.least_shots(decoding.model))
        shots = min(wanted, self._max_shots - taken)
        self.batches, self._shots_out = self.batches + 1, self._shots_out + shots
        return Batch(self.job, shots, self._seeds.spawn(1)[0])

    def record(self, result: sinter.AnonTaskStats) -> sinter.TaskStats:
        """Count a finished batch, and return it as a row."""
        identity = {k: getattr(self.stats, k) for k in ("strong_id", "decoder", "json_metadata")}
        result = result + sinter.AnonTaskStats(custom_counts=self._mark)
        self._mark = Counter()
        row = sinter.TaskStats(**identity, **vars(result))
        self.batches, self._shots_out = self.batches - 1, self._shots_out - result.shots
        self._pace = max(result.seconds, 1e-6) / result.shots
        self._take(self.stats + row)
        return row

    @property
    def _shots_needed(self) -> int:
        likely = math.ceil(self.stats.shots / self.share) if self.share else self._max_shots
        return min(self._max_shots, max(likely, self.stats.shots + 1))

    def _take(self, stats: sinter.TaskStats) -> None:
        found = estimates(stats)
        self.stats, self.precision = stats, max(each.tally.precision for each in found)
        errors = min(each.tally.errors if _is_rare(found) else each.errors for each in found)
        shares = [stats.shots / self._max_shots, errors / self._max_errors]
        if self._limits.precision:
            shares.append((self._limits.precision / self.precision) ** 2)
        gives_up = any(_is_hopeless(each, stats.shots) for each in found)
        self.share = 1.0 if gives_up else min(1.0, max(shares))


def _is_rare(found: list[Estimate]) -> bool:
    """Nearly half of such shots fail, so only the effective count tells how far they have come."""
    return found[0].method == "rare"


def _is_hopeless(estimate: Estimate, shots: int) -> bool:
    """Near the threshold, proposed shots stay doubtful and are worth no more than plain ones."""
    is_tried = estimate.method == "rare" and estimate.errors >= _FAIR_TRIAL
    return is_tried and bool(estimate.doubt) and estimate.tally.shots < _RARE_COST * shots
