"""The set-up of logical circuits, against Stim's own analysis of them."""

import math
import random
import time

import numpy as np
import stim

import stim_aod
from benchmarks.measuring import in_fresh_process, seconds
from benchmarks.pages import ROOT, publish, table
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.estimators.extrapolation.path_sum import path_sum_of
from stim_aod.files import PathLike

ADDER = ROOT / "circuits" / "logical" / "adder4.qasm"

_LOSSY = stim_aod.Hardware.from_file(ROOT / "examples" / "near_future.toml")
_LOSS_KEYS = ("two_qubit_loss", "lone_atom_loss", "reset_loss", "readout_loss", "transfer_loss")
_CHECK_KEYS = ("check_loss", "check_error", "check_us")
_LOSSLESS = _LOSSY.updated(
    **dict.fromkeys(_LOSS_KEYS + _CHECK_KEYS, 0), lifetime_us=math.inf, loss_check="readout"
)
_FIRST_SHOT = "first shot"
_PATH_SUM = "sum over paths"
_STAGES = ("reading and floor", "circuit", "faults", "last step")


def run() -> None:
    cases: list[tuple[str, stim.Circuit | PathLike, int, str]] = [
        ("the adder", ADDER, 7, _FIRST_SHOT),
        ("eight patches", _eight_patches(), 7, _FIRST_SHOT),
        ("eight patches", _eight_patches(), 17, _PATH_SUM),
    ]
    rows = []
    for name, circuit, d, last_step in cases:
        for has_loss, hardware in ("yes", _LOSSY), ("no", _LOSSLESS):
            if circuit is ADDER:
                hardware = hardware.updated(magic_error=1e-5)
            stims, stages = in_fresh_process(measured, circuit, d, hardware, last_step)
            ratios = [f"{spent / stims:.1f}×" for spent in (*stages, sum(stages))]
            rows.append([name, str(d), has_loss, last_step, f"{stims:.1f}", *ratios])
    header = ["circuit", "d", "loss", "up to the", "Stim's analysis, seconds", *_STAGES, "in all"]
    publish("logical-set-up", table(header, rows))


def measured(
    circuit: stim.Circuit | PathLike, d: int, hardware: stim_aod.Hardware, last_step: str
) -> tuple[float, list[float]]:
    """The processor time of Stim's analysis alone, and that of each of our stages."""
    clock = [time.process_time()]
    experiment = stim_aod.LogicalExperiment(circuit, d=d, hardware=hardware)
    assert experiment.metadata["shape"]  # Asking for it chooses the floor.
    clock.append(time.process_time())
    subject = Subject.of(experiment)
    clock.append(time.process_time())
    job = DirectJob.of(subject, "auto")
    clock.append(time.process_time())
    if last_step == _PATH_SUM:
        path_sum_of(job)
    else:
        sampler = job.sampler()  # It is kept, so that freeing it is not timed.
        sampler.batch(1, np.random.default_rng(0))  # Matchers are built when they are needed.
    clock.append(time.process_time())
    return seconds(lambda: _analyse(subject.text), tries=1), np.diff(clock).tolist()


def _eight_patches() -> stim.Circuit:
    """Twelve layers, each with two CNOTs, two Hadamards and an S on random patches."""
    choices = random.Random(1)
    lines = []
    for _ in range(12):
        lines.append("CX {} {} {} {}\nH {} {}\nS {}\nTICK".format(*choices.sample(range(8), 7)))
    return stim.Circuit("\n".join(lines))


def _analyse(text: str) -> None:
    stim.Circuit(text).detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)
