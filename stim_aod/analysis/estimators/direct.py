"""The direct estimator: sample the circuit with Stim, and count the decoder's errors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sinter
import stim

from stim_aod.analysis.estimators.job import Job, Sampler
from stim_aod.circuit.operations import circuit_text, has_loss
from stim_aod.decoding.choice import chosen, loss_decoding
from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.general.by_sector import BySector
from stim_aod.decoding.general.external import Vacuous
from stim_aod.decoding.loss import WithLoss
from stim_aod.decoding.matching.by_observable import ByObservable
from stim_aod.decoding.table import DECODERS, Decoding
from stim_aod.errors import InputError, one_of, warn
from stim_aod.experiments.identity import name_of, revised
from stim_aod.experiments.interface import AnyExperiment, fused, traits_of
from stim_aod.faults.bits import packed
from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.loss.sampling import Loss, LossSampler, checked_signs
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.sampling import failures
from stim_aod.faults.stim_models import require_decodable
from stim_aod.heartbeat import doing

_LASTING_LOSS = (
    "lost data atoms stay lost through the CNOTs, and aod-logical can then fail several times as "
    "often as need be; try --decoder aod-bp, or set loss_check to round or swap"
)


def sinter_task(experiment: AnyExperiment, decoder: str = "auto") -> sinter.Task:
    """The fused circuit with a sound decoder, its error model, and metadata.

    Pass `custom_decoders=sinter_decoders()` when you collect it yourself.

    >>> from stim_aod import Experiment
    >>> sinter_task(Experiment("surface-s", d=3)).decoder
    'aod-matching'
    """
    return _prepared(experiment, decoder, None, None)[0]


@dataclass(frozen=True, eq=False, kw_only=True)
class DirectJob(Job):
    """Other estimators start from this job."""

    circuit: stim.Circuit
    only_detects: bool
    loss: Loss | None

    @staticmethod
    def of(
        experiment: AnyExperiment,
        decoder: str,
        metadata: Mapping[str, Any] | None = None,
        engine: str | None = None,
    ) -> "DirectJob":
        """With `metadata`, the experiment stands in for another, and its settings go unremarked."""
        with doing(name_of(metadata or experiment.metadata)):
            task, decoding, loss = _prepared(experiment, decoder, metadata, engine)
        return DirectJob(
            identity=sinter.TaskStats(
                strong_id=task.strong_id(), decoder=task.decoder, json_metadata=task.json_metadata
            ),
            decoding=decoding,
            circuit=task.circuit,
            only_detects=task.postselection_mask is not None,
            loss=loss,
        )

    @property
    def faults(self) -> ErrorModel:
        """The circuit's true faults: by their symptoms, or with loss, by where they strike."""
        return replace(
            self.loss.program.as_independent.faults if self.loss else self.decoding.model
        )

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


def _prepared(
    experiment: AnyExperiment, decoder: str, metadata: Mapping[str, Any] | None, engine: str | None
) -> tuple[sinter.Task, Decoding, Loss | None]:
    traits = traits_of(experiment)
    require_decodable(traits.detectors_at_least)
    built = fused(experiment, advise=metadata is None)
    circuit = stim.Circuit(circuit_text(built.circuit))  # As workers will see it: six digits.
    if not circuit.num_observables:
        raise InputError("the circuit has no observable to get wrong; add OBSERVABLE_INCLUDE")
    if metadata is None:
        metadata = {**experiment.metadata, **built.costs}
    diagnosis = Diagnosis(
        circuit,
        defeats_matching=traits.defeats_matching,
        keeps_decoder=traits.keeps_decoder,
        is_logical=traits.is_logical,
        name=name_of(metadata),
    )
    mask = loss = None
    best: Decoder
    if traits.only_detects:
        best = WithLoss() if has_loss(circuit) or decoder == WithLoss.name else Vacuous()
        one_of("decoder for a code that only detects errors:", decoder, ("auto", best.name))
        mask = packed(np.ones((1, circuit.num_detectors), dtype=bool))[0]
    else:
        if one_of("decoder", decoder, ["auto", *DECODERS]) == BySector.name and has_loss(circuit):
            decoder, engine = WithLoss.name, BySector.name
        best = chosen(diagnosis, decoder)
        metadata = {**metadata, **revised(best.revision, "decoder_revision")}
    if isinstance(best, WithLoss):
        program = program_of(circuit)
        loss = Loss(program, traits.signs_hold or checked_signs(program))
        if traits.only_detects:
            decoding = Decoding(best.name, replace(diagnosis.whole), Vacuous.name)
        else:
            decoding = loss_decoding(best, diagnosis, program, engine)
            metadata = {**metadata, "engine": decoding.engine}
            if decoding.engine == ByObservable.name and traits.hardware.loss_check == "readout":
                warn(_LASTING_LOSS)
    else:
        decoding = Decoding(best.name, replace(best.model(diagnosis)))
    has_edges = not (traits.defeats_matching or traits.is_logical)
    dem = diagnosis.dem(decomposed=has_edges) if loss else best.dem(diagnosis)
    task = sinter.Task(
        circuit=circuit,
        decoder=best.name,
        detector_error_model=dem,
        postselection_mask=mask,
        json_metadata=dict(sorted(metadata.items())),  # The strong id depends on the order.
    )
    return task, decoding, loss
