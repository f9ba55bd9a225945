"""A task, which is a job with its limits: how far it has come, and its next batch."""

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
_FIRST_BATCH_DETECTORS = 2_000_000  # Its most shots × detectors.
_BATCH_GROWTH = 3  # A batch has at most this many times the shots so far.
_PRECISION_PATIENCE = 100  # A precision that was asked for may take this many usual samples.

# The time left is only estimated once the interval is this narrow, or after so many seconds.
_SETTLED_PRECISION = 0.5
_SETTLED_SECONDS = 10

# A batch has stalled after a fixed time, a time for each fault of the model that is set up, and
# many times the usual time for its shots.
_STALL_SECONDS = 60
_STALL_SECONDS_PER_FAULT = 3e-4
_STALL_FACTOR = 30

_REFERENCE_WIDENING = 3  # A reference's interval may be this many times as wide,
_REFERENCE_ERRORS = 100  # as long as it has so many errors,
_REFERENCE_PRECISION = 0.6  # and this precision.
_REFERENCE_DETECTORS = 100_000_000  # Its most shots × detectors, if its shots are proposed ones.

# A reference goes before the schemes for so many seconds or, with a seed, shots × detectors.
_HEAD_START_SECONDS = 10
_HEAD_START_DETECTORS = 300_000_000

_FAIR_TRIAL = 10_000  # The failing shots after which path sampling may be given up.
_PROPOSAL_COST = 10  # Of a proposed shot, in plain ones, with a margin.


