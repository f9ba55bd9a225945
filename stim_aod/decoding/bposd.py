"""Belief propagation with ordered statistics, for error models that matching cannot decode."""

import numpy as np
import sinter
import stim

from stim_aod.decoding.mechanisms import Bits, columns, packed, symptoms, unpacked


class BpOsdDecoder(sinter.Decoder):
    """The `ldpc` package's BP+OSD, on the whole error model at once."""

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        return _CompiledBpOsd(dem)


class _CompiledBpOsd(sinter.CompiledDecoder):
    def __init__(self, dem: stim.DetectorErrorModel) -> None:
        import ldpc  # Slow to import, and most runs never need it.

        self._detectors, self._observables = dem.num_detectors, dem.num_observables
        chances = {s: p for s, p in symptoms(dem).items() if min(s) < self._detectors}
        matrix = columns(list(chances), self._detectors + self._observables).tocsr()
        self._flips = matrix[self._detectors :].astype(np.int64)
        self._decoder = None
        if chances:
            # The search order cannot exceed the number of columns outside the pivots.
            order = int(np.clip(len(chances) - self._detectors, 0, 10))
            self._decoder = ldpc.BpOsdDecoder(
                matrix[: self._detectors],
                error_channel=list(chances.values()),
                max_iter=30,
                bp_method="minimum_sum",
                ms_scaling_factor=0.625,
                osd_method="osd_cs" if order else "osd_0",
                osd_order=order,
            )

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        distinct, shot_of = np.unique(bit_packed_detection_event_data, axis=0, return_inverse=True)
        predictions = np.zeros((len(distinct), self._observables), dtype=np.uint8)
        for index, events in enumerate(unpacked(distinct, self._detectors)):
            if self._decoder is not None and events.any():
                predictions[index] = self._flips @ self._decoder.decode(events) % 2
        return packed(predictions)[shot_of.ravel()]
