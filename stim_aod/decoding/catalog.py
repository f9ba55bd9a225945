"""Our decoders and samplers, as sinter takes them."""

import time
from importlib.util import find_spec

import numpy as np
import sinter
import stim

from stim_aod.decoding.decoding import Decoding, tesseract
from stim_aod.decoding.loss.decoders import loss_decoding
from stim_aod.decoding.loss.parsing import program_of
from stim_aod.decoding.loss.sampling import LossSampler, checked_signs
from stim_aod.decoding.names import DECODERS, FOR_LOSS
from stim_aod.decoding.poisson import failures
from stim_aod.decoding.stim_models import from_stim


def sinter_decoders() -> dict[str, sinter.Decoder | sinter.Sampler]:
    """Our decoders, for sinter's `custom_decoders`. `tesseract` is there if it is installed.

    Those for loss are samplers, since Stim would take their shots without the loss.
    """
    own = (name for name in DECODERS if name not in (*sinter.BUILT_IN_DECODERS, "tesseract"))
    found = {name: (_Sampler if name in FOR_LOSS else _Decoder)(name) for name in own}
    return found | ({"tesseract": tesseract()} if find_spec("tesseract_decoder") else {})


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
        self._decoder = loss_decoding(name, task.circuit, program).compiled()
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
