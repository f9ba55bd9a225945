"""Belief propagation with ordered statistics, for error models that matching cannot decode."""

import numpy as np
import sinter
import stim

from stim_aod.decoding.few_faults import FewFaults
from stim_aod.decoding.mechanisms import Bits, columns, packed, symptoms, unpacked


class BpOsdDecoder(sinter.Decoder):
    """The `ldpc` package's BP+OSD, on the whole error model at once.

    It misses a few single faults, which would dominate at low noise. So shots that one or two
    faults explain are settled exactly first.
    """

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        return _CompiledBpOsd(dem)


class _CompiledBpOsd(sinter.CompiledDecoder):
    def __init__(self, dem: stim.DetectorErrorModel) -> None:
        import ldpc  # Slow to import, and most runs never need it.

        self._detectors, self._observables = dem.num_detectors, dem.num_observables
        chances = {s: p for s, p in symptoms(dem).items() if min(s) < self._detectors}
        matrix = columns(list(chances), self._detectors + self._observables).tocsr()
        self._flips = matrix[self._detectors :].astype(np.int64)
        self._exact = FewFaults(chances, self._detectors, self._observables)
        if chances:
            # A circuit's model is full of short cycles, on which long propagation goes astray and
            # even counts of iterations do worst. Higher search orders cost time and gain nothing.
            self._decoder = ldpc.BpOsdDecoder(
                matrix[: self._detectors],
                error_channel=list(chances.values()),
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
