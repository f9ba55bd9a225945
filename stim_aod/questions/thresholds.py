"""The search for the value of a hardware key at which distance stops helping."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from stim_aod.errors import InputError, one_of
from stim_aod.estimators.statistics import Interval, per_step
from stim_aod.experiment.identity import key_of, variant_of, variant_text
from stim_aod.experiment.interface import AnyExperiment, fused, traits_of
from stim_aod.experiment.magic import NO_GAIN_FROM_DISTANCE, MagicExperiment
from stim_aod.hardware.improving import scannable, size_of, with_size, worsening
from stim_aod.questions.asking import Subjects, grid_from, reporting, sampling_part
from stim_aod.questions.planning import METHODS, grouped
from stim_aod.questions.rates import Rates
from stim_aod.reports.answers import Threshold, ThresholdRow
from stim_aod.reports.rows import Row

_OF_A_DISTANCE = ("d", "rounds", "chosen", "shape", "schedule", "code", "n", "size")
_STARTS = {"t1_us": 1e6, "t2_us": 1e6, "lifetime_us": 1e6, "_per_us": 1e-5, "_us": 100, "_um": 100}
_MOST_DOUBLINGS = 14
_COARSE = {"max_errors": 300, "max_shots": 20_000, "precision": None}
_FINE = {"max_errors": 4_000, "max_shots": 400_000}
_RISE, _STEPS = 0.25, (1.04, 2)  # Of the log rate from one fine point to the next; and its factors.
_REACH, _MOST_REACH = 2, 7  # In steps, on each side of the coarse crossing.
_SCRAMBLED = 0.8  # Of the greatest possible rate. There, all curves run together.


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
        d: Two or more distances. With three or more, the interval covers their drift.
        key: An error, a loss, a time, a speed, `p` or `noise_scale`.
        method: As for `compare`, at the machine's own value. The scan takes plain shots.
        **options: Those of `stim_aod.experiments`.

    Returns:
        The threshold, Λ and the error for each round, for each scheme and machine.
    """
    key, method = scannable(key), one_of("method", method, METHODS)
    sampling = sampling_part(options)
    if key in (options.get("vary") or {}) or (key == "p" and options.get("p") is not None):
        raise InputError(f"threshold chooses the values of {key} itself; do not vary it")
    families: dict[str, dict[int, AnyExperiment]] = {}
    grouped(grid := grid_from(gadget, {**options, "d": d}))  # It refuses schemes of one name.
    for each in grid:
        if isinstance(each, MagicExperiment):
            raise InputError(f"cultivation has no threshold: {NO_GAIN_FROM_DISTANCE}")
        families.setdefault(key_of(_family(each)), {})[each.metadata["d"]] = each
    if any(len(family) < 2 for family in families.values()):
        raise InputError("a threshold needs two or more distances; give them, as -d 5 7 9")
    rates, rows, notes = Rates(), [], []
    rates.sample(([e] for family in families.values() for e in family.values()), method, sampling)
    for family in families.values():
        row = _Scan(dict(sorted(family.items())), key, rates, sampling).row()
        if row.note:
            layout = f" ({text})" if (text := variant_text(variant_of(row.metadata))) else ""
            notes.append(f"{row.scheme}{layout} on {row.metadata['hardware']}: {row.note}.")
        rows.append(row)
    return Threshold(rows, rates.stats, [*notes, *rates.notes], grid)


def _family(experiment: AnyExperiment) -> dict[str, Any]:
    return {k: v for k, v in experiment.metadata.items() if k not in _OF_A_DISTANCE}


