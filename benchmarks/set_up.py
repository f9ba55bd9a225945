"""The time before the first shot of a large logical circuit, against Stim's own analysis of it."""

import time

import numpy as np
import stim

import stim_aod
from benchmarks.measuring import in_fresh_process, seconds
from benchmarks.pages import ROOT, publish, table
from stim_aod.estimators.direct import DirectJob, Subject

ADDER = ROOT / "circuits" / "logical" / "adder4.qasm"
D = 7

_LOSSY = stim_aod.Hardware.preset("harvard").updated(
    noise_scale=0.2, loss_check="round", ancilla_path="tour", magic_error=1e-5
)
_LOSS_KEYS = ("two_qubit_loss", "lone_atom_loss", "reset_loss", "readout_loss", "transfer_loss")
_LOSSLESS = _LOSSY.updated(
    **dict.fromkeys(_LOSS_KEYS, 0), lifetime_us=float("inf"), loss_check="readout"
)
_STAGES = ("reading and floor", "circuit", "faults and graphs", "decoder and first shot")


def run() -> None:
    rows = []
    for name, hardware in ("with loss", _LOSSY), ("without", _LOSSLESS):
        stims, stages = in_fresh_process(measured, hardware)
        ratios = [f"{spent / stims:.1f}×" for spent in (*stages, sum(stages))]
        rows.append([name, f"{stims:.1f}", *ratios])
    header = ["machine", "Stim's analysis, seconds", *_STAGES, "in all"]
    publish("logical-set-up", table(header, rows))


def measured(hardware: stim_aod.Hardware, decoder: str = "auto") -> tuple[float, list[float]]:
    """The processor time of Stim's analysis alone, and that of each of our stages."""
    clock = [time.process_time()]
    experiment = stim_aod.LogicalExperiment(ADDER, d=D, hardware=hardware)
    assert experiment.metadata["shape"]  # Asking for it chooses the floor.
    clock.append(time.process_time())
    subject = Subject.of(experiment)
    clock.append(time.process_time())
    job = DirectJob.of(subject, decoder)
    clock.append(time.process_time())
    job.sampler().batch(1, np.random.default_rng(0))  # Matchers are built when they are needed.
    clock.append(time.process_time())
    return seconds(lambda: _analyse(subject.text), tries=1), np.diff(clock).tolist()


def _analyse(text: str) -> None:
    stim.Circuit(text).detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)
