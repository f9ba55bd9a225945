"""The search for the least distance whose whole interval is below a target."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from stim_aod.errors import InputError, Kind, kind_of
from stim_aod.estimators.statistics import Interval
from stim_aod.experiment.interface import AnyExperiment, Built, fused
from stim_aod.questions.asking import listed
from stim_aod.reports.comparison import Comparison
from stim_aod.reports.footprints import FootprintRow, footprint_row, has_stopped_helping
from stim_aod.reports.rows import Row

_FIRST, _COARSE = (3, 5), 0.35  # The distances to start from, and the precision to look with.
_FINER = (0.15, 0.07)  # For a distance whose interval holds the target.
_LONGEST_JUMP = 8
_MOST_SHOTS = 200_000_000  # Over d², for each task.


class Search:
    """Samples one experiment at other distances. The fall so far only says where to look next."""

    def __init__(
        self, first: AnyExperiment, compare: Callable[..., Comparison], sampling: Mapping[str, Any]
    ) -> None:
        self._first, self._compare, self._sampling = first, compare, sampling
        self._sampled: dict[int, tuple[Row, Built]] = {}
        self.results: dict[int, Comparison] = {}

    @property
    def notes(self) -> list[str]:
        """Of the intervals that had to be widened, or that are disputed."""
        found = ((d, note) for d, result in sorted(self.results.items()) for note in result.notes)
        kept = (
            (d, note, kind) for d, note in found if (kind := kind_of(note)) is not Kind.LEFT_OUT
        )
        return [note if kind else f"d={d}, {note}" for d, note, kind in kept]

    def row(self, target: float, max_d: int) -> FootprintRow:
        """Sample until a distance is below the target and the one before is not, or none can be."""
        d: int | None = _FIRST[0]
        while d is not None:
            try:
                experiment = replace(self._first, d=d)  # type: ignore[type-var]
                fused(listed(experiment)[0], warns=False)
            except InputError as error:
                if not self._sampled:
                    raise
                return footprint_row(self._sampled, target, f"the search ended, as {error}")
            rate = self._rate(experiment, d, _COARSE)
            for precision in _FINER:
                if rate.value < target <= rate.high:
                    rate = self._rate(experiment, d, precision)
            d = _next({d: row.rate for d, (row, _) in self._sampled.items()}, target, max_d)
        row = footprint_row(self._sampled, target)
        floors = [note for note in self.notes if kind_of(note) is Kind.SHORT_DISTANCE][-1:]
        return replace(row, note="; ".join(filter(None, [row.note, *floors])))

    def _rate(self, experiment: AnyExperiment, d: int, precision: float) -> Interval:
        precision = min(precision, self._sampling.get("precision") or 1)
        limits = {**self._sampling, "precision": precision}
        limits["max_shots"] = limits.get("max_shots") or _MOST_SHOTS // d**2
        self.results[d] = self._compare([experiment], **limits)
        row = max(self.results[d].rows, key=lambda row: row.rate.high)
        self._sampled[d] = row, fused(experiment, warns=False)
        return row.rate


def _next(rates: Mapping[int, Interval], target: float, max_d: int) -> int | None:
    if enough := [d for d, rate in rates.items() if rate.high < target]:
        below = min(enough) - 2
        return below if below >= _FIRST[0] and below not in rates else None
    *_, last = sorted(rates)
    if last + 2 > max_d or has_stopped_helping(rates) or not rates[last].value > 0:
        return None
    if len(rates) < len(_FIRST):
        return last + 2
    before = sorted(rates)[-2]
    fall = math.log(max(rates[before].value / rates[last].value, 1.01)) / (last - before)
    needed = math.log(max(rates[last].high / target, 1.01)) / fall
    return min(last + min(_LONGEST_JUMP, 2 * math.ceil(needed / 2)), max_d - (1 - max_d % 2))
