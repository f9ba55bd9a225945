"""The two rare methods: their coverage, their speed and reach, and a check against ScaLERQEC.

The check needs `pip install scalerqec`.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sinter
import stim
from scipy.stats import t as student

import stim_aod
from benchmarks.measuring import seconds, totals_in
from benchmarks.pages import publish, table
from stim_aod import CircuitExperiment, Experiment, Hardware, LogicalExperiment
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.estimates import estimates
from stim_aod.estimators.job import Job, Sampler
from stim_aod.estimators.rare import rare_job
from stim_aod.estimators.statistics import Interval, Tally
from stim_aod.estimators.thinning.job import ThinningJob, ThinningSampler
from stim_aod.estimators.thinning.moves import Mover
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.reports.tables import rate_text
from stim_aod.running.task_state import Limits, TaskState

PAPER = Hardware.preset("paper")
LOSSY = Hardware.preset("lossy").updated(loss_check="round")

_RUNS = 100
_PRECISION = 0.3
_PLAIN_ERRORS = 2_500  # They give the truth to ±4%.


class Case(NamedTuple):
    name: str
    experiment: AnyExperiment
    decoder: str = "auto"

    def plain_job(self) -> DirectJob:
        return DirectJob.of(self.experiment, self.decoder)


def gadget(name: str, d: int, scale: float = 1, *, loss: bool = False) -> Experiment:
    """With two rounds on each side, and the noise scaled."""
    hardware = (LOSSY if loss else PAPER).updated(noise_scale=scale)
    if loss:
        return Experiment(
            name, d=d, rounds=2, hardware=hardware, basis="z", scheme="two-sided+hold"
        )
    return Experiment(name, d=d, rounds=2, hardware=hardware, scheme="binary")


def biased_memory() -> CircuitExperiment:
    """A repetition code of 7 bits, with Z errors 10,000 times as likely as those that it ignores.

    The rare errors cause about two fifths of the failures.
    """
    data = " ".join(map(str, range(7)))
    checks = " ".join(f"X{qubit}*X{qubit + 1}" for qubit in range(6))
    whole = "*".join(f"Z{qubit}" for qubit in range(8))
    logicals = (
        f"MPP[virtual] X0*X7 {whole}\nOBSERVABLE_INCLUDE(0) rec[-2]\nOBSERVABLE_INCLUDE(1) rec[-1]"
    )
    lines = [f"QUBIT_COORDS({qubit}, 0) {qubit}" for qubit in range(8)]
    lines += [logicals, f"MPP {checks}"]
    for readout_error in 0.01, 0.01, 0:
        lines += [f"Z_ERROR(0.02) {data}", f"X_ERROR(2e-6) {data}"]
        lines += [f"MPP({readout_error}) {checks}"]
        lines += [f"DETECTOR rec[-{index}] rec[-{index + 6}]" for index in range(1, 7)]
    return CircuitExperiment(stim.Circuit("\n".join([*lines, logicals])), hardware="ideal")


def covered_cases() -> list[tuple[Case, str]]:
    """Small codes, whose rates plain shots can just reach; each with its method."""
    quiet = PAPER.updated(noise_scale=0.15)
    gates = LogicalExperiment(stim.Circuit("CX 0 1\nTICK\nH 0\nS 1\nTICK"), d=3, hardware=quiet)
    thinned = [
        Case("A fold: `surface-s`, d=5", gadget("surface-s", 5, 0.7), "aod-matching"),
        Case("Loss: `surface-h`, d=5", gadget("surface-h", 5, loss=True)),
        Case("Passes: a CNOT, H and S, d=3", gates, "aod-logical-correlated"),
        Case("`aod-bp`: `surface-h`, d=3", gadget("surface-h", 3, 0.2), "aod-bp"),
        Case("A bias of 10,000: a repetition code", biased_memory(), "pymatching"),
    ]
    by_paths = [
        Case("`surface-h`, d=7", gadget("surface-h", 7)),
        Case("`toric-cnot`, d=5", gadget("toric-cnot", 5)),
        thinned[-1],
    ]
    return [(case, "thinning") for case in thinned] + [(case, "rare") for case in by_paths]


def run() -> None:
    coverage()
    speed()
    reach()
    against_scalerqec()
    set_up()


def coverage() -> None:
    header = ["experiment", "method", "plain shots", "mean of the runs", "ratio", "covered"]
    publish("rare-coverage", table(header, (coverage_row(*case) for case in covered_cases())))


def speed() -> None:
    cases = [
        Case("`surface-h`, d=5", gadget("surface-h", 5, 0.1)),
        Case("`surface-h`, d=11", gadget("surface-h", 11)),
    ]
    header = ["experiment", "by paths", "by thinning", "effective errors a second", "ratio"]
    publish("rare-speed", table(header, map(speed_row, cases)))


def reach() -> None:
    header = ["experiment", "method", "rate", "effective errors", "CPU-seconds"]
    publish("rare-reach", table(header, map(reach_row, far_cases())))


def far_cases() -> list[Case]:
    return [
        Case("`surface-s`, d=19", gadget("surface-s", 19)),
        Case("`surface-h` with loss, d=19", gadget("surface-h", 19, loss=True)),
    ]


def against_scalerqec() -> None:
    cases = [
        Case("`surface-h`, d=9, a fifth of the noise", gadget("surface-h", 9, 0.2), "pymatching")
    ]
    header = ["experiment", "by paths", "by thinning", "ScaLERQEC's ladder"]
    publish("rare-peer", table(header, map(peer_row, cases)))


def set_up() -> None:
    header = ["d", "Stim's analysis, seconds", "`sinter_task`", "ratio"]
    publish("set-up", table(header, map(set_up_row, (15, 25))))


def coverage_row(case: Case, method: str) -> list[object]:
    """Each run stops by itself, as with `--precision`."""
    plain = case.plain_job()
    counted = stopped_run(
        plain, plain.sampler(), Limits(max_shots=10**10, max_errors=_PLAIN_ERRORS, seed=0)
    )
    truth = Tally(counted.errors, counted.shots).rate()

    job = piloted(plain, method)
    new_sampler = sampler_maker(job)
    rates = []
    for seed in range(_RUNS):
        stats = stopped_run(job, new_sampler(), Limits(precision=_PRECISION, seed=seed))
        rates.append(estimates(stats)[0].tally.rate())
    covered = sum(rate.low <= truth.value <= rate.high for rate in rates)
    mean = mean_of([rate.value for rate in rates])
    cells = [rate_text(truth), rate_text(mean), f"{mean.value / truth.value:.2f}"]
    return [case.name, f"`{job.metadata['estimator']}`", *cells, f"{covered} of {_RUNS}"]


def speed_row(case: Case) -> list[object]:
    plain = case.plain_job()
    by_paths, paths_pace = timed(piloted(plain, "rare"), 2)
    by_thinning, thinning_pace = timed(piloted(plain, "thinning"), 6)
    paces = f"{paths_pace:,.0f} and {thinning_pace:,.0f}"
    ratio = f"{paths_pace / thinning_pace:.0f}×"
    return [case.name, rate_text(by_paths), rate_text(by_thinning), paces, ratio]


def reach_row(case: Case) -> list[object]:
    """The time includes the set-up and the pilot."""
    start = time.process_time()
    job = piloted(case.plain_job(), "rare")
    stats = stopped_run(job, job.sampler(), Limits(precision=_PRECISION))
    duration = time.process_time() - start
    tally = estimates(stats)[0].tally
    cells = [rate_text(tally.rate()), f"{tally.errors:.0f}", f"{duration:.0f}"]
    return [case.name, f"`{job.metadata['estimator']}`", *cells]


def peer_row(case: Case) -> list[object]:
    from scalerqec import rare

    plain = case.plain_job()
    by_paths, _ = timed(piloted(plain, "rare"), 2)
    by_thinning, _ = timed(piloted(plain, "thinning"), 20)
    theirs = rare.ladder(rare.Experiment(plain.source.circuit, "pymatching"), shots=600_000)
    rates = by_paths, by_thinning, Interval(theirs.ler, theirs.low, theirs.high)
    return [case.name, *map(rate_text, rates)]


def set_up_row(d: int) -> list[object]:
    circuit = Experiment("surface-h", d=d).circuit("fused")
    options = {"decompose_errors": True, "approximate_disjoint_errors": True}
    theirs = seconds(lambda: circuit.detector_error_model(**options), tries=2)
    ours = seconds(lambda: stim_aod.sinter_task(Experiment("surface-h", d=d)), tries=2)
    return [d, f"{theirs:.1f}", f"{ours:.1f}", f"{ours / theirs:.2f}×"]


def piloted(plain: DirectJob, method: str) -> Job:
    found = rare_job([plain], method)
    assert found is not None
    return found.job


def sampler_maker(job: Job) -> Callable[[], Sampler]:
    """Makes samplers that have learnt nothing from earlier runs, but share one decoder."""
    if isinstance(job, ThinningJob):
        mover = Mover(job.scored)
        return lambda: ThinningSampler(job, mover)
    sampler = job.sampler()
    return lambda: sampler


def stopped_run(job: Job, sampler: Sampler, limits: Limits) -> sinter.TaskStats:
    """The totals of a run on one worker, with the batches and the stop of a real one."""
    task = TaskState(job, job.identity, limits)
    while task.wants_shots:
        batch = task.next_batch()
        random = np.random.default_rng(batch.seed)
        start = time.process_time()
        total = sinter.AnonTaskStats()
        while total.shots < batch.shots:
            total += sampler.batch(min(batch.shots - total.shots, sampler.most_shots), random)
        task.record(replace(total, seconds=time.process_time() - start))
    return task.stats


def timed(job: Job, duration: float) -> tuple[Interval, float]:
    """The rate after about so many seconds, and the effective errors in each of them."""
    stats = totals_in(job, duration)
    tally = estimates(stats)[0].tally
    return tally.rate(), tally.errors / stats.seconds


def mean_of(values: list[float]) -> Interval:
    mean = np.mean(values)
    reach = student.ppf(0.975, len(values) - 1) * np.std(values, ddof=1) / math.sqrt(len(values))
    return Interval(mean, max(0, mean - reach), mean + reach)
