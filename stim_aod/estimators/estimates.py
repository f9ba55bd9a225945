"""What a stored row says of each experiment that it serves."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import sinter

from stim_aod.estimators.extrapolation.stored import (
    EXTRAPOLATE,
    OWN_KEYS,
    extrapolation_of,
    is_extrapolated,
)
from stim_aod.estimators.gap_counts import discard_tally
from stim_aod.estimators.path_sampling.proposal import PLAIN_SHARE
from stim_aod.estimators.statistics import Tally
from stim_aod.estimators.sums import KEPT, moments
from stim_aod.estimators.tail import DOUBTED_REACH, Tail, tail_of
from stim_aod.estimators.thinning.job import DECODED

RARE_METHODS = ("rare", "thinning")

# Shared shots need so many effective errors, and so large a share of their errors.
MIN_EFFECTIVE_ERRORS = 50
MIN_EFFECTIVE_SHARE = 0.4

_ESTIMATOR_KEYS = ("estimator", "moments", "causes", "members", "models", *OWN_KEYS)
# For each method that weighs its shots, what a failure is allowed to weigh until one is seen.
_UNSEEN_WEIGHTS = {"reweight": 4, "rare": 1 / PLAIN_SHARE, "thinning": 1}


@dataclass(frozen=True)
class Estimate:
    """One experiment's rate, from one row.

    Attributes:
        metadata: What identifies the experiment.
        method: `direct`, `reweight`, `rare` for path sampling, `thinning` or `extrapolate`.
        tally: The failures among the kept shots, from which the rate follows.
        errors: How many shots failed, whatever they weigh.
        discarded: The discards among all shots.
        discards: How many shots postselection discarded.
        is_shared: Whether the row serves other experiments too.
        doubt: Why the interval had to be widened, if it had.
        diagnostics: Figures of the weights' tail, or the floor of an extrapolation.
        sampled_d: The distances that the rate is extrapolated from, if it is.
    """

    metadata: dict[str, Any]
    method: str
    tally: Tally
    errors: int
    discarded: Tally
    discards: int = 0
    is_shared: bool = False
    doubt: str | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)
    sampled_d: tuple[int, ...] = ()

    @property
    def progress_errors(self) -> float:
        """The count that `max_errors` limits. Of rare failures, that is the effective count."""
        return self.tally.errors if self.method in RARE_METHODS else self.errors


def most_trusted(found: list[Estimate]) -> Estimate:
    """Of one experiment's. Plain shots follow a rare method that is in doubt, and replace it."""
    return min(found, key=lambda estimate: bool(estimate.doubt))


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
    """`direct`, `budget`, or another method, with `-budget` if its weights are for one."""
    if is_extrapolated(stats):
        return EXTRAPOLATE
    metadata = upgraded(stats.json_metadata)
    return str(metadata.get("estimator")) if "moments" in metadata else "direct"


def estimates(stats: sinter.TaskStats) -> list[Estimate]:
    """One for each experiment that the row serves."""
    metadata = upgraded(stats.json_metadata)
    estimator = estimator_of(stats)
    method = estimator.removesuffix("-budget")
    if method == EXTRAPOLATE:
        return [_extrapolated(metadata)]
    if method in _UNSEEN_WEIGHTS:
        found = _weighted(stats, metadata, method)
        if method == "reweight":
            return _judged_as_shared(found)
        tail = tail_of(stats.custom_counts)
        return [_judged_as_rare(estimate, tail, stats) for estimate in found]

    if estimator == "budget":
        metadata = _members(metadata)[0]
    tally = Tally(stats.errors, stats.shots - stats.discards)
    discarded = discard_tally(stats, stats.discards)
    return [Estimate(metadata, "direct", tally, stats.errors, discarded, stats.discards)]


def _members(metadata: dict[str, Any]) -> list[dict[str, Any]]:
    """The metadata of each experiment that a row serves."""
    common = {key: value for key, value in metadata.items() if key not in _ESTIMATOR_KEYS}
    return [common | member for member in metadata.get("members", [{}])]


def _extrapolated(metadata: dict[str, Any]) -> Estimate:
    """Its tally only stands for its interval: no shot was taken at its distance."""
    extrapolation = extrapolation_of(metadata)
    return Estimate(
        metadata=_members(metadata)[0],
        method=EXTRAPOLATE,
        tally=extrapolation.tally,
        errors=0,
        discarded=Tally(0, 0),
        diagnostics={"rate_floor": extrapolation.floor},
        sampled_d=tuple(extrapolation.sampled_d),
    )


