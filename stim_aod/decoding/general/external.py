"""Decoders that other packages make from a Stim error model."""

from importlib.util import find_spec

import numpy as np
import sinter

from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.faults.bits import Bits
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.stim_models import to_stim


class Tesseract(Decoder):
    """The search of the optional package `tesseract-decoder`. `auto` never chooses it."""

    name = "tesseract"
    summary = "a near-optimal search, as a cross-check; very slow"
    usual_shots = 500

    @staticmethod
    def is_installed() -> bool:
        return find_spec("tesseract_decoder") is not None

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        import tesseract_decoder

        decoder = tesseract_decoder.make_tesseract_sinter_decoders_dict()["tesseract"]
        return _InRowOrder(decoder.compile_decoder_for_dem(dem=to_stim(model)))

    def objection(self, diagnosis: Diagnosis) -> str | None:
        if self.is_installed():
            return None
        return "Tesseract is not installed; run `pip install tesseract-decoder`"

    def is_candidate(self, diagnosis: Diagnosis) -> bool:
        """It is too slow to be taken unasked."""
        return False

    def suspects(self, diagnosis: Diagnosis) -> ErrorModel | None:
        return None


class _InRowOrder(sinter.CompiledDecoder):
    """Tesseract reads a shot's bytes side by side in memory, whatever the array's strides are."""

    def __init__(self, decoder: sinter.CompiledDecoder) -> None:
        self._decoder = decoder

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = np.ascontiguousarray(bit_packed_detection_event_data)
        flips: Bits = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        return flips


class Vacuous(Decoder):
    """Predicts that no observable has flipped."""

    name = "vacuous"
    summary = "no correction, for shots that are postselected"

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        return sinter.BUILT_IN_DECODERS[self.name].compile_decoder_for_dem(dem=to_stim(model))
