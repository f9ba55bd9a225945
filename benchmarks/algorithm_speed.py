"""How quickly algorithms are sampled: adders, and real T gates."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import stim

import stim_aod
from benchmarks.measuring import in_fresh_process, peak_mib, totals_in
from benchmarks.pages import ROOT, publish, table
from stim_aod.decoding.choice import Choice
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.questions.planning import plain_job
from stim_aod.reports.tables import factor_text, rate_text

ADDER = ROOT / "circuits" / "logical" / "adder4.qasm"
_ADDER_SHOTS = 2_000


def run() -> None:
    adders()
    publish("later-detectors", table(["d", "cut at the readout", "whole, over that"], _later()))
    publish("defaults", table(["command", "seconds", "logical error"], _whole_commands()))
    publish("real-t-speed", table(["step", "shots a second, on one core"], _real_t()))


def adders() -> None:
    header = ["bits", "decoder", "detectors", "set-up, µs", "a shot, ns", "KiB"]
    rows = [
        in_fresh_process(_adder_cost, bits, decoder)
        for bits in (4, 8, 16)
        for decoder in ("aod-logical", "aod-logical-correlated")
    ]
    publish("adder-scale", table(header, rows))


def _adder_text(bits: int) -> str:
    """Cuccaro's ripple-carry adder."""
    triples = [(2 * bit, 2 * bit + 1, 2 * bit + 2) for bit in range(bits)]
    lines = ["R " + " ".join(map(str, range(2 * bits + 2)))]
    lines += [f"CX {a} {b} {a} {c}\nI[CCX] {c} {b} {a}" for c, b, a in triples]
    lines += [f"CX {2 * bits} {2 * bits + 1}"]
    lines += [f"I[CCX] {c} {b} {a}\nCX {a} {c} {c} {b}" for c, b, a in reversed(triples)]
    return "\n".join([*lines, "TICK"])


def _adder_cost(bits: int, decoder: str) -> list[object]:
    """Each cost is for one detector."""
    hardware = stim_aod.Hardware.preset("paper").updated(noise_scale=0.2, magic_error=1e-5)
    memory_before = peak_mib()
    start = time.process_time()
    experiment = stim_aod.LogicalExperiment(stim.Circuit(_adder_text(bits)), d=3, hardware=hardware)
    job = DirectJob.of(experiment, decoder)
    sampler = job.sampler()
    random = np.random.default_rng(0)
    sampler.batch(100, random)
    set_up = time.process_time() - start

    start = time.process_time()
    sampler.batch(_ADDER_SHOTS, random)
    shot = (time.process_time() - start) / _ADDER_SHOTS
    detectors = job.decoding.model.detectors
    costs = 1e6 * set_up, 1e9 * shot, 1024 * (peak_mib() - memory_before)
    return [bits, f"`{decoder}`", f"{detectors:,}", *(f"{cost / detectors:.0f}" for cost in costs)]


def _later() -> list[list[object]]:
    """A magic patch's readout, with and without the rounds that its partner takes afterwards."""
    cut = "R 0 1\nTICK\nTICK\nTICK\nCX 0 1\nM 1\nDETECTOR rec[-1]"
    rows = []
    for d in 3, 5, 7:
        grid = [
            stim_aod.LogicalExperiment(stim.Circuit(text), d=d, layout="diamond")
            for text in (cut, cut + "\nTICK" * d)
        ]
        limits = {"precision": 0.04, "free_movement": False}
        first, whole = (stim_aod.compare([circuit], **limits).rows[0] for circuit in grid)
        rows.append([d, rate_text(first.rate), factor_text(whole._tally.over(first._tally))])
    return rows


def _whole_commands() -> list[list[str]]:
    adder = f"{ADDER.relative_to(ROOT)} --encode -d 7 --scheme binary"
    rows = []
    for command in f"compare {adder} --precision 0.2", "magic":
        with TemporaryDirectory() as folder:
            out = Path(folder, "shots.csv")
            program = [sys.executable, "-m", "stim_aod"]
            words = [*command.split(), "--no-plot", "--out", out]
            start = time.monotonic()
            subprocess.run([*program, *words], cwd=ROOT, check=True, capture_output=True)
            seconds = time.monotonic() - start
            [row] = stim_aod.Comparison.from_file(out).rows
        rows.append([f"`{command}`", f"{seconds:.0f}", rate_text(row.rate)])
    return rows


def _real_t() -> list[list[str]]:
    """The early steps alone are a user's circuit, in which every detector discards."""
    experiment = stim_aod.MagicExperiment()
    lines = str(experiment.circuit("fused")).splitlines()
    growth = next(
        i for i, line in enumerate(lines) if line.startswith("R ") and line.count(" ") > 30
    )
    early = stim.Circuit("\n".join([*lines[:growth], "OBSERVABLE_INCLUDE(0) rec[-1]"]))
    jobs = {
        "The early steps of cultivation, as a user's circuit": plain_job(
            Subject.of(stim_aod.CircuitExperiment(early, hardware="ideal")), Choice()
        ),
        "All of it at d=9, with matching and gaps": plain_job(
            Subject.of(experiment), Choice(min_gap=40)
        ),
    }
    totals = {name: totals_in(job, 5) for name, job in jobs.items()}
    return [[name, f"{round(s.shots / s.seconds, -4):,.0f}"] for name, s in totals.items()]
