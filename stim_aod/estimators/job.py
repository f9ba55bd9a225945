"""The interface of an estimator: a job that can be sent to a worker, and its sampler."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import sinter

from stim_aod.decoding.choice import usual_shots
from stim_aod.decoding.table import Decoding
from stim_aod.faults.sampling import Postselection
from stim_aod.faults.sources import FaultSource

_BATCH_BYTES = 2**24
_OVERHEAD_BYTES = 128  # Of a shot, beside its packed detectors.
_USUAL_ERRORS = 5_000


class Unsuitable(Exception):
    """An estimator cannot be used for a job. The message says why."""


class CannotFail(Unsuitable):
    """No faults of a job add up to a logical error."""


class Sampler(Protocol):
    """What a worker builds from a job. The counts of its batches add up to the job's row."""

    @property
    def most_shots(self) -> int:
        """The size of the largest batch, which bounds the memory."""

    def batch(self, shots: int, random: np.random.Generator) -> sinter.AnonTaskStats: ...


@dataclass(frozen=True, eq=False)
class Job(ABC):
    """All that a worker needs to sample one row of a result file.

    Attributes:
        identity: The row before its first shot. `estimates` reads the row afterwards.
        decoding: The decoder, and the error model that it is built from.
        source: Where the faults come from.
        postselection: The detectors and observables that discard a shot.
        other_branch: A like job that takes half of the shots, as `branches.py` explains.
    """

    identity: sinter.TaskStats
    decoding: Decoding
    source: FaultSource
    postselection: Postselection = field(default=Postselection(), kw_only=True)
    other_branch: "Self | None" = field(default=None, kw_only=True)

    @abstractmethod
    def sampler(self) -> Sampler: ...

    @property
    def metadata(self) -> dict[str, Any]:
        return dict(self.identity.json_metadata)

    @property
    def usual_shots(self) -> int:
        """The default of `max_shots`."""
        return usual_shots(self.decoding)

    @property
    def usual_errors(self) -> int:
        """The default of `max_errors`."""
        return _USUAL_ERRORS

    @property
    def least_shots(self) -> int:
        """The fewest that are worth a batch."""
        return self.decoding.decoder.least_shots(self.decoding.model)

    @property
    def shots_in_memory(self) -> int:
        """How many packed shots a batch may hold."""
        shot_bytes = self.decoding.model.detectors // 8 + _OVERHEAD_BYTES
        return max(1, _BATCH_BYTES // shot_bytes)


class PilotedJob(NamedTuple):
    """A job, with the sampler that its pilot run has already built."""

    job: Job
    sampler: Sampler


class LeftSampler(NamedTuple):
    """The sampler of the plain job with this id, left by a pilot run that found no quicker way."""

    strong_id: str
    sampler: Sampler


def derived_identity(source: Job, metadata: Mapping[str, Any]) -> sinter.TaskStats:
    """The identity of a job that takes another's circuit, but samples it in its own way."""
    metadata = dict(sorted(metadata.items()))
    text = json.dumps([source.identity.strong_id, metadata])
    strong_id = hashlib.sha256(text.encode()).hexdigest()
    return sinter.TaskStats(strong_id, source.identity.decoder, metadata)
