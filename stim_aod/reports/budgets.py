"""Error budgets: each cause's share of the logical error."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import sinter

from stim_aod.arrays import Floats
from stim_aod.errors import InputError
from stim_aod.estimators.causes import CAUSES
from stim_aod.estimators.estimates import Estimate, estimates, upgraded
from stim_aod.estimators.statistics import Interval, quantile
from stim_aod.estimators.sums import KEPT, moments
from stim_aod.experiment.identity import Role, key_of, keys_with, name_of, without
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.files import PathLike
from stim_aod.reports.context import Context
from stim_aod.reports.grouping import CLOSER, Entry, best_of_each, dispute_of, note_on
from stim_aod.reports.report import Report
from stim_aod.reports.rows import flat
from stim_aod.reports.tables import differing_keys, factor_text, paragraphs, rate_text, table
from stim_aod.running.results import read_results

MIN_ERRORS = 30


@dataclass(frozen=True, kw_only=True)
class BudgetRow:
    """One experiment's logical error, and how it splits.

    Attributes:
        metadata, decoder, method: As for a Row.
        rate: The logical error for each shot.
        shares: The share of each cause that occurs. It is empty if there were too few errors.
        sizes, kept: As for a Row.
    """

    metadata: Mapping[str, Any]
    rate: Interval
    shares: Mapping[str, Interval]
    decoder: str = ""
    method: str = "direct"
    sizes: Mapping[str, float] = field(default_factory=dict)
    kept: Interval | None = None

    def __repr__(self) -> str:
        return f"<stim_aod.BudgetRow {name_of(self.metadata)}: {rate_text(self.rate)}>"


class Budget(Report):
    """A cause's share is ∂ ln(rate) / ∂ ln(its strength), over the sum for all causes.

    Args:
        stats: The totals of the tasks that `budget` sampled.
        experiments: Those that were sampled, if they are at hand, for their sizes.
    """

    def __init__(
        self, stats: Iterable[sinter.TaskStats], *, experiments: Sequence[AnyExperiment] = ()
    ) -> None:
        everything = list(stats)
        self.stats = list(filter(has_causes, everything))
        if not self.stats:
            raise InputError("these results hold no error budget; sample them with `budget`")
        entries = [Entry(estimates(totals)[0], totals) for totals in self.stats]
        shown, less_precise = best_of_each(entries)
        self.context = Context(self.stats, experiments)
        self.rows: list[BudgetRow] = [_row(entry, self.context) for entry in shown]
        self.notes: list[str] = [note_on(entry, CLOSER) for entry in less_precise]
        for entry in shown:
            if entry.estimate.doubt:
                name = name_of(entry.metadata)
                self.notes.append(f"{name}: its interval is widened, as {entry.estimate.doubt}.")
        self.notes += dict.fromkeys(dispute_of(entry) for entry in shown if entry.is_disputed)
        without_budget = len(everything) - len(self.stats)
        if without_budget:
            self.notes.append(f"Not in the table: {without_budget} rows that hold no budget.")
        if not all(row.shares for row in self.rows):
            self.notes.append(
                f"A row with under {MIN_ERRORS} errors gets no shares; take more shots."
            )

    @classmethod
    def from_file(cls, path: PathLike) -> Self:
        """The budget in a sinter CSV that `budget` wrote."""
        return cls(read_results(path))

    def _records(self) -> list[dict[str, Any]]:
        records = []
        for row in self.rows:
            record = {**described(row), **row.sizes, **flat("rate", row.rate)}
            if row.kept:
                record |= flat("kept", row.kept)
            for cause, share in row.shares.items():
                record |= flat(f"{cause}_share", share)
            records.append(record)
        return records

    def __str__(self) -> str:
        keys = naming_keys(self.rows)
        causes = causes_of(self.rows)
        lines = []
        for row in self.rows:
            shares = {cause: share_text(share) for cause, share in row.shares.items()}
            labels = map(described(row).get, keys)
            lines.append([*labels, rate_text(row.rate), *map(shares.get, causes)])
        body = table([*keys, "logical error", *causes], lines, labels=len(keys))
        legend = (
            "Shares are of the rate's sensitivity to each cause. All intervals are 95%. "
            f"{self.context.legend}"
        )
        kept = [
            f"{name_of(row.metadata)}: {factor_text(row.kept)} of the shots are kept."
            for row in self.rows
            if row.kept
        ]
        return f"{body}\n\n{paragraphs([legend, *kept, *self.notes])}"


def share_text(share: Interval) -> str:
    """Sampling noise can put a small share below zero. It is then shown by its bound."""
    if share.value < 0:
        return f"< {max(share.high, 0.001):.1%}"
    return f"{share.value:.1%} +-{100 * (share.high - share.value):.1f}"


def has_causes(stats: sinter.TaskStats) -> bool:
    """Whether these totals are those of a budget."""
    return str(upgraded(stats.json_metadata).get("estimator")).endswith("budget")


def described(row: BudgetRow) -> dict[str, Any]:
    """The row's metadata, with how it was sampled."""
    return {**row.metadata, "decoder": row.decoder, "method": row.method}


