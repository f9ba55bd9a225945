"""One level of 15-to-1 distillation: what it does to its inputs' errors, and the errors of its own.

The circuit is that of `circuits/logical/distill15.stim`, with each of its 15 T gates teleported.
Its own error is taken to be that of *any* logical failure in it. The checks would catch most of
those, but how many depends on the real T gates, which cannot be sampled.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sinter
import stim

from stim_aod.algorithm.error_count import ErrorCount
from stim_aod.decoding.choice import Choice
from stim_aod.errors import InputError, only_noting
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.estimators.extrapolation.line import Line, mean_counts
from stim_aod.estimators.extrapolation.path_sum import PathSum, path_sum_of
from stim_aod.estimators.statistics import Interval, Tally
from stim_aod.experiment.logical import LogicalExperiment
from stim_aod.experiment.logical_plan import Design, Plan
from stim_aod.hardware.improving import each_twice_as_good
from stim_aod.hardware.model import Hardware
from stim_aod.logical.floor_choice import FloorDoesNotFit
from stim_aod.logical.magic_error import magic_error_of
from stim_aod.logical.reading import read_logical
from stim_aod.running.pool import Call
from stim_aod.running.run import PlannedJob, SetUp
from stim_aod.running.sampling import Sampling

INPUTS = 15

# Qubit 15 is the output. It starts in a Bell pair with a [[15,1,3]] code on the other qubits. The T
# gates come in two layers, since with all at once the patches wait too long without a round.
CIRCUIT = stim.Circuit("""
    RX 15 14 13 11 7
    R 12 10 9 8 6 5 4 3 2 1 0
    TICK
    CX 15 14 13 12 11 10 7 6
    TICK
    CX 15 13 14 12 11 9 10 8 7 5 6 4
    TICK
    CX 15 11 14 10 13 9 12 8 7 3 6 2 5 1 4 0
    TICK
    CX 15 7 14 6 13 5 12 4 11 3 10 2 9 1 8 0
    TICK
    S[T] 0 1 2 3 4 5 6 7
    TICK
    MX 0 1 2 3 4 5 6 7
    S[T] 8 9 10 11 12 13 14
    TICK
    MX 8 9 10 11 12 13 14
    TICK
""")

# Wrong inputs pass the checks if they make a word of the Hamming code, and spoil the output if its
# weight is odd. These are the numbers of words, by weight.
_WORDS = (1, 0, 0, 35, 105, 168, 280, 435, 435, 280, 168, 105, 35, 0, 0, 1)

_ERRORS_WANTED = {3: 400, 5: 100, 7: 30, 9: 30, 11: 30}  # By the distance that is sampled.
_POINTS = 3  # The last so many are fitted.
_FREQUENT = 0.02  # After a higher rate the next distance is sampled too, as that takes few shots.
_FURTHEST = 20  # Beyond the last distance that is sampled. The line is not trusted further.
_MOST_SHOTS = 40_000
_FEWEST_ERRORS = 5  # For a point of the line.
_SCRAMBLED = 0.9  # A higher rate at d=3 is past the threshold.


def acceptance(input_error: float) -> float:
    """The probability that the checks pass, if only the inputs have errors."""
    return sum(_chances_by_weight(input_error))


def distilled_error(input_error: float) -> float:
    """That of an accepted output, which is about 35 p³."""
    return sum(_chances_by_weight(input_error)[1::2]) / acceptance(input_error)


def _chances_by_weight(error: float) -> list[float]:
    return [
        words * error**weight * (1 - error) ** (INPUTS - weight)
        for weight, words in enumerate(_WORDS)
    ]


class Block(NamedTuple):
    """One distillation's 16 patches and its 15 inputs, without the cultivators that feed it."""

    d: int
    atoms: int
    duration_us: float
    error: Interval  # Of any logical failure in the circuit.


