"""The search for the least distance whose whole interval is below a target."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import sinter
import stim

from stim_aod.codes.surface import MAX_DISTANCE
from stim_aod.errors import InputError, Kind, kind_of, one_of, warn, whole_number
from stim_aod.estimators.extrapolation.path_sum import floor_of
from stim_aod.estimators.extrapolation.stored import EXTRAPOLATE
from stim_aod.estimators.statistics import Interval
from stim_aod.experiment.grid import experiments as grid_of
from stim_aod.experiment.grid import is_circuit, is_magic
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.experiment.magic import NO_GAIN_FROM_DISTANCE
from stim_aod.files import PathLike
from stim_aod.questions.asking import listed, reporting, require_target, sampling_part
from stim_aod.questions.distances import Distances
from stim_aod.questions.guide import Guide
from stim_aod.questions.planning import METHODS, Planner, grouped
from stim_aod.questions.rates import sampled
from stim_aod.reports.comparison import Comparison
from stim_aod.reports.footprints import (
    Footprint,
    FootprintRow,
    Sampled,
    footprint_row,
    has_stopped_helping,
)
from stim_aod.running.sampling import Sampling

_LEAST_D = 3
_COARSE_PRECISION = 0.35
_FINER_PRECISIONS = (0.15, 0.07)  # For a distance whose interval holds the target.
_MARGIN = 1.1  # A rate must be so far below the target for its finest interval to clear it.
_BEYOND_DOUBLE = 3  # No jump goes further past twice the last distance, as large ones are slow.
_MOST_SHOTS = 200_000_000  # Over d², for each task.


@reporting
def footprint(
    gadget: str | stim.Circuit | PathLike,
    *,
    target: float,
    max_d: int = 25,
    method: str = "auto",
    **options: Any,
) -> Footprint:
    """Finds the least odd distance whose whole interval is below a target rate.

    Args:
        gadget: A gadget's name or, with `encode=True`, a logical circuit.
        target: The logical error to get below.
        max_d: The greatest distance to try.
        method: As for `compare`. Extrapolation chooses the distances, and each is then sampled, so
            `extrapolate` is the same as `auto`.
        **options: Those of `stim_aod.experiments`, apart from `d`.

    Returns:
        The distance, atoms and time for each scheme and machine.
    """
    require_target(target, example="1e-12")
    max_d = whole_number("max_d", max_d, _LEAST_D, MAX_DISTANCE)
    method = one_of("method", method, [*METHODS, EXTRAPOLATE])
    if method == EXTRAPOLATE:
        warn(
            "a footprint samples each distance that it chooses, so extrapolate is the same as auto"
        )
        method = "auto"
    if "d" in options or options.get("schedules"):
        raise InputError("footprint chooses the distances itself; drop d and any schedule")
    if is_magic(gadget):
        raise InputError(f"cultivation has no footprint: {NO_GAIN_FROM_DISTANCE}")
    if is_circuit(gadget) and not options.get("encode"):
        raise InputError("a circuit has a footprint only as a logical one; pass --encode")
    sampling = sampling_part(options)
    smallest = listed(grid_of(gadget, d=_LEAST_D, **options))
    grouped(smallest)  # It refuses two schemes of one name.
    with TemporaryDirectory() as folder:
        # With a result file, a finer precision goes on from the shots so far.
        sampling["out"] = sampling.get("out") or Path(folder, "footprint.csv")
        searches = [_Search(experiment, method, sampling) for experiment in smallest]
        rows = [search.row(target, max_d) for search in searches]
    stats = [totals for search in searches for totals in search.stats]
    notes = [note for search in searches for note in search.notes]
    return Footprint(target, rows, stats, notes, smallest)


class _Search:
    """Samples one experiment at other distances. Extrapolation only says where to look next."""

    def __init__(self, smallest: AnyExperiment, method: str, sampling: Mapping[str, Any]) -> None:
        self._distances = Distances(smallest, Sampling(**sampling).choice)
        self._method = method
        self._sampling = sampling
        self._sampled: dict[int, Sampled] = {}
        self._results: dict[int, Comparison] = {}

    @property
    def stats(self) -> list[sinter.TaskStats]:
        return [stats for result in self._results.values() for stats in result.stats]

    @property
    def notes(self) -> list[str]:
        """What qualifies the rates. A note that has a kind names its distance already."""
        notes = []
        for d, result in sorted(self._results.items()):
            for note in result.notes:
                if kind_of(note) is None:
                    notes.append(f"d={d}, {note}")
                elif kind_of(note) is not Kind.LEFT_OUT:
                    notes.append(note)
        return notes

    def row(self, target: float, max_d: int) -> FootprintRow:
        """Sample until a distance is below the target and the one before is not, or none can be."""
        guide = Guide(self._distances)
        d: int | None = _LEAST_D
        while d is not None:
            try:
                experiment = self._distances.to_sample(d)
            except InputError as error:
                if not self._sampled:
                    raise
                return footprint_row(self._sampled, target, f"the search ended, as {error}")
            rate = self._sample(experiment, d, _COARSE_PRECISION)
            floor = self._magic_floor(experiment, d)
            if floor >= target:
                reason = (
                    f"no distance reaches the target, as the magic states alone make {floor:.1e} "
                    "of the shots fail; lower magic_error"
                )
                return replace(footprint_row(self._sampled, target), note=reason)
            for precision in _FINER_PRECISIONS:
                if rate.value < target <= rate.high:
                    rate = self._sample(experiment, d, precision)
            rates = {d: point.row.rate for d, point in self._sampled.items()}
            d = _next_distance(rates, target, max_d, guide)
        return footprint_row(self._sampled, target)

    def _magic_floor(self, experiment: AnyExperiment, d: int) -> float:
        """The part of a logical circuit's rate that is the same at every distance."""
        traits = experiment.traits
        has_magic_errors = traits.is_logical and traits.hardware.magic_error
        return floor_of(self._distances.job(d)) if has_magic_errors else 0

    def _sample(self, experiment: AnyExperiment, d: int, precision: float) -> Interval:
        options = dict(self._sampling)
        options["precision"] = min(precision, options.get("precision") or 1)
        options["max_shots"] = options.get("max_shots") or _MOST_SHOTS // d**2
        sampling = Sampling(**options)
        set_up = Planner.of(sampling, self._method).estimated([self._distances.job(d)])
        result = Comparison(sampled([set_up], sampling, self._method), experiments=[experiment])
        worst_row = max(result.rows, key=lambda row: row.rate.high)  # Disputed rates give several.
        self._results[d] = result
        self._sampled[d] = Sampled(worst_row, experiment.built)
        return worst_row.rate


def _next_distance(
    rates: Mapping[int, Interval], target: float, max_d: int, guide: Guide
) -> int | None:
    """The odd distance to sample next, or None if the search is over.

    It is the least that the guide expects to be enough, among those that are still in question.
    Once a distance is enough, those are the ones between it and the greatest that is not.
    """
    enough = [d for d, rate in rates.items() if rate.high < target]
    if enough:
        most = min(enough) - 2
        least = max((d + 2 for d in rates if d <= most), default=_LEAST_D)
    else:
        last = max(rates)
        if has_stopped_helping(rates) or not rates[last].value > 0:
            return None
        least = last + 2
        greatest_odd_d = max_d if max_d % 2 else max_d - 1
        most = min(2 * last + _BEYOND_DOUBLE, greatest_odd_d)
    if least > most:
        return None
    return guide.least_enough(rates, target / _MARGIN, least, most)
