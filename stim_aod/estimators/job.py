"""The interface of an estimator: a job that can be sent to a worker, and its sampler."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import sinter

from stim_aod.decoding.choice import usual_shots
from stim_aod.decoding.table import Decoding
from stim_aod.faults.sampling import Postselection
from stim_aod.faults.sources import FaultSource

_BATCH_BYTES = 2**24


class Sampler(Protocol):
    most_shots: int  # In one batch, to bound the memory.

    def batch(self, shots: int, random: np.random.Generator) -> sinter.AnonTaskStats: ...


@dataclass(frozen=True, eq=False)
class Job(ABC):
    """`identity` is the job's row before its first shot. `estimates` reads the row afterwards."""

    identity: sinter.TaskStats
    decoding: Decoding
    source: FaultSource
    postselection: Postselection = field(default=Postselection(), kw_only=True)

    @abstractmethod
    def sampler(self) -> Sampler: ...

    @property
    def metadata(self) -> dict[str, Any]:
        return dict(self.identity.json_metadata)

    @property
    def usual_shots(self) -> int:
        """Its default limit."""
        return usual_shots(self.decoding)

    @property
    def shots_in_memory(self) -> int:
        return max(1, _BATCH_BYTES // (self.decoding.model.detectors // 8 + 128))


class Ready(NamedTuple):
    """A job, with the sampler that its pilot has already built."""

    job: Job
    sampler: Sampler


def derived_identity(source: Job, metadata: Mapping[str, Any]) -> sinter.TaskStats:
    """The identity of a job that takes another's circuit, but samples it in its own way."""
    metadata = dict(sorted(metadata.items()))
    text = json.dumps([source.identity.strong_id, metadata])
    strong_id = hashlib.sha256(text.encode()).hexdigest()
    return sinter.TaskStats(strong_id, source.identity.decoder, metadata)
