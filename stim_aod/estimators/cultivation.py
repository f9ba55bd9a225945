"""Plain shots of our own cultivation of a magic state, with real T gates or with S gates."""

from dataclasses import dataclass

import numpy as np
import stim

from stim_aod.arrays import Floats, Mask
from stim_aod.circuit.dialects import postselected_detectors
from stim_aod.circuit.operations import has_t_gates
from stim_aod.decoding.choice import Choice
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.estimators.gap_counts import score_for
from stim_aod.estimators.job import Sampler
from stim_aod.estimators.loop import ShotLoop, Shots
from stim_aod.estimators.real_t import MOST_SHOTS, RealTJob, identity_with_t_gates
from stim_aod.faults.bits import Bits, packed, unpacked
from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.sources import FaultSource, LossSource
from stim_aod.faults.t_gates import TSampler, require_ticit

_SLOWER_WITH_LOSS = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class CultivationJob(RealTJob):
    """A cultivation, whose early detectors discard an attempt, and whose last ones are decoded.

    Its decoder is that of the *stand-in*: a Clifford circuit with those last detectors, and with
    X̄ and Z̄ as its two observables.
    """

    @staticmethod
    def prepared(subject: Subject, choice: Choice) -> DirectJob:
        stand_in = DirectJob.of(subject._replace(text=str(subject.stand_in)), choice)
        circuit = stim.Circuit(subject.text)
        source = FaultSource(circuit)
        if has_t_gates(subject.text):
            require_ticit()
        else:
            source = LossSource(circuit, program_of(circuit), signs_hold=True)
        identity = identity_with_t_gates(subject, stand_in.identity.decoder, stand_in.metadata)
        return CultivationJob(identity, stand_in.decoding, source, gap_rule=stand_in.gap_rule)

    @property
    def usual_shots(self) -> int:
        has_loss = self.decoding.engine is not None
        return super().usual_shots // (_SLOWER_WITH_LOSS if has_loss else 1)

    def sampler(self) -> Sampler:
        shots = _CultivatedWithS(self) if isinstance(self.source, LossSource) else _Cultivated(self)
        decoder = self.decoding.for_circuit_shots()
        return ShotLoop(shots, decoder, score=score_for(self.gap_rule))

    @property
    def most_shots(self) -> int:
        return min(MOST_SHOTS, self.shots_in_memory)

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


class ReadInY(Shots):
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
        return ReadInY(events, flips[kept], discarded=shots - len(events))


def _flips_of_x_and_y(predictions: Bits) -> Bits:
    """Whether each correction flips X̄, and Ȳ, from whether it flips X̄ and Z̄."""
    of_x, of_z = unpacked(predictions, 2).T
    return np.column_stack([of_x, of_x ^ of_z])


def state_sampler(circuit: stim.Circuit) -> TSampler:
    """Shots of a cultivation, with the expectations of X̄ and Ȳ, which its last line names."""
    products = str(circuit[-1]).split(maxsplit=1)[1]
    return TSampler(circuit[:-1], postselected_detectors(circuit), products)
