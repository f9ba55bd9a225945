"""The La-cross Hadamard's logical error against distance, at low noise."""

import stim_aod
from benchmarks.pages import publish, table
from stim_aod.analysis.tables import rate_text

NOISE = ("1e-4", "3e-4")
SHOTS = 40_000


def run() -> None:
    for p in NOISE:
        _measure(p)


def _measure(p: str) -> None:
    hardware = stim_aod.Hardware.preset("uniform").updated(p=float(p))
    grid = stim_aod.experiments("lacross-h", d=[3, 4, 5], scheme="binary", hardware=hardware)
    result = stim_aod.Comparison(stim_aod.sweep(grid, max_errors=200, max_shots=SHOTS))
    rows = [
        ["[[{n},4,{d}]]".format(**row.metadata), f"{row.shots:,}", rate_text(row.rate)]
        for row in result.rows
    ]
    publish("gadgets", f"lacross-{p}", table(["code", "shots", "logical error"], rows))
