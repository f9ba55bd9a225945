"""`aod-matching` on two S gates, against a memory of equal length and against Chen et al."""

from functools import partial

import numpy as np
import sinter

import stim_aod
from benchmarks.measuring import seconds
from benchmarks.pages import publish, table
from stim_aod.decoding.table import Decoding
from stim_aod.estimators.statistics import Tally
from stim_aod.faults.bits import as_shots
from stim_aod.faults.stim_models import from_stim
from stim_aod.reports.tables import factor_text, rate_text

# Two S gates, and the memory: Zihan-Chen-PhMA/Dynamical-S-gate-decoding, data_files.
CHEN = {3: (1.03e-2, 5.53e-3), 5: (1.49e-3, 7.75e-4), 7: (1.85e-4, 9.26e-5)}
ERRORS = {3: 10_000, 5: 2_000, 7: 300}
PAIRS = 1_000_000


def run() -> None:
    publish("faults", table(["d", "faults", "tried", "failures"], _few_faults()))
    header = ["d", "`aod-matching` on S, µs a shot", "PyMatching on the memory", "ratio"]
    publish("decoding-time", table(header, map(_times, CHEN)))
    rows = []
    before = None
    for d, (their_s, their_memory) in CHEN.items():
        stats = stim_aod.sweep(_experiments(d), max_errors=ERRORS[d], max_shots=10**9)
        gate, memory = (Tally(totals.errors, totals.shots) for totals in stats)
        fall = factor_text(before.over(gate)) if before else ""
        rates = [rate_text(gate.rate()), fall, rate_text(memory.rate())]
        theirs = f"{their_s:.2e}, {their_memory:.2e}, {their_s / their_memory:.2f}"
        rows.append([d, *rates, factor_text(gate.over(memory)), theirs])
        before = gate
    header = ["d", "two S gates", "fall", "memory", "ratio", "Chen et al.: S, memory, ratio"]
    publish("two-s-gates", table(header, rows))


def _experiments(d: int) -> list[stim_aod.Experiment]:
    """Each S takes a round of its own, which makes 2d + 6 in all."""
    make = partial(stim_aod.Experiment, d=d, basis="x", hardware="uniform")
    ends = (d + 3) // 2
    return [make("surface-s", rounds=[ends, d + 1, ends]), make("surface-memory", rounds=2 * d + 6)]


def _compiled(task: sinter.Task) -> sinter.CompiledDecoder:
    return Decoding(task.decoder, from_stim(task.detector_error_model)).compiled()


def _times(d: int, shots: int = 50_000) -> list[object]:
    times = []
    for task in map(stim_aod.sinter_task, _experiments(d)):
        events = task.circuit.compile_detector_sampler(seed=0).sample(shots, bit_packed=True)
        decode = _compiled(task).decode_shots_bit_packed
        times.append(seconds(partial(decode, bit_packed_detection_event_data=events)) / shots)
    return [d, *(f"{time * 1e6:.2f}" for time in times), f"{times[0] / times[1]:.2f}×"]


def _few_faults() -> list[list[object]]:
    rows = []
    for d in 3, 5:
        task = stim_aod.sinter_task(_experiments(d)[0])
        faults = from_stim(task.detector_error_model).merged
        decoder = _compiled(task)
        events = as_shots(faults.events)
        flips = as_shots(faults.flips)
        trials = {"each single one": (events, flips)}
        if d == 5:
            a, b = np.random.default_rng(0).integers(len(events), size=(2, PAIRS))
            trials["random pairs"] = events[a] ^ events[b], flips[a] ^ flips[b]
        for name, (shots, truth) in trials.items():
            predictions = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
            rows.append([d, name, f"{len(shots):,}", (predictions != truth).any(axis=1).sum()])
    return rows
