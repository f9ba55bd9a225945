"""What a stored row says of each experiment that it serves."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import sinter

from stim_aod.estimators.gap_counts import discard_tally
from stim_aod.estimators.rare.tail import PAIRED, PLAIN_SHARE, tail_of
from stim_aod.estimators.statistics import Tally
from stim_aod.estimators.sums import KEPT, moments

MIN_EFFECTIVE_ERRORS = 50
MIN_EFFECTIVE_SHARE = 0.4

_OWN_KEYS = ("estimator", "moments", "causes", "members", "models")
# With folds or loss, one failure in 1,000 carries a tenth of the rate.
_FOLD_FAILURES = 4_000
_REWEIGHTING = ("aod-loss", "aod-logical-correlated")
_UNSEEN_WEIGHT = 4  # What a shared shot is allowed to weigh, until one has failed.


@dataclass(frozen=True)
class Estimate:
    """`doubt` says why the interval had to be widened, if it had."""

    metadata: dict[str, Any]
    method: str
    tally: Tally
    errors: int
    discarded: Tally
    discards: int = 0
    is_shared: bool = False
    doubt: str | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)

    @property
    def progress_errors(self) -> float:
        """The count that `max_errors` limits. Of rare failures, that is the effective count."""
        return self.tally.errors if self.method in ("rare", "thinning") else self.errors


def upgraded(metadata: object) -> dict[str, Any]:
    """A row's metadata with its estimator, which rows of the first release do not name."""
    found = dict(metadata) if isinstance(metadata, dict) else {"metadata": metadata}
    if "moments" in found and "estimator" not in found:
        if "causes" in found:
            found["estimator"] = "budget"
        elif "members" in found and "models" in found:
            found["estimator"] = "reweight"
    return found


def estimator_of(stats: sinter.TaskStats) -> str:
    metadata = upgraded(stats.json_metadata)
    return str(metadata.get("estimator")) if "moments" in metadata else "direct"


def estimates(stats: sinter.TaskStats) -> list[Estimate]:
    """One for each experiment that the row serves."""
    metadata = upgraded(stats.json_metadata)
    estimator = estimator_of(stats)
    members = [metadata]
    if estimator in ("budget", *_WEIGHTED):
        common = {key: value for key, value in metadata.items() if key not in _OWN_KEYS}
        members = [common | member for member in metadata.get("members", [{}])]
    if estimator not in _WEIGHTED:
        tally = Tally(stats.errors, stats.shots - stats.discards)
        discarded = discard_tally(stats, stats.discards)
        return [Estimate(members[0], "direct", tally, stats.errors, discarded, stats.discards)]

    method, unseen_weight, judge = _WEIGHTED[estimator]
    sums, products = moments(stats.custom_counts, metadata["moments"])
    columns = range(len(sums) - len(members), len(sums))  # A budget's own weight comes last.
    kept_sums, kept_products = moments(stats.custom_counts, metadata["moments"], KEPT)
    discards = stats.discards if estimator == "reweight" else 0  # Rare rows call all shots that.
    found = []
    for member, column in zip(members, columns):
        shots, discarded = stats.shots, Tally(discards, stats.shots)
        if kept_sums[column] > 0:
            shots = kept_sums[column]
            kept = Tally.weighted(stats.shots, shots, kept_products[column, column])
            discarded = Tally(kept.shots - kept.errors, kept.shots)
        tally = Tally(0, shots, unseen_weight)
        if sums[column] > 0 and products[column, column] > 0:
            tally = Tally.weighted(shots, sums[column], products[column, column])
        # With discards, a ratio is taken as one of separate samples, whose interval is the wider.
        tally = replace(tally, products=None if kept_sums.any() else products, column=column)
        is_shared = len(members) > 1
        found.append(Estimate(member, method, tally, stats.errors, discarded, discards, is_shared))
    return [
        replace(each, tally=replace(each.tally, products=None)) if each.doubt else each
        for each in judge(stats, found)
    ]


def _judge_shared(stats: sinter.TaskStats, found: list[Estimate]) -> Iterator[Estimate]:
    """Shared shots are doubted together, if any scheme's weights are too uneven."""
    needed = max(MIN_EFFECTIVE_ERRORS, MIN_EFFECTIVE_SHARE * stats.errors)
    is_weak = min(each.tally.errors for each in found) < needed
    for each in found:
        # No weight seen can be above the root of the sum of squares.
        widened = replace(each.tally, next_error=max(_UNSEEN_WEIGHT, math.sqrt(each.tally.errors)))
        doubt = "the shared shots had too few effective errors"
        yield replace(each, tally=widened, doubt=doubt) if is_weak else each


def _judge_rare(stats: sinter.TaskStats, found: list[Estimate]) -> Iterator[Estimate]:
    """Each interval allows for one unseen failure, as heavy as the tail of the weights suggests."""
    tail = tail_of(stats.custom_counts)
    for each in found:
        tally, total = each.tally, each.tally.total_weight
        doubt: str | None = "no importance-sampled shot failed"
        if total:
            doubt = tail.doubt(tally.errors, total)
            engine = each.metadata.get("engine", stats.decoder)
            has_pairs = PAIRED in stats.custom_counts or engine == "aod-matching"
            has_long_tail = has_pairs or stats.decoder in _REWEIGHTING
            is_early = has_long_tail and tail.failures < _FOLD_FAILURES
            unseen = tail.next_weight(doubted=bool(doubt) or is_early, has_pairs=has_pairs)
            tally = replace(tally, next_error=max(1, unseen * tally.errors / total))
        top_share = float(min(1, tail.largest / total)) if total else math.nan
        diagnostics = {"pareto_k": tail.pareto_k, "top_share": top_share}
        yield replace(each, tally=tally, errors=tail.failures, doubt=doubt, diagnostics=diagnostics)


# For each estimator that weighs its shots: its method, what a failure is allowed to weigh until
# one has been seen, and the judge of its weights.
_WEIGHTED = {
    "reweight": ("reweight", _UNSEEN_WEIGHT, _judge_shared),
    "rare": ("rare", 1 / PLAIN_SHARE, _judge_rare),
    "rare-budget": ("rare", 1 / PLAIN_SHARE, _judge_rare),
}