@dataclass(frozen=True, kw_only=True)
class Limits:
    """When a task stops, and its seed. A limit that is None is the job's usual one."""

    max_shots: int | None = None
    max_errors: int | None = None
    precision: float | None = None
    seed: int | None = None

    def for_reference(self, job: Job) -> "Limits":
        """A reference only sets the scale, so it takes a looser precision and fewer shots."""
        shots = min(self.max_shots or job.usual_shots, job.usual_shots)
        if estimates(job.identity)[0].method == "rare":
            shots = min(shots, _REFERENCE_DETECTORS // (1 + job.decoding.model.detectors))
        errors = self.max_errors or job.usual_errors
        fewer_errors = max(errors // _REFERENCE_WIDENING**2, _REFERENCE_ERRORS)
        precision = self.precision
        if precision is not None and precision < _REFERENCE_PRECISION:
            precision = min(_REFERENCE_WIDENING * precision, _REFERENCE_PRECISION)
        return Limits(
            max_shots=shots,
            max_errors=min(errors, fewer_errors),
            precision=precision,
            seed=self.seed,
        )


class TaskState:
    """Hands out a job's batches, and adds up their results, until the first limit is reached.

    Attributes:
        stats: The job's totals, with the shots that the result file already held.
        precision: The half-width of the widest interval, as a share of its rate.
        share_done: How near the nearest limit is, from 0 to 1. It grows in step with the shots.
        running_batches: The batches that were handed out, and are not recorded yet.
    """

    def __init__(self, job: Job, stats: sinter.TaskStats, limits: Limits) -> None:
        self.job = job
        self.running_batches = 0
        self._running_shots = 0
        self._seconds_per_shot: float | None = None  # In the latest batch.
        self._limits = limits
        self._usual_shots = job.usual_shots
        if limits.precision:
            self._max_shots = limits.max_shots or _PRECISION_PATIENCE * self._usual_shots
            self._max_errors = limits.max_errors or math.inf
        else:
            self._max_shots = limits.max_shots or self._usual_shots
            self._max_errors = limits.max_errors or job.usual_errors

        # Under one seed, each job has its own random stream, and so has each resumed run of it.
        stream = [int(job.identity.strong_id[:15], 16), stats.shots]
        self._seeds = np.random.SeedSequence(limits.seed, spawn_key=stream)
        # The first row names the stream, so that a file that holds it twice can be told.
        self._stream_mark: Counter[str] = Counter()
        if limits.seed is not None:
            self._stream_mark[f"{SEED}{limits.seed}@{stats.shots}"] = 1
        self._set_totals(stats)

    @property
    def is_done(self) -> bool:
        return self.share_done >= 1

    @property
    def wants_shots(self) -> bool:
        """Whether the running batches are likely to leave it short of its limits."""
        return not self.is_done and self._shots_handed_out < self._shots_needed

    @property
    def has_had_head_start(self) -> bool:
        """Whether it has had what a reference gets first. With a seed, no timing counts."""
        if self._limits.seed is None:
            return bool(self.stats.seconds >= _HEAD_START_SECONDS)
        return bool(self.stats.shots * self.job.decoding.model.detectors >= _HEAD_START_DETECTORS)

    @property
    def seconds_left(self) -> float | None:
        """Of one worker's time, once the pace and the rate are known well enough to tell."""
        if self.is_done:
            return 0
        is_open_ended = self._limits.precision or self.stats.seconds < _SETTLED_SECONDS
        is_unsettled = is_open_ended and self.precision > _SETTLED_PRECISION
        if is_unsettled or self._seconds_per_shot is None:
            return None
        shots_left: int = self._shots_needed - self.stats.shots
        return self._seconds_per_shot * shots_left

    def seconds_allowed(self, shots: int) -> float:
        """The time after which a batch is taken to have stalled."""
        usual_seconds: float = _BATCH_SECONDS
        if self._seconds_per_shot is not None:
            usual_seconds = shots * self._seconds_per_shot
        set_up_seconds = _STALL_SECONDS_PER_FAULT * len(self.job.decoding.model)
        return _STALL_SECONDS + set_up_seconds + _STALL_FACTOR * usual_seconds

    def next_batch(self) -> Batch:
        shots = self._batch_size()
        self.running_batches += 1
        self._running_shots += shots
        [seed] = self._seeds.spawn(1)
        return Batch(self.job, shots, seed)

    def record(self, result: sinter.AnonTaskStats) -> sinter.TaskStats:
        """Count a finished batch, and return it as a row."""
        result += sinter.AnonTaskStats(custom_counts=self._stream_mark)
        self._stream_mark = Counter()
        row = sinter.TaskStats(
            strong_id=self.stats.strong_id,
            decoder=self.stats.decoder,
            json_metadata=self.stats.json_metadata,
            **vars(result),
        )
        self.running_batches -= 1
        self._running_shots -= result.shots
        self._seconds_per_shot = max(result.seconds, 1e-6) / result.shots
        self._set_totals(self.stats + row)
        return row

    @property
    def _shots_handed_out(self) -> int:
        return int(self.stats.shots) + self._running_shots

    @property
    def _shots_needed(self) -> int:
        """The likely total when the task stops."""
        if self.share_done == 0:
            return self._max_shots
        likely = math.ceil(self.stats.shots / self.share_done)
        return min(self._max_shots, max(likely, self.stats.shots + 1))

    def _batch_size(self) -> int:
        """Batches grow, but stop short of overshooting. With a seed, no timing sets their size."""
        decoding = self.job.decoding
        first_by_size = _FIRST_BATCH_DETECTORS // (1 + decoding.model.detectors)
        first = max(1, min(self._usual_shots // 2_000, first_by_size))
        if self._limits.seed is not None:
            largest = max(first, min(self._usual_shots // 20, self.job.shots_in_memory))
        elif self._seconds_per_shot is not None:
            largest = max(1, int(_BATCH_SECONDS / self._seconds_per_shot))
        else:
            largest = first
        missing = self._shots_needed - self._shots_handed_out
        shots = max(first, min(missing, _BATCH_GROWTH * self.stats.shots))
        shots = min(shots, largest)
        shots = max(shots, self.job.least_shots)
        return min(shots, self._max_shots - self._shots_handed_out)

    def _set_totals(self, stats: sinter.TaskStats) -> None:
        """A job that serves several experiments is as far as the slowest of them."""
        served = estimates(stats)
        self.stats = stats
        self.precision = max(estimate.tally.precision for estimate in served)
        errors = min(estimate.progress_errors for estimate in served)
        shares = [stats.shots / self._max_shots, errors / self._max_errors]
        if self._limits.precision:  # An interval narrows as the root of the shots.
            shares.append((self._limits.precision / self.precision) ** 2)
        self.share_done = min(1.0, max(shares))
        if any(_is_hopeless(estimate, stats.shots) for estimate in served):
            self.share_done = 1.0


def _is_hopeless(estimate: Estimate, shots: int) -> bool:
    """Near the threshold, proposed shots stay doubtful and are worth no more than plain ones."""
    is_tried = estimate.method == "rare" and estimate.errors >= _FAIR_TRIAL
    return is_tried and bool(estimate.doubt) and estimate.tally.shots < _PROPOSAL_COST * shots
