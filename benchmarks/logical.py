"""Logical circuits: the decoder beside `lomatching`, and the cost of a deep circuit.

Set LOGICAL_CIRCUITS to a folder with Turner et al.'s `deep_physical_d3.stim` and `_d5.stim`
(Zenodo record 15544576) to measure the first.
"""

import os
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from random import Random

import numpy as np
import stim

import stim_aod
from benchmarks.measuring import in_fresh_process, peak_mib, seconds
from benchmarks.pages import publish, table
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.statistics import Tally
from stim_aod.faults.bits import packed, unpacked
from stim_aod.reports.tables import rate_text

_SHOTS, _PATCHES = 200_000, 20


def run() -> None:
    if folder := os.environ.get("LOGICAL_CIRCUITS"):
        against_lomatching(folder)
    header = ["layers", "building, s", "Stim's analysis, s", "ratio"]
    header += ["decoder's set-up, s", "worker, MiB"]
    publish("logical-scale", table(header, map(_scale, (25, 50, 100))))


def against_lomatching(folder: str) -> None:
    header = ["d", "decoder", "logical error", "µs a shot", "set-up, over Stim's analysis"]
    rows = (row for d in (3, 5) for row in _decoders(Path(folder, f"deep_physical_d{d}.stim"), d))
    publish("decoders", table(header, rows))


def _decoders(path: Path, d: int) -> Iterator[list[object]]:
    import lomatching

    circuit = stim.Circuit.from_file(path)
    analysis, dem = seconds(circuit.detector_error_model), circuit.detector_error_model()
    sampler = circuit.compile_detector_sampler(seed=0)
    events, flips = sampler.sample(_SHOTS, separate_observables=True, bit_packed=True)
    places, pitch = {tuple(p[:2]) for p in circuit.get_detector_coordinates().values()}, 2 * d + 2
    checks = [
        {
            kind: [
                p for p in places if p[0] // pitch == patch and (p[0] % pitch + p[1]) % 4 == rest
            ]
            for kind, rest in (("X", 0), ("Z", 2))
        }
        for patch in range(4)
    ]
    for name in "lomatching", "aod-logical", "aod-logical-correlated":
        start = time.process_time()
        if name == "lomatching":
            decode = lomatching.MoMatching.from_circuit(circuit, checks).decode_batch
        else:
            decoder = stim_aod.sinter_decoders()[name].compile_decoder_for_dem(dem=dem)
        set_up, shots = time.process_time() - start, unpacked(events, dem.num_detectors)
        start = time.process_time()
        guesses = (
            packed(decode(shots))
            if name == "lomatching"
            else decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        )
        us, errors = (
            (time.process_time() - start) / _SHOTS * 1e6,
            (guesses != flips).any(axis=1).sum(),
        )
        yield [
            d,
            f"`{name}`",
            rate_text(Tally(errors, _SHOTS).rate()),
            f"{us:.0f}",
            f"{set_up / analysis:.1f}×",
        ]


def _scale(layers: int) -> list[object]:
    random, lines = Random(0), ["R " + " ".join(map(str, range(_PATCHES)))]
    for _ in range(layers):
        turned, paired = (
            " ".join(map(str, random.sample(range(_PATCHES), n))) for n in (5, _PATCHES)
        )
        lines += [f"H {turned}", f"CX {paired}", "TICK"]
    hardware = stim_aod.Hardware.preset("paper").updated(noise_scale=0.1)
    experiment = stim_aod.LogicalExperiment(stim.Circuit("\n".join(lines)), d=7, hardware=hardware)
    building = seconds(partial(experiment.circuit, "fused"), tries=1)
    analysis = seconds(experiment.circuit("fused").detector_error_model, tries=1)
    set_up, memory = in_fresh_process(_worker, DirectJob.of(experiment, "auto"))
    return [
        layers,
        f"{building:.1f}",
        f"{analysis:.1f}",
        f"{building / analysis:.2f}×",
        f"{set_up:.0f}",
        f"{memory:,.0f}",
    ]


def _worker(job: DirectJob) -> tuple[float, float]:
    start = time.process_time()
    sampler = job.sampler()
    set_up = time.process_time() - start
    sampler.batch(100, np.random.default_rng(0))
    return set_up, peak_mib()
