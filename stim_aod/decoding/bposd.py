"""Belief propagation with ordered statistics, for error models that matching cannot decode."""

import numpy as np
import sinter

from stim_aod.decoding.bits import Bits, packed, unpacked
from stim_aod.decoding.few_faults import FewFaults
from stim_aod.decoding.model import ErrorModel


class CompiledBpOsd(sinter.CompiledDecoder):
    """The `ldpc` package's BP+OSD, on the whole error model at once.

    It misses a few single faults, which would dominate at low noise. So shots that one or two
    faults explain are settled exactly first.
    """

    def __init__(self, model: ErrorModel) -> None:
        import ldpc  # Slow to import, and most runs never need it.

        self._detectors, self._observables = model.detectors, model.observables
        faults = model.detected
        self._flips = faults.flips.T.astype(np.int64)
        self._exact = FewFaults(model)
        if len(faults):
            # A circuit's model is full of short cycles, on which long propagation goes astray and
            # even counts of iterations do worst. Higher search orders cost time and gain nothing.
            self._decoder = ldpc.BpOsdDecoder(
                faults.events.T.tocsr(),
                error_channel=faults.chances.tolist(),
                max_iter=5,
                bp_method="minimum_sum",
                ms_scaling_factor=0.5,
                osd_method="osd_0",
            )

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        distinct, shot_of = np.unique(bit_packed_detection_event_data, axis=0, return_inverse=True)
        predictions = packed(np.zeros((len(distinct), self._observables), dtype=np.uint8))
        doubtful = np.asarray(distinct.any(axis=1))
        self._exact.overrule(distinct, predictions, doubtful)
        for index in np.flatnonzero(doubtful):
            faults = self._decoder.decode(unpacked(distinct[[index]], self._detectors)[0])
            predictions[index] = packed((self._flips @ faults % 2)[None])[0]
        return predictions[shot_of.ravel()]
