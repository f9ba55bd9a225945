"""The report of cultivation: a comparison, with the time of one kept state."""

import math
from collections.abc import Iterator
from typing import Any

from stim_aod.estimators.statistics import Interval
from stim_aod.reports.comparison import Comparison
from stim_aod.reports.rows import Row, flat
from stim_aod.reports.tables import rate_text

_FEW_FAILURES = 20  # With fewer, the true error may well be half as high again as the sampled one.
_WIDE = 1.5  # The same for weighted shots, as the interval's upper end over the rate.


class MagicTable(Comparison):
    """A comparison of cultivations, whose rows' `sizes` have `attempt_us` and `state_us`.

    Args:
        stats, order, experiments: As for Comparison.
    """

    _shown_sizes = ("attempt_us", "state_us", "atoms")

    def _about_costs(self) -> Iterator[str]:
        yield (
            "The columns strokes, sites and time_us count only the movement of one attempt, and "
            "attempt_us is the whole of it. state_us is the mean time for one kept state, on one "
            "patch, if every attempt runs to its end."
        )

    def _sizes_of(self, row: Row) -> dict[str, Any]:
        sizes = super()._sizes_of(row)
        if not sizes:
            return sizes
        attempt_us = sizes["duration_us"]

        def us_for_a_state(share_kept: float) -> float:
            return float(f"{attempt_us / share_kept:.4g}") if share_kept else math.inf

        kept = row.kept
        state_us = Interval(*map(us_for_a_state, (kept.value, kept.high, kept.low)))
        return {**sizes, "attempt_us": attempt_us, **flat("state_us", state_us)}

    def _own_advice(self) -> list[str]:
        return [self._advice(row) for row in self.rows]

    def _advice(self, row: Row) -> str:
        """The value of `magic_error` to use, which errs high if few states failed."""
        name = self._name(row.metadata)
        kept = row.shots - row.discards
        if not kept:
            return f"{name}: no state was kept, so magic_error is not known."
        finding = f"the error is {rate_text(row.rate)}"
        advised = row.rate.value
        if row.method != "direct":
            if row.rate.high > _WIDE * row.rate.value:
                finding += "; take the upper end"
                advised = row.rate.high
        elif row.errors < _FEW_FAILURES:
            failed = f"only {row.errors}" if row.errors else "none"
            finding = f"{failed} of {kept:,} kept states failed, so the error is"
            finding += f" {rate_text(row.rate)}; take the upper end"
            advised = row.rate.high
        return (
            f"{name}: {finding}. For a logical circuit, "
            f"pass --set magic_error={min(advised, 0.5):.2g}"
        )
