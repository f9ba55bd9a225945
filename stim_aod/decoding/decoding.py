"""A decoder with all that it is told, ready to be sent to a worker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sinter

from stim_aod.decoding.bposd import CompiledBpOsd
from stim_aod.decoding.by_sector import CompiledBySector
from stim_aod.decoding.exact import CompiledExact
from stim_aod.decoding.hints import Hints, averaged_hints
from stim_aod.decoding.matching import CompiledMatching, HintedMatching
from stim_aod.decoding.model import ErrorModel, averaged
from stim_aod.decoding.names import PLAIN_MATCHING
from stim_aod.decoding.stim_models import to_stim
from stim_aod.decoding.two_stage import two_stage_decoder


@dataclass(frozen=True, eq=False)
class Decoding:
    """A decoder for loss has another as its `engine`, and gives it `hints`."""

    name: str
    model: ErrorModel
    engine: str | None = None
    hints: Hints | None = None

    def compiled(self) -> sinter.CompiledDecoder:
        name, model, hints = self.engine or self.name, self.model, self.hints
        if name in PLAIN_MATCHING:
            if hints is not None:
                return HintedMatching(model, hints)
            return CompiledMatching(model, correlated=name == "pymatching-correlated")
        if name == "aod-matching":
            return two_stage_decoder(model, hints)
        if name == "aod-bp":
            return CompiledBySector(model, hints)
        if name == "bposd":
            return CompiledBpOsd(model)
        if name == "exact":
            return CompiledExact(model)
        decoder = tesseract() if name == "tesseract" else sinter.BUILT_IN_DECODERS[name]
        return decoder.compile_decoder_for_dem(dem=to_stim(model))


def averaged_decoding(everyone: Sequence[Decoding]) -> Decoding:
    """One decoder for several models with the same detectors."""
    hints = [each.hints for each in everyone if each.hints is not None]
    model = averaged([replace(each.model) for each in everyone])
    return replace(everyone[0], model=model, hints=averaged_hints(hints) if hints else None)


def tesseract() -> sinter.Decoder:
    import tesseract_decoder

    return tesseract_decoder.make_tesseract_sinter_decoders_dict()["tesseract"]
