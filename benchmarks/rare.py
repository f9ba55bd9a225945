"""Proposed paths: their speed, their set-up, their coverage, and a check by splitting."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
import stim
from scipy.stats import t as student

import stim_aod
from benchmarks.measuring import seconds, totals_in
from benchmarks.pages import ROOT, publish, table
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.estimates import estimates
from stim_aod.estimators.rare.importance import ImportanceJob
from stim_aod.estimators.rare.pilot import importance_job
from stim_aod.estimators.reweight import shared_job
from stim_aod.estimators.statistics import Interval, Tally
from stim_aod.faults.bits import spans
from stim_aod.faults.sampling import Occurrences, PoissonSampler, failures
from stim_aod.reports.tables import rate_text

PAPER = stim_aod.Hardware.preset("paper")
LOSSY = stim_aod.Hardware.preset("lossy")
LOGICAL: dict[str, Any] = {"brickwork": ROOT / "circuits" / "logical" / "brickwork.stim"}
LOGICAL |= {"S": stim.Circuit("S 0\nTICK"), "T": stim.Circuit("S[T] 0\nTICK")}
COVERED = [  # Gadget, d, basis, and what makes direct shots fail.
    ("surface-h", 7, "bell", {"transport_error_per_us": 3e-5}),
    ("surface-h", 15, "z", {"transport_error_per_us": 5e-5}),
    ("surface-s", 7, "x", {"transport_error_per_us": 2e-5}),
    ("toric-cnot", 5, "z", {"transport_error_per_us": 2e-5}),
    *(("surface-h", 5, "z", {"loss_check": check}) for check in ("readout", "round", "swap")),
    ("brickwork", 5, None, {"noise_scale": 0.5}),
    ("S", 5, None, {"p": 5e-4}),
    ("T", 5, None, {"p": 5e-4}),
]
CHECKED = [
    ("surface-h", 11, "z", {"noise_scale": 0.2}),
    ("surface-s", 9, "bell", {"noise_scale": 0.05}),
    ("surface-h", 7, "z", {"loss_check": "round", "noise_scale": 0.05}),
    ("brickwork", 5, None, {"noise_scale": 0.002}),
    ("T", 5, None, {"noise_scale": 0.01}),
    ("S", 7, None, {"noise_scale": 0.1}),
]
FAR = [  # What the proposal reaches where direct shots cannot.
    *(("surface-h", 25, "z", {"loss_check": check}) for check in ("readout", "round")),
    ("surface-h", 19, "z", {"loss_check": "swap", "transfer_loss": 2e-4}),
    *(("surface-s", d, "bell", {}) for d in (17, 25)),
    ("brickwork", 15, None, {"noise_scale": 0.2}),
]
_LEAST_RUNS, _RUNS = 10, 100


def run() -> None:
    speed()
    second_method()
    coverage()
    reach()


def speed() -> None:
    header = ["d", "basis", "rate", "direct shots a second", "effective errors a second", "gain"]
    rows = [
        _gain(*case) for case in [(11, "z", 5), (11, "bell", 5), (25, "z", 25), (25, "bell", 30)]
    ]
    publish("rare-speed", table(header, rows))
    header = ["d", "Stim's analysis, seconds", "`sinter_task`", "ratio"]
    publish("set-up", table(header, map(_set_up, (15, 25))))


def second_method() -> None:
    header = ["experiment", "importance sampling", "splitting"]
    publish("splitting", table(header, (_by_both_methods(*case) for case in CHECKED)))


def coverage() -> None:
    header = ["experiment", "direct", "mean of the rare runs", "covered"]
    publish("rare-coverage", table(header, (_coverage(*c) for c in COVERED)))


def reach() -> None:
    header = ["experiment", "rate", "effective errors", "doubted"]
    publish("rare-reach", table(header, (_reach(*case) for case in FAR)))


def _case(gadget: str, d: int, basis: str | None, keys: dict[str, Any]) -> tuple[str, DirectJob]:
    hardware = (LOSSY if "loss_check" in keys else PAPER).updated(**keys)
    settings = (f"`{key}={value}`" for key, value in keys.items())
    name = ", ".join([f"`{gadget}`", f"d={d}", *([f"`{basis}`"] if basis else []), *settings])
    if basis is None:
        return name, DirectJob.of(
            stim_aod.LogicalExperiment(LOGICAL[gadget], d=d, hardware=hardware), "auto"
        )
    scheme = "two-sided+hold" if "loss_check" in keys else "binary"
    experiment = stim_aod.Experiment(
        gadget, d=d, scheme=scheme, basis=basis, rounds=2, hardware=hardware
    )
    return name, DirectJob.of(experiment, "auto")


def _rare_job(direct: DirectJob) -> ImportanceJob:
    return importance_job(shared_job([direct]), only_if_quicker=False).job


def _reach(*case: Any) -> list[object]:
    name, direct = _case(*case)
    [found] = estimates(totals_in(_rare_job(direct), 60))
    return [
        name,
        rate_text(found.tally.rate()),
        f"{found.tally.errors:.0f}",
        "yes" if found.doubt else "no",
    ]


def _jobs(gadget: str, **options: object) -> tuple[DirectJob, ImportanceJob]:
    direct = DirectJob.of(stim_aod.Experiment(gadget, **options), "auto")
    return direct, _rare_job(direct)


def _gain(d: int, basis: str, duration: float) -> list[object]:
    direct, proposed = _jobs("surface-h", d=d, basis=basis, scheme="block")
    plain, rare = totals_in(direct, 3), totals_in(proposed, duration)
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


def _coverage(*case: Any) -> list[object]:
    """Each run stops by itself, as with `--precision 0.25`."""
    name, direct = _case(*case)
    proposed = _rare_job(direct)
    counted = totals_in(direct, 15)
    truth, rates = Tally(counted.errors, counted.shots).rate(), []
    sampler, random, start = proposed.sampler(), np.random.default_rng(0), time.monotonic()
    while len(rates) < _LEAST_RUNS or (len(rates) < _RUNS and time.monotonic() < start + 30):
        stats = proposed.identity
        while estimates(stats)[0].tally.precision > 0.25:
            shots = min(sampler.most_shots, max(1_000, stats.shots // 3))
            stats += replace(proposed.identity, **vars(sampler.batch(shots, random)))
        rates.append(estimates(stats)[0].tally.rate())
    covered = sum(rate.low <= truth.value <= rate.high for rate in rates)
    mean = _mean([rate.value for rate in rates])
    return [name, rate_text(truth), rate_text(mean), f"{covered} of {len(rates)}"]


def _by_both_methods(*case: Any) -> list[str]:
    name, direct = _case(*case)
    job, start = _rare_job(direct), 4 / case[-1]["noise_scale"]
    runs, deadline = [], time.monotonic() + 60
    while len(runs) < 8 or time.monotonic() < deadline:
        runs.append(_split(job, start, np.random.default_rng(len(runs))))
    return [name, rate_text(estimates(totals_in(job, 8))[0].tally.rate()), rate_text(_mean(runs))]


def _split(
    job: ImportanceJob, scale: float, random: np.random.Generator, walkers: int = 500
) -> float:
    """Sequential Monte Carlo over the noise's strength, with no use of paths.

    Failing shots at raised noise are weighed down a step, drawn again by their weights, and then
    shaken: a tenth of their faults is redrawn, if that leaves them failing.
    """
    decoder, effects = job.decoding.compiled(), job.source.effects(job.faults)

    def fails(drawn: Occurrences) -> np.ndarray:
        return failures(decoder, *effects.outcomes(drawn, random))

    drawn = PoissonSampler(scale * job.means).draw(40 * walkers, random)
    rate, failing = (failed := fails(drawn)).mean(), drawn.only(failed)
    while scale > 1:
        before, scale = (
            scale,
            max(1, scale * math.exp(-0.5 / math.sqrt(9 + scale * job.means.sum()))),
        )
        counts = np.bincount(failing.shot_of, minlength=failing.shots)
        weights = np.exp(counts * math.log(scale / before) + (before - scale) * job.means.sum())
        rate *= weights.mean()
        marks = (np.arange(walkers) + random.random()) / walkers * weights.sum()
        failing = _copies(failing, np.searchsorted(np.cumsum(weights), marks))
        noise = PoissonSampler(0.1 * scale * job.means)
        for _ in range(8):
            stays, fresh = random.random(len(failing.faults)) < 0.9, noise.draw(walkers, random)
            moved = Occurrences(walkers, failing.shot_of[stays], failing.faults[stays]).plus(fresh)
            taken = fails(moved)
            failing = _where(moved, taken).plus(_where(failing, ~taken))
    return float(rate)


def _where(drawn: Occurrences, kept: np.ndarray) -> Occurrences:
    return Occurrences(drawn.shots, *(each[kept[drawn.shot_of]] for each in drawn[1:]))


def _copies(drawn: Occurrences, chosen: np.ndarray) -> Occurrences:
    starts = np.append(0, np.bincount(drawn.shot_of, minlength=drawn.shots).cumsum())
    shot_of, entries = spans(starts, chosen)
    return Occurrences(len(chosen), shot_of, drawn.faults[np.argsort(drawn.shot_of)][entries])


def _mean(values: list[float]) -> Interval:
    mean = np.mean(values)
    reach = student.ppf(0.975, len(values) - 1) * np.std(values, ddof=1) / math.sqrt(len(values))
    return Interval(mean, max(0, mean - reach), mean + reach)
