"""How fast plain shots are taken, against ScaLERQEC and against Stim, and in how much memory."""

import resource
import time
from dataclasses import replace

import numpy as np
import stim

import stim_aod
from benchmarks.measuring import in_fresh_process, peak_mib
from benchmarks.pages import publish, table
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.loop import CircuitShots, ShotLoop
from stim_aod.estimators.statistics import Tally
from stim_aod.reports.tables import rate_text

# Each case is a distance, a factor on the noise of `paper`, and its shots. The peer takes about two
# seconds for those.
_CASES = [
    (3, 1, 10_000_000),
    (5, 1, 2_500_000),
    (7, 1, 800_000),
    (11, 1, 200_000),
    (15, 1, 60_000),
    (21, 1, 20_000),
    (11, 4, 40_000),
]
_STIMS_SHARE = 5  # It is the slowest, and takes only one shot in so many.


def run() -> None:
    speeds = []
    rates = []
    for d, noise_scale, shots in _CASES:
        for basis in "bell", "z":
            speed_row, rate_row = _measured(d, noise_scale, basis, shots)
            case = [d, f"× {noise_scale}", f"`{basis}`"]
            speeds.append(case + speed_row)
            if rate_row:
                rates.append(case + rate_row)
    case_header = ["d", "noise", "basis"]
    header = ["decoded", "shots a second", "over ScaLERQEC's", "over Stim's"]
    publish("sampling", table(case_header + header, speeds))
    publish("sampling-rates", table([*case_header, "our rate", "ScaLERQEC's"], rates))

    rows = []
    for shots in 10**5, 10**6, 10**7, 10**8:
        rows.append([f"{shots:,}", *(f"{mib:.0f}" for mib in in_fresh_process(_peaks, shots))])
    publish("sweep-memory", table(["shots", "writer, MiB", "worker, MiB"], rows))


def _measured(d: int, noise_scale: float, basis: str, shots: int) -> tuple[list[str], list[str]]:
    """The speeds of one case; and both rates, if there are enough errors to compare them."""
    hardware = stim_aod.Hardware.preset("paper").updated(noise_scale=noise_scale)
    experiment = stim_aod.Experiment("surface-h", d=d, basis=basis, hardware=hardware)
    job = DirectJob.of(experiment, "pymatching")
    loop = job.sampler()
    whole_shots = replace(loop, source=CircuitShots(job.source.shot_sampler(job.shots_in_memory)))
    our_speed, our_errors = _ours(loop, shots)
    their_speed, their_errors = _scalerqec(job.source.circuit, shots)
    stims_speed, _ = _ours(whole_shots, shots // _STIMS_SHARE)

    trial = min(shots, loop.most_shots)
    decoded = 1 - loop.source.draw(trial, np.random.default_rng(1)).cleared / trial
    speeds = [f"{decoded:.1%}", f"{float(f'{our_speed:.2g}'):,.0f}"]
    speeds += [f"{our_speed / speed:.1f}×" for speed in (their_speed, stims_speed)]
    if our_errors + their_errors < 200:
        return speeds, []
    return speeds, [rate_text(Tally(errors, shots).rate()) for errors in (our_errors, their_errors)]


def _ours(loop: ShotLoop, shots: int) -> tuple[float, int]:
    """The shots in a second of processor time, after a first batch; and the errors."""
    random = np.random.default_rng(0)
    loop.batch(100, random)
    errors = 0
    start = time.process_time()
    for done in range(0, shots, loop.most_shots):
        errors += loop.batch(min(loop.most_shots, shots - done), random).errors
    return shots / (time.process_time() - start), errors


def _scalerqec(circuit: stim.Circuit, shots: int) -> tuple[float, int]:
    """The same for ScaLERQEC's plain sampling, with one worker."""
    from scalerqec.rare import Experiment, monte_carlo

    with Experiment(circuit, "pymatching", workers=1) as experiment:
        monte_carlo(experiment, shots=1_000, seed=1)
        start = time.process_time()
        estimate = monte_carlo(experiment, shots=shots, seed=0)
        speed = estimate.shots / (time.process_time() - start)
    assert estimate.shots == shots
    return speed, estimate.details["failures"]


def _peaks(shots: int) -> tuple[float, float]:
    experiment = stim_aod.Experiment("surface-h", d=3, basis="z", rounds=1)
    stim_aod.sweep([experiment], max_shots=shots, max_errors=shots, workers=1)
    worker_kib = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss  # It ended with the sweep.
    return peak_mib(), worker_kib / 1024
