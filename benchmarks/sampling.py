"""How fast our circuits are sampled and decoded, and in how much memory."""

import os
from pathlib import Path

import sinter
import stim
from scipy.optimize import brentq

import stim_aod
from benchmarks.measuring import in_fresh_process, peak_mib
from benchmarks.pages import publish, table

_NOISE = (
    *("after_clifford_depolarization", "after_reset_flip_probability"),
    "before_measure_flip_probability",
)
_TRIES = 3


def run() -> None:
    rows = [row for d, shots in ((5, 1_500_000), (11, 150_000)) for row in _speeds(d, shots)]
    header = ["d", "circuit", "detectors", "events per shot", "shots per second", "over Stim's"]
    publish("sampling", table(header, rows))
    peaks = {shots: in_fresh_process(_peaks, shots) for shots in (10**5, 10**6, 10**7, 10**8)}
    rows = [[f"{shots:,}", *(f"{mib:.0f}" for mib in both)] for shots, both in peaks.items()]
    publish("sweep-memory", table(["shots", "writer, MiB", "worker, MiB"], rows))


def _speeds(d: int, shots: int) -> list[list[object]]:
    ours = stim_aod.experiments("surface-h", d=d, scheme=["binary", "sequential"], basis="z")
    circuits = [experiment.circuit("fused") for experiment in ours]
    p = brentq(lambda p: _events(_memory(d, p)) - _events(circuits[0]), 1e-4, 1e-2, rtol=1e-3)
    task = sinter.Task(circuit=_memory(d, p), decoder="pymatching")
    limits = {"max_shots": shots, "max_errors": shots}
    tries = [
        sinter.collect(num_workers=1, tasks=[task], **limits)
        + stim_aod.sweep(ours, workers=1, **limits)
        for _ in range(_TRIES)
    ]
    speeds = [max(stats.shots / stats.seconds for stats in same) for same in zip(*tries)]
    names = ["Stim's memory", "`binary`", "`sequential`"]
    return [
        [d, name, circuit.num_detectors, f"{_events(circuit):.1f}"]
        + [f"{speed:,.0f}", f"{speed / speeds[0]:.2f}×"]
        for name, circuit, speed in zip(names, [task.circuit, *circuits], speeds)
    ]


def _memory(d: int, p: float) -> stim.Circuit:
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=d, rounds=2 * d, **dict.fromkeys(_NOISE, p)
    )


def _events(circuit: stim.Circuit) -> float:
    return float(circuit.compile_detector_sampler(seed=0).sample(20_000).sum(axis=1).mean())


def _peaks(shots: int) -> tuple[float, float]:
    experiment = stim_aod.Experiment("surface-h", d=3, basis="z", rounds=1)
    stim_aod.sweep([experiment], max_shots=shots, max_errors=shots, workers=1)
    [worker] = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
    return peak_mib(), peak_mib(worker)
