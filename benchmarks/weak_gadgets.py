"""The paper's two weakest gadgets: what makes them fail, and whether a cure helps."""

from collections.abc import Iterator

import stim_aod
from benchmarks.pages import publish, table
from stim_aod.estimators.statistics import Tally
from stim_aod.reports.budgets import share_text
from stim_aod.reports.tables import rate_text

_PAPER = stim_aod.Hardware.preset("paper")


def run() -> None:
    publish("lacross", table(["noise", "d=3", "d=5"], _lacross()))
    twist = stim_aod.Experiment("bicycle-twist", basis="z")
    shares = stim_aod.budget([twist], max_shots=1_000).rows[0].shares
    rows = [[f"`{cause}`", share_text(s)] for cause, s in shares.items()]
    publish("twist-budget", table(["cause", "share"], rows))
    header = ["rounds inside the twist", "strokes", "noise", "logical error", "unencoded CNOT"]
    publish("twist", table(header, _twists(twist.schedule)))


def _rate(experiment: stim_aod.Experiment, shots: int) -> str:
    [stats] = stim_aod.sweep([experiment], max_shots=shots, max_errors=100)
    return rate_text(Tally(stats.errors, stats.shots).rate())


def _lacross() -> Iterator[list[str]]:
    for scale in 1, 0.2, 0.1:
        hardware = _PAPER.updated(noise_scale=scale)
        grid = [stim_aod.Experiment("lacross-h", d=d, rounds=2, hardware=hardware) for d in (3, 5)]
        yield [f"× {scale}", *(_rate(experiment, 500_000) for experiment in grid)]


def _twists(whole: stim_aod.Schedule) -> Iterator[list[object]]:
    """The twist with all, some or none of its nine rounds, at several strengths of noise."""
    scales_by_interval = {1: (1, 0.2), 2: (1,), 5: (1, 0.2, 0.1), 10: (1, 0.2)}
    for interval, scales in scales_by_interval.items():
        scheme = _with_fewer_rounds(whole, interval)
        for scale in scales:
            hardware = _PAPER.updated(noise_scale=scale)
            twist = stim_aod.Experiment(
                "bicycle-twist", scheme=scheme, basis="z", hardware=hardware
            )
            rate = _rate(twist, round(1_000 / scale**2))
            unencoded = f"{_PAPER.two_qubit_error * scale:.0e}"
            yield [9 // interval, twist.movement.strokes, f"× {scale}", rate, unencoded]


def _with_fewer_rounds(schedule: stim_aod.Schedule, interval: int) -> stim_aod.Schedule:
    """Of each `interval` steps of rounds, only the last is kept."""
    kept = []
    stops = 0
    for step in schedule.steps:
        if isinstance(step, stim_aod.Rounds):
            stops += 1
            if stops % interval:
                continue
        kept.append(step)
    return stim_aod.Schedule(schedule.atoms, kept)
