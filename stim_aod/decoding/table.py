"""The decoders by name, and a decoder with all that it is told, ready to send to a worker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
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
_IN_ORDER = (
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
DECODER_SUMMARIES = {name: decoder.summary for name, decoder in DECODERS.items()} | LOSS_DECODERS


@dataclass(frozen=True, eq=False)
class Decoding:
    """A decoder for loss has another as its `engine`, and gives it `herald_weights`.

    `certain` has the detectors and observables that the model's certain flips change.
    """

    name: str
    model: ErrorModel
    engine: str | None = None
    herald_weights: HeraldWeights | None = None
    certain: Mask | None = None

    @property
    def decoder(self) -> Decoder:
        """The one that does the work."""
        name = self.engine or self.name
        return Vacuous() if name == Vacuous.name else DECODERS[name]

    def compiled(self) -> sinter.CompiledDecoder:
        """The decoder of shots that are drawn from the model."""
        return self.decoder.compiled(self.model, self.herald_weights)

    def for_circuit_shots(self) -> sinter.CompiledDecoder:
        """The decoder of the circuit's own shots, which also have its certain flips."""
        return self.compiled() if self.certain is None else _Offset(self, self.certain)


class _Offset(sinter.CompiledDecoder):
    def __init__(self, decoding: Decoding, certain: Mask) -> None:
        both = np.split(certain[None], [decoding.model.detectors], 1)
        self._events, self._flips = map(packed, both)
        self._rest = decoding.compiled()

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = bit_packed_detection_event_data ^ self._events
        flips: Bits = self._rest.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        return flips ^ self._flips


def averaged_decoding(everyone: Sequence[Decoding]) -> Decoding:
    """One decoder for several models with the same detectors."""
    weights = [each.herald_weights for each in everyone if each.herald_weights is not None]
    model = averaged([replace(each.model) for each in everyone])
    shared = averaged_herald_weights(weights) if weights else None
    return replace(everyone[0], model=model, herald_weights=shared)
