"""A job: a sinter task, and the sampler that takes its shots wherever it runs."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sinter
import stim

from stim_aod.decoding.choice import choose_decoder, decoder_named, error_model
from stim_aod.decoding.mechanisms import packed
from stim_aod.errors import InputError, one_of
from stim_aod.gadgets.grid import AnyExperiment

_BATCH_BYTES = 2**24


def sinter_task(experiment: AnyExperiment, decoder: str = "auto") -> sinter.Task:
    """The fused circuit with a sound decoder, its error model, and metadata.

    Pass `custom_decoders=sinter_decoders()` when you collect it yourself.

    >>> from stim_aod import Experiment
    >>> sinter_task(Experiment("surface-s", d=3)).decoder
    'aod-matching'
    """
    circuit = stim.Circuit(str(experiment.circuit("fused")))  # As workers will see it: six digits.
    if not circuit.num_observables:
        raise InputError("the circuit has no observable to get wrong; add OBSERVABLE_INCLUDE")
    mask = None
    if experiment._only_detects:
        one_of("decoder for a code that only detects errors:", decoder, ("auto", "vacuous"))
        name, dem = "vacuous", error_model(circuit)
        mask = packed(np.ones((1, circuit.num_detectors), dtype=bool))[0]
    else:
        name, dem = choose_decoder(circuit, decoder, defeats_matching=experiment._defeats_matching)
    movement = experiment.movement
    costs = {"strokes": movement.strokes, "distance": movement.distance}
    metadata = {**experiment.metadata, **costs, "time_us": float(f"{movement.time_us:.6g}")}
    return sinter.Task(
        circuit=circuit,
        decoder=name,
        detector_error_model=dem,
        postselection_mask=mask,
        json_metadata=dict(sorted(metadata.items())),  # The strong id depends on the order.
    )


def retitled(task: sinter.Task, metadata: Mapping[str, Any], dem: Any = None) -> sinter.Task:
    """The task with other metadata, and perhaps another error model."""
    return sinter.Task(
        circuit=task.circuit,
        decoder=task.decoder,
        detector_error_model=task.detector_error_model if dem is None else dem,
        postselection_mask=task.postselection_mask,
        json_metadata=dict(sorted(metadata.items())),
    )


class BatchSampler(sinter.CompiledSampler):
    """Takes shots in batches of bounded memory. A subclass says how to take one batch."""

    def __init__(self, task: sinter.Task) -> None:
        dem = task.detector_error_model
        self.decoder = decoder_named(task.decoder).compile_decoder_for_dem(dem=dem)
        self._most = max(1, _BATCH_BYTES // (dem.num_detectors // 8 + 128))

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start, shots = time.monotonic(), min(suggested_shots, self._most)
        counts = self.batch(shots)
        return sinter.AnonTaskStats(shots=shots, seconds=time.monotonic() - start, **counts)

    def batch(self, shots: int) -> dict[str, Any]:
        raise NotImplementedError


class _Direct(BatchSampler):
    def __init__(self, task: sinter.Task) -> None:
        super().__init__(task)
        self._source, self._mask = task.circuit.compile_detector_sampler(), task.postselection_mask

    def batch(self, shots: int) -> dict[str, Any]:
        events, flips = self._source.sample(shots, separate_observables=True, bit_packed=True)
        if self._mask is not None:
            kept = ~(events & self._mask).any(axis=1)
            events, flips = events[kept], flips[kept]
        predictions = self.decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        errors = int((predictions != flips).any(axis=1).sum())
        return {"errors": errors, "discards": shots - len(events)}


@dataclass(frozen=True, eq=False)
class Job:
    """Sample the circuit with Stim, and decode each shot."""

    task: sinter.Task

    def compiled(self) -> BatchSampler:
        return _Direct(self.task)

    def no_shots(self) -> sinter.TaskStats:
        """The job's totals before its first shot."""
        task = self.task
        return sinter.TaskStats(
            strong_id=task.strong_id(), decoder=task.decoder, json_metadata=task.json_metadata
        )
