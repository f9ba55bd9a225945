"""Plain shots with real T gates, of a circuit in which every detector discards its shot."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sinter
import stim

from stim_aod.circuit.dialects import postselected_detectors, postselected_observables
from stim_aod.decoding.choice import Choice
from stim_aod.decoding.general.external import Vacuous
from stim_aod.decoding.table import Decoding
from stim_aod.errors import InputError, one_of
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.estimators.job import Sampler
from stim_aod.estimators.loop import ShotLoop, Shots
from stim_aod.experiment.identity import key_of
from stim_aod.faults.bits import Bits, blank
from stim_aod.faults.sampling import Postselection
from stim_aod.faults.sources import FaultSource
from stim_aod.faults.stim_models import from_stim
from stim_aod.faults.t_gates import TSampler, require_exact

_USUAL_SHOTS = 100_000_000  # Such circuits are made to fail about once in a million shots.
MOST_SHOTS = 2**17  # In one call to the simulator.


@dataclass(frozen=True, eq=False, kw_only=True)
class RealTJob(DirectJob):
    """Every detector discards its shot, so that none needs an error model."""

    @staticmethod
    def prepared(subject: Subject, choice: Choice) -> DirectJob:
        """The subject's job, or a refusal if its rate would not be the true one."""
        circuit = stim.Circuit(subject.text)
        discarding = postselected_detectors(circuit) | subject.traits.only_detects
        require_exact(circuit, discarding)
        one_of("decoder for a circuit with T gates:", choice.decoder, ("auto", Vacuous.name))
        if choice.min_gap is not None:
            raise InputError("every detector discards its shot, so none has a gap; drop --min-gap")
        TSampler(circuit, discarding)  # For its refusals.
        no_faults = stim.DetectorErrorModel(f"logical_observable L{circuit.num_observables - 1}")
        return RealTJob(
            identity_with_t_gates(subject, Vacuous.name, subject.metadata),
            Decoding(Vacuous.name, from_stim(no_faults)),
            FaultSource(circuit),
            postselection=Postselection.of(discarding, postselected_observables(circuit)),
        )

    @property
    def only_whole_shots(self) -> str:
        return "it is no Clifford circuit"

    @property
    def usual_shots(self) -> int:
        return _USUAL_SHOTS

    def sampler(self) -> Sampler:
        circuit = self.source.circuit
        by_observables = Postselection(observables=self.postselection.observables)
        return ShotLoop(_QuietShots(circuit), _NoCorrection(circuit), by_observables)


class _QuietShots:
    """The source of a circuit's shots with real T gates, in which any event discards its shot."""

    most_shots = MOST_SHOTS

    def __init__(self, circuit: stim.Circuit) -> None:
        self._sampler = TSampler(circuit, np.ones(circuit.num_detectors, dtype=bool))

    def draw(self, shots: int, random: np.random.Generator) -> Shots:
        events, flips, _ = self._sampler.survivors(shots, random)
        return Shots(events, flips, discarded=shots - len(flips))


class _NoCorrection(sinter.CompiledDecoder):
    def __init__(self, circuit: stim.Circuit) -> None:
        self._observables = circuit.num_observables

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        return blank(len(bit_packed_detection_event_data), self._observables)


def identity_with_t_gates(
    subject: Subject, decoder: str, metadata: Mapping[str, Any]
) -> sinter.TaskStats:
    """sinter's id needs an error model, which such a circuit lacks. So its text is hashed."""
    text = "\n".join([subject.text, decoder, key_of(metadata)])
    strong_id = hashlib.sha256(text.encode()).hexdigest()
    return sinter.TaskStats(strong_id, decoder, dict(sorted(metadata.items())))
