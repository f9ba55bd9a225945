"""The search for the value of a hardware key at which distance stops helping."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import stim

from stim_aod.errors import InputError, one_of
from stim_aod.estimators.statistics import NORMAL_REACH, Interval, per_step
from stim_aod.experiment.identity import Role, key_of, keys_with, variant_of, variant_text, without
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.experiment.magic import NO_GAIN_FROM_DISTANCE, MagicExperiment
from stim_aod.hardware.improving import scannable, size_of, with_size, worsening
from stim_aod.questions.asking import Subjects, are_experiments, grid_from, reporting, sampling_part
from stim_aod.questions.extrapolating import refuse_extrapolation
from stim_aod.questions.planning import METHODS, grouped
from stim_aod.questions.rates import Rates
from stim_aod.reports.answers import Threshold, ThresholdRow
from stim_aod.reports.rows import Row

# Where the search starts if the machine has the key off, by the end of the key's name.
_STARTS = {"t1_us": 1e6, "t2_us": 1e6, "lifetime_us": 1e6, "_per_us": 1e-5, "_us": 100, "_um": 100}
_START_OF_AN_ERROR = 1e-3
_MOST_DOUBLINGS = 14
_MOST_SKIPPED_FACTOR = 16
_BISECTIONS = 3
_COARSE_ERRORS = 300
_COARSE_SHOTS = 20_000
_LEAST_ERRORS = 30  # With fewer, the largest distance is taken to help.
_SCRAMBLED = 0.8  # Of the greatest possible rate. There, all curves run together.

_FINE_LIMITS = {"max_errors": 4_000, "max_shots": 400_000}
_LOG_RISE = 0.25  # Of the rate, from one fine point to the next.
_LEAST_STEP = 1.04  # The factor between the values of two fine points.
_FIRST_REACH = 2  # In steps, on each side of the coarse crossing.
_MOST_REACH = 7
_FAR_LOG = 50  # Stands for the infinitely distant crossing of parallel curves.


class _Family(NamedTuple):
    """One scheme on one machine, at each distance from the least up."""

    metadata: dict[str, Any]
    experiments: dict[int, AnyExperiment]


class _NoCrossing(Exception):
    """The message says why the search found none."""


@reporting
def threshold(
    gadget: Subjects,
    *,
    d: Iterable[int] | None = None,
    key: str = "noise_scale",
    method: str = "auto",
    **options: Any,
) -> Threshold:
    """Finds where the rates of several distances cross, as one hardware key varies.

    Args:
        gadget: A gadget's name, a logical circuit with `encode=True`, or a list of experiments.
        d: Two or more distances. With three or more, as by default, the interval covers their
            drift.
        key: An error, a loss, a time, a speed, `p` or `noise_scale`.
        method: As for `compare`, at the machine's own value, but not `extrapolate`. The scan takes
            plain shots.
        **options: Those of `stim_aod.experiments`.

    Returns:
        The threshold, Λ and the error for each round, for each scheme and machine.
    """
    key = scannable(key)
    refuse_extrapolation(method, "a threshold is where sampled rates cross")
    method = one_of("method", method, METHODS)
    sampling = sampling_part(options)
    if key in (options.get("vary") or {}) or (key == "p" and options.get("p") is not None):
        raise InputError(f"threshold chooses the values of {key} itself; do not vary it")
    grid = _grid(gadget, d, options)
    families = _families(grid)
    if any(len(family.experiments) < 2 for family in families):
        raise InputError("a threshold needs two or more distances; give them, as -d 5 7 9")
    rates = Rates()
    at_own_value = [experiment for family in families for experiment in family.experiments.values()]
    rates.sample([[experiment] for experiment in at_own_value], method, sampling)
    rows = [_Scan(family, key, rates, sampling).row() for family in families]
    notes = [_note_on(row) for row in rows if row.note]
    return Threshold(rows, rates.stats, [*notes, *rates.notes], grid)


def _grid(
    subjects: Subjects, distances: Iterable[int] | None, options: Mapping[str, Any]
) -> list[AnyExperiment]:
    """The experiments. Two usual distances get a third, without which no drift would show."""
    grid = grid_from(subjects, {**options, "d": distances})
    grouped(grid)  # It refuses two schemes of one name.
    if any(isinstance(experiment, MagicExperiment) for experiment in grid):
        raise InputError(f"cultivation has no threshold: {NO_GAIN_FROM_DISTANCE}")
    usual = {experiment.metadata["d"] for experiment in grid}
    if distances is None and not are_experiments(subjects) and len(usual) == 2:
        smaller, larger = sorted(usual)
        grid += grid_from(subjects, {**options, "d": larger + (larger - smaller)})
    return grid


def _families(grid: Sequence[AnyExperiment]) -> list[_Family]:
    """The experiments that differ only in their distance, and in what follows from it.

    The rounds usually follow from it. They do not if they differ at one distance, and then they
    tell families apart.
    """
    following = set(keys_with(Role.DISTANCE))
    first_alike: dict[tuple[str, int], Mapping[str, Any]] = {}
    for experiment in grid:
        metadata = experiment.metadata
        rest = without(metadata, Role.DISTANCE, Role.RESOLVED)
        first = first_alike.setdefault((key_of(rest), metadata["d"]), metadata)
        following = {key for key in following if metadata.get(key) == first.get(key)}

    shared: dict[str, dict[str, Any]] = {}
    members: dict[str, dict[int, AnyExperiment]] = defaultdict(dict)
    for experiment in grid:
        metadata = without(experiment.metadata, Role.RESOLVED)
        metadata = {key: value for key, value in metadata.items() if key not in following}
        shared[key_of(metadata)] = metadata
        members[key_of(metadata)][experiment.metadata["d"]] = experiment
    return [_Family(shared[name], dict(sorted(members[name].items()))) for name in shared]


def _note_on(row: ThresholdRow) -> str:
    variant = variant_text(variant_of(row.metadata))
    name = f"{row.scheme} ({variant})" if variant else row.scheme
    return f"{name} on {row.metadata['hardware']}: {row.note}."


class _Scan:
    """The search for one family's threshold.

    With few shots, it doubles the key until the curves of the two largest distances have crossed,
    and then bisects. With many, it samples a range of values about that place, and fits.
    `rates` must already hold the family at the machine's own value.
    """

    def __init__(
        self, family: _Family, key: str, rates: Rates, sampling: Mapping[str, Any]
    ) -> None:
        self._family = family
        self._key = key
        self._rates = rates
        self._sampling = sampling
        smallest = next(iter(family.experiments.values()))
        self._machine = smallest.traits.hardware
        self._observables = smallest.built.circuit.num_observables
        # The scan may take plain shots at the same value, which must not replace these.
        self._own_rows = {d: rates[experiment] for d, experiment in family.experiments.items()}
        self._points: dict[float, list[Row]] = {}  # For each value, a row for each distance.

    def row(self) -> ThresholdRow:
        """Runs the search. If the curves do not cross, the row has a note and no threshold."""
        experiments = self._family.experiments
        try:
            crossing, note = self._fitted(*self._coarse_crossing())
        except _NoCrossing as reason:
            crossing = None
            note = str(reason)
        own_value = size_of(self._machine, self._key)
        if own_value:
            self._points[own_value] = list(self._own_rows.values())
        curves = {}
        for index, d in enumerate(experiments):
            curves[d] = {value: self._points[value][index].rate for value in sorted(self._points)}
        largest_d = max(experiments)
        return ThresholdRow(
            metadata=self._family.metadata,
            sizes=self._own_rows[largest_d].sizes,
            key=self._key,
            threshold=crossing,
            value=own_value,
            suppression=self._suppression(),
            round_error=self._round_error(largest_d),
            curves=curves,
            note=note,
        )

    def _round_error(self, d: int) -> Interval:
        rounds = self._family.experiments[d].traits.rounds or 1
        return per_step(self._own_rows[d].rate, rounds, self._observables)

    def _suppression(self) -> Interval:
        """Λ: the ratio of the two largest distances' errors for each round, for a step of 2."""

        def round_share(d: int) -> float:
            """Upper ends are used, as they are above zero even if no shot failed."""
            return self._round_error(d).high / self._own_rows[d].rate.high

        *_, smaller_d, larger_d = self._own_rows
        per_shot = self._own_rows[smaller_d].over(self._own_rows[larger_d])
        per_round = (end * round_share(smaller_d) / round_share(larger_d) for end in per_shot)
        return Interval(*(end ** (2 / (larger_d - smaller_d)) for end in per_round))

    def _start(self) -> float:
        endings = (size for ending, size in _STARTS.items() if self._key.endswith(ending))
        value = size_of(self._machine, self._key) or next(endings, _START_OF_AN_ERROR)
        if self._key == "noise_scale":
            return self._nearer_threshold(value)
        return min(value, 2 * self._machine.t1_us) if self._key == "t2_us" else value

    def _nearer_threshold(self, scale: float) -> float:
        """Λ is about the threshold over the machine's own noise, so some doublings need no shots.

        If this overshoots, the search halves the key, and comes to the same two values.
        """
        least_factor = min(self._suppression().low, _MOST_SKIPPED_FACTOR)
        if not least_factor >= 2:
            return scale
        nearer = scale * 2.0 ** math.floor(math.log2(least_factor))
        try:
            self._experiments_at(nearer)
        except InputError:
            return scale
        return nearer

    def _coarse_crossing(self) -> tuple[float, float]:
        """A value near the crossing, and the factor by which to step about it."""
        value = self._start()
        if self._circuit(value) == self._circuit(value / 1.01):
            raise _NoCrossing(f"{self._key} has no effect on this circuit")
        starts_above = self._is_above(value)
        worsening_factor = 2.0 ** worsening(self._key)
        factor = 1 / worsening_factor if starts_above else worsening_factor
        for _ in range(_MOST_DOUBLINGS):
            beyond = value * factor
            try:
                self._experiments_at(beyond)
            except InputError:  # The key has reached its limit.
                break
            if self._is_above(beyond) != starts_above:
                step = self._fine_step(value, beyond)
                return self._bisected(value, beyond, starts_above), step
            value = beyond
        verb = "does not help" if starts_above else "helps"
        raise _NoCrossing(
            f"the curves do not cross: distance {verb} as far as {self._key}={value:.3g}"
        )

    def _bisected(self, near: float, beyond: float, near_is_above: bool) -> float:
        for _ in range(_BISECTIONS):
            middle = math.sqrt(near * beyond)
            if self._is_above(middle) == near_is_above:
                near = middle
            else:
                beyond = middle
        return math.sqrt(near * beyond)

    def _fine_step(self, value: float, doubled: float) -> float:
        """The factor that moves the rate by `_LOG_RISE`, up to 2 for a key that matters little."""
        before = self._points[value][-1].rate.high
        after = self._points[doubled][-1].rate.high
        log_rise = max(abs(math.log(before / after)), _LOG_RISE)
        return max(math.pow(2, _LOG_RISE / log_rise), _LEAST_STEP)

    def _fitted(self, centre: float, step: float) -> tuple[Interval, str]:
        """The threshold, and any note on it.

        Its interval covers the crossing of each two neighbouring distances, and that of the
        largest two if it drifted once more by as much as it last did.
        """
        values, crossings = self._crossings_near(centre, step)
        last = crossings[-1]
        is_inside = values[0] <= last.value <= values[-1]
        if not (is_inside and 0 < last.low <= last.high < math.inf):
            raise _NoCrossing(
                f"the curves meet near {self._key}={centre:.3g}, but do not clearly cross; "
                "take more shots"
            )
        if len(crossings) == 1:
            return last, "two distances cannot show the crossing's drift; add a third"
        drift = last.value / crossings[-2].value
        ends = [last.low * drift, last.high * drift]
        for crossing in crossings:
            ends += [crossing.low, crossing.high]
        if not 0 < min(ends) <= max(ends) < math.inf:
            raise _NoCrossing(f"only the largest distances clearly cross, near {last.value:.3g}")
        return Interval(last.value, min(ends), max(ends)), ""

    def _crossings_near(self, centre: float, step: float) -> tuple[list[float], list[Interval]]:
        """Values about the centre, and where each two neighbouring distances cross among them.

        The range widens on any side that a crossing lies beyond, as far as `_MOST_REACH`.
        """
        limits = dict(self._sampling)
        if not limits.get("precision"):
            for key, limit in _FINE_LIMITS.items():
                limits[key] = limits.get(key) or limit
        below = above = _FIRST_REACH
        values: list[float] = []
        while len(values) != below + 1 + above:
            wanted = [float(f"{centre * step**place:.3g}") for place in range(-below, above + 1)]
            try:
                self._sample([value for value in wanted if value not in values], limits)
            except InputError:
                raise _NoCrossing(f"the curves cross too near the limit of {self._key}") from None
            values = wanted
            curves = zip(*(self._points[value] for value in values))
            crossings = [crossing_of(values, *neighbours) for neighbours in pairwise(curves)]
            if any(crossing.value < values[0] for crossing in crossings):
                below = min(below + 2, _MOST_REACH)
            if any(crossing.value > values[-1] for crossing in crossings):
                above = min(above + 2, _MOST_REACH)
        return values, crossings

    def _is_above(self, value: float) -> bool:
        """Whether the largest distance fails at least as often as the one before it."""
        shots = min(_COARSE_SHOTS, self._sampling.get("max_shots") or math.inf)
        limits = {"max_errors": _COARSE_ERRORS, "max_shots": shots, "precision": None}
        self._sample([value], {**self._sampling, **limits})
        rows = self._points[value]
        greatest_rate = 1 - 0.5**self._observables
        if rows[0].rate.value > _SCRAMBLED * greatest_rate:
            return True
        return rows[-1].rate.value >= rows[-2].rate.value and rows[-1].errors >= _LEAST_ERRORS

    def _sample(self, values: Sequence[float], limits: Mapping[str, Any]) -> None:
        grids = {value: self._experiments_at(value) for value in values}
        each_alone = [[experiment] for grid in grids.values() for experiment in grid]
        self._rates.sample(each_alone, "direct", limits)
        for value, grid in grids.items():
            self._points[value] = [self._rates[experiment] for experiment in grid]

    def _circuit(self, value: float) -> stim.Circuit:
        return self._experiments_at(value)[0].built.circuit

    def _experiments_at(self, value: float) -> list[AnyExperiment]:
        machine = with_size(self._machine, self._key, float(f"{value:.4g}"))
        return [experiment.on(machine) for experiment in self._family.experiments.values()]