class Distiller:
    """Samples the circuit once, at small distances, and carries its error to any other.

    As in `--method extrapolate`, the error over the sum of paths Z is taken to fall exponentially.

    Args:
        hardware, layout: Those of the patches.
        sampling: Of its limits only `max_shots` counts.
    """

    def __init__(self, hardware: Hardware, layout: str, sampling: Sampling) -> None:
        self._hardware = hardware.updated(magic_error=0)
        self._is_noiseless = magic_error_of(hardware.updated(magic_error=None)) == 0
        self._layout = layout
        self._sampling = sampling
        self._path_sums: dict[int, PathSum] = {}  # Both are by distance.
        self._plans: dict[int, Plan] = {}
        self.stats: list[sinter.TaskStats] = []

    @property
    def sampled_d(self) -> list[int]:
        return sorted(stats.json_metadata["d"] for stats in self.stats)

    def block(self, d: int, allowed: float) -> Block:
        """At the least distance from `d` up that has at most the allowed error, or at the best.

        Raises:
            FloorDoesNotFit: If the patches do not fit the machine's field, even at `d`.
        """
        self._plan(d)
        if self._is_noiseless:
            return self._block(d, Interval(0.0, 0.0, 0.0))
        if self._line is None:
            return self._block(d, Interval(1.0, 0.0, 1.0))
        least_d = self._least_distance(allowed)
        if least_d >= d:
            return self._block(least_d, self._error(least_d))
        # Z is slow to find, so for a larger patch it is guessed, and the upper end stays.
        value, low, _ = self._error(d)
        high = self._error(least_d).high
        return self._block(d, Interval(min(value, high), min(low, high), high))

    def most_helpful_key(self) -> str | None:
        """The key that most lowers Z if it is twice as good, at the largest distance sampled."""
        path_sums = {}

        def weighed(key: str, subject: Subject) -> SetUp:
            [(_, found)] = yield [Call(f"distillation: trying {key}", _analysed, (subject, False))]
            path_sums[key] = found.total
            return []

        set_ups = []
        for key, better in each_twice_as_good(self._hardware).items():
            with suppress(InputError):  # Sites cannot always close in.
                set_ups.append(weighed(key, self._subject(self.sampled_d[-1], better)))
        self._sampling.run(set_ups)
        return min(sorted(path_sums), key=lambda key: path_sums[key], default=None)

    def _block(self, d: int, error: Interval) -> Block:
        """The output waits for the last results, which say whether to keep it."""
        plan = self._plan(d)
        with only_noting():
            patch_atoms = plan.atoms // plan.circuit.patches
            atoms = (CIRCUIT.num_qubits + INPUTS) * patch_atoms
            return Block(d, atoms, plan.duration_us + self._hardware.reaction_us, error)

    def _least_distance(self, allowed: float) -> int:
        """Z is found at the distance that looks best so far, until that is one whose Z is known."""
        distances = list(range(min(_ERRORS_WANTED), self.sampled_d[-1] + _FURTHEST + 1, 2))
        while True:
            good = [d for d in distances if self._error(d).high <= allowed]
            best = good[0] if good else min(distances, key=lambda d: self._error(d).high)
            if best in self._path_sums:
                return best
            try:
                self._sampling.run([self._weighed(best)])
            except FloorDoesNotFit:
                distances = [d for d in distances if d < best]

    def _error(self, d: int) -> Interval:
        """If Z is not known at this distance, its logarithm is carried from the nearest two."""
        line = self._line
        assert line is not None
        near, far = sorted(self._path_sums, key=lambda known: abs(known - d))[:2]
        ratio = self._path_sums[far].total / self._path_sums[near].total
        path_sum = self._path_sums[near].total * ratio ** ((d - near) / (far - near))
        deviation = math.hypot(line.sampling_error(d), line.model_error(d))
        count = ErrorCount(path_sum * math.exp(line.height(d)), deviation, list(line.distances))
        return Interval(*[min(1.0, figure) for figure in count.interval])

    @cached_property
    def _line(self) -> Line | None:
        """That of ln(rate / Z). It is None if the circuit is too noisy for a distance to help."""
        tallies: dict[int, Tally] = {}
        last_rate = _SCRAMBLED
        for d in _ERRORS_WANTED:
            if len(tallies) >= _POINTS and last_rate < _FREQUENT:
                break
            tallies[d] = self._sampled(d)
            if tallies[d].rate().low > last_rate:
                return None
            last_rate = min(tallies[d].rate().high, _SCRAMBLED)
        resolved = [d for d in tallies if tallies[d].errors >= _FEWEST_ERRORS][-_POINTS:]
        if len(resolved) < 2:  # The ratio falls with the distance, so a level line errs high.
            ratio = min(tallies[d].rate().high / self._path_sums[d].total for d in tallies)
            return Line(list(tallies), np.full(len(tallies), np.log(ratio)), np.zeros(len(tallies)))
        rates = np.array([tallies[d].rate().value for d in resolved])
        errors = np.array([tallies[d].errors for d in resolved])
        path_sums = np.array([self._path_sums[d].total for d in resolved])
        means, variances = mean_counts(rates, errors, self._path_sums[resolved[0]].observables)
        return Line(resolved, np.log(means / path_sums), variances)

    def _sampled(self, d: int) -> Tally:
        shots = self._sampling.max_shots or _MOST_SHOTS
        with only_noting():
            sampling = replace(
                self._sampling, max_shots=shots, max_errors=_ERRORS_WANTED[d], precision=None
            )
        [(_, stats)] = sampling.run([self._weighed(d, takes_shots=True)])
        self.stats.append(stats)
        return Tally(stats.errors, stats.shots)

    def _weighed(self, d: int, *, takes_shots: bool = False) -> SetUp:
        """Find Z at this distance."""
        self._plan(d)
        subject = self._subject(d, self._hardware)
        label = f"distillation d={d}: summing over paths"
        [(job, self._path_sums[d])] = yield [Call(label, _analysed, (subject, takes_shots))]
        return [PlannedJob(job)] if takes_shots else []

    def _subject(self, d: int, hardware: Hardware) -> Subject:
        with only_noting():
            experiment = LogicalExperiment(CIRCUIT, d=d, hardware=hardware, layout=self._layout)
            metadata = {**experiment.metadata, **experiment.built.costs, "gadget": "distillation"}
            return Subject.of(experiment, metadata)

    def _plan(self, d: int) -> Plan:
        """Raises FloorDoesNotFit if the patches pass the machine's field."""
        with only_noting():
            if d not in self._plans:
                design = Design(d=d, layout=self._layout, hardware=self._hardware)
                self._plans[d] = Plan(read_logical(CIRCUIT), design)
            _ = self._plans[d].floor
        return self._plans[d]


def _analysed(subject: Subject, needs_job: bool) -> tuple[DirectJob | None, PathSum]:
    """It runs on a worker. A large job is slow to send back."""
    with only_noting():
        job = DirectJob.of(subject, Choice())
        return job if needs_job else None, path_sum_of(job)
