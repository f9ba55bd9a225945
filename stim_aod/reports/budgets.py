"""Error budgets: each cause's share of the logical error."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import sinter

from stim_aod.errors import InputError
from stim_aod.estimators.causes import CAUSES
from stim_aod.estimators.estimates import estimates, upgraded
from stim_aod.estimators.statistics import Interval, quantile
from stim_aod.estimators.sums import KEPT, moments
from stim_aod.experiment.identity import COST_KEYS, name_of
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
        self.stats = [each for each in everything if has_causes(each)]
        if not self.stats:
            raise InputError("these results hold no error budget; sample them with `budget`")
        shown, unused = best_of_each([Entry(estimates(each)[0], each) for each in self.stats])
        self.context = Context(self.stats, experiments)
        self.rows: list[BudgetRow] = [_row(entry.stats, self.context) for entry in shown]
        self.notes: list[str] = [note_on(entry, CLOSER) for entry in unused]
        for estimate in (entry.estimate for entry in shown if entry.estimate.doubt):
            name = name_of(estimate.metadata)
            self.notes.append(f"{name}: its interval is widened, as {estimate.doubt}.")
        self.notes += dict.fromkeys(dispute_of(entry) for entry in shown if entry.is_disputed)
        if others := len(everything) - len(self.stats):
            self.notes.append(f"Not in the table: {others} rows that hold no budget.")
        if not all(row.shares for row in self.rows):
            self.notes.append(
                f"A row with under {MIN_ERRORS} errors gets no shares; take more shots."
            )

    @classmethod
    def from_file(cls, path: PathLike) -> Self:
        """The budget in a sinter CSV that `budget` wrote."""
        return cls(read_results(path))

    def to_json(self) -> str:
        """A list with an object for each experiment."""
        entries = [{**described(row), **row.sizes, **flat("rate", row.rate)} for row in self.rows]
        for entry, row in zip(entries, self.rows):
            entry |= flat("kept", row.kept) if row.kept else {}
            for cause, share in row.shares.items():
                entry |= flat(f"{cause}_share", share)
        return json.dumps(entries, indent=1)

    def __str__(self) -> str:
        def cell(share: Interval | None) -> str | None:
            return share and share_text(share)

        keys, causes = naming_keys(self.rows), causes_of(self.rows)
        lines = (
            [*map(described(row).get, keys), rate_text(row.rate)]
            + [cell(row.shares.get(cause)) for cause in causes]
            for row in self.rows
        )
        legend = "Shares are of the rate's sensitivity to each cause. All intervals are 95%."
        kept = [
            f"{name_of(row.metadata)}: {factor_text(row.kept)} of the shots are kept."
            for row in self.rows
            if row.kept
        ]
        body = table([*keys, "logical error", *causes], lines, labels=len(keys))
        return f"{body}\n\n{paragraphs([f'{legend} {self.context.legend}', *kept, *self.notes])}"


def share_text(share: Interval) -> str:
    """Sampling noise can put a small share below zero. It is then shown by its bound."""
    if share.value < 0:
        return f"< {max(share.high, 0.001):.1%}"
    return f"{share.value:.1%} +-{100 * (share.high - share.value):.1f}"


def has_causes(stats: sinter.TaskStats) -> bool:
    """Whether these totals are those of a budget."""
    return str(upgraded(stats.json_metadata).get("estimator")).endswith("budget")


def described(row: BudgetRow) -> dict[str, Any]:
    return {**row.metadata, "decoder": row.decoder, "method": row.method}


def naming_keys(rows: Sequence[BudgetRow]) -> list[str]:
    """The keys that tell the rows apart."""
    bare = [{k: v for k, v in described(row).items() if k not in COST_KEYS} for row in rows]
    keys = differing_keys([{k: v for k, v in each.items() if k != "scheme"} for each in bare])
    minor = ("chosen", "schedule", "routing", "method", "decoder", "engine")
    major = [key for key in keys if key not in minor] or ["d"]
    names = {json.dumps([each.get(key) for key in [*major, "scheme"]]) for each in bare}
    return [*(major if len(names) == len(rows) else keys), "scheme"]


def causes_of(rows: Sequence[BudgetRow]) -> list[str]:
    return [cause for cause in CAUSES if any(cause in row.shares for row in rows)]


def _row(stats: sinter.TaskStats, context: Context) -> BudgetRow:
    (estimate,), causes = estimates(stats), stats.json_metadata["causes"]
    sums, products = moments(stats.custom_counts, len(causes))
    shares, errors = {}, estimate.tally.errors
    kept_sums, kept_products = moments(stats.custom_counts, len(causes), KEPT)
    if errors and kept_sums.any():  # Kept shots have fewer faults than usual, so centre on theirs.
        rate, means = estimate.tally.rate().value, kept_sums / estimate.tally.shots
        crossed = np.outer(sums, means)
        products = products - crossed - crossed.T + errors * np.outer(means, means)
        spread = kept_products - np.outer(kept_sums, means)
        sums, products = sums - errors * means, (1 - 2 * rate) * products + rate**2 * spread
    if errors >= MIN_ERRORS and sums.sum() > 0:
        for own, cause in zip(np.eye(len(sums)), causes):
            share = float(own @ sums / sums.sum())
            deviation = math.sqrt(abs(float((own - share) @ products @ (own - share)))) / sums.sum()
            reach = quantile(errors) * float(deviation)
            shares[cause] = Interval(share, share - reach, share + reach)
    how: dict[str, Any] = {"decoder": stats.decoder, "method": estimate.method}
    how |= {"kept": estimate.discarded.rate().complement} if estimate.discards else {}
    how["sizes"] = context.sizes(estimate.metadata)
    return BudgetRow(metadata=estimate.metadata, rate=estimate.tally.rate(), shares=shares, **how)
