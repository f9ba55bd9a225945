"""The direct estimator: sample whole shots of the circuit, and count the decoder's errors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import sinter
import stim

from stim_aod.circuit.dialects import (
    postselected_detectors,
    postselected_observables,
    require_known_effects,
)
from stim_aod.circuit.operations import circuit_text, has_t_gates
from stim_aod.decoding.choice import Choice, decoding_for, gap_model, metadata_of
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.kept_shots import diagnosis_for_gaps
from stim_aod.decoding.matching.gaps import ideal_detectors
from stim_aod.errors import InputError, kept_warnings, located
from stim_aod.estimators.branches import BRANCHES
from stim_aod.estimators.gap_counts import GapCounter, GapRule, score_for
from stim_aod.estimators.job import Job, Sampler
from stim_aod.estimators.loop import CircuitShots, ShotLoop, Source
from stim_aod.estimators.skipping import DoubtfulShots, reduction_for
from stim_aod.experiment.identity import name_of
from stim_aod.experiment.interface import AnyExperiment, Traits
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.sampling import Postselection
from stim_aod.faults.sources import FaultSource
from stim_aod.faults.stim_models import require_decodable, without_faults
from stim_aod.hardware.effects import require_movement_noise
from stim_aod.heartbeat import doing


def sinter_task(experiment: AnyExperiment, decoder: str = "auto") -> sinter.Task:
    """Makes a task for sinter's own `collect`, which needs `custom_decoders=sinter_decoders()`.

    Args:
        experiment: What to sample.
        decoder: A decoder's name. By default, a sound one is chosen.

    Returns:
        The task, with the fused circuit, its error model, its postselection and its metadata.

    Examples:
        >>> from stim_aod import Experiment
        >>> sinter_task(Experiment("surface-s", d=3)).decoder
        'aod-matching'
    """
    subject = Subject.of(experiment)
    if has_t_gates(subject.text):
        raise InputError("sinter would sample each T gate as an S; use stim_aod.sweep")
    task, job = _prepared(subject, Choice(decoder), for_sinter=True)
    is_foreign_decoder = task.decoder in (*sinter.BUILT_IN_DECODERS, "tesseract")
    if job.decoding.certain is None or not is_foreign_decoder:
        return task
    was_asked_for = task.decoder == decoder.strip().lower()
    if not was_asked_for:
        return _prepared(subject, Choice("aod-matching"), for_sinter=True)[0]
    raise InputError(
        f"the circuit has faults above 1/2, which {task.decoder} cannot take through sinter; "
        "use aod-matching, or sample with stim_aod.sweep"
    )


class Subject(NamedTuple):
    """All that a worker needs of an experiment. Users' own functions and gadgets stay behind.

    Attributes:
        text: The fused circuit, with six digits for each probability.
        traits: What the experiment knows of its circuit, beyond the text.
        metadata: What identifies its rows.
        stand_in: If it has real T gates, the Clifford circuit from which its decoder is built.
        other_branch: The same experiment on the other branch, if its rate is a mean over two.
    """

    text: str
    traits: Traits
    metadata: Mapping[str, Any]
    stand_in: str | None = None
    other_branch: "Subject | None" = None

    @staticmethod
    def of(experiment: AnyExperiment, metadata: Mapping[str, Any] | None = None) -> "Subject":
        """With `metadata`, the experiment stands in for another, and its settings go unremarked."""
        traits = experiment.traits
        if metadata is None:
            require_movement_noise(traits.hardware)
        require_decodable(traits.detectors_at_least, traits.if_too_large)
        name = name_of(metadata or experiment.metadata)
        with doing(name), located(name):
            built = experiment.built
            if metadata is None:
                experiment.warn_of_settings(built)
        stand_in = experiment.stand_in()
        if not (stand_in or built.circuit).num_observables:
            advice = "add OBSERVABLE_INCLUDE"
            if traits.is_logical:
                advice = "all its results are random; drop the last readouts to score its state"
            raise InputError(f"the circuit has no observable to get wrong; {advice}")
        metadata = metadata or {**experiment.metadata, **built.costs}
        text = circuit_text(built.circuit)
        require_known_effects(text)
        stand_in_text = None if stand_in is None else circuit_text(stand_in)
        other = experiment.other_branch
        other_subject = None if other is None else Subject.of(other, metadata)
        return Subject(text, traits, metadata, stand_in_text, other_subject)


@dataclass(frozen=True, eq=False, kw_only=True)
class DirectJob(Job):
    """Plain shots, whose row is an ordinary sinter row. Other estimators start from this job.

    Attributes:
        gap_rule: The rule by which it discards shots whose gap is small, if it does.
    """

    gap_rule: GapRule | None = None

    @staticmethod
    def of(subject: AnyExperiment | Subject, decoder: str | Choice) -> "DirectJob":
        choice = decoder if isinstance(decoder, Choice) else Choice(decoder)
        subject = subject if isinstance(subject, Subject) else Subject.of(subject)
        if subject.other_branch is None:
            return _prepared(subject, choice)[1]
        _, job = _prepared(subject._replace(metadata={**subject.metadata, BRANCHES: 2}), choice)
        same_decoder = Choice(job.decoding.name, job.decoding.engine, choice.min_gap)
        with kept_warnings():  # The first branch gave them.
            _, other = _prepared(subject.other_branch, same_decoder)
        return replace(job, other_branch=other)

    @property
    def only_whole_shots(self) -> str | None:
        """Why no other estimator can start from it, if none can."""
        return None if self.gap_rule is None else "its shots are discarded by their gap"

    @property
    def faults(self) -> ErrorModel:
        """The independent faults from which other estimators draw."""
        return self.source.faults(self.decoding.model)

    def sampler(self) -> Sampler:
        decoder = self.decoding.for_circuit_shots()
        return ShotLoop(self._shots(), decoder, self.postselection, score_for(self.gap_rule))

    def _shots(self) -> Source:
        """Shots fault by fault where that is exact and lets some be skipped, or else whole ones."""
        reduction = reduction_for(self) if self.gap_rule is None else None
        if reduction is not None and self.source.is_independent():
            return DoubtfulShots(reduction, self.shots_in_memory)
        return CircuitShots(self.source.shot_sampler(self.shots_in_memory))


def _prepared(
    subject: Subject, choice: Choice, *, for_sinter: bool = False
) -> tuple[sinter.Task, DirectJob]:
    """Chooses the decoder. Returns sinter's task and our job, which have the same `strong_id`.

    That id covers Stim's error model. Where we need none, the task has it only `for_sinter`.
    """
    traits = subject.traits
    circuit = stim.Circuit(subject.text)
    diagnosis = Diagnosis(circuit, traits, name_of(subject.metadata))
    if choice.min_gap is not None:
        diagnosis = diagnosis_for_gaps(diagnosis)
    decoding = decoding_for(diagnosis, choice)
    if decoding.engine:
        source: FaultSource = diagnosis.loss_source
        if diagnosis.skips_stims_analysis and not for_sinter:
            dem = without_faults(circuit)
        else:
            dem = diagnosis.dem(decomposed=not (traits.defeats_matching or traits.is_logical))
    else:
        source = FaultSource(circuit)
        dem = decoding.decoder.dem(diagnosis)
    postselection = Postselection.of(
        detectors=postselected_detectors(circuit) | traits.only_detects,
        observables=postselected_observables(circuit),
    )

    metadata = {**subject.metadata, **metadata_of(decoding)}
    gap_rule = None
    if choice.min_gap is not None:
        model = gap_model(diagnosis, decoding)
        gap_rule = GapRule(choice.min_gap, model, ideal_detectors(circuit))
        GapCounter(gap_rule)  # It refuses a model that has no gap, before any shot is taken.
        metadata["min_gap"] = choice.min_gap
    metadata = dict(sorted(metadata.items()))  # The id depends on the keys' order.

    task = sinter.Task(
        circuit=circuit,
        decoder=decoding.name,
        detector_error_model=dem,
        postselection_mask=postselection.detectors,
        postselected_observables_mask=postselection.observables,
        json_metadata=metadata,
    )
    job = DirectJob(
        identity=sinter.TaskStats(task.strong_id(), decoding.name, metadata),
        decoding=decoding,
        source=source,
        postselection=postselection,
        gap_rule=gap_rule,
    )
    return task, job
