"""Which decoder is right for a circuit, and for how many shots it is quick enough."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from stim_aod.circuit.operations import has_loss
from stim_aod.decoding.audit import avoidable_floor, rate_at_least
from stim_aod.decoding.decoder import USUAL_SHOTS, Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.general.by_sector import BySector
from stim_aod.decoding.general.exact import MAX_BITS, exact_rates
from stim_aod.decoding.general.external import Vacuous
from stim_aod.decoding.loss import BLIND, LOSS_DECODERS, WITH_HERALDS, LossDiagnosis
from stim_aod.decoding.matching.plain import PlainMatching
from stim_aod.decoding.table import DECODER_SUMMARIES, DECODERS, Decoding
from stim_aod.errors import InputError, one_of, warn
from stim_aod.faults.model import ErrorModel
from stim_aod.heartbeat import doing

_NEAR_OPTIMAL = 1.1
_BEARABLE_SHARE = 0.3  # Of the rate.


class _Cost(NamedTuple):
    """How much of the rate a decoder is known to add needlessly, and how."""

    rate: float
    reason: str


class Choice(NamedTuple):
    """What is asked for: a decoder's name or `auto`, an engine for loss, and a least gap."""

    decoder: str = "auto"
    engine: str | None = None
    min_gap: float | None = None


def decoding_for(diagnosis: Diagnosis, choice: Choice) -> Decoding:
    """A sound decoder. An unsound choice is refused, and a costly one is warned of."""
    name, engine, min_gap = choice
    if min_gap is not None:
        name = _for_gaps(diagnosis, name)
    if diagnosis.traits.only_detects:
        only = WITH_HERALDS if has_loss(diagnosis.circuit) or name == WITH_HERALDS else Vacuous.name
        one_of("decoder for a code that only detects errors:", name, ("auto", only))
        return Decoding(
            only, replace(diagnosis.whole), None if only == Vacuous.name else Vacuous.name
        )
    name = one_of("decoder", name, ["auto", *DECODER_SUMMARIES])
    if name not in LOSS_DECODERS and has_loss(diagnosis.circuit):
        if name != "auto" and not DECODERS[name].takes_heralds:
            able = ", ".join(key for key, each in DECODERS.items() if each.takes_heralds)
            raise InputError(
                f"{name} would ignore this circuit's atom loss; use {WITH_HERALDS} or {BLIND}, or "
                f"name an engine that takes heralds: {able}"
            )
        name, engine = WITH_HERALDS, engine if name == "auto" else name
    if name in LOSS_DECODERS:
        return _with_loss(diagnosis, name, engine)
    decoder = _best(diagnosis, DECODERS.values()) if name == "auto" else DECODERS[name]
    if name != "auto":
        if objection := decoder.objection(diagnosis):
            raise InputError(objection)
        if cost := _cost(decoder, diagnosis):
            warn(f"{diagnosis.prefix}{name} {cost.reason}; {_advice_on_cost(choice)}")
    model = replace(decoder.model(diagnosis))
    return Decoding(decoder.name, model, certain=diagnosis.certain)


def _advice_on_cost(choice: Choice) -> str:
    if choice.min_gap is None:
        return "try --decoder auto"
    return "a gap needs that decoder, so lower the noise or, for a gadget or a file, drop --min-gap"


def gap_model(diagnosis: Diagnosis, decoding: Decoding) -> ErrorModel:
    """With loss, the gap is that of a matching that is told no heralds."""
    if decoding.engine is None:
        return decoding.model
    return replace(decoding.decoder.model(LossDiagnosis(diagnosis, is_blind=True)))


def _for_gaps(diagnosis: Diagnosis, name: str) -> str:
    plain, name = PlainMatching.name, name.strip().lower()
    if name not in ("auto", plain, WITH_HERALDS):
        raise InputError(f"a gap is that of {plain}, not of {name}; drop --decoder or --min-gap")
    if diagnosis.traits.only_detects:
        raise InputError("every detector discards its shot, so none has a gap; drop --min-gap")
    if not diagnosis.is_matchable:
        raise InputError(
            f"{diagnosis.prefix}a gap needs plain matching, which cannot decode this circuit; "
            "drop --min-gap"
        )
    return plain


def metadata_of(decoding: Decoding) -> dict[str, object]:
    """What tells a decoder's results from those of its other engines."""
    if isinstance(decoding.decoder, Vacuous) or not decoding.engine:
        return {}
    return {"engine": decoding.engine}


def common_choices(decodings: Sequence[Decoding], asked: Choice) -> list[Choice]:
    """Schemes that are compared need one decoder. If these differ, here is what to try in turn."""
    names = {decoding.name for decoding in decodings}
    engines = {decoding.decoder.name for decoding in decodings}
    generality = list(DECODER_SUMMARIES).index
    if len(names) > 1:
        return [Choice(n, None, asked.min_gap) for n in (max(names, key=generality), BySector.name)]
    if len(engines) > 1:
        return [asked._replace(engine=e) for e in (max(engines, key=generality), BySector.name)]
    return []


def usual_shots(decoding: Decoding) -> int:
    """A task's default limit. On a small model, even a slow decoder is quick."""
    factor = 100 if decoding.model.detectors <= 64 else 1
    return min(USUAL_SHOTS, factor * decoding.decoder.usual_shots)


def _with_loss(own: Diagnosis, name: str, engine: str | None) -> Decoding:
    """Unless it is named, the engine is chosen as for a circuit without loss."""
    diagnosis = LossDiagnosis(own, is_blind=name == BLIND)
    able = {key: each for key, each in DECODERS.items() if each.takes_heralds}
    best = able[one_of("engine", engine, able)] if engine else _best(diagnosis, able.values())
    if objection := best.objection(diagnosis):
        raise InputError(objection)
    model = replace(best.model(diagnosis))
    return Decoding(name, model, best.name, diagnosis.herald_weights, own.certain)


@doing("choosing a decoder")
def _best(diagnosis: Diagnosis, decoders: Iterable[Decoder]) -> Decoder:
    """The first candidate with no known cost, or else the least costly."""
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
    if not decoder.is_matching or (has_quick_successor and not diagnosis.traits.keeps_decoder):
        return False
    model = decoder.model(diagnosis)
    return cost.rate < _BEARABLE_SHARE * rate_at_least(model, decoder.compiled(model, None))


def _cost(decoder: Decoder, diagnosis: Diagnosis) -> _Cost | None:
    model, weakness = decoder.model(diagnosis), decoder.weakness(diagnosis)
    is_tiny = diagnosis.bits <= MAX_BITS and not diagnosis.traits.keeps_decoder
    if weakness:
        return _Cost(1, weakness)
    if is_tiny and decoder.is_matching:
        rate, least = exact_rates(model, decoder.compiled(model, None))
        reason = f"fails {rate:.2e} of the time, where an exact decoder fails {least:.2e}"
        return _Cost(rate - least, reason) if rate > _NEAR_OPTIMAL * least else None
    if suspects := decoder.suspects(diagnosis):
        compiled = decoder.compiled(model, None)
        if floor := avoidable_floor(model, suspects, compiled, decoder.audited_faults):
            if floor >= 1:  # A sum over single faults is no probability at such noise.
                return _Cost(floor, "miscorrects single faults in most shots")
            return _Cost(
                floor, f"miscorrects single faults, which adds about {floor:.1e} to its rate"
            )
    return None