def naming_keys(rows: Sequence[BudgetRow]) -> list[str]:
    """The keys that tell the rows apart. Details are among them only if nothing else does."""
    descriptions = [without(described(row), Role.COST) for row in rows]
    keys = differing_keys([description | {"scheme": None} for description in descriptions])
    details = keys_with(Role.RESOLVED, Role.DECODER, Role.SAMPLING)
    main_keys = [key for key in keys if key not in details] or ["d"]
    main_keys.append("scheme")
    names = {key_of({key: row.get(key) for key in main_keys}) for row in descriptions}
    return main_keys if len(names) == len(rows) else [*keys, "scheme"]


def causes_of(rows: Sequence[BudgetRow]) -> list[str]:
    """The causes that have a share in any row, in their usual order."""
    return [cause for cause in CAUSES if any(cause in row.shares for row in rows)]


def _row(entry: Entry, context: Context) -> BudgetRow:
    estimate = entry.estimate
    return BudgetRow(
        metadata=estimate.metadata,
        rate=estimate.tally.rate(),
        shares=_shares(entry.stats, estimate),
        decoder=entry.stats.decoder,
        method=estimate.method,
        sizes=context.sizes(estimate.metadata),
        kept=estimate.discarded.rate().complement if estimate.discards else None,
    )


def _shares(stats: sinter.TaskStats, estimate: Estimate) -> dict[str, Interval]:
    """Each cause's share, from the failing shots' scores.

    A shot's score s_c is ∂ ln(its probability) / ∂ ln(the strength of cause c). Its sum S_c over
    the failing shots is proportional to the rate's sensitivity to c, so the share is
    f_c = S_c / ΣS. By the delta method, its variance is gᵀPg / (ΣS)², where P is the sum of the
    scores' outer products, and g = e_c − f_c is ΣS times the gradient of f_c.
    """
    causes = stats.json_metadata["causes"]
    errors = estimate.tally.errors
    if errors < MIN_ERRORS:
        return {}
    sums, products = _centred_moments(stats, estimate, len(causes))
    total = float(sums.sum())
    if not total > 0:
        return {}
    shares = {}
    for cause, own_sum, unit_vector in zip(causes, sums, np.eye(len(causes))):
        share = float(own_sum) / total
        gradient = unit_vector - share
        deviation = math.sqrt(abs(gradient @ products @ gradient)) / total
        half_width = quantile(errors) * deviation
        shares[cause] = Interval(share, share - half_width, share + half_width)
    return shares


def _centred_moments(
    stats: sinter.TaskStats, estimate: Estimate, causes: int
) -> tuple[Floats, Floats]:
    """The failing shots' sums of scores and of their products, about the kept shots' mean.

    Without postselection that mean is zero. With it, kept shots have fewer faults than usual, and
    the rate r is a ratio of two samples. Each kept shot then adds (failed − r)(s − mean) to the
    sums, and the squares of those terms give the products.
    """
    sums, products = moments(stats.custom_counts, causes)
    kept_sums, kept_products = moments(stats.custom_counts, causes, KEPT)
    if not kept_sums.any():
        return sums, products
    errors = estimate.tally.errors
    rate = estimate.tally.rate().value
    mean = kept_sums / estimate.tally.shots
    cross_term = np.outer(sums, mean)
    of_failures = products - cross_term - cross_term.T + errors * np.outer(mean, mean)
    of_kept = kept_products - np.outer(kept_sums, mean)
    return sums - errors * mean, (1 - 2 * rate) * of_failures + rate**2 * of_kept
