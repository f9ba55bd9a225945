"""The decoders by name, and a decoder with all that it is told, ready to send to a worker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sinter

from stim_aod.decoding.decoder import USUAL_SHOTS, Decoder
from stim_aod.decoding.general.bposd import BpOsd
from stim_aod.decoding.general.by_sector import BySector
from stim_aod.decoding.general.exact import Exact
from stim_aod.decoding.general.external import Tesseract, Vacuous
from stim_aod.decoding.loss import BlindToLoss, WithLoss
from stim_aod.decoding.matching.by_observable import ByObservable, CorrelatedByObservable
from stim_aod.decoding.matching.plain import CorrelatedMatching, PlainMatching
from stim_aod.decoding.matching.two_stage import TwoStageMatching
from stim_aod.faults.bits import Bits, packed
from stim_aod.faults.heralds import HeraldWeights, averaged_herald_weights
from stim_aod.faults.model import ErrorModel, averaged

# From the most special to the most general, which is the order in which `auto` tries them.
_ENGINES = (
    *(PlainMatching(), CorrelatedMatching(), TwoStageMatching(), Exact()),
    *(ByObservable(), CorrelatedByObservable(), BySector(), BpOsd()),
)
DECODERS = {each.name: each for each in (*_ENGINES, Tesseract(), WithLoss(), BlindToLoss())}


@dataclass(frozen=True, eq=False)
class Decoding:
    """A decoder for loss has another as its `engine`, and gives it `herald_weights`."""

    name: str
    model: ErrorModel
    engine: str | None = None
    herald_weights: HeraldWeights | None = None

    @property
    def decoder(self) -> Decoder:
        """The one that does the work."""
        name = self.engine or self.name
        return Vacuous() if name == Vacuous.name else DECODERS[name]

    @property
    def usual_shots(self) -> int:
        """A task's default limit. On a small model, even a slow decoder is quick."""
        factor = 100 if self.model.detectors <= 64 else 1
        return min(USUAL_SHOTS, factor * self.decoder.usual_shots)

    def compiled(self) -> sinter.CompiledDecoder:
        if self.herald_weights is not None and (self.model.probabilities > 0.5).any():
            return _Offset(self)
        return self.decoder.compiled(self.model, self.herald_weights)


class _Offset(sinter.CompiledDecoder):
    """Correlated matching refuses a fault that is likelier than not, so its absence is decoded."""

    def __init__(self, decoding: Decoding) -> None:
        model = decoding.model
        is_likely = model.probabilities > 0.5
        usual = (is_likely.astype(np.int64) @ model.symptoms % 2)[None]
        self._events, self._flips = map(packed, np.split(usual, [model.detectors], axis=1))
        rarer = np.minimum(model.probabilities, 1 - model.probabilities).clip(1e-15)
        self._rest = replace(decoding, model=replace(model, probabilities=rarer)).compiled()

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
