"""The La-cross Hadamard's logical error against distance, at low noise."""

import stim_aod
from benchmarks.pages import publish, table
from stim_aod.analysis.tables import rate_text

P = 3e-4
SHOTS = 40_000


def run() -> None:
    hardware = stim_aod.Hardware.preset("uniform").updated(p=P)
    grid = stim_aod.experiments("lacross-h", d=[3, 4, 5], scheme="binary", hardware=hardware)
    result = stim_aod.Comparison(stim_aod.sweep(grid, max_errors=200, max_shots=SHOTS))
    rows = [
        ["[[{n},4,{d}]]".format(**row.metadata), f"{row.shots:,}", rate_text(row.rate)]
        for row in result.rows
    ]
    publish("gadgets", "lacross", table(["code", "shots", "logical error"], rows))
