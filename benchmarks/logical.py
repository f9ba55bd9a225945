"""Logical circuits: our decoders beside `lomatching`, and the cost of a deep circuit.

Set LOGICAL_CIRCUITS to a folder with Turner et al.'s `deep_physical_d3.stim` and `_d5.stim`
(Zenodo record 15544576) to measure the first.
"""

import os
import time
from collections.abc import Callable, Iterator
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
from stim_aod.faults.bits import Bits, packed, unpacked
from stim_aod.reports.tables import rate_text

_SHOTS = 120_000
_WARM_UP_SHOTS = 2_000  # Some matchers are built only when a shot needs them.
_PATCHES = 20


def run() -> None:
    folder = os.environ.get("LOGICAL_CIRCUITS")
    if folder:
        against_lomatching(folder)
    scale()


def against_lomatching(folder: str) -> None:
    header = ["d", "decoder", "logical error", "µs a shot", "set-up, over Stim's analysis"]
    rows = (row for d in (3, 5) for row in _decoders(Path(folder, f"deep_physical_d{d}.stim"), d))
    publish("decoders", table(header, rows))


def scale() -> None:
    header = ["layers", "building, s", "Stim's analysis, s", "ratio"]
    header += ["decoder's set-up, s", "worker, MiB"]
    publish("logical-scale", table(header, map(_deep_circuit, (10, 20))))


def _decoders(path: Path, d: int) -> Iterator[list[object]]:
    circuit = stim.Circuit.from_file(path)
    analysis = seconds(circuit.detector_error_model)
    sampler = circuit.compile_detector_sampler(seed=0)
    events, flips = sampler.sample(_SHOTS, separate_observables=True, bit_packed=True)
    for name in "lomatching", "aod-logical", "aod-logical-correlated":
        start = time.process_time()
        decode = _lomatching(circuit, d) if name == "lomatching" else _ours(circuit, name)
        decode(events[:_WARM_UP_SHOTS])
        set_up = time.process_time() - start

        start = time.process_time()
        errors = (decode(events) != flips).any(axis=1).sum()
        shot = (time.process_time() - start) / _SHOTS
        set_up -= _WARM_UP_SHOTS * shot
        rate = rate_text(Tally(errors, _SHOTS).rate())
        yield [d, f"`{name}`", rate, f"{1e6 * shot:.0f}", f"{set_up / analysis:.1f}×"]


def _ours(circuit: stim.Circuit, name: str) -> Callable[[Bits], Bits]:
    dem = circuit.detector_error_model()
    decoder = stim_aod.sinter_decoders()[name].compile_decoder_for_dem(dem=dem)
    return lambda events: decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)


def _lomatching(circuit: stim.Circuit, d: int) -> Callable[[Bits], Bits]:
    """It must be told the places of each patch's X and Z checks."""
    import lomatching

    pitch = 2 * d + 2
    checks = [{"X": [], "Z": []} for _ in range(4)]
    for x, y in {tuple(place[:2]) for place in circuit.get_detector_coordinates().values()}:
        basis = "X" if (x % pitch + y) % 4 == 0 else "Z"
        checks[int(x // pitch)][basis].append((x, y))
    decoder = lomatching.MoMatching.from_circuit(circuit, checks)
    return lambda events: packed(decoder.decode_batch(unpacked(events, circuit.num_detectors)))


def _deep_circuit(layers: int) -> list[object]:
    random = Random(0)
    lines = ["R " + " ".join(map(str, range(_PATCHES)))]
    for _ in range(layers):
        turned = " ".join(map(str, random.sample(range(_PATCHES), 5)))
        paired = " ".join(map(str, random.sample(range(_PATCHES), _PATCHES)))
        lines += [f"H {turned}", f"CX {paired}", "TICK"]
    hardware = stim_aod.Hardware.preset("paper").updated(noise_scale=0.1)
    experiment = stim_aod.LogicalExperiment(stim.Circuit("\n".join(lines)), d=7, hardware=hardware)
    building = seconds(partial(experiment.circuit, "fused"), tries=1)
    analysis = seconds(experiment.circuit("fused").detector_error_model, tries=1)
    set_up, memory = in_fresh_process(_worker, DirectJob.of(experiment, "auto"))
    times = f"{building:.1f}", f"{analysis:.1f}", f"{building / analysis:.2f}×", f"{set_up:.0f}"
    return [layers, *times, f"{memory:,.0f}"]


def _worker(job: DirectJob) -> tuple[float, float]:
    """The seconds up to the end of a first small batch, and the memory by then."""
    start = time.process_time()
    job.sampler().batch(100, np.random.default_rng(0))
    return time.process_time() - start, peak_mib()