def _weighted(stats: sinter.TaskStats, metadata: dict[str, Any], method: str) -> list[Estimate]:
    """The estimates from a row's sums of weights, whose last columns are those of its members."""
    members = _members(metadata)
    columns = metadata["moments"]
    sums, products = moments(stats.custom_counts, columns)
    kept_sums, kept_products = moments(stats.custom_counts, columns, KEPT)
    # With discards, a ratio is taken as one of separate samples, whose interval is the wider.
    shared_products = None if kept_sums.any() else products
    found = []
    for column, member in enumerate(members, columns - len(members)):
        discards = stats.discards if method == "reweight" else 0  # A rare row calls all shots that.
        kept_shots = stats.shots
        discarded = Tally(discards, stats.shots)
        if kept_sums[column] > 0:
            kept_shots = kept_sums[column]
            kept = Tally.weighted(stats.shots, kept_shots, kept_products[column, column])
            discarded = Tally(kept.shots - kept.errors, kept.shots)
            if method == "thinning":
                discards = max(0, round(stats.shots - kept_shots))

        tally = Tally(0, kept_shots, next_error=_UNSEEN_WEIGHTS[method])
        if sums[column] > 0 and products[column, column] > 0:
            tally = Tally.weighted(kept_shots, sums[column], products[column, column])
        tally = replace(tally, products=shared_products, column=column, total_weight=sums[column])
        is_shared = len(members) > 1
        found.append(Estimate(member, method, tally, stats.errors, discarded, discards, is_shared))
    return found


def _judged_as_shared(found: list[Estimate]) -> list[Estimate]:
    """Shared shots are doubted together, if any scheme's weights are too uneven."""
    needed = max(MIN_EFFECTIVE_ERRORS, MIN_EFFECTIVE_SHARE * found[0].errors)
    if all(estimate.tally.errors >= needed for estimate in found):
        return found
    doubted = []
    for estimate in found:
        # No weight seen can be above the root of the sum of squares.
        next_error = max(_UNSEEN_WEIGHTS["reweight"], math.sqrt(estimate.tally.errors))
        tally = replace(estimate.tally, next_error=next_error, products=None)
        doubt = "the shared shots had too few effective errors"
        doubted.append(replace(estimate, tally=tally, doubt=doubt))
    return doubted


def _judged_as_rare(estimate: Estimate, tail: Tail, stats: sinter.TaskStats) -> Estimate:
    """The interval allows for one unseen failure, as heavy as the tail of the weights suggests."""
    tally = estimate.tally
    doubt: str | None = "no weighted shot failed"
    top_share = math.nan
    if tally.errors:
        doubt = tail.doubt(tally.errors, tally.total_weight)
        top_share = float(tail.largest / tally.total_weight)
        reach = DOUBTED_REACH if doubt else _reach(estimate, tail, stats)
        tally = replace(tally, next_error=max(1, reach * top_share * tally.errors))
    if doubt:
        tally = replace(tally, products=None)
    diagnostics = {"pareto_k": tail.pareto_k, "top_share": min(top_share, 1)}
    return replace(
        estimate, tally=tally, errors=tail.failures, doubt=doubt, diagnostics=diagnostics
    )


def _reach(estimate: Estimate, tail: Tail, stats: sinter.TaskStats) -> float:
    """What trusted weights allow an unseen failure, in the heaviest one seen."""
    is_thinning = estimate.method == "thinning"
    if is_thinning and DECODED in stats.custom_counts:
        return 1  # A family's weight has a nearly exponential tail.
    if math.isnan(tail.pareto_k):
        return DOUBTED_REACH
    # Four times the shots would bring a weight that is 4^k times the heaviest.
    usual = float(4 ** min(1, max(0, tail.pareto_k)))
    if is_thinning:  # A cultivation's shots, which have no families.
        return usual
    return _stored_reach(estimate, tail, stats) or usual


def _stored_reach(estimate: Estimate, tail: Tail, stats: sinter.TaskStats) -> float | None:
    """Releases up to 1.4 sampled paths for folds and loss too. Such rows keep their intervals."""
    engine = estimate.metadata.get("engine", stats.decoder)
    has_folds = "paired" in stats.custom_counts or engine == "aod-matching"
    is_reweighting = stats.decoder in ("aod-loss", "aod-logical-correlated")
    if (has_folds or is_reweighting) and tail.failures < 4_000:
        return DOUBTED_REACH
    return 4 if has_folds else None
