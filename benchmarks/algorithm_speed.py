"""How quickly algorithms are sampled: adders, and real T gates."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import stim

import stim_aod
from benchmarks.adder import ADDER
from benchmarks.measuring import in_fresh_process, peak_mib, totals_in
from benchmarks.pages import ROOT, publish, table
from stim_aod.decoding.choice import Choice
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.experiment.logical import plan_of
from stim_aod.questions.planning import plain_job
from stim_aod.reports.tables import factor_text, rate_text


def run() -> None:
    header = ["bits", "T gates", "layers", "patches", "set-up, ms", "a shot, µs", "KiB"]
    rows = (in_fresh_process(_adder_cost, bits) for bits in (4, 8, 16))
    publish("adder-scale", table([*header, "µs, for each patch", "KiB, for each patch"], rows))
    publish("later-detectors", table(["d", "cut at the readout", "whole, over that"], _later()))
    publish("defaults", table(["command", "seconds", "logical error"], _whole_commands()))
    publish("real-t-speed", table(["step", "shots a second, on one core"], _real_t()))


def _adder_cost(bits: int) -> list[object]:
    """Each cost is for one layer."""
    triples = [(2 * bit, 2 * bit + 1, 2 * bit + 2) for bit in range(bits)]
    lines = ["R " + " ".join(map(str, range(2 * bits + 2)))]
    lines += [f"CX {a} {b} {a} {c}\nCCX {c} {b} {a}" for c, b, a in triples]
    lines += [f"CX {2 * bits} {2 * bits + 1}"]
    lines += [f"CCX {c} {b} {a}\nCX {a} {c} {c} {b}" for c, b, a in reversed(triples)]
    with TemporaryDirectory() as folder:
        (path := Path(folder, "adder.stim")).write_text("\n".join([*lines, "TICK"]))
        hardware = stim_aod.Hardware.preset("paper").updated(noise_scale=0.2, magic_error=1e-5)
        before, start = peak_mib(), time.process_time()
        experiment = stim_aod.LogicalExperiment(path, d=3, layout="diamond", hardware=hardware)
        job = DirectJob.of(experiment, "auto")
    job.sampler().batch(10, np.random.default_rng(0))
    set_up, circuit = time.process_time() - start, plan_of(experiment)[1]
    stats, layers = totals_in(job, 5), circuit.layers
    us, kib = 1e6 * stats.seconds / stats.shots / layers, 1024 * (peak_mib() - before) / layers
    costs = 1e3 * set_up / layers, us, kib, us / circuit.patches, kib / circuit.patches
    return [
        bits,
        circuit.t_count,
        layers,
        circuit.patches,
        *(f"{float(format(each, '.3g')):,g}" for each in costs),
    ]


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
        first, whole = (stim_aod.compare([each], **limits).rows[0] for each in grid)
        rows.append([d, rate_text(first.rate), factor_text(whole._tally.over(first._tally))])
    return rows


def _whole_commands() -> list[list[str]]:
    adder = f"{ADDER.relative_to(ROOT)} --encode -d 7 --layout diamond --scheme binary"
    rows = []
    for command in f"compare {adder} --precision 0.2", "magic":
        with TemporaryDirectory() as folder:
            words = [*command.split(), "--no-plot", "--out", out := Path(folder, "shots.csv")]
            start, program = time.monotonic(), [sys.executable, "-m", "stim_aod"]
            subprocess.run([*program, *words], cwd=ROOT, check=True, capture_output=True)
            seconds, [row] = time.monotonic() - start, stim_aod.Comparison.from_file(out).rows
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
