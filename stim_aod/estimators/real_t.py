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
from stim_aod.estimators.gap_counts import GapCounter
from stim_aod.estimators.job import Sampler
from stim_aod.experiment.identity import key_of
from stim_aod.faults.bits import Bits, packed, unpacked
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
        return _UndecodedSampler(self)


class _UndecodedSampler:
    most_shots = _MOST_SHOTS

    def __init__(self, job: RealTJob) -> None:
        circuit, self._postselected = job.source.circuit, job.postselection.observables
        self._shots = TSampler(circuit, np.ones(circuit.num_detectors, dtype=bool))

    def batch(self, shots: int, random: np.random.Generator) -> sinter.AnonTaskStats:
        flips = self._shots.survivors(shots, random).flips
        if self._postselected is not None:
            flips = flips[~(flips & self._postselected).any(axis=1)]
        errors = int(flips.any(axis=1).sum())
        return sinter.AnonTaskStats(shots=shots, errors=errors, discards=shots - len(flips))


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
        return _CultivationSampler(self)


class _CultivationSampler:
    """With real T gates, each shot ends with the expectations of X̄ and Ȳ. The decoder's correction
    sets their signs, and so the chance that the state is wrong. With S gates, Ȳ is measured.
    """

    def __init__(self, job: CultivationJob) -> None:
        circuit = job.source.circuit
        self._count, self._decoded = circuit.num_detectors, job.decoding.model.detectors
        self._discarding = postselected_detectors(circuit)
        self._decoder = job.decoding.for_circuit_shots()
        self._gaps = job.gap_rule and GapCounter(job.gap_rule)
        self.most_shots = min(_MOST_SHOTS, job.shots_in_memory)
        self._with_t: TSampler | None = None
        if isinstance(job.source, LossSource):
            self._with_s = job.source.shot_sampler(self.most_shots)
        else:
            self._with_t = state_sampler(circuit)

    def batch(self, shots: int, random: np.random.Generator) -> sinter.AnonTaskStats:
        if self._with_t is None:
            events, flips = self._with_s.packed(shots, random)
            kept = ~(events & packed(self._discarding[None])).any(axis=1)
            events, flips_y = self._for_decoder(events[kept]), flips[kept, 0] & 1
            wrong: Mask = (self._signs(events)[:, 1] < 0) != flips_y
        else:
            events, _, expectations = self._with_t.survivors(shots, random)
            events, wanted = self._for_decoder(events), self._with_t.noiseless_expectations[0]
            fidelities = (1 + (self._signs(events) * expectations) @ wanted) / 2
            wrong = random.random(len(events)) < (1 - fidelities).round(12)
        if self._gaps is not None:
            return self._gaps.counts(shots, events, wrong, random)
        return sinter.AnonTaskStats(shots, int(wrong.sum()), discards=shots - len(wrong))

    def _for_decoder(self, events: Bits) -> Bits:
        return packed(unpacked(events, self._count)[:, -self._decoded :])

    def _signs(self, events: Bits) -> Floats:
        """What the correction does to X̄ and to Ȳ."""
        predicted = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        of_x, of_z = unpacked(predicted, 2).T
        return np.where(np.column_stack([of_x, of_x ^ of_z]), -1.0, 1.0)


def state_sampler(circuit: stim.Circuit) -> TSampler:
    """Shots of a cultivation, with the expectations of X̄ and Ȳ, which its last line names."""
    products = str(circuit[-1]).split(maxsplit=1)[1]
    return TSampler(circuit[:-1], postselected_detectors(circuit), products)


def _identity(subject: Subject, decoder: str, metadata: Mapping[str, Any]) -> sinter.TaskStats:
    text = "\n".join([subject.text, decoder, key_of(metadata)])
    strong_id = hashlib.sha256(text.encode()).hexdigest()
    return sinter.TaskStats(strong_id, decoder, dict(sorted(metadata.items())))
