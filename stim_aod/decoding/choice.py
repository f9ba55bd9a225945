"""Choosing a decoder that is right for a circuit."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from stim_aod.circuit.operations import has_loss
from stim_aod.decoding.audit import avoidable_floor, rate_at_least
from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.general.exact import MAX_BITS, exact_rates
from stim_aod.decoding.loss import BlindToLoss, LossDiagnosis, WithLoss
from stim_aod.decoding.matching.by_observable import ByObservable
from stim_aod.decoding.matching.plain import PlainMatching
from stim_aod.decoding.table import DECODERS, Decoding
from stim_aod.errors import InputError, one_of, warn
from stim_aod.faults.loss.envelope import envelope_of
from stim_aod.faults.loss.program import Program
from stim_aod.heartbeat import doing

_NEAR_OPTIMAL = 1.1
_BEARABLE_SHARE = 0.3  # Of the rate.


class _Cost(NamedTuple):
    """How much of the rate a decoder is known to add needlessly, and how."""

    rate: float
    reason: str


def chosen(diagnosis: Diagnosis, wanted: str = "auto") -> Decoder:
    """A sound decoder. An unsound choice is refused, and a costly one is warned of."""
    decoder = DECODERS.get(one_of("decoder", wanted, ["auto", *DECODERS]))
    if isinstance(decoder, WithLoss):
        return decoder
    if has_loss(diagnosis.circuit):
        if decoder is not None:
            raise InputError(
                f"{decoder.name} would ignore this circuit's atom loss; "
                f"use {WithLoss.name} or {BlindToLoss.name}"
            )
        return DECODERS[WithLoss.name]
    if decoder is None:
        return _best(diagnosis, DECODERS.values())
    if objection := decoder.objection(diagnosis):
        raise InputError(objection)
    if cost := _cost(decoder, diagnosis):
        warn(f"{diagnosis.prefix}{decoder.name} {cost.reason}; try --decoder auto")
    return decoder


def loss_decoding(
    decoder: WithLoss, own: Diagnosis, program: Program, engine: str | None = None
) -> Decoding:
    """Unless it is named, the engine is chosen as for a circuit without loss."""
    flips, weights = decoder.flips(envelope_of(program))
    diagnosis = LossDiagnosis(own, flips)
    able = {name: each for name, each in DECODERS.items() if each.takes_heralds}
    best = able[one_of("engine", engine, able)] if engine else _best(diagnosis, able.values())
    if objection := best.objection(diagnosis):
        raise InputError(objection)
    return Decoding(decoder.name, replace(best.model(diagnosis)), best.name, weights)


@doing("choosing a decoder")
def _best(diagnosis: Diagnosis, decoders: Iterable[Decoder]) -> Decoder:
    """The first candidate with no known cost, or else the least costly."""
    if diagnosis.is_logical and DECODERS[ByObservable.name].objection(diagnosis) is None:
        return DECODERS[ByObservable.name]
    costs: dict[Decoder, _Cost] = {}
    advice = "even {} {}; try tesseract"
    for decoder in (each for each in decoders if each.is_candidate(diagnosis)):
        if (cost := _cost(decoder, diagnosis)) is None:
            return decoder
        costs[decoder] = cost
        if _is_bearable(decoder, cost, diagnosis):
            advice = "{} {}; aod-bp may avoid that"
            break
    best = min(costs, key=costs.__getitem__)
    warn(diagnosis.prefix + advice.format(best.name, costs[best].reason))
    return best


def _is_bearable(decoder: Decoder, cost: _Cost, diagnosis: Diagnosis) -> bool:
    """A small loss does not justify a slow decoder, nor a change within a family of circuits."""
    has_quick_successor = decoder.name == PlainMatching.name or diagnosis.bits <= MAX_BITS
    if not decoder.is_matching or (has_quick_successor and not diagnosis.keeps_decoder):
        return False
    model = decoder.model(diagnosis)
    return cost.rate < _BEARABLE_SHARE * rate_at_least(model, decoder.compiled(model, None))


def _cost(decoder: Decoder, diagnosis: Diagnosis) -> _Cost | None:
    model, weakness = decoder.model(diagnosis), decoder.weakness(diagnosis)
    is_tiny = diagnosis.bits <= MAX_BITS and not diagnosis.keeps_decoder
    if weakness:
        return _Cost(1, weakness)
    if is_tiny and decoder.is_matching:
        rate, least = exact_rates(model, decoder.compiled(model, None))
        reason = f"fails {rate:.2e} of the time, where an exact decoder fails {least:.2e}"
        return _Cost(rate - least, reason) if rate > _NEAR_OPTIMAL * least else None
    if suspects := decoder.suspects(diagnosis):
        compiled = decoder.compiled(model, None)
        if floor := avoidable_floor(model, suspects, compiled, decoder.audited_faults):
            return _Cost(
                floor, f"miscorrects single faults, which adds about {floor:.1e} to its rate"
            )
    return None
