"""Sampling faults one by one, so that each failing shot can be scored by the faults that it had.

A fault of probability p occurs as the parity of a Poisson count of mean −ln(1 − 2p)/2, which is
exact. Log-likelihood ratios, and their derivatives, are then linear in the counts.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import sinter
import stim

from stim_aod.analysis.jobs import BatchSampler, Job
from stim_aod.decoding.mechanisms import columns, toggle
from stim_aod.gf2 import Vector
from stim_aod.hardware.channels import Floats, poisson_mean

Key = TypeVar("Key", bound=Hashable)

_UNIT = 10**12  # sinter's custom counts are whole numbers.
_MAX_FAULTS_AT_ONCE = 2**21


def has_independent_faults(circuit: stim.Circuit) -> bool:
    """Whether faults are independent and at most even odds, unlike heralded or exclusive ones."""
    try:
        dem = circuit.detector_error_model(flatten_loops=True)
    except ValueError:
        return False
    return all(each.args_copy()[0] <= 0.5 for each in dem if each.type == "error")


def mean_counts(models: Sequence[Iterable[tuple[float, Key]]]) -> tuple[list[Key], Floats]:
    """The distinct faults of several models, and each one's Poisson mean in each model."""
    means: dict[Key, list[float]] = defaultdict(lambda: [0.0] * len(models))
    for index, faults in enumerate(models):
        for probability, key in faults:
            means[key][index] += poisson_mean(probability)
    return list(means), np.array(list(means.values())).reshape(-1, len(models))


@dataclass(frozen=True, eq=False)
class ScoringJob(Job):
    """A failing shot scores the sum of its faults' `points`, less `offsets`: a value per column.

    The sums of the scores, or of their exponentials, and of their products go into custom counts.
    """

    symptoms: list[Vector]
    means: Floats
    points: Floats
    offsets: Floats
    exponentiate: bool

    def compiled(self) -> BatchSampler:
        return _Scorer(self)


def moments(stats: sinter.TaskStats) -> tuple[Floats, Floats]:
    """The sums of the failing shots' scores, and of the products of their scores."""

    def total(*columns: int) -> float:
        key = "*".join(map(str, sorted(columns)))
        return float(stats.custom_counts[f"+{key}"] - stats.custom_counts[f"-{key}"]) / _UNIT

    every = range(stats.json_metadata["moments"])
    products = [[total(j, k) for k in every] for j in every]
    return np.array(list(map(total, every))), np.array(products)


class _Scorer(BatchSampler):
    def __init__(self, job: ScoringJob) -> None:
        super().__init__(job.task)
        dem = job.task.detector_error_model
        matrix = columns(job.symptoms, dem.num_detectors + dem.num_observables)
        self._job, self._random = job, np.random.default_rng()
        self._events, self._flips = matrix[: dem.num_detectors], matrix[dem.num_detectors :]
        self._most = min(self._most, 1 + int(_MAX_FAULTS_AT_ONCE / (1 + job.means.sum())))

    def batch(self, shots: int) -> dict[str, Any]:
        job = self._job
        faults = np.repeat(np.arange(len(job.means)), self._random.poisson(shots * job.means))
        shot_of = self._random.integers(shots, size=len(faults))
        events, flips = (
            np.zeros((shots, -(-matrix.shape[0] // 8)), dtype=np.uint8)
            for matrix in (self._events, self._flips)
        )
        toggle(events, shot_of, faults, self._events)
        toggle(flips, shot_of, faults, self._flips)
        predictions = self.decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        failed = (predictions != flips).any(axis=1)
        counted = failed[shot_of]
        scores = np.tile(-job.offsets, (int(failed.sum()), 1))
        np.add.at(scores, (np.cumsum(failed) - 1)[shot_of[counted]], job.points[faults[counted]])
        scores = np.exp(scores) if job.exponentiate else scores
        sums = {f"{j}": total for j, total in enumerate(scores.sum(axis=0))}
        sums |= {f"{j}*{k}": v for (j, k), v in np.ndenumerate(scores.T @ scores) if j <= k}
        # Counters drop negative values, so each sign has its own count.
        counts = {"+-"[int(v < 0)] + key: round(abs(v) * _UNIT) for key, v in sums.items() if v}
        return {"errors": len(scores), "custom_counts": Counter(counts)}
