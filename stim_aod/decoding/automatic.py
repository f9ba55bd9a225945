"""`--decoder auto`: the first decoder that suits a circuit and makes no needless errors on it."""

from collections.abc import Iterable
from typing import NamedTuple

from stim_aod.decoding.audit import avoidable_floor, rate_at_least
from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.general.exact import MAX_BITS, exact_rates
from stim_aod.decoding.matching.by_observable import MAX_NODES_IN_PASSES, ByObservable
from stim_aod.decoding.matching.plain import PlainMatching
from stim_aod.errors import warn
from stim_aod.heartbeat import doing

_NEAR_OPTIMAL = 1.1  # Times the exact decoder's rate.
_BEARABLE_SHARE = 0.3  # Of the rate.


class Cost(NamedTuple):
    """How much a decoder is known to add to the rate needlessly, and how it does so."""

    rate: float
    reason: str


@doing("choosing a decoder")
def best_of(decoders: Iterable[Decoder], diagnosis: Diagnosis) -> Decoder:
    """The first candidate with no known cost. Failing that, the least costly, with a warning."""
    costs: dict[Decoder, Cost] = {}
    advice = "even {} {}; try tesseract"
    for decoder in decoders:
        if not decoder.is_candidate(diagnosis):
            continue
        if decoder.name == ByObservable.name:
            warn(
                f"{diagnosis.prefix}its graphs have over {MAX_NODES_IN_PASSES:,} detectors, too "
                f"many for the passes; {decoder.name} is used, and fails a few times as often"
            )
        cost = cost_of(decoder, diagnosis)
        if cost is None:
            return decoder
        costs[decoder] = cost
        if _is_bearable(decoder, cost, diagnosis):
            advice = "{} {}; aod-bp may avoid that"
            break
    best = min(costs, key=lambda decoder: costs[decoder])
    warn(diagnosis.prefix + advice.format(best.name, costs[best].reason))
    return best


def cost_of(decoder: Decoder, diagnosis: Diagnosis) -> Cost | None:
    """What a decoder says of itself, or else what a trial shows.

    On a tiny model, a matcher is held against the exact decoder. Otherwise the trial is of single
    faults.
    """
    model = decoder.model(diagnosis)
    if weakness := decoder.weakness(diagnosis):
        return Cost(1, weakness)
    is_tiny = diagnosis.bits <= MAX_BITS and not diagnosis.traits.keeps_decoder
    if is_tiny and decoder.is_matching:
        rate, least = exact_rates(model, decoder.compiled(model, None))
        if rate <= _NEAR_OPTIMAL * least:
            return None
        reason = f"fails {rate:.2e} of the time, where an exact decoder fails {least:.2e}"
        return Cost(rate - least, reason)

    suspects = decoder.suspects(diagnosis)
    if not suspects:
        return None
    floor = avoidable_floor(model, suspects, decoder.compiled(model, None), decoder.audited_faults)
    if not floor:
        return None
    if floor >= 1:  # A sum over single faults is no probability at such noise.
        return Cost(floor, "miscorrects single faults in most shots")
    return Cost(floor, f"miscorrects single faults, which adds about {floor:.1e} to its rate")


def _is_bearable(decoder: Decoder, cost: Cost, diagnosis: Diagnosis) -> bool:
    """A small cost does not justify a slow decoder, nor a change within a family of circuits."""
    if not decoder.is_matching:
        return False
    has_quick_successor = decoder.name == PlainMatching.name or diagnosis.bits <= MAX_BITS
    if has_quick_successor and not diagnosis.traits.keeps_decoder:
        return False
    model = decoder.model(diagnosis)
    return cost.rate < _BEARABLE_SHARE * rate_at_least(model, decoder.compiled(model, None))
