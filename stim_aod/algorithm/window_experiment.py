"""A window as an experiment, and what a worker finds out about it before any shot."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from stim_aod.circuit.timeline import Movement, Timeline
from stim_aod.decoding.choice import Choice
from stim_aod.decoding.matching.by_observable import InPasses
from stim_aod.errors import InputError, only_noting
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.estimators.extrapolation.path_sum import path_sum_of
from stim_aod.estimators.job import CannotFail, Unsuitable
from stim_aod.experiment.identity import identified
from stim_aod.experiment.interface import AnyExperiment, Built, Traits
from stim_aod.gadgets.encoding import Move
from stim_aod.hardware.model import Hardware, HardwareLike
from stim_aod.logical.circuits import LogicalCircuit
from stim_aod.logical.excerpts import Excerpt
from stim_aod.logical.stabilizers import with_final_stabilizers
from stim_aod.logical.steps import Checks


@dataclass(frozen=True, eq=False)
class WindowExperiment(AnyExperiment):
    """Its live qubits start in Bell pairs, and it fails if they are left with any logical error.

    Its magic states are perfect at the floor's edge, since their own error needs no shots.

    Attributes:
        excerpt: The window's patches and steps.
        choices: What identifies it in results, apart from the machine.
    """

    excerpt: Excerpt
    choices: Mapping[str, Any]
    hardware: HardwareLike
    extra_metadata: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def metadata(self) -> dict[str, Any]:
        return identified(self.choices, self._hardware, self.extra_metadata)

    @cached_property
    def traits(self) -> Traits:
        rounds = [beat.step for beat in self.excerpt.beats if isinstance(beat.step, Checks)]
        return Traits(
            hardware=self._hardware,
            defeats_matching=any(Move.FOLD in step.moves for step in rounds),
            keeps_decoder=True,
            signs_hold=True,
            is_logical=True,
            scoring="",
            if_too_large="lower the distance",
        )

    @cached_property
    def _scored(self) -> LogicalCircuit:
        return with_final_stabilizers(self.excerpt.circuit)

    @property
    def can_fail(self) -> bool:
        """It cannot if its qubits give only random results."""
        return bool(self._scored.observables and self.built.circuit.num_observables)

    def _build(self, form: str, hardware: Hardware) -> Built:
        excerpt = replace(self.excerpt, circuit=self._scored)
        builder = excerpt.encoded(form, hardware.updated(magic_error=0))
        array = builder.array
        return Built(
            circuit=builder.circuit(),
            activities=array.activities,
            total_us=array.elapsed_us,
            atoms=len(array.everyone),
            gate=Movement(),
            total=array.movement,
            timeline=Timeline(array.places, 0),
        )


class Analysis(NamedTuple):
    """What a window's error model says.

    Attributes:
        path_sum: Its sum Z over logical paths. That is 0 if no faults can make it fail.
        detectors: How many it has, which the time of a shot follows.
        job: The job of its plain shots, if that was asked for and it can fail.
    """

    path_sum: float
    detectors: int = 0
    job: DirectJob | None = None


def analysis_of(window: WindowExperiment, choice: Choice, keeps_job: bool) -> Analysis:
    """It runs on a worker. The user chose neither this window nor its decoder."""
    if not window.can_fail:
        return Analysis(0)
    with only_noting():
        subject = Subject.of(window, window.metadata)
        job = DirectJob.of(subject, choice)
        if not len(job.decoding.model):
            return Analysis(0)
        if choice.decoder == "auto" and not job.decoding.decoder.is_matching:
            job = DirectJob.of(subject, Choice(InPasses.name))  # Only a matcher has paths to sum.
    try:
        path_sum = path_sum_of(job)
    except CannotFail:
        return Analysis(0)
    except Unsuitable as reason:
        raise InputError(f"the circuit's error cannot be estimated, because {reason}") from None
    return Analysis(path_sum.total, job.decoding.model.detectors, job if keeps_job else None)
