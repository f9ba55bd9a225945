"""The decoders by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import sinter
import stim

from stim_aod.decoding.bposd import CompiledBpOsd
from stim_aod.decoding.exact import CompiledExact
from stim_aod.decoding.graph import CompiledMatching
from stim_aod.decoding.model import ErrorModel
from stim_aod.decoding.stim_models import from_stim, to_stim
from stim_aod.decoding.two_stage import two_stage_decoder

_COMPILERS: dict[str, Callable[[ErrorModel], sinter.CompiledDecoder]] = {
    "pymatching": CompiledMatching,
    "pymatching-correlated": partial(CompiledMatching, correlated=True),
    "aod-matching": two_stage_decoder,
    "bposd": CompiledBpOsd,
    "exact": CompiledExact,
}


@dataclass(frozen=True, eq=False)
class Decoding:
    """A decoder's name and all that it is told. It can be sent to a worker."""

    name: str
    model: ErrorModel

    def compiled(self) -> sinter.CompiledDecoder:
        if self.name in _COMPILERS:
            return _COMPILERS[self.name](self.model)
        decoder = sinter.BUILT_IN_DECODERS.get(self.name) or sinter_decoders()[self.name]
        return decoder.compile_decoder_for_dem(dem=to_stim(self.model))


def sinter_decoders() -> dict[str, sinter.Decoder]:
    """Our decoders, for sinter's `custom_decoders`. `tesseract` is there if it is installed."""
    decoders = {name: _Decoder(name) for name in _COMPILERS if name not in sinter.BUILT_IN_DECODERS}
    if find_spec("tesseract_decoder"):
        import tesseract_decoder

        decoders["tesseract"] = tesseract_decoder.make_tesseract_sinter_decoders_dict()["tesseract"]
    return decoders


class _Decoder(sinter.Decoder):
    def __init__(self, name: str) -> None:
        self.name = name

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        return Decoding(self.name, from_stim(dem)).compiled()
