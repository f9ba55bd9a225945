"""The logical errors of an algorithm's gates and waits, from the shots of its windows.

The windows are sampled at a distance if plain shots can reach it. Otherwise their sum is carried
there from three smaller distances, over their sum Z of logical paths, as `line.py` explains.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sinter

from stim_aod.algorithm.error_count import ErrorCount, spread_of
from stim_aod.algorithm.window_experiment import Analysis, WindowExperiment, analysis_of
from stim_aod.algorithm.windowed import WindowedAlgorithm
from stim_aod.arrays import Floats
from stim_aod.decoding.choice import Choice
from stim_aod.errors import InputError, note, only_noting
from stim_aod.estimators.estimates import Estimate, estimates, most_trusted
from stim_aod.estimators.extrapolation.line import (
    MOST_LARGER_DISTANCES,
    NEARLY_SCRAMBLED,
    STEP,
    Line,
    mean_counts,
    scrambled_rate,
)
from stim_aod.experiment.identity import identity_of
from stim_aod.hardware.loss import loses_atoms
from stim_aod.questions.planning import Planner
from stim_aod.questions.rates import sampled
from stim_aod.running.pool import Call
from stim_aod.running.run import SetUp
from stim_aod.running.sampling import Sampling

LEAST_D = 3
# The line starts from these. If plain shots cannot reach the last, the least distance serves.
FIRST_DISTANCES = (5, 7, 9)


# Work is measured in detectors: the shots times the detectors of each. A worker decodes about ten
# million in a second, and half as many with loss.
_USUAL_DETECTORS = 1_600_000_000  # The most for one of the first distances,
_USUAL_ERRORS = (40, 320)  # as far as its errors stay in this range.
_SHARE_WITH_LOSS = 0.5
_SHARE_OF_LARGER = 0.25  # For a distance beyond the first ones.
_SCATTER_OF_LEAST = 0.25  # In ln(rate): how far d=3 lies from the others' line. It is fitted.
_FEWEST_ERRORS = 15  # Effective ones, at a distance.
_MOST_SHOTS = 10**9  # For a window.
_PLAIN_SHOTS_REACH = 2e-5  # Below this rate of a window, thinning may be quicker.
_LEAST_SHARE = 0.03  # A window with less of the sum Z is not sampled, but follows the others.
_NEGLIGIBLE_SHARE = 0.005  # With less, and falling, it is not even built at larger distances.
_USUAL_HEIGHT = math.log(0.05)  # The guess at ln(mean count / Z), before any shot.


class _Sampled(NamedTuple):
    """The windows' weighted sum at one distance.

    Attributes:
        mean: The mean count of errors.
        variance: That of its logarithm, from the shots.
        spread: The standard deviation of its logarithm that the windows' counts show.
        is_scrambled: Whether a window failed so often that its count is only a lower bound.
    """

    mean: float
    variance: float
    spread: float
    is_scrambled: bool


class GateErrors:
    """Samples an algorithm's windows at whichever distances it needs, each of them once.

    Attributes:
        stats: The rows that were sampled so far.
        experiments: The windows that they are of.
    """

    def __init__(self, algorithm: WindowedAlgorithm, sampling: Sampling) -> None:
        self.algorithm = algorithm
        self.stats: list[sinter.TaskStats] = []
        self.experiments: list[WindowExperiment] = []
        self._sampling = sampling
        self._line_choice: Choice | None = None  # That of the first distance of the line.
        self._windows: dict[int, list[WindowExperiment]] = {}
        self._analyses: dict[int, list[Analysis]] = {}
        self._sampled: dict[int, _Sampled] = {}

    def at(self, d: int) -> ErrorCount:
        """The mean count of logical errors in one run, without those that the user wrote."""
        self._sample_for(d)
        terms = self._path_sums(d)
        if not terms.any():
            return ErrorCount(0, 0, [])
        spread = spread_of(terms, self.algorithm.windows)
        if d in self._sampled:
            found = self._sampled[d]
            deviation = max(math.sqrt(found.variance + spread**2), found.spread)
            count = ErrorCount(found.mean, deviation, [d])
        else:
            line = self._line(d)
            mean = float(terms.sum()) * math.exp(line.height(d))
            deviation = math.hypot(line.sampling_error(d), line.model_error(d), spread)
            count = ErrorCount(mean, deviation, list(line.distances))
        if not self.algorithm.is_cut:
            return count
        guests = [window.excerpt.guests_per_round for window in self._windows[d]]
        return count.allowing_for_cuts(d, float(np.average(guests, weights=terms)))

    def guess(self, d: int) -> float:
        """The mean count, from this distance's sum Z and the shots of smaller ones alone."""
        return float(self._path_sums(d).sum()) * math.exp(self._predicted_height(d))

    def heaviest_windows(self, d: int) -> list[int]:
        """The indices of the windows, from the one that has the largest share of the errors."""
        return [int(index) for index in np.argsort(-self._path_sums(d))]

    def _sample_for(self, d: int) -> None:
        """This distance if shots can reach it, and otherwise three that lie on a line."""
        first, second, third = FIRST_DISTANCES
        if d <= second:
            self._sample(d)
            return
        self._sample(first)
        self._sample(second)
        for larger in third, d:
            if self._plain_shots_reach(larger):
                self._sample(larger)
        if d in self._sampled or not self._path_sums(d).any():
            return
        if third not in self._sampled:
            self._sample(LEAST_D)
        self._sample_until_straight(d)

    # The sums over paths.

    def _path_sums(self, d: int) -> Floats:
        """Each window's sum Z, times its weight."""
        if d not in self._analyses:
            self._analyse(d, keeps_jobs=d <= FIRST_DISTANCES[-1])
        terms: Floats = self.algorithm.weights * [found.path_sum for found in self._analyses[d]]
        return terms

    def _analyse(self, d: int, *, keeps_jobs: bool) -> None:
        """The jobs of a large distance take much memory, and are seldom sampled."""
        windows = self.algorithm.experiments(self.algorithm.plan(d))
        self._windows[d] = windows
        # All the points of a line need one decoder, even if `auto` would change with the size.
        is_of_line = keeps_jobs and d >= FIRST_DISTANCES[0]
        choice = (is_of_line and self._line_choice) or self._sampling.choice
        negligible = self._negligible_windows(d)
        built = [index for index in range(len(windows)) if index not in negligible]
        needed = [windows[index] for index in built]
        found = analyses_of(needed, choice, self._sampling, keeps_jobs=keeps_jobs)
        analysis_of_window = dict(zip(built, found))
        weights = self.algorithm.weights
        total = weights[built] @ [analysis.path_sum for analysis in found]
        for index, share in negligible.items():
            analysis_of_window[index] = Analysis(share * total / weights[index])
        self._analyses[d] = [analysis_of_window[index] for index in range(len(windows))]
        decodings = [analysis.job.decoding for analysis in self._analyses[d] if analysis.job]
        if is_of_line and len({(found.name, found.engine) for found in decodings}) == 1:
            self._line_choice = Choice(decodings[0].name, decodings[0].engine)

    def _negligible_windows(self, d: int) -> dict[int, float]:
        """Those whose share of Z was tiny and falling at smaller distances, with that share."""
        smaller = sorted(small for small in self._analyses if small < d)[-2:]
        sums = [self._path_sums(small) for small in smaller]
        if len(sums) < 2 or not all(terms.any() for terms in sums):
            return {}
        before, last = (terms / terms.sum() for terms in sums)
        is_negligible = (last < _NEGLIGIBLE_SHARE) & (last <= before * (1 + _NEGLIGIBLE_SHARE))
        return {int(index): float(last[index]) for index in np.flatnonzero(is_negligible)}

    # The line.

    def _line(self, d: int) -> Line:
        """Through the three largest distances below this one that were sampled."""
        distances = sorted(small for small in self._sampled if small < d)[-3:]
        heights = [self._height(small) for small in distances]
        variances = [self._sampled[small].variance for small in distances]
        if distances[0] == LEAST_D:
            variances[0] += _SCATTER_OF_LEAST**2
        return Line(distances, np.array(heights), np.array(variances))

    def _height(self, d: int) -> float:
        return math.log(self._sampled[d].mean / self._path_sums(d).sum())

    def _sample_until_straight(self, d: int) -> None:
        """Sample larger distances, up to `d` itself, while the last three cannot be trusted."""
        for larger_ones in range(MOST_LARGER_DISTANCES + 1):
            line = self._line(d)
            objection = self._objection_to(line)
            if objection is None or d in self._sampled:
                return
            if larger_ones == MOST_LARGER_DISTANCES:
                raise InputError(
                    f"the error cannot be extrapolated to d={d}, because {objection}; give -d "
                    f"{line.distances[-1]} or less"
                )
            larger = line.distances[-1] + STEP
            note(f"sampling d={larger} too, because {objection}")
            self._sample(larger)

    def _objection_to(self, line: Line) -> str | None:
        for d in line.distances:
            if self._sampled[d].is_scrambled:
                return f"a window's qubits are as good as random at d={d}"
        if line.is_straight:
            return None
        return "the rates at d={}, {} and {} do not lie on a line".format(*line.distances)

    # The shots.

    def _predicted_height(self, d: int) -> float:
        """From whatever was sampled at this distance, or else at smaller ones."""
        if d in self._sampled:
            return self._height(d)
        smaller = [small for small in self._sampled if small < d]
        if len(smaller) > 1:
            return self._line(d).height(d)
        return self._height(smaller[0]) if smaller else _USUAL_HEIGHT

    def _predicted_rates(self, d: int) -> Floats:
        """Each window's."""
        counts = self._path_sums(d) / self.algorithm.weights * math.exp(self._predicted_height(d))
        rates: Floats = -np.expm1(-counts)
        return rates

    def _worth_sampling(self, d: int) -> list[int]:
        """The indices of the windows."""
        terms = self._path_sums(d)
        return [index for index, term in enumerate(terms) if term > _LEAST_SHARE * terms.sum()]

    def _affordable_errors(self, d: int) -> float:
        """How many the usual shots would give, if each window gave as many."""
        chosen = self._worth_sampling(d)
        detectors = np.array([self._analyses[d][index].detectors for index in chosen])
        work: float = _USUAL_DETECTORS
        if loses_atoms(self.algorithm.first_plan.hardware):
            work *= _SHARE_WITH_LOSS
        if d > FIRST_DISTANCES[-1]:
            work *= _SHARE_OF_LARGER
        return work / float(np.mean(detectors / self._predicted_rates(d)[chosen]))

    def _plain_shots_reach(self, d: int) -> bool:
        if d in self._sampled:
            return True
        return bool(self._worth_sampling(d)) and self._affordable_errors(d) >= _USUAL_ERRORS[0]

    def _errors_wanted(self, d: int) -> float:
        """In all the windows. It goes in steps, so that a resumed run finds its shots enough."""
        if self._sampling.precision:
            return (2 / self._sampling.precision) ** 2
        fewest, most = _USUAL_ERRORS
        doublings = math.floor(math.log2(max(1, self._affordable_errors(d) / fewest)))
        return float(min(most, fewest * 2**doublings))

    def _sample(self, d: int) -> None:
        if d in self._sampled:
            return
        if not any(analysis.job for analysis in self._analyses.get(d, [])):
            self._analyse(d, keeps_jobs=True)
        windows = self._windows[d]
        chosen = self._worth_sampling(d)
        if not chosen:
            return
        with only_noting():  # The options' warnings were given.
            sampling = replace(
                self._sampling,
                precision=None,
                max_errors=self._sampling.max_errors
                or math.ceil(self._errors_wanted(d) / len(chosen)),
                max_shots=self._sampling.max_shots or _MOST_SHOTS,
            )
        rates = self._predicted_rates(d)
        jobs = [self._analyses[d][index].job for index in chosen]
        planner = Planner.of(sampling, "auto")
        set_ups = []
        for index, job in zip(chosen, jobs):
            assert job is not None
            method = "direct" if rates[index] > _PLAIN_SHOTS_REACH else "auto"
            set_ups.append(replace(planner, method=method).estimated([job]))
        stats = sampled(set_ups, sampling, "auto")
        self.stats += stats
        self.experiments += [windows[index] for index in chosen]

        found = [_estimate_of(windows[index], stats) for index in chosen]
        observables = [job.decoding.model.observables for job in jobs if job]
        self._sampled[d] = self._summed(d, chosen, found, observables)
        self._analyses[d] = [analysis._replace(job=None) for analysis in self._analyses[d]]

    def _summed(
        self, d: int, chosen: list[int], found: Sequence[Estimate], observables: Sequence[int]
    ) -> _Sampled:
        """The windows that were not sampled have the others' mean count for each unit of Z."""
        terms = np.zeros(len(self.algorithm.windows))
        variances = np.zeros(len(terms))
        is_scrambled = False
        for index, estimate, count in zip(chosen, found, observables):
            tally = estimate.tally
            if not tally.errors:
                continue
            rate = tally.errors / tally.shots
            most_rate = NEARLY_SCRAMBLED * scrambled_rate(count)
            is_scrambled |= rate > most_rate
            rates = np.array([min(rate, most_rate)])
            [mean], [variances[index]] = mean_counts(rates, np.array([tally.errors]), count)
            terms[index] = self.algorithm.weights[index] * mean
        is_doubtful = any(estimate.doubt for estimate in found)
        if is_doubtful or sum(estimate.tally.errors for estimate in found) < _FEWEST_ERRORS:
            raise InputError(
                f"too few shots failed at d={d} to estimate the error; allow more shots and "
                "errors, or give a finer --precision"
            )
        variance = float(variances @ terms**2 / terms.sum() ** 2)
        path_sums = self._path_sums(d)
        others = np.setdiff1d(np.arange(len(terms)), chosen)
        terms[others] = path_sums[others] * terms.sum() / path_sums[chosen].sum()
        spread = spread_of(terms, self.algorithm.windows)
        return _Sampled(float(terms.sum()), variance, spread, is_scrambled)


def analyses_of(
    windows: Sequence[WindowExperiment], choice: Choice, sampling: Sampling, *, keeps_jobs: bool
) -> list[Analysis]:
    """The workers build and analyse each window. They take no shots."""
    found: list[Analysis] = []

    def set_up() -> SetUp:
        calls = []
        for number, window in enumerate(windows, start=1):
            label = f"d={window.metadata['d']}: analysing window {number} of {len(windows)}"
            calls.append(Call(label, analysis_of, (window, choice, keeps_jobs)))
        found.extend((yield calls))
        return []

    if windows:
        sampling.run([set_up()])
    return found


def _estimate_of(window: WindowExperiment, stats: Sequence[sinter.TaskStats]) -> Estimate:
    found = [estimates(row)[0] for row in stats]
    own = [row for row in found if identity_of(row.metadata) == identity_of(window.metadata)]
    return most_trusted(own)
