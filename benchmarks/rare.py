"""Planted paths: their speed, their set-up, their coverage, and a check by splitting."""

import math
import time
from dataclasses import replace

import numpy as np
from scipy.stats import t as student

import stim_aod
from benchmarks.measuring import seconds, totals_in
from benchmarks.pages import publish, table
from stim_aod.analysis.estimators.direct import DirectJob
from stim_aod.analysis.estimators.estimates import estimates
from stim_aod.analysis.estimators.rare.planting import PlantedJob
from stim_aod.analysis.estimators.reweight import shared_job
from stim_aod.analysis.reports.tables import rate_text
from stim_aod.analysis.statistics import Interval, Tally
from stim_aod.faults.bits import spans
from stim_aod.faults.sampling import Occurrences, PoissonSampler, Symptoms, failures

PAPER = stim_aod.Hardware.preset("paper")
COVERED = [  # Gadget, d, basis, and the factor on transport noise.
    ("surface-h", 7, "bell", 3),
    ("surface-h", 15, "z", 5),
    ("surface-s", 5, "bell", 1),
    ("surface-s", 7, "x", 2),
    ("toric-cnot", 5, "z", 2),
]
_RUNS = 100


def run() -> None:
    header = ["d", "basis", "rate", "direct shots a second", "effective errors a second", "gain"]
    rows = [
        _gain(*case) for case in [(11, "z", 10), (11, "bell", 10), (25, "z", 40), (25, "bell", 60)]
    ]
    publish("rare", "rare-speed", table(header, rows))
    header = ["d", "Stim's analysis, seconds", "`sinter_task`", "ratio"]
    publish("benchmarks", "set-up", table(header, map(_set_up, (15, 25))))
    publish("rare", "splitting", table(["method", "rate"], _by_both_methods()))
    header = ["gadget", "d", "basis", "direct", "mean of the planted runs", "covered"]
    publish("rare", "rare-coverage", table(header, (_coverage(*c) for c in COVERED)))


def _jobs(gadget: str, **options: object) -> tuple[DirectJob, PlantedJob]:
    direct = DirectJob.of(stim_aod.Experiment(gadget, **options), "auto")
    return direct, PlantedJob.of(shared_job([direct]))


def _gain(d: int, basis: str, duration: float) -> list[object]:
    direct, planted = _jobs("surface-h", d=d, basis=basis, scheme="block")
    plain, rare = totals_in(direct, 3), totals_in(planted, duration)
    tally, pace = estimates(rare)[0].tally, plain.shots / plain.seconds
    gain = tally.errors / rare.seconds / (pace * tally.rate().value)
    speeds = [f"{pace:,.0f}", f"{tally.errors / rare.seconds:.0f}"]
    return [d, f"`{basis}`", rate_text(tally.rate()), *speeds, f"{float(f'{gain:.2g}'):,.0f}×"]


def _set_up(d: int) -> list[object]:
    circuit = stim_aod.Experiment("surface-h", d=d).circuit("fused")
    options = {"decompose_errors": True, "approximate_disjoint_errors": True}
    theirs = seconds(lambda: circuit.detector_error_model(**options), tries=2)
    ours = seconds(lambda: stim_aod.sinter_task(stim_aod.Experiment("surface-h", d=d)), tries=2)
    return [d, f"{theirs:.1f}", f"{ours:.1f}", f"{ours / theirs:.2f}×"]


def _coverage(gadget: str, d: int, basis: str, factor: float) -> list[object]:
    """Each run stops by itself, as with `--precision 0.25`."""
    hardware = PAPER.updated(transport_error_per_us=factor * PAPER.transport_error_per_us)
    direct, planted = _jobs(gadget, d=d, basis=basis, rounds=2, hardware=hardware)
    counted = totals_in(direct, 30)
    truth, rates = Tally(counted.errors, counted.shots).rate(), []
    sampler, random, start = planted.sampler(), np.random.default_rng(0), time.monotonic()
    while len(rates) < _RUNS and time.monotonic() < start + 70:
        stats = planted.identity
        while estimates(stats)[0].tally.precision > 0.25:
            shots = min(sampler.most_shots, max(1_000, stats.shots // 3))
            stats += replace(planted.identity, **vars(sampler.batch(shots, random)))
        rates.append(estimates(stats)[0].tally.rate())
    covered = sum(rate.low <= truth.value <= rate.high for rate in rates)
    mean = _mean([rate.value for rate in rates])
    return [
        f"`{gadget}`",
        d,
        f"`{basis}`",
        rate_text(truth),
        rate_text(mean),
        f"{covered} of {len(rates)}",
    ]


def _by_both_methods() -> list[list[str]]:
    _, planted = _jobs("surface-h", d=15, basis="z", scheme="block", rounds=2)
    runs = [_split(planted, np.random.default_rng(seed)) for seed in range(10)]
    rate = estimates(totals_in(planted, 15))[0].tally.rate()
    return [["planted paths", rate_text(rate)], ["splitting, ten runs", rate_text(_mean(runs))]]


def _split(job: PlantedJob, random: np.random.Generator, walkers: int = 1_000) -> float:
    """Sequential Monte Carlo over the noise's strength, with no use of paths.

    Failing shots at raised noise are weighed down a step, drawn again by their weights, and then
    shaken: a tenth of their faults is redrawn, if that leaves them failing.
    """
    decoder, effects, scale = job.decoding.compiled(), Symptoms(job.faults), 3.2

    def fails(drawn: Occurrences) -> np.ndarray:
        return failures(decoder, *effects.outcomes(drawn, random))

    drawn = PoissonSampler(scale * job.means).draw(40 * walkers, random)
    rate, failing = (failed := fails(drawn)).mean(), drawn.only(failed)
    while scale > 1:
        before, scale = scale, max(1, scale * 0.965)
        counts = np.bincount(failing.shot_of, minlength=failing.shots)
        weights = np.exp(counts * math.log(scale / before) + (before - scale) * job.means.sum())
        rate *= weights.mean()
        marks = (np.arange(walkers) + random.random()) / walkers * weights.sum()
        failing = _copies(failing, np.searchsorted(np.cumsum(weights), marks))
        noise = PoissonSampler(0.1 * scale * job.means)
        for _ in range(8):
            stays, fresh = random.random(len(failing.faults)) < 0.9, noise.draw(walkers, random)
            moved = _joined(
                Occurrences(walkers, failing.shot_of[stays], failing.faults[stays]), fresh
            )
            taken = fails(moved)
            failing = _joined(_where(moved, taken), _where(failing, ~taken))
    return float(rate)


def _joined(first: Occurrences, second: Occurrences) -> Occurrences:
    return Occurrences(first.shots, *map(np.concatenate, zip(first[1:], second[1:])))


def _where(drawn: Occurrences, kept: np.ndarray) -> Occurrences:
    return Occurrences(drawn.shots, *(each[kept[drawn.shot_of]] for each in drawn[1:]))


def _copies(drawn: Occurrences, chosen: np.ndarray) -> Occurrences:
    starts = np.append(0, np.bincount(drawn.shot_of, minlength=drawn.shots).cumsum())
    shot_of, entries = spans(starts, chosen)
    return Occurrences(len(chosen), shot_of, drawn.faults[np.argsort(drawn.shot_of)][entries])


def _mean(values: list[float]) -> Interval:
    mean = np.mean(values)
    reach = student.ppf(0.975, len(values) - 1) * np.std(values, ddof=1) / math.sqrt(len(values))
    return Interval(mean, mean - reach, mean + reach)
