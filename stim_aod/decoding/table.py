"""The decoders by name, and a decoder with all that it is told, ready to send to a worker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sinter

from stim_aod.arrays import Mask
from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.general.bposd import BpOsd
from stim_aod.decoding.general.by_sector import BySector
from stim_aod.decoding.general.exact import Exact
from stim_aod.decoding.general.external import Tesseract, Vacuous
from stim_aod.decoding.loss import LOSS_DECODERS
from stim_aod.decoding.matching.by_observable import ByObservable, InPasses, InPassesOnOnePatch
from stim_aod.decoding.matching.plain import CorrelatedMatching, PlainMatching
from stim_aod.faults.bits import Bits, packed
from stim_aod.faults.heralds import HeraldWeights, averaged_herald_weights
from stim_aod.faults.model import ErrorModel, averaged

# From the most special to the most general, which is the order in which `auto` tries them.
_IN_ORDER: tuple[Decoder, ...] = (
    PlainMatching(),
    CorrelatedMatching(),
    InPassesOnOnePatch(),
    Exact(),
    ByObservable(),
    InPasses(),
    BySector(),
    BpOsd(),
    Tesseract(),
)
DECODERS = {decoder.name: decoder for decoder in _IN_ORDER}
ENGINES = {name: decoder for name, decoder in DECODERS.items() if decoder.takes_heralds}
DECODER_SUMMARIES = {name: decoder.summary for name, decoder in DECODERS.items()} | LOSS_DECODERS


@dataclass(frozen=True, eq=False)
class Decoding:
    """A decoder's name, and all that it is told.

    Attributes:
        name: As results give it.
        model: The faults that it is built from. None is likelier than not.
        engine: For `aod-loss` and `aod-loss-blind`, the decoder that does the work.
        herald_weights: What that engine is told of each herald.
        certain: The detectors and observables that the faults above ½ usually flip, if any do.
    """

    name: str
    model: ErrorModel
    engine: str | None = None
    herald_weights: HeraldWeights | None = None
    certain: Mask | None = None

    def __getstate__(self) -> dict[str, object]:
        """It is sent without its compiled decoder."""
        return vars(replace(self))

    @property
    def decoder(self) -> Decoder:
        """The one that does the work."""
        name = self.engine or self.name
        return Vacuous() if name == Vacuous.name else DECODERS[name]

    def compiled(self) -> sinter.CompiledDecoder:
        """The decoder of shots that are drawn from the model. It is built only once."""
        return self._compiled

    @property
    def is_compiled(self) -> bool:
        return "_compiled" in vars(self)

    @cached_property
    def _compiled(self) -> sinter.CompiledDecoder:
        return self.decoder.compiled(self.model, self.herald_weights)

    def for_circuit_shots(self) -> sinter.CompiledDecoder:
        """The decoder of the circuit's own shots, which also have its certain flips."""
        if self.certain is None:
            return self.compiled()
        return _WithCertainFlips(self, self.certain)


class _WithCertainFlips(sinter.CompiledDecoder):
    """Takes the certain flips out of each shot, and puts them back into the answer."""

    def __init__(self, decoding: Decoding, certain: Mask) -> None:
        detectors = decoding.model.detectors
        self._events = packed(certain[None, :detectors])
        self._flips = packed(certain[None, detectors:])
        self._decoder = decoding.compiled()

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = bit_packed_detection_event_data ^ self._events
        flips: Bits = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        return flips ^ self._flips


def averaged_decoding(decodings: Sequence[Decoding]) -> Decoding:
    """One decoder for several models with the same detectors."""
    if len(decodings) == 1:
        return decodings[0]
    model = averaged([replace(decoding.model) for decoding in decodings])
    herald_weights = [
        decoding.herald_weights for decoding in decodings if decoding.herald_weights is not None
    ]
    shared = averaged_herald_weights(herald_weights) if herald_weights else None
    return replace(decodings[0], model=model, herald_weights=shared)
