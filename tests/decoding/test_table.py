"""What must hold for each decoder, with loss and without."""

from functools import cache

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

from stim_aod import Experiment, Hardware, LogicalExperiment
from stim_aod.decoding.choice import Choice, decoding_for
from stim_aod.decoding.diagnosis import Diagnosis
from stim_aod.decoding.table import DECODERS
from stim_aod.faults.sources import FaultSource

NOISY = Hardware.preset("paper").updated(noise_scale=3)
# Loss is the main noise here, so that heralds have much to tell.
LOSSY = Hardware.preset("ideal").updated(p=3e-4, two_qubit_loss=6e-3, loss_check="round")
CNOTS = stim.Circuit("CX 0 1\nTICK\nCX 1 0\nTICK")
H_AND_S = stim.Circuit("H 0\nTICK\nS 0\nTICK")
TINY = stim.Circuit.generated(
    "repetition_code:memory", distance=3, rounds=2, before_round_data_depolarization=0.2
)
EXPERIMENTS = {
    "h": lambda hardware, d: Experiment("surface-h", d=d, rounds=1, hardware=hardware),
    "s": lambda hardware, d: Experiment("surface-s", d=d, rounds=1, hardware=hardware),
    "cnot": lambda hardware, d: Experiment("surface-cnot", d=d, rounds=1, hardware=hardware),
    "logical cnots": lambda hardware, d: LogicalExperiment(CNOTS, d=d, hardware=hardware),
    "logical h and s": lambda hardware, d: LogicalExperiment(H_AND_S, d=d, hardware=hardware),
}
WITHOUT_LOSS = [
    ("pymatching", "h"),
    ("pymatching-correlated", "h"),
    ("aod-matching", "s"),
    ("aod-logical", "logical cnots"),
    ("aod-logical-correlated", "logical cnots"),
    ("aod-bp", "s"),
    ("bposd", "h"),
    ("tesseract", "h"),
    ("exact", "tiny"),
]
WITH_LOSS = [
    ("pymatching", "h"),
    ("pymatching-correlated", "h"),
    ("aod-matching", "s"),
    *(
        (engine, name)
        for engine in ("aod-logical", "aod-logical-correlated", "aod-bp")
        for name in ("cnot", "logical cnots", "logical h and s")
    ),
]


@cache
def diagnosis_of(name, hardware, d=3):
    if name == "tiny":
        return Diagnosis(TINY)
    experiment = EXPERIMENTS[name](hardware, d)
    return Diagnosis(experiment.circuit("fused"), experiment.traits)


def shots_of(diagnosis, count, *, has_loss):
    source = diagnosis.loss_source if has_loss else FaultSource(diagnosis.circuit)
    return source.shot_sampler(count).packed(count, np.random.default_rng(1))


def answers(decoder, events):
    return decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)


@cache
def decoder_and_shots(engine, name, has_loss):
    """With the answer that each shot gets when it is decoded alone."""
    diagnosis = diagnosis_of(name, LOSSY if has_loss else NOISY)
    decoder = decoding_for(diagnosis, Choice(engine)).for_circuit_shots()
    events, _ = shots_of(diagnosis, 60, has_loss=has_loss)
    alone = np.concatenate([answers(decoder, shot[None].copy()) for shot in events])
    return decoder, events, alone


def test_no_decoder_is_left_out():
    assert {engine for engine, _ in WITHOUT_LOSS} == set(DECODERS)
    told_heralds = {name for name, decoder in DECODERS.items() if decoder.takes_heralds}
    assert {engine for engine, _ in WITH_LOSS} == told_heralds - {"exact"}  # No gadget is so small.


@pytest.mark.parametrize(
    ("engine", "name", "has_loss"),
    [(*case, False) for case in WITHOUT_LOSS] + [(*case, True) for case in WITH_LOSS],
)
@settings(max_examples=8)
@given(chosen=st.lists(st.integers(0, 59), min_size=2, max_size=60))
def test_a_shot_has_one_answer_in_any_batch_and_memory_order(engine, name, has_loss, chosen):
    if engine == "tesseract":
        pytest.importorskip("tesseract_decoder")
    decoder, events, alone = decoder_and_shots(engine, name, has_loss)
    assert alone.any()
    by_rows = events[chosen]
    by_columns = np.asfortranarray(by_rows)
    strided = np.repeat(by_rows, 2, axis=1)[:, ::2]
    for batch in by_rows, by_columns, strided:
        assert np.array_equal(answers(decoder, batch), alone[chosen])
        assert np.array_equal(batch, events[chosen])  # The caller's shots are left as they were.


@pytest.mark.parametrize(("engine", "name"), WITH_LOSS)
def test_heralds_make_each_engine_fail_clearly_less_often(engine, name):
    diagnosis = diagnosis_of(name, LOSSY)
    events, flips = shots_of(diagnosis, 1_500, has_loss=True)
    failures = {}
    for told in "aod-loss", "aod-loss-blind":
        decoder = decoding_for(diagnosis, Choice(told, engine)).for_circuit_shots()
        failures[told] = (answers(decoder, events) != flips).any(axis=1).sum()
    assert failures["aod-loss-blind"] >= 30
    assert failures["aod-loss"] < 0.7 * failures["aod-loss-blind"]
