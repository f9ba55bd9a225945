"""Where a circuit's faults come from. Every estimator asks a source, with loss or without."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
import stim

from stim_aod.faults.bits import Bits, Rows
from stim_aod.faults.loss.envelope import Envelope, envelope_of
from stim_aod.faults.loss.frames import Frames
from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.loss.pauli_faults import is_deterministic, pauli_faults
from stim_aod.faults.loss.program import Program
from stim_aod.faults.loss.sampling import LossSampler
from stim_aod.faults.loss.sensitivity import Sensitivities, sensitivities_of
from stim_aod.faults.model import ErrorModel, without_certain_flips
from stim_aod.faults.sampling import Effects, Symptoms
from stim_aod.faults.stim_models import (
    analysed,
    from_stim,
    from_stim_with_tags,
    has_independent_faults,
    require_decodable,
    stated_bases,
)


class ShotSampler(Protocol):
    """Draws a circuit's whole shots. A call for up to `most_shots` keeps the memory bounded."""

    most_shots: int

    def packed(self, shots: int, random: np.random.Generator) -> tuple[Bits, Bits]:
        """Each shot's detection events and observable flips."""


@dataclass(frozen=True, eq=False)
class FaultSource:
    """The Pauli noise of a circuit. A fault is known by its symptom, and symptoms add up.

    Attributes:
        circuit: The noisy circuit.
        memory_factor: The memory that a shot takes while it is sampled, over its packed size.
    """

    circuit: stim.Circuit
    memory_factor: ClassVar[int] = 1

    @property
    def signature(self) -> str | None:
        """Sources with the same signature give a fault's columns the same meaning."""
        return None

    def faults(self, model: ErrorModel) -> ErrorModel:
        """The independent faults to draw, given the circuit's error model."""
        return replace(model)

    def tagged_faults(self, circuit: stim.Circuit) -> tuple[ErrorModel, list[str]]:
        """The faults of a circuit that differs only in how its noise is written, and their tags."""
        model, tags = from_stim_with_tags(analysed(circuit))
        return without_certain_flips(model), tags

    def is_independent(self, *, nearly: bool = False) -> bool:
        """Whether the noise is a set of independent faults, exactly or to second order."""
        return has_independent_faults(self.circuit, nearly=nearly)

    def effects(self, faults: ErrorModel) -> Effects:
        """What turns occurrences of these faults into shots."""
        return Symptoms(faults)

    def symptoms(self, faults: ErrorModel) -> Rows:
        """The detectors and observables that each fault flips if no atom is lost."""
        return faults.symptoms

    def shot_sampler(self, most_shots: int) -> ShotSampler:
        """A sampler of whole shots, which needs no independent faults."""
        return _StimSampler(self.circuit, most_shots)


@dataclass(frozen=True, eq=False)
class LossSource(FaultSource):
    """Noise that also loses atoms. A fault is known by where it strikes, and effects do not add.

    Its faults are on the program's columns, and not on the detectors. Those that are drawn one by
    one take each mild exclusive channel for independent faults. Whole shots take it as it is.

    Attributes:
        program: The circuit as layers and faults.
        signs_hold: Whether one reference run may serve, whichever gates are left out.
    """

    program: Program
    signs_hold: bool
    memory_factor: ClassVar[int] = 8

    @property
    def signature(self) -> str | None:
        return self.program.signature

    def faults(self, model: ErrorModel) -> ErrorModel:
        return replace(self.program.as_independent.faults)

    def tagged_faults(self, circuit: stim.Circuit) -> tuple[ErrorModel, list[str]]:
        program = program_of(circuit).as_independent
        assert program.signature == self.signature
        return program.faults, np.array(program.tags)[program.tag_of].tolist()

    def is_independent(self, *, nearly: bool = False) -> bool:
        program = self.program.as_independent if nearly else self.program
        return not program.exclusives

    def effects(self, faults: ErrorModel) -> Effects:
        return Frames(self.program.as_independent, faults.symptoms, signs_hold=self.signs_hold)

    def symptoms(self, faults: ErrorModel) -> Rows:
        return self._sensitivities.symptoms_of(faults.symptoms)

    def shot_sampler(self, most_shots: int) -> ShotSampler:
        return LossSampler(self.program, signs_hold=self.signs_hold)

    @cached_property
    def envelope(self) -> Envelope:
        """The flips that its losses cause."""
        return envelope_of(self.program, self._sensitivities)

    def model_without_loss(self) -> ErrorModel:
        """The faults that Stim's analysis finds, in another order."""
        require_decodable(self.program.detectors)
        if not is_deterministic(self.program, self._sensitivities):
            return from_stim(analysed(self.circuit))  # Stim's refusal says what is random.
        model = pauli_faults(self.program, self._sensitivities)
        return replace(model, bases=stated_bases(self.circuit))

    @cached_property
    def _sensitivities(self) -> Sensitivities:
        return sensitivities_of(self.program)


@dataclass
class _StimSampler:
    """Stim's own sampler. Each batch compiles one, so that its shots follow from `random` alone."""

    circuit: stim.Circuit
    most_shots: int

    def packed(self, shots: int, random: np.random.Generator) -> tuple[Bits, Bits]:
        sampler = self.circuit.compile_detector_sampler(seed=int(random.integers(2**63)))
        events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
        return events, flips
