"""Our cultivation on the user's machine, sampled only until it is clear whether it is good enough.

Its error is set by its code of d=3, and hardly depends on the patch that it grows into. So it is
sampled in one patch, of d=9.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import sinter

from stim_aod.circuit.dialects import postselected_detectors
from stim_aod.decoding.choice import Choice
from stim_aod.errors import InputError, only_noting
from stim_aod.estimators.cultivation import CultivationJob
from stim_aod.estimators.direct import Subject
from stim_aod.estimators.gap_counts import Cut, cuts_by_gap
from stim_aod.estimators.job import Job
from stim_aod.estimators.statistics import RISK, Interval, Tally
from stim_aod.experiment.magic import USUAL_DISTANCE, MagicExperiment
from stim_aod.faults.stim_models import analysed, from_stim
from stim_aod.gadgets.cultivation import LEAST_DISTANCE
from stim_aod.hardware.improving import each_twice_as_good
from stim_aod.hardware.loss import loses_atoms
from stim_aod.hardware.model import Hardware
from stim_aod.logical.magic_error import magic_error_of
from stim_aod.logical.sampled_states import SAMPLED_ATTEMPTS, T_OVER_S, USUAL_GAP_DB
from stim_aod.running.pool import Call
from stim_aod.running.run import PlannedJob, SetUp
from stim_aod.running.sampling import Sampling

# The least gaps that are tried are the largest that keep these shares of the attempts which pass
# their checks. They do not depend on which states failed, so only the choice among three can
# flatter the error, and the intervals are widened for that.
_SHARES_KEPT = (0.9, 0.5, 0.1)
_RISK = RISK / len(_SHARES_KEPT)
_FIRST_SHOTS = 250_000  # Each later stage doubles the shots so far.
_MOST_SHOTS = 32_000_000  # Either limit takes a minute or two of one core.
_MOST_SHOTS_WITH_LOSS = 8_000_000
_ENOUGH_ERRORS = 200  # More would not move a decision by much.


class Cultivated(NamedTuple):
    """What is known of a cultivated state.

    Attributes:
        error: That of a kept state, with real T gates.
        kept: The share of attempts that are kept.
        sampled: Where these come from, in words.
    """

    error: Interval
    kept: float
    sampled: str


class Cultivator:
    """Samples cultivation in stages, and keeps the shots for later questions.

    Args:
        hardware: If it sets `magic_error`, that is the error, and only the share kept is sampled.
        layout: That of the patches.
        sampling: Of its limits only `max_shots` counts, since the decision sets the precision.
    """

    def __init__(self, hardware: Hardware, layout: str, sampling: Sampling) -> None:
        self._given_error = hardware.magic_error
        self._hardware = hardware.updated(magic_error=None)
        self._layout = layout
        self._sampling = sampling
        usual_most = _MOST_SHOTS_WITH_LOSS if loses_atoms(hardware) else _MOST_SHOTS
        self._most_shots = sampling.max_shots or usual_most
        self._totals = sinter.AnonTaskStats()
        self._experiments: dict[int, MagicExperiment] = {}
        self.stats: list[sinter.TaskStats] = []

    def state(self, allowed: float) -> Cultivated | None:
        """The quickest way whose whole interval is within the allowed error, or else the best.

        It is None if no attempt was kept.
        """
        found = self._without_shots(allowed) or self._with_shots(allowed)
        if found is None or self._given_error is None:
            return found
        error = Interval(self._given_error, self._given_error, self._given_error)
        return Cultivated(error, found.kept, f"magic_error as given; {found.sampled}")

    @staticmethod
    def d_for(d: int) -> int:
        """That of the patch in which a state is cultivated, if it is wanted at this distance."""
        return max(d, USUAL_DISTANCE)

    def attempt_us(self, d: int) -> float:
        with only_noting():
            return float(self._experiment(d).built.total_us)

    def atoms(self, d: int) -> int:
        with only_noting():
            return int(self._experiment(d).built.atoms)

    def most_helpful_key(self) -> str | None:
        """The key that most lowers the state's error if it is twice as good, found without shots.

        A state fails when a few faults hide each other from the checks. So this is the key that
        takes away most of the faults which the checks should see.
        """
        faults_with = {}
        for key, better in each_twice_as_good(self._hardware).items():
            with suppress(InputError):  # Sites cannot always close in.
                faults_with[key] = _checked_faults(better, self._layout)
        return min(faults_with, key=lambda key: faults_with[key], default=None)

    def _experiment(self, d: int) -> MagicExperiment:
        d = self.d_for(d)
        if d not in self._experiments:
            self._experiments[d] = MagicExperiment(
                d=d, hardware=self._hardware, layout=self._layout
            )
        return self._experiments[d]

    def _without_shots(self, allowed: float) -> Cultivated | None:
        known_error = magic_error_of(self._hardware)  # It is known only for an unchanged preset.
        if known_error == 0:
            return Cultivated(Interval(0.0, 0.0, 0.0), 1.0, "cultivation without noise")
        stored = SAMPLED_ATTEMPTS.get((self._hardware.base, self._layout))
        if known_error is None or stored is None:
            return None
        by_gap = {
            gap: Cut(Tally(errors, kept), Tally(stored.shots - kept, stored.shots), kept)
            for gap, (kept, errors) in stored.by_gap.items()
        }
        found = self._chosen(cuts_to_try(by_gap), stored.shots, allowed)
        return found._replace(sampled=f"{found.sampled}, as stored for the preset")

    def _with_shots(self, allowed: float) -> Cultivated | None:
        if not self.stats:
            self._sample_a_stage()
        while True:
            cuts = cuts_to_try(cuts_by_gap(self._totals))
            is_last = self._totals.shots >= self._most_shots
            if cuts:
                found = self._chosen(cuts, self._totals.shots, allowed)
                has_hope = any(self._may_yet_serve(cut, allowed) for cut in cuts.values())
                if is_last or self._serves(found, allowed) or not has_hope:
                    return found
            elif is_last:
                return None
            self._sample_a_stage()

    def _serves(self, way: Cultivated, allowed: float) -> bool:
        """An error that is given does not depend on the way."""
        return way.error.high <= allowed or self._given_error is not None

    def _chosen(self, cuts: Mapping[int, Cut], shots: int, allowed: float) -> Cultivated:
        ways = [self._at(gap, cut, shots) for gap, cut in cuts.items()]
        serving = [way for way in ways if self._serves(way, allowed)]
        return serving[0] if serving else min(ways, key=lambda way: way.error.high)

    def _at(self, min_gap: int, cut: Cut, shots: int) -> Cultivated:
        """With no failure seen, the value is that of half a failure, since it cannot be 0."""
        failures = cut.failures
        _, low, high = failures.rate(_RISK)
        value = (failures.errors or 0.5) / failures.shots
        error = Interval(*[rate * ratio for rate, ratio in zip((value, low, high), self._ratio)])
        sampled = (
            f"cultivation at d={USUAL_DISTANCE} kept {100 * cut.kept / shots:.2g}% of {shots:,} "
            f"attempts at a gap of {min_gap} dB"
        )
        if self._given_error is None:
            sampled += f", and {failures.errors:,.0f} failed"
            if loses_atoms(self._hardware):
                sampled += " (S gates stood in for T, which the error allows for)"
        return Cultivated(error, cut.kept / shots, sampled)

    @property
    def _ratio(self) -> Interval:
        """The error with T gates, over that which is sampled."""
        return Interval(*T_OVER_S) if loses_atoms(self._hardware) else Interval(1, 1, 1)

    def _may_yet_serve(self, cut: Cut, allowed: float) -> bool:
        """Whether all the shots could show that, if its error is at the low end of its interval."""
        failures = cut.failures
        if failures.errors >= _ENOUGH_ERRORS:
            return False
        more_kept = failures.shots * max(0, self._most_shots / self._totals.shots - 1)
        more_errors = more_kept * failures.rate().low
        at_best = Tally(failures.errors + more_errors, failures.shots + more_kept)
        return at_best.rate(_RISK).high * self._ratio.high <= allowed

    def _sample_a_stage(self) -> None:
        """Each stage is a task of its own, so that a resumed run takes the same decisions."""
        so_far = self._totals.shots
        shots = min(max(_FIRST_SHOTS, so_far), self._most_shots - so_far)
        with only_noting():
            sampling = replace(self._sampling, max_shots=shots, max_errors=shots, precision=None)
        [(_, stats)] = sampling.run([self._set_up(len(self.stats))])
        self.stats.append(stats)
        self._totals += stats.to_anon_stats()

    def _set_up(self, stage: int) -> SetUp:
        subject = self._subject._replace(metadata={**self._subject.metadata, "stage": stage})
        [job] = yield [Call("cultivation: analysing the errors", _job_of, (subject,))]
        return [PlannedJob(job)]

    @cached_property
    def _subject(self) -> Subject:
        experiment = self._experiment(USUAL_DISTANCE)
        with only_noting():
            return Subject.of(experiment, {**experiment.metadata, **experiment.built.costs})


def cuts_to_try(by_gap: Mapping[int, Cut]) -> dict[int, Cut]:
    """Up to three of the least gaps, from the one that keeps most."""
    gaps = set()
    for share in _SHARES_KEPT if by_gap else ():
        gaps.add(max(gap for gap, cut in by_gap.items() if cut.kept >= share * by_gap[0].kept))
    return {gap: by_gap[gap] for gap in sorted(gaps)}


def _checked_faults(hardware: Hardware, layout: str) -> float:
    """The mean number of faults in an attempt that flip a detector which discards it."""
    experiment = MagicExperiment(d=LEAST_DISTANCE, hardware=hardware, layout=layout, real_t=False)
    with only_noting():
        circuit = experiment.built.circuit
    faults = from_stim(analysed(circuit))
    is_checked = faults.events @ postselected_detectors(circuit).astype(int) > 0
    return float(faults.probabilities[is_checked].sum())


def _job_of(subject: Subject) -> Job:
    """It runs on a worker. A row holds the counts for every least gap, whichever it was given."""
    with only_noting():
        return CultivationJob.prepared(subject, Choice(min_gap=USUAL_GAP_DB))
