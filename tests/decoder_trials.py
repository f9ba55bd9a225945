"""Giving shots to a decoder by its name, as sinter would."""

import numpy as np
import sinter

from stim_aod import sinter_decoders


def fault_table(dem):
    """Each distinct fault's detectors and observables, as rows of bits."""
    rows = np.zeros((dem.num_errors, dem.num_detectors + dem.num_observables), dtype=bool)
    errors = (line for line in dem.flattened() if line.type == "error")
    for row, error in zip(rows, errors):
        for target in error.targets_copy():
            if not target.is_separator():
                row[target.val + dem.num_detectors * target.is_logical_observable_id()] ^= True
    return np.unique(rows, axis=0)


def errors_of(name, dem, shots):
    decoder = (sinter.BUILT_IN_DECODERS | sinter_decoders())[name].compile_decoder_for_dem(dem=dem)
    events, flips = (
        np.packbits(part, axis=1, bitorder="little")
        for part in np.split(shots, [dem.num_detectors], axis=1)
    )
    predictions = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    return int((predictions != flips).any(axis=1).sum())


def sampled(task, shots):
    return task.circuit.compile_detector_sampler(seed=1).sample(shots, append_observables=True)


def guesses(task, events):
    decoder = {**sinter.BUILT_IN_DECODERS, **sinter_decoders()}[task.decoder]
    compiled = decoder.compile_decoder_for_dem(dem=task.detector_error_model)
    data = np.packbits(events, axis=1, bitorder="little")
    return compiled.decode_shots_bit_packed(bit_packed_detection_event_data=data)[:, 0]
