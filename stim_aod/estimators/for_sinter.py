"""Our decoders and samplers, as sinter takes them."""

import time
from dataclasses import replace

import numpy as np
import sinter
import stim

from stim_aod.decoding.choice import Choice, decoding_for
from stim_aod.decoding.decoder import USUAL_SHOTS
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.general.external import Tesseract
from stim_aod.decoding.loss import LOSS_DECODERS
from stim_aod.decoding.table import DECODERS, Decoding
from stim_aod.estimators.loop import CircuitShots, ShotLoop
from stim_aod.faults.model import certain_flips, without_certain_flips
from stim_aod.faults.sampling import Postselection
from stim_aod.faults.stim_models import from_stim


def sinter_decoders() -> dict[str, sinter.Decoder | sinter.Sampler]:
    """Lists our decoders, and Tesseract if it is installed, for sinter's `custom_decoders`.

    Returns:
        Each by its name. Those for loss are samplers, since Stim's shots would lack the loss.
    """
    found: dict[str, sinter.Decoder | sinter.Sampler] = {}
    for name in DECODERS:
        if name not in sinter.BUILT_IN_DECODERS:
            found[name] = _Decoder(name)
    for name in LOSS_DECODERS:
        found[name] = _Sampler(name)
    if not Tesseract.is_installed():
        del found[Tesseract.name]
    return found


class _Decoder(sinter.Decoder):
    def __init__(self, name: str) -> None:
        self.name = name

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        model = from_stim(dem)
        decoding = Decoding(self.name, without_certain_flips(model), certain=certain_flips(model))
        return decoding.for_circuit_shots()


class _Sampler(sinter.Sampler):
    def __init__(self, name: str) -> None:
        self.name = name

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        return _CompiledSampler(self.name, task)


class _CompiledSampler(sinter.CompiledSampler):
    def __init__(self, name: str, task: sinter.Task) -> None:
        metadata = task.json_metadata if isinstance(task.json_metadata, dict) else {}
        diagnosis = Diagnosis(task.circuit)
        decoding = decoding_for(diagnosis, Choice(name, metadata.get("engine")))
        shots = CircuitShots(diagnosis.loss_source.shot_sampler(USUAL_SHOTS))
        postselection = Postselection(task.postselection_mask, task.postselected_observables_mask)
        self._loop = ShotLoop(shots, decoding.for_circuit_shots(), postselection)
        self._random = np.random.default_rng()

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start = time.monotonic()
        stats = self._loop.batch(min(suggested_shots, self._loop.most_shots), self._random)
        return replace(stats, seconds=time.monotonic() - start)
