"""Plain shots with real T gates: of a user's circuit, and of our own cultivation."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sinter
import stim

from stim_aod.arrays import Floats, Mask
from stim_aod.circuit.dialects import postselected_detectors, postselected_observables
from stim_aod.circuit.operations import has_t_gates
from stim_aod.decoding.choice import Choice
from stim_aod.decoding.general.external import Vacuous
from stim_aod.decoding.table import Decoding
from stim_aod.errors import InputError, one_of
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.estimators.gap_counts import score_for
from stim_aod.estimators.job import Sampler
from stim_aod.estimators.loop import ShotLoop, Shots
from stim_aod.experiment.identity import key_of
from stim_aod.faults.bits import Bits, blank, packed, unpacked
from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.sampling import Postselection
from stim_aod.faults.sources import FaultSource, LossSource
from stim_aod.faults.stim_models import from_stim
from stim_aod.faults.t_gates import TSampler, require_exact, require_ticit

_USUAL_SHOTS = 100_000_000  # Such circuits are made to fail about once in a million shots.
_MOST_SHOTS = 2**17


@dataclass(frozen=True, eq=False, kw_only=True)
class RealTJob(DirectJob):
    """Every detector discards its shot, so that none needs an error model."""

    @staticmethod
    def prepared(subject: Subject, choice: Choice) -> DirectJob:
        circuit = stim.Circuit(subject.text)
        discarding = postselected_detectors(circuit) | subject.traits.only_detects
        require_exact(circuit, discarding)
        one_of("decoder for a circuit with T gates:", choice.decoder, ("auto", Vacuous.name))
        if choice.min_gap is not None:
            raise InputError("every detector discards its shot, so none has a gap; drop --min-gap")
        TSampler(circuit, discarding)  # For its refusals.
        no_faults = stim.DetectorErrorModel(f"logical_observable L{circuit.num_observables - 1}")
        return RealTJob(
            _identity(subject, Vacuous.name, subject.metadata),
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

    most_shots = _MOST_SHOTS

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


@dataclass(frozen=True, eq=False, kw_only=True)
class CultivationJob(RealTJob):
    """The decoder is that of the stand-in, whose two observables are X̄ and Z̄."""

    @staticmethod
    def prepared(subject: Subject, choice: Choice) -> DirectJob:
        stand_in = DirectJob.of(subject._replace(text=str(subject.stand_in)), choice)
        circuit = stim.Circuit(subject.text)
        source = FaultSource(circuit)
        if has_t_gates(subject.text):
            require_ticit()
        else:
            source = LossSource(circuit, program_of(circuit), signs_hold=True)
        identity = _identity(subject, stand_in.identity.decoder, stand_in.metadata)
        return CultivationJob(identity, stand_in.decoding, source, gap_rule=stand_in.gap_rule)

    @property
    def usual_shots(self) -> int:
        return _USUAL_SHOTS // (10 if self.decoding.engine else 1)

    def sampler(self) -> Sampler:
        shots = _CultivatedWithS(self) if isinstance(self.source, LossSource) else _Cultivated(self)
        decoder = self.decoding.for_circuit_shots()
        return ShotLoop(shots, decoder, score=score_for(self.gap_rule))

    @property
    def most_shots(self) -> int:
        return min(_MOST_SHOTS, self.shots_in_memory)

    def for_decoder(self, events: Bits) -> Bits:
        """The events of the circuit's last detectors, which are those of the stand-in."""
        decoded = self.decoding.model.detectors
        return packed(unpacked(events, self.source.circuit.num_detectors)[:, -decoded:])


@dataclass(frozen=True, eq=False, kw_only=True)
class _MagicStates(Shots):
    """Shots that each end in a state, which the decoder's correction may leave partly right.

    The correction sets the signs of ⟨X̄⟩ and ⟨Ȳ⟩. The fidelity is then (1 + r·w)/2, where r is that
    pair and w is the `wanted` one. A shot is wrong if its `coin`, which is uniform in [0, 1),
    falls below its infidelity.
    """

    expectations: Floats
    wanted: Floats
    coins: Floats

    def mistakes(self, decoded: Mask, predictions: Bits) -> Bits:
        signs = np.where(_flips_of_x_and_y(predictions), -1.0, 1.0)
        fidelities = (1 + (signs * self.expectations[decoded]) @ self.wanted) / 2
        is_wrong = self.coins[decoded] < (1 - fidelities).round(12)
        return packed(is_wrong[:, None])


class _Cultivated:
    """The source of a cultivation's shots with real T gates."""

    def __init__(self, job: CultivationJob) -> None:
        self._job = job
        self._sampler = state_sampler(job.source.circuit)
        self.most_shots = job.most_shots

    def draw(self, shots: int, random: np.random.Generator) -> Shots:
        events, flips, expectations = self._sampler.survivors(shots, random)
        return _MagicStates(
            self._job.for_decoder(events),
            flips,
            discarded=shots - len(events),
            expectations=expectations,
            wanted=self._sampler.noiseless_expectations[0],
            coins=random.random(len(events)),
        )


class _ReadInY(Shots):
    """Shots whose one observable is Ȳ, while the decoder predicts X̄ and Z̄."""

    def mistakes(self, decoded: Mask, predictions: Bits) -> Bits:
        flips_of_y = _flips_of_x_and_y(predictions)[:, 1:]
        return packed(flips_of_y != unpacked(self.flips[decoded], 1))


class _CultivatedWithS:
    """The source of a cultivation's shots with an S for each T gate, which ends by reading Ȳ."""

    def __init__(self, job: CultivationJob) -> None:
        self._job = job
        self._sampler = job.source.shot_sampler(job.most_shots)
        self._discarding = packed(postselected_detectors(job.source.circuit)[None])
        self.most_shots = job.most_shots

    def draw(self, shots: int, random: np.random.Generator) -> Shots:
        events, flips = self._sampler.packed(shots, random)
        kept = ~(events & self._discarding).any(axis=1)
        events = self._job.for_decoder(events[kept])
        return _ReadInY(events, flips[kept], discarded=shots - len(events))


def _flips_of_x_and_y(predictions: Bits) -> Bits:
    """Whether each correction flips X̄, and Ȳ, from whether it flips X̄ and Z̄."""
    of_x, of_z = unpacked(predictions, 2).T
    return np.column_stack([of_x, of_x ^ of_z])


def state_sampler(circuit: stim.Circuit) -> TSampler:
    """Shots of a cultivation, with the expectations of X̄ and Ȳ, which its last line names."""
    products = str(circuit[-1]).split(maxsplit=1)[1]
    return TSampler(circuit[:-1], postselected_detectors(circuit), products)


def _identity(subject: Subject, decoder: str, metadata: Mapping[str, Any]) -> sinter.TaskStats:
    text = "\n".join([subject.text, decoder, key_of(metadata)])
    strong_id = hashlib.sha256(text.encode()).hexdigest()
    return sinter.TaskStats(strong_id, decoder, dict(sorted(metadata.items())))
