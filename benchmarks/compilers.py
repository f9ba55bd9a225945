"""QMAP's moves against our routing, and the time to read a compiler's file."""

import tempfile
from pathlib import Path

import stim

import stim_aod
from benchmarks.measuring import seconds
from benchmarks.pages import publish, table
from stim_aod.reports.tables import factor_text, rate_text


def run() -> None:
    header = ["circuit", "d", "our strokes", "QMAP's legs", "ours", "QMAP's", "ratio"]
    rows = [_against_qmap(name, d) for name in ("memory", "S gate") for d in (3, 5)]
    publish("qmap", table(header, rows))
    header = ["MB", "seconds", "time for each MB, over the first row's"]
    sizes = [_reading(side) for side in (13, 19, 27)]
    first_mb, first_seconds = sizes[0]
    pace = first_seconds / first_mb
    rows = [[f"{mb:.2f}", f"{time:.2f}", f"{time / mb / pace:.2f}"] for mb, time in sizes]
    publish("reading", table(header, rows))


def _circuit(name: str, d: int) -> stim.Circuit:
    if name == "memory":
        return stim.Circuit.generated("surface_code:rotated_memory_z", distance=d, rounds=d)
    gate = stim_aod.Experiment("surface-s", d=d, basis="x", rounds=1, hardware="ideal")
    return gate.circuit("fused")


def _against_qmap(name: str, d: int) -> list[object]:
    schemes = [
        stim_aod.CircuitExperiment(_circuit(name, d), scheme=s, hardware="zoned", gate_noise=True)
        for s in ("auto", "qmap")
    ]
    ours, theirs = stim_aod.compare(schemes, free_movement=False, method="direct", seed=0).rows
    strokes = [experiment.movement.strokes for experiment in schemes]
    return [
        name,
        d,
        *strokes,
        rate_text(ours.rate),
        rate_text(theirs.rate),
        factor_text(theirs.ratio),
    ]


def _reading(side: int) -> tuple[float, float]:
    """The megabytes of a turn's export, and the seconds that it takes to read."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "turn.naviz"
        stim_aod.export(stim_aod.rotate(side, "block"), path)
        return path.stat().st_size / 1e6, seconds(lambda: stim_aod.read_moves(path), tries=2)
