"""The report of cultivation: a comparison, with the time of one kept state."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import sinter

from stim_aod.analysis.reports.comparison import Comparison
from stim_aod.analysis.reports.rows import Row, flat
from stim_aod.analysis.reports.tables import rate_text
from stim_aod.analysis.statistics import Interval
from stim_aod.experiments.interface import AnyExperiment


class MagicTable(Comparison):
    """A comparison of cultivations, whose rows' `sizes` have `attempt_us` and `state_us`.

    Args:
        stats, order, experiments: As for Comparison.
    """

    def __init__(
        self,
        stats: Iterable[sinter.TaskStats],
        *,
        order: Sequence[str] = (),
        experiments: Sequence[AnyExperiment] = (),
    ) -> None:
        super().__init__(stats, order=order, experiments=experiments)
        self._groups = [list(map(_with_times, rows)) for rows in self._groups]
        self.rows = [row for rows in self._groups for row in rows]
        self.advice += map(self._advice, self.rows)

    _shown_sizes = ("attempt_us", "state_us", "atoms")

    def _about_costs(self) -> Iterator[str]:
        yield (
            "The columns strokes, sites and time_us count only the movement of one attempt, and "
            "attempt_us is the whole of it. state_us is the mean time for one kept state, on one "
            "patch, if every attempt runs to its end."
        )

    def _advice(self, row: Row) -> str:
        name = self._name(row.metadata)
        if not row.errors:
            kept = row.shots - row.discards
            return f"{name}: none of {kept:,} kept states failed, so magic_error is not known yet."
        return (
            f"{name}: the error is {rate_text(row.rate)}. For a logical circuit, "
            f"pass --set magic_error={min(row.rate.value, 0.5):.2g}"
        )


def _with_times(row: Row) -> Row:
    if (attempt_us := row.sizes.get("duration_us")) is None:
        return row
    value, low, high = (float(f"{attempt_us / k:.4g}") if k else math.inf for k in row.kept)
    times = {"attempt_us": attempt_us, **flat("state_us", Interval(value, high, low))}
    return replace(row, sizes={**row.sizes, **times})
