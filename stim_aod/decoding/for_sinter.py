"""Our decoders and samplers, as sinter takes them."""

import time

import numpy as np
import sinter
import stim

from stim_aod.decoding.choice import loss_decoding
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.general.external import Tesseract
from stim_aod.decoding.loss import WithLoss
from stim_aod.decoding.table import DECODERS, Decoding
from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.loss.sampling import LossSampler, checked_signs
from stim_aod.faults.sampling import failures
from stim_aod.faults.stim_models import from_stim


def sinter_decoders() -> dict[str, sinter.Decoder | sinter.Sampler]:
    """Our decoders, for sinter's `custom_decoders`. `tesseract` is there if it is installed.

    Those for loss are samplers, since Stim would take their shots without the loss.
    """
    found = {
        name: (_Sampler if isinstance(decoder, WithLoss) else _Decoder)(name)
        for name, decoder in DECODERS.items()
        if name not in (*sinter.BUILT_IN_DECODERS, Tesseract.name)
    }
    tesseract = Tesseract.for_sinter()
    return found | ({Tesseract.name: tesseract} if tesseract else {})


class _Decoder(sinter.Decoder):
    def __init__(self, name: str) -> None:
        self.name = name

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        return Decoding(self.name, from_stim(dem)).compiled()


class _Sampler(sinter.Sampler):
    def __init__(self, name: str) -> None:
        self.name = name

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        return _CompiledSampler(self.name, task)


class _CompiledSampler(sinter.CompiledSampler):
    def __init__(self, name: str, task: sinter.Task) -> None:
        if task.postselected_observables_mask is not None:
            raise ValueError(f"{name} postselects on detectors only, not on observables")
        program, self._mask = program_of(task.circuit), task.postselection_mask
        self._source = LossSampler(program, signs_hold=checked_signs(program))
        metadata = task.json_metadata if isinstance(task.json_metadata, dict) else {}
        decoder, engine = DECODERS[name], metadata.get("engine")
        assert isinstance(decoder, WithLoss)
        self._decoder = loss_decoding(decoder, Diagnosis(task.circuit), program, engine).compiled()
        self._random = np.random.default_rng()

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start, shots = time.monotonic(), min(suggested_shots, self._source.most_shots)
        events, flips = self._source.packed(shots, self._random)
        if self._mask is not None:
            kept = ~(events & self._mask).any(axis=1)
            events, flips = events[kept], flips[kept]
        errors, seconds = (
            int(failures(self._decoder, events, flips).sum()),
            time.monotonic() - start,
        )
        return sinter.AnonTaskStats(shots, errors, shots - len(events), seconds)
