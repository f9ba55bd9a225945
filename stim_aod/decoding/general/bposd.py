"""Belief propagation with ordered statistics, for error models that matching cannot decode."""

import numpy as np
import sinter

from stim_aod.decoding.decoder import Decoder
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.few_faults import RAREST_SHARE, FewFaults
from stim_aod.faults.bits import Bits
from stim_aod.faults.heralds import HeraldWeights
from stim_aod.faults.model import ErrorModel


class BpOsd(Decoder):
    """It needs nothing of the model's shape, and so is the last resort."""

    name = "bposd"
    summary = "BP+OSD on the whole model, for any circuit; slow"
    usual_shots = 5_000
    audited_faults = 200

    def compiled(self, model: ErrorModel, weights: HeraldWeights | None) -> sinter.CompiledDecoder:
        return CompiledBpOsd(model)

    def suspects(self, diagnosis: Diagnosis) -> ErrorModel | None:
        """The faults that are too rare for its exact search, which corrects all others."""
        faults = super().suspects(diagnosis)
        if faults is None:
            return None
        likeliest = diagnosis.whole.merged.probabilities.max(initial=0)
        return faults.only(faults.probabilities < RAREST_SHARE * likeliest)


class CompiledBpOsd(sinter.CompiledDecoder):
    """The `ldpc` package's BP+OSD, on the whole error model at once.

    It misses a few single faults, which would dominate at low noise. So shots that one or two
    faults explain are settled exactly first.
    """

    def __init__(self, model: ErrorModel) -> None:
        import ldpc  # Slow to import, and most runs never need it.

        faults = model.detected
        self._flips = faults.flips.T.astype(np.int64)
        self._few_faults = FewFaults(model)
        if len(faults):
            # A circuit's model is full of short cycles, on which long propagation goes astray and
            # even counts of iterations do worst. Higher search orders cost time and gain nothing.
            self._decoder = ldpc.BpOsdDecoder(
                faults.events.T.tocsr(),
                error_channel=faults.probabilities.tolist(),
                max_iter=5,
                bp_method="minimum_sum",
                ms_scaling_factor=0.5,
                osd_method="osd_0",
            )

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        return self._few_faults.decode(bit_packed_detection_event_data, self._propagated)

    def _propagated(self, events: Bits) -> Bits:
        """The observable flips of one unpacked shot."""
        occurred = self._decoder.decode(events)
        flips: Bits = (self._flips @ occurred) % 2
        return flips
