"""Decoding with loss: against Perrin et al., on few losses, and against the loss-free speed."""

import numpy as np

import stim_aod
from benchmarks.measuring import totals_in
from benchmarks.pages import publish, table
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.statistics import Tally
from stim_aod.faults.loss.frames import Frames
from stim_aod.faults.loss.program import LOSS
from stim_aod.faults.sampling import Occurrences, failures
from stim_aod.reports.tables import rate_text

PERRIN = {3: 4.26e-3, 5: 1.62e-3, 7: 4.8e-4}  # Perrin35/QEC-with-atom-loss, at 1% loss.
_TRIALS = 400_000


def run() -> None:
    rows = [
        [
            d,
            _rate(_memory(d, 0.01, "aod-loss-blind"), 0.5),
            _rate(_memory(d, 0.01), d * d / 2),
            f"{theirs:.2e}",
        ]
        for d, theirs in PERRIN.items()
    ]
    publish("memory", table(["d", "`aod-loss-blind`", "`aod-loss`", "Perrin et al."], rows))
    distances = 5, 7, 9, 11
    rows = [
        [f"{p:.1%}", *(_rate(_memory(d, p), d * d / 15) for d in distances)]
        for p in (0.014, 0.018, 0.02, 0.022, 0.026)
    ]
    publish("threshold", table(["loss", *(f"d={d}" for d in distances)], rows))
    rows = [
        [d, f"`{check}`", count, _few(d, check, count)]
        for check in ("round", "readout")
        for d, count in ((3, 1), (5, 2), (5, 3), (5, 6))
    ]
    publish("few-losses", table(["d", "`loss_check`", "losses", "share that fail"], rows))
    header = ["d", "`loss_check`", "µs a shot", "without loss", "ratio"]
    rows = [_times(d, check) for d in (5, 7) for check in ("round", "readout")]
    publish("loss-speed", table(header, rows))


def _memory(d: int, loss: float, decoder: str = "auto", **keys: object) -> DirectJob:
    keys = {"loss_check": "round", **keys} if loss else keys
    hardware = stim_aod.Hardware.preset("ideal").updated(two_qubit_loss=loss, **keys)
    return DirectJob.of(
        stim_aod.Experiment("surface-memory", d=d, basis="z", hardware=hardware), decoder
    )


def _rate(job: DirectJob, duration: float) -> str:
    stats = totals_in(job, duration)
    return rate_text(Tally(stats.errors, stats.shots).rate())


def _few(d: int, check: str, count: int) -> str:
    """So many losses at random gates, and no other fault."""
    job = _memory(d, 2e-3, loss_check=check, two_qubit_error=2e-3)
    random = np.random.default_rng(0)
    symptoms = job.faults.symptoms
    decoder = job.decoding.compiled()
    losses = np.flatnonzero(symptoms.indices[symptoms.indptr[:-1]] % 3 == LOSS)
    frames = Frames(job.source.program, symptoms, signs_hold=True)
    shots = 20_000
    errors = 0
    for _ in range(_TRIALS // shots):
        drawn = Occurrences(
            shots, np.arange(shots).repeat(count), random.choice(losses, shots * count)
        )
        errors += failures(decoder, *frames.outcomes(drawn, random)).sum()
    return rate_text(Tally(errors, _TRIALS).rate())


def _us_a_shot(job: DirectJob) -> float:
    stats = totals_in(job, 3)
    return stats.seconds / stats.shots * 1e6


def _times(d: int, check: str) -> list[object]:
    lossy = _us_a_shot(_memory(d, 2e-3, loss_check=check, two_qubit_error=2e-3))
    plain = _us_a_shot(_memory(d, 0, two_qubit_error=2e-3))
    return [d, f"`{check}`", f"{lossy:.1f}", f"{plain:.1f}", f"{lossy / plain:.1f}×"]
