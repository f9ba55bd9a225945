"""The direct estimator: sample the circuit with Stim, and count the decoder's errors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sinter
import stim

from stim_aod.analysis.estimators.job import Job, Sampler
from stim_aod.circuit.operations import circuit_text, has_loss
from stim_aod.decoding.bits import packed
from stim_aod.decoding.choice import Analysis
from stim_aod.decoding.decoding import Decoding
from stim_aod.decoding.loss.decoders import loss_decoding
from stim_aod.decoding.loss.parsing import program_of
from stim_aod.decoding.loss.sampling import Loss, LossSampler, checked_signs
from stim_aod.decoding.model import ErrorModel
from stim_aod.decoding.names import DECODERS, FOR_LOSS
from stim_aod.decoding.poisson import failures
from stim_aod.decoding.stim_models import require_decodable
from stim_aod.errors import InputError, one_of
from stim_aod.experiments.identity import name_of, revised
from stim_aod.experiments.interface import AnyExperiment, fused, traits_of


def sinter_task(experiment: AnyExperiment, decoder: str = "auto") -> sinter.Task:
    """The fused circuit with a sound decoder, its error model, and metadata.

    Pass `custom_decoders=sinter_decoders()` when you collect it yourself.

    >>> from stim_aod import Experiment
    >>> sinter_task(Experiment("surface-s", d=3)).decoder
    'aod-matching'
    """
    return _analysed(experiment, decoder, None)[0]


@dataclass(frozen=True, eq=False, kw_only=True)
class DirectJob(Job):
    """Other estimators start from this job."""

    circuit: stim.Circuit
    only_detects: bool
    loss: Loss | None

    @staticmethod
    def of(
        experiment: AnyExperiment, decoder: str, metadata: Mapping[str, Any] | None = None
    ) -> "DirectJob":
        """With `metadata`, the experiment stands in for another, and its settings go unremarked."""
        task, analysis = _analysed(experiment, decoder, metadata)
        traits, name, loss = traits_of(experiment), task.decoder, None
        if name in FOR_LOSS:
            program = program_of(task.circuit)
            loss = Loss(program, traits.of_a_family or checked_signs(program))
        if loss and not traits.only_detects:
            decoding = loss_decoding(
                name, task.circuit, loss.program, defeats_matching=traits.defeats_matching
            )
        else:
            decoding = Decoding(name, replace(analysis.model(name)), "vacuous" if loss else None)
        return DirectJob(
            identity=sinter.TaskStats(
                strong_id=task.strong_id(), decoder=name, json_metadata=task.json_metadata
            ),
            decoding=decoding,
            circuit=task.circuit,
            only_detects=traits.only_detects,
            loss=loss,
        )

    @property
    def faults(self) -> ErrorModel:
        """The circuit's true faults: by their symptoms, or with loss, by where they strike."""
        return replace(self.loss.program.faults if self.loss else self.decoding.model)

    def sampler(self) -> Sampler:
        return _DirectSampler(self)


class _DirectSampler:
    def __init__(self, job: DirectJob) -> None:
        self._job, self._decoder = job, job.decoding.compiled()
        self._lossy = job.loss and LossSampler(job.loss.program, signs_hold=job.loss.signs_hold)
        self.most_shots = self._lossy.most_shots if self._lossy else job.shots_in_memory

    def batch(self, shots: int, random: np.random.Generator) -> sinter.AnonTaskStats:
        if self._lossy:
            events, flips = self._lossy.packed(shots, random)
        else:
            source = self._job.circuit.compile_detector_sampler(seed=int(random.integers(2**63)))
            events, flips = source.sample(shots, separate_observables=True, bit_packed=True)
        if self._job.only_detects:
            kept = ~events.any(axis=1)
            events, flips = events[kept], flips[kept]
        errors = int(failures(self._decoder, events, flips).sum())
        return sinter.AnonTaskStats(shots=shots, errors=errors, discards=shots - len(events))


def _analysed(
    experiment: AnyExperiment, decoder: str, metadata: Mapping[str, Any] | None
) -> tuple[sinter.Task, Analysis]:
    traits = traits_of(experiment)
    require_decodable(traits.detectors_at_least)
    built = fused(experiment, advise=metadata is None)
    circuit = stim.Circuit(circuit_text(built.circuit))  # As workers will see it: six digits.
    if not circuit.num_observables:
        raise InputError("the circuit has no observable to get wrong; add OBSERVABLE_INCLUDE")
    if metadata is None:
        metadata = {**experiment.metadata, **built.costs}
    analysis = Analysis(
        circuit,
        defeats_matching=traits.defeats_matching,
        of_a_family=traits.of_a_family,
        name=name_of(metadata),
    )
    mask = None
    if traits.only_detects:
        name = FOR_LOSS[0] if has_loss(circuit) or decoder == FOR_LOSS[0] else "vacuous"
        one_of("decoder for a code that only detects errors:", decoder, ("auto", name))
        mask = packed(np.ones((1, circuit.num_detectors), dtype=bool))[0]
    else:
        name = analysis.choose(decoder)
        metadata = {**metadata, **revised(DECODERS[name].revision, "decoder_revision")}
    task = sinter.Task(
        circuit=circuit,
        decoder=name,
        detector_error_model=analysis.dem(name),
        postselection_mask=mask,
        json_metadata=dict(sorted(metadata.items())),  # The strong id depends on the order.
    )
    return task, analysis
