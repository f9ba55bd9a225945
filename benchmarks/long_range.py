"""`aod-bp` against `bposd` and Tesseract on the same shots, and against a published memory."""

import time

import stim_aod
from benchmarks.measuring import totals_in
from benchmarks.pages import publish, table
from stim_aod.decoding.table import Decoding
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.statistics import Interval, Tally
from stim_aod.faults.sampling import failures
from stim_aod.reports.tables import rate_text

NOISY = stim_aod.Hardware.preset("paper").updated(two_qubit_error=3e-3)
# Table 1 of arXiv 2308.07915, for [[90,8,10]]. At the pseudo-threshold, the rate is k·p.
BRAVYI = {0.001: 5e-6, 0.0053: 8 * 0.0053}
CASES = [  # Gadget, d, hardware, and shots in each basis.
    ("hgp-h", 3, "paper", 4_000),
    ("lacross-h", 3, "paper", 4_000),
    ("lacross-h", 5, "paper", 400),
    ("automorphism", 10, NOISY, 500),
]


def run() -> None:
    header = ["gadget", "d", "basis", "shots", "errors: `aod-bp`", "`bposd`", "speed"]
    rows = [_against_bposd(*case, basis) for case in CASES for basis in ("x", "z", "bell")]
    publish("aod-bp", table(header, rows))
    header = ["gadget", "shots", "errors: `aod-bp`", "`tesseract`", "speed"]
    publish("tesseract", table(header, map(_against_tesseract, ("hgp-h", "lacross-h"))))
    against_bravyi()


def against_bravyi() -> None:
    header = ["p", "ours, a round", "Bravyi et al."]
    publish("bicycle-memory", table(header, map(_memory, BRAVYI)))


def _race(experiment: stim_aod.Experiment, rival: str, shots: int) -> list[object]:
    """The errors of `aod-bp` and of a rival on the same shots, and the ratio of their times."""
    job = DirectJob.of(experiment, "aod-bp")
    sampler = job.source.circuit.compile_detector_sampler(seed=0)
    outcomes = sampler.sample(shots, separate_observables=True, bit_packed=True)
    errors = []
    times = []
    for name in "aod-bp", rival:
        decoder = Decoding(name, job.decoding.model).compiled()
        start = time.process_time()
        errors.append(failures(decoder, *outcomes).sum())
        times.append(time.process_time() - start)
    return [f"{shots:,}", *errors, f"{times[1] / times[0]:.1f}×"]


def _against_bposd(gadget: str, d: int, hardware: object, shots: int, basis: str) -> list[object]:
    experiment = stim_aod.Experiment(gadget, d=d, basis=basis, hardware=hardware)
    return [f"`{gadget}`", d, f"`{basis}`", *_race(experiment, "bposd", shots)]


def _against_tesseract(gadget: str) -> list[object]:
    return [f"`{gadget}`", *_race(stim_aod.Experiment(gadget, d=3), "tesseract", 3_000)]


def _memory(p: float, rounds: int = 10) -> list[str]:
    hardware = stim_aod.Hardware.preset("ideal").updated(
        two_qubit_error=p, reset_error=p, readout_error=p
    )
    experiment = stim_aod.Experiment("automorphism", hardware=hardware, rounds=rounds // 2)
    stats = totals_in(DirectJob.of(experiment, "aod-bp"), 0.15 / p)
    for_a_shot = Tally(stats.errors, stats.shots).rate()
    rate = Interval(*(1 - (1 - end) ** (1 / rounds) for end in for_a_shot))
    return [f"{p}", rate_text(rate), f"{BRAVYI[p]:.1e}"]
