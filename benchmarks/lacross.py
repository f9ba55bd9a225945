"""The La-cross Hadamard's logical error against distance, at low noise."""

import stim_aod
from benchmarks.pages import publish, table
from stim_aod.analysis.reports.tables import rate_text

# The most shots to take, by noise and distance.
SHOTS = {"3e-5": {3: 2_000_000, 5: 150_000}, "3e-4": dict.fromkeys((3, 4, 5), 40_000)}


def run() -> None:
    for p in SHOTS:
        _measure(p)


def _measure(p: str) -> None:
    hardware = stim_aod.Hardware.preset("uniform").updated(p=float(p))
    stats = []
    for d, shots in SHOTS[p].items():
        experiment = stim_aod.Experiment("lacross-h", d=d, hardware=hardware)
        stats += stim_aod.sweep([experiment], max_errors=200, max_shots=shots)
    rows = [
        ["[[{n},4,{d}]]".format(**row.metadata), f"{row.shots:,}", rate_text(row.rate)]
        for row in stim_aod.Comparison(stats).rows
    ]
    publish("gadgets", f"lacross-{p}", table(["code", "shots", "logical error"], rows))