def crossing_of(values: Sequence[float], one: Sequence[Row], other: Sequence[Row]) -> Interval:
    """The value at which two curves of plain shots cross, with its 95% interval.

    The log of their odds ratio is fitted with a line in the log of the value. Each point is
    weighted by Woolf's variance, the sum of 1/count over the four counts, to each of which a half
    is added. The interval is Fieller's: the places where the line does not differ from zero.
    """
    errors = np.array([[row.errors for row in curve] for curve in (one, other)])
    kept = np.array([[row.shots - row.discards for row in curve] for curve in (one, other)])
    failures = errors + 0.5
    successes = kept - errors + 0.5
    log_odds = np.log(failures / successes)
    variances = (1 / failures + 1 / successes).sum(axis=0)
    log_centre = np.log(values).mean()
    line, covariance = np.polyfit(
        np.log(values) - log_centre, log_odds[1] - log_odds[0], 1, w=variances**-0.5, cov="unscaled"
    )
    slope, level = line
    zero = np.clip(-level / slope, -_FAR_LOG, _FAR_LOG) if slope else _FAR_LOG
    # The ends solve (slope·x + level)² = Z² × the line's variance at x, a quadratic in x.
    quadratic = np.outer(line, line) - NORMAL_REACH**2 * covariance
    has_clear_slope = quadratic[0, 0] > 0
    ends = [-np.inf, np.inf]
    if has_clear_slope:
        ends = sorted(np.roots([quadratic[0, 0], 2 * quadratic[0, 1], quadratic[1, 1]]).real)
    return Interval(*np.exp(log_centre + np.array([zero, *ends])).tolist())
