"""What a stored row says of each experiment that it serves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import sinter

from stim_aod.analysis.estimators.rare.tail import PLAIN_SHARE, tail_of
from stim_aod.analysis.estimators.sums import moments
from stim_aod.analysis.statistics import Tally

MIN_EFFECTIVE_ERRORS = 50
MIN_EFFECTIVE_SHARE = 0.4

_OWN_KEYS = ("estimator", "moments", "causes", "members", "models")
_FOLD_FAILURES = (
    4_000  # In two stages or with loss, one failure in 1,000 carries a tenth of the rate.
)
_UNSEEN_WEIGHT = 4  # What a shared shot is allowed to weigh, until one has failed.


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """`doubt` says why the interval had to be widened, if it had."""

    metadata: dict[str, Any]
    method: str
    tally: Tally
    errors: int
    discards: int
    is_shared: bool = False
    doubt: str | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)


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
    return _READERS.get(estimator_of(stats), _direct)(stats)


def _members(stats: sinter.TaskStats) -> list[dict[str, Any]]:
    metadata = upgraded(stats.json_metadata)
    if estimator_of(stats) not in _READERS:
        return [metadata]
    common = {key: value for key, value in metadata.items() if key not in _OWN_KEYS}
    return [common | member for member in metadata.get("members", [{}])]


def _direct(stats: sinter.TaskStats) -> list[Estimate]:
    tally = Tally(stats.errors, stats.shots - stats.discards)
    counts = {"errors": stats.errors, "discards": stats.discards}
    return [Estimate(metadata=_members(stats)[0], method="direct", tally=tally, **counts)]


def _reweighted(stats: sinter.TaskStats) -> list[Estimate]:
    members = _members(stats)
    sums, products = moments(stats.custom_counts, len(members))
    tallies = [
        Tally.weighted(stats.shots, total, squares)
        if total > 0 and squares > 0
        else Tally(0, stats.shots, _UNSEEN_WEIGHT)
        for total, squares in zip(sums, products.diagonal())
    ]
    needed = max(MIN_EFFECTIVE_ERRORS, MIN_EFFECTIVE_SHARE * stats.errors)
    is_weak = min(tally.errors for tally in tallies) < needed
    return [
        Estimate(
            metadata=member,
            method="reweight",
            # No weight seen can be above the root of the sum of squares.
            tally=replace(tally, next_error=max(_UNSEEN_WEIGHT, math.sqrt(tally.errors)))
            if is_weak
            else replace(tally, products=products, column=column),
            errors=stats.errors,
            discards=0,
            is_shared=True,
            doubt="the shared shots had too few effective errors" if is_weak else None,
        )
        for column, (member, tally) in enumerate(zip(members, tallies))
    ]


def _planted(stats: sinter.TaskStats) -> list[Estimate]:
    members, tail = _members(stats), tail_of(stats.custom_counts)
    sums, products = moments(stats.custom_counts, upgraded(stats.json_metadata)["moments"])
    engine = upgraded(stats.json_metadata).get("engine", stats.decoder)
    is_early = (
        engine == "aod-matching" or stats.decoder == "aod-loss"
    ) and tail.failures < _FOLD_FAILURES
    found = []
    for column, member in enumerate(members, len(sums) - len(members)):  # A budget's is the last.
        total, squares = sums[column], products[column, column]
        tally = Tally(0, stats.shots, 1 / PLAIN_SHARE)
        doubt: str | None = "no planted path failed"
        if total > 0 and squares > 0:
            tally = Tally.weighted(stats.shots, total, squares)
            doubt = tail.doubt(tally.errors, total)
            next_error = max(1, tail.next_weight(doubted=bool(doubt) or is_early) * total / squares)
            shared = None if doubt or len(members) == 1 else products
            tally = replace(tally, next_error=next_error, products=shared, column=column)
        found.append(
            Estimate(
                metadata=member,
                method="rare",
                tally=tally,
                errors=tail.failures,
                discards=0,
                is_shared=len(members) > 1,
                doubt=doubt,
                diagnostics={
                    "pareto_k": tail.pareto_k,
                    "top_share": float(min(1, tail.largest / total)) if total else math.nan,
                },
            )
        )
    return found


_READERS: dict[str, Callable[[sinter.TaskStats], list[Estimate]]] = {
    "budget": _direct,
    "reweight": _reweighted,
    "rare": _planted,
    "rare-budget": _planted,
}
