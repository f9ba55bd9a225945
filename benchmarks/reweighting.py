"""What reweighting gains over direct sampling, and what sharing one decoder costs."""

import math

import numpy as np

import stim_aod
from benchmarks.pages import publish, table
from stim_aod.decoding.matching.matcher import matcher
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.reweight import shared_job
from stim_aod.estimators.statistics import Interval
from stim_aod.reports.tables import factor_text

PAIRS = [
    ("paper", "block", "binary"),
    ("paper", "block", "trimmed"),
    ("paper", "block", "sequential"),
    ("zoned", "block", "binary"),
    ("zoned", "binary", "trimmed"),
]
_ERRORS = 10_000


def run() -> None:
    header = ["hardware", "ratio of", "direct", "seconds", "reweighted", "seconds", "gain"]
    publish("reweighting", table(header, (_gain(*pair) for pair in PAIRS)))
    header = ["hardware", "ratio of", "with the shared decoder, over that with their own"]
    publish("shared-decoder", table(header, (_bias(*pair) for pair in PAIRS)))


def _gain(hardware: str, first: str, second: str) -> list[object]:
    grid = stim_aod.experiments("surface-h", d=5, scheme=[first, second], hardware=hardware)
    cells = []
    costs = []  # The variance of the ratio's logarithm, times the seconds, up to a factor.
    for method in "direct", "reweight":
        result = stim_aod.compare(
            grid, method=method, free_movement=False, max_errors=_ERRORS, max_shots=10**9
        )
        row = result.rows[1]
        time = sum(stats.seconds for stats in result.stats)
        assert row.method == method
        cells += [factor_text(row.ratio), f"{time:.1f}"]
        costs.append(math.log(row.ratio.high / row.ratio.low) ** 2 * time)
    return [f"`{hardware}`", f"{second} / {first}", *cells, f"{costs[0] / costs[1]:.0f}×"]


def _bias(hardware: str, first: str, second: str) -> list[object]:
    """Both decoders see the same shots, so only the shots that they disagree on add noise."""
    grid = stim_aod.experiments("surface-h", d=5, scheme=[first, second], hardware=hardware)
    jobs = [DirectJob.of(experiment, "auto") for experiment in grid]
    common = shared_job(jobs)
    logs = []
    variance = 0.0
    for job in jobs:
        decoders = [matcher(common.decoding.model), matcher(job.decoding.model)]
        sampler = job.source.circuit.compile_detector_sampler()
        failed = np.zeros((2, 0), dtype=bool)  # For each decoder, on the shots that either fails.
        while failed[1].sum() < _ERRORS:
            events, flips = sampler.sample(100_000, separate_observables=True)
            wrong = np.array([(d.decode_batch(events) != flips).any(axis=1) for d in decoders])
            failed = np.hstack([failed, wrong[:, wrong.any(axis=0)]])
        shared, own = failed.sum(axis=1)
        logs.append(math.log(shared / own))
        variance += (failed[0] != failed[1]).sum() / own**2
    shift = logs[1] - logs[0]
    reach = 1.96 * math.sqrt(variance)
    factor = Interval(*np.exp([shift, shift - reach, shift + reach]))
    return [f"`{hardware}`", f"{second} / {first}", factor_text(factor)]
