"""Choosing a decoder that is sound for a circuit, and the error model to give it."""

from importlib.util import find_spec

import sinter
import stim

from stim_aod.decoding.bposd import BpOsdDecoder
from stim_aod.decoding.matchability import is_matchable
from stim_aod.decoding.stages import split_into_stages
from stim_aod.decoding.two_stage import TwoStageDecoder
from stim_aod.errors import InputError, one_of

PLAIN_MATCHING = ("pymatching", "pymatching-correlated")
DECODERS = ("auto", *PLAIN_MATCHING, "aod-matching", "bposd", "tesseract")
MAX_DETECTORS = 300_000


def sinter_decoders() -> dict[str, sinter.Decoder]:
    """Our decoders, for sinter's `custom_decoders`. `tesseract` is there if it is installed."""
    decoders = {"aod-matching": TwoStageDecoder(), "bposd": BpOsdDecoder()}
    if find_spec("tesseract_decoder"):
        import tesseract_decoder

        decoders["tesseract"] = tesseract_decoder.make_tesseract_sinter_decoders_dict()["tesseract"]
    return decoders


def decoder_named(name: str) -> sinter.Decoder:
    """One of sinter's decoders, or one of ours."""
    return sinter.BUILT_IN_DECODERS.get(name) or sinter_decoders()[name]


def error_model(circuit: stim.Circuit, *, decompose: bool = False) -> stim.DetectorErrorModel:
    """The circuit's error model. With `decompose`, it is decomposed if Stim is able to."""
    if circuit.num_detectors > MAX_DETECTORS:
        raise InputError(
            f"the circuit has {circuit.num_detectors:,} detectors, over the limit of "
            f"{MAX_DETECTORS:,} for decoding; lower the distance or the rounds"
        )
    try:
        return circuit.detector_error_model(
            decompose_errors=decompose, approximate_disjoint_errors=True, flatten_loops=True
        )
    except ValueError as error:
        if decompose:
            return error_model(circuit)
        raise InputError(f"Stim finds no error model: {str(error).splitlines()[0]}") from None


def choose_decoder(
    circuit: stim.Circuit, wanted: str = "auto", *, defeats_matching: bool = False
) -> tuple[str, stim.DetectorErrorModel]:
    """A sound decoder's name, with the error model for it. An unsound choice is refused.

    `defeats_matching` marks a gate or code that halves plain matching's distance even where its
    model decomposes, as under sparse noise.
    """
    wanted = one_of("decoder", wanted, DECODERS)
    if wanted == "tesseract" and not find_spec("tesseract_decoder"):
        raise InputError("Tesseract is not installed; run `pip install tesseract-decoder`")
    if wanted in ("bposd", "tesseract"):
        return wanted, error_model(circuit)
    if not defeats_matching:
        dem = error_model(circuit, decompose=True)
        if is_matchable(dem):
            return ("pymatching" if wanted == "auto" else wanted), dem
    dem = error_model(circuit)
    sound = "bposd" if split_into_stages(dem) is None else "aod-matching"
    if wanted not in ("auto", sound):
        beyond = "" if sound == "aod-matching" else "; they are beyond aod-matching's two stages"
        raise InputError(
            f"{wanted} would give a wrong rate here: some faults are not edges of a matching "
            f"graph{beyond}; use {sound}"
        )
    return sound, dem
