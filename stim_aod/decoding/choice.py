"""From what the user asks for to a decoder that is sound for the circuit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from stim_aod.decoding.automatic import best_of, cost_of
from stim_aod.decoding.decoder import USUAL_SHOTS
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.general.by_sector import BySector
from stim_aod.decoding.general.external import Vacuous
from stim_aod.decoding.loss import BLIND, LOSS_DECODERS, WITH_HERALDS, LossDiagnosis
from stim_aod.decoding.matching.plain import PlainMatching
from stim_aod.decoding.table import DECODER_SUMMARIES, DECODERS, ENGINES, Decoding
from stim_aod.errors import InputError, one_of, warn
from stim_aod.faults.model import ErrorModel

AUTO = "auto"

_SMALL_MODEL = 64  # Detectors. Up to here, even a slow decoder is quick.
_SHOTS_FACTOR_IF_SMALL = 100


class Choice(NamedTuple):
    """What is asked for.

    Attributes:
        decoder: A decoder's name, or `auto`.
        engine: The decoder that `aod-loss` or `aod-loss-blind` must use, if that is fixed.
        min_gap: The least gap of a shot that is kept, if shots are discarded by their gap.
    """

    decoder: str = AUTO
    engine: str | None = None
    min_gap: float | None = None


def decoding_for(diagnosis: Diagnosis, choice: Choice) -> Decoding:
    """A sound decoder. An unsound choice is refused, and a costly one is warned of."""
    name = choice.decoder
    if choice.min_gap is not None:
        name = _for_gaps(diagnosis, name)
    if diagnosis.traits.only_detects:
        return _without_correction(diagnosis, name)
    name = one_of("decoder", name, [AUTO, *DECODER_SUMMARIES])
    if name in LOSS_DECODERS:
        return _with_loss(diagnosis, name, choice.engine)
    if diagnosis.has_loss:
        engine = choice.engine if name == AUTO else _as_engine(name)
        return _with_loss(diagnosis, WITH_HERALDS, engine)

    if name == AUTO:
        decoder = best_of(DECODERS.values(), diagnosis)
    else:
        decoder = DECODERS[name]
        if objection := decoder.objection(diagnosis):
            raise InputError(objection)
        if cost := cost_of(decoder, diagnosis):
            warn(f"{diagnosis.prefix}{name} {cost.reason}; {_advice_on_cost(choice)}")
    model = replace(decoder.model(diagnosis))  # A copy, without the arrays that were cached.
    return Decoding(decoder.name, model, certain=diagnosis.certain)


def gap_model(diagnosis: Diagnosis, decoding: Decoding) -> ErrorModel:
    """The model that gaps are computed on. With loss, its matching is told no heralds."""
    if decoding.engine is None:
        return decoding.model
    return replace(decoding.decoder.model(LossDiagnosis(diagnosis, is_blind=True)))


def metadata_of(decoding: Decoding) -> dict[str, object]:
    """What tells a decoder's results from those of its other engines."""
    if isinstance(decoding.decoder, Vacuous) or not decoding.engine:
        return {}
    return {"engine": decoding.engine}


def common_choices(decodings: Sequence[Decoding], asked: Choice) -> list[Choice]:
    """Schemes that are compared need one decoder. If these differ, here is what to try in turn.

    First comes the most general of theirs, and then `aod-bp`, which is always sound.
    """
    generality = list(DECODER_SUMMARIES).index
    names = {decoding.name for decoding in decodings}
    if len(names) > 1:
        to_try = max(names, key=generality), BySector.name
        return [asked._replace(decoder=name, engine=None) for name in to_try]
    engines = {decoding.decoder.name for decoding in decodings}
    if len(engines) > 1:
        to_try = max(engines, key=generality), BySector.name
        return [asked._replace(engine=engine) for engine in to_try]
    return []


def usual_shots(decoding: Decoding) -> int:
    """A task's default limit, which is lower for a slow decoder."""
    shots = decoding.decoder.usual_shots
    if decoding.model.detectors <= _SMALL_MODEL:
        shots *= _SHOTS_FACTOR_IF_SMALL
    return min(USUAL_SHOTS, shots)


def _for_gaps(diagnosis: Diagnosis, asked: str) -> str:
    """The name of the one decoder that gives gaps, unless that cannot serve."""
    plain = PlainMatching.name
    asked = asked.strip().lower()
    if asked not in (AUTO, plain, WITH_HERALDS):
        raise InputError(f"a gap is that of {plain}, not of {asked}; drop --decoder or --min-gap")
    if diagnosis.traits.only_detects:
        raise InputError("every detector discards its shot, so none has a gap; drop --min-gap")
    if not diagnosis.is_matchable:
        raise InputError(
            f"{diagnosis.prefix}a gap needs plain matching, which cannot decode this circuit; "
            "drop --min-gap"
        )
    return plain


def _without_correction(diagnosis: Diagnosis, asked: str) -> Decoding:
    """For a circuit whose every detector discards its shot."""
    model = replace(diagnosis.whole)
    if diagnosis.has_loss or asked == WITH_HERALDS:
        decoding = Decoding(WITH_HERALDS, model, engine=Vacuous.name)
    else:
        decoding = Decoding(Vacuous.name, model)
    one_of("decoder for a code that only detects errors:", asked, (AUTO, decoding.name))
    return decoding


def _as_engine(name: str) -> str:
    """A decoder that is named for a circuit with loss is taken to be the engine of `aod-loss`."""
    if name not in ENGINES:
        raise InputError(
            f"{name} would ignore this circuit's atom loss; use {WITH_HERALDS} or {BLIND}, or "
            f"name an engine that takes heralds: {', '.join(ENGINES)}"
        )
    return name


def _with_loss(own: Diagnosis, name: str, engine: str | None) -> Decoding:
    """Unless it is named, the engine is chosen as for a circuit without loss."""
    diagnosis = LossDiagnosis(own, is_blind=name == BLIND)
    if engine:
        decoder = ENGINES[one_of("engine", engine, ENGINES)]
    else:
        decoder = best_of(ENGINES.values(), diagnosis)
    if objection := decoder.objection(diagnosis):
        raise InputError(objection)
    model = replace(decoder.model(diagnosis))
    return Decoding(name, model, decoder.name, diagnosis.herald_weights, own.certain)


def _advice_on_cost(choice: Choice) -> str:
    if choice.min_gap is None:
        return "try --decoder auto"
    return "a gap needs that decoder, so lower the noise or, for a gadget or a file, drop --min-gap"