class _Scan:
    """One scheme on one machine. It doubles the key, halves the gap, and then fits."""

    def __init__(
        self,
        family: Mapping[int, AnyExperiment],
        key: str,
        rates: Rates,
        sampling: Mapping[str, Any],
    ) -> None:
        self._family, self._key, self._rates, self._sampling = family, key, rates, sampling
        self._first = next(iter(family.values()))
        self._machine = traits_of(self._first).hardware
        self._observables = fused(self._first, warns=False).circuit.num_observables
        self._points: dict[float, list[Row]] = {}

    def row(self) -> ThresholdRow:
        *_, (near, smaller), (far, larger) = self._family.items()
        rows = self._rates[smaller], self._rates[larger]
        errors = [
            per_step(row.rate, traits_of(each).rounds or 1, self._observables)
            for row, each in zip(rows, (smaller, larger))
        ]
        shares = [e.high / row.rate.high for e, row in zip(errors, rows)]  # Of a round in a shot.
        ratio = rows[0].over(rows[1])
        fall = Interval(*((r * shares[0] / shares[1]) ** (2 / (far - near)) for r in ratio))
        crossing, note = self._crossing()
        if own := size_of(self._machine, self._key):
            self._points[own] = [self._rates[each] for each in self._family.values()]
        points = sorted(self._points.items())
        return ThresholdRow(
            metadata=_family(self._first),
            sizes=rows[1].sizes,
            key=self._key,
            threshold=crossing,
            value=size_of(self._machine, self._key),
            suppression=fall,
            round_error=errors[1],
            curves={d: {v: r[i].rate for v, r in points} for i, d in enumerate(self._family)},
            note=note,
        )

    def _crossing(self) -> tuple[Interval | None, str]:
        start = next((size for end, size in _STARTS.items() if self._key.endswith(end)), 1e-3)
        value = size_of(self._machine, self._key) or start
        if self._key == "t2_us":
            value = min(value, 2 * self._machine.t1_us)
        if self._circuit(value) == self._circuit(value / 1.01):
            return None, f"{self._key} has no effect on this circuit"
        is_above = self._is_above(value)
        factor = 2.0 ** (worsening(self._key) * (-1 if is_above else 1))
        for _ in range(_MOST_DOUBLINGS):
            try:
                self._at(other := value * factor)
            except InputError:  # The key has reached its limit.
                break
            if self._is_above(other) != is_above:
                step = self._step(value, other)
                for _ in range(3):
                    middle = math.sqrt(value * other)
                    is_same = self._is_above(middle) == is_above
                    value, other = (middle, other) if is_same else (value, middle)
                return self._fitted(math.sqrt(value * other), step)
            value = other
        verb = "does not help" if is_above else "helps"
        return None, f"the curves do not cross: distance {verb} as far as {self._key}={value:.3g}"

    def _step(self, value: float, doubled: float) -> float:
        """The factor between fine points. A key that matters little needs a wide one."""
        before, after = (self._points[each][-1].rate.high for each in (value, doubled))
        rise = abs(math.log(before / after))
        return float(np.clip(2 ** (_RISE / max(rise, _RISE)), *_STEPS))

    def _fitted(self, centre: float, step: float) -> tuple[Interval | None, str]:
        """The window widens until it holds each pair's crossing."""
        low, high = -_REACH, _REACH
        limits = {**self._sampling}
        if not limits.get("precision"):
            limits |= {k: v for k, v in _FINE.items() if not limits.get(k)}
        values: list[float] = []
        while True:
            wanted = [float(f"{centre * step**place:.3g}") for place in range(low, high + 1)]
            try:
                self._sample([value for value in wanted if value not in values], limits)
            except InputError:
                return None, f"the curves cross too near the limit of {self._key}"
            values = wanted
            rates = [[self._points[v][i] for v in values] for i in range(len(self._family))]
            found = [crossing_of(values, *pair) for pair in pairwise(rates)]
            wider = (
                max(-_MOST_REACH, low - 2 * any(each.value < values[0] for each in found)),
                min(_MOST_REACH, high + 2 * any(each.value > values[-1] for each in found)),
            )
            if wider == (low, high):
                break
            low, high = wider
        best = found[-1]
        if not (values[0] <= best.value <= values[-1] and 0 < best.low <= best.high < math.inf):
            near = f"near {self._key}={centre:.3g}"
            return None, f"the curves meet {near}, but do not clearly cross; take more shots"
        if len(found) == 1:
            return best, "two distances cannot show the crossing's drift; add a third"
        drift = best.value / found[-2].value
        ends = [*(end for each in found for end in each[1:]), *(end * drift for end in best[1:])]
        if not 0 < min(ends) <= max(ends) < math.inf:
            return None, f"only the largest distances clearly cross, near {best.value:.3g}"
        return Interval(best.value, min(ends), max(ends)), ""

    def _is_above(self, value: float) -> bool:
        """Whether the largest distance fails at least as often as the one before it."""
        most = min(_COARSE["max_shots"] or 0, self._sampling.get("max_shots") or math.inf)
        self._sample([value], {**self._sampling, **_COARSE, "max_shots": most})
        smallest, *_ = rates = [row.rate for row in self._points[value]]
        if smallest.value > _SCRAMBLED * (1 - 0.5**self._observables):
            return True
        return rates[-1].value >= rates[-2].value and self._points[value][-1].errors >= 30

    def _sample(self, values: Sequence[float], limits: Mapping[str, Any]) -> None:
        grids = {value: self._at(value) for value in values}
        self._rates.sample(([e] for grid in grids.values() for e in grid), "direct", limits)
        self._points |= {v: [self._rates[each] for each in grid] for v, grid in grids.items()}

    def _circuit(self, value: float) -> object:
        return fused(self._at(value)[0], warns=False).circuit

    def _at(self, value: float) -> list[AnyExperiment]:
        machine = with_size(self._machine, self._key, float(f"{value:.4g}"))
        return [each.on(machine) for each in self._family.values()]


def crossing_of(values: Sequence[float], one: Sequence[Row], other: Sequence[Row]) -> Interval:
    """Where a straight line through the curves' log odds ratios, by log value, is zero.

    The interval is Fieller's: the places where that line does not differ from zero.
    """
    errors = np.array([[row.errors for row in curve] for curve in (one, other)]) + 0.5
    kept = np.array([[row.shots - row.discards for row in curve] for curve in (one, other)]) + 1
    gaps = np.diff(np.log(errors / (kept - errors)), axis=0)[0]
    variances = (1 / errors + 1 / (kept - errors)).sum(axis=0)
    places = np.log(values) - np.log(values).mean()
    (slope, level), spread = np.polyfit(places, gaps, 1, w=variances**-0.5, cov="unscaled")
    # (level + slope·x)² = 1.96² × the line's variance at x
    square = np.outer([slope, level], [slope, level]) - 1.96**2 * spread
    ends = np.roots([square[0, 0], 2 * square[0, 1], square[1, 1]]).real
    low, high = sorted(ends) if square[0, 0] > 0 else (-np.inf, np.inf)
    middle = np.clip(-level / slope, -50, 50) if slope else 50
    return Interval(*np.exp(np.log(values).mean() + np.array([middle, low, high])).tolist())
