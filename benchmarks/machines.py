"""Harvard's memory against their measurement, and what native circuits cost to sample."""

import math
import re
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import stim

import stim_aod
from benchmarks.measuring import seconds
from benchmarks.pages import publish, table
from stim_aod.circuit.architecture import timeline_of
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.statistics import Tally
from stim_aod.experiment.predictor import exposure
from stim_aod.faults.sampling import failures
from stim_aod.reports.tables import rate_text

MEASURED = {3: 1.33, 5: 0.62}  # Per cent a round, in Bluvstein et al., arXiv 2506.20661.
_HARVARD = stim_aod.Hardware.preset("harvard")
_LOSSES = ("two_qubit_loss", "lone_atom_loss", "reset_loss", "readout_loss", "transfer_loss")
_DETECTION_RATE = 0.133  # At d=5, in the same experiment.
_SURVIVAL = {200: 0.98, 143: 0.57}  # Of Rb atoms after 55 µm in so many µs: Bluvstein et al. 2022.
_WITHOUT_LOSS = _HARVARD.updated(**dict.fromkeys(_LOSSES, 0), lifetime_us="inf")
_TOURING = _HARVARD.updated(ancilla_path="tour")
_ROUNDS = 4
_SHOTS = 200_000


def run() -> None:
    cases = {
        "Ours": (_HARVARD, "alternating"),
        "Ours without loss": (_WITHOUT_LOSS, "alternating"),
        "Ours in the standard CNOT order": (_HARVARD, "standard"),
        "Ours with tours": (_TOURING, "alternating"),
        "Ours with tours, in the standard order": (_TOURING, "standard"),
    }
    rows = [["Measured", *MEASURED.values()]]
    rows += [[name, *(_per_round(d, *case) for d in MEASURED)] for name, case in cases.items()]
    publish("rates", table(["% a round", "d=3", "d=5"], rows))
    publish("round", table(["In a round at d=5", "theirs", "ours", "ratio"], _round()))
    publish("unused", table(["Quantity", "measured", "ours"], _unused_measurements()))
    header = [
        "d",
        "shots",
        "errors: `aod-loss`",
        "`aod-bp`, same heralds",
        "ratio",
        "µs a shot: each",
    ]
    publish("against-bp", table(header, map(_against_bp, MEASURED)))
    header = ["gates", "µs a shot", "ratio"]
    publish("native-speed", table(header, _native_speed()))
    rows = [
        [f"`{name}`", *map(partial(_long_memory, name), ("readout", "swap", "round"))]
        for name in ("ideal", "paper")
    ]
    publish("swap", table(["other noise", "`readout`", "`swap`", "`round`"], rows))


def _memory(
    d: int,
    hardware: stim_aod.Hardware = _HARVARD,
    order: str = "alternating",
    basis: str = "z",
    rounds: int = _ROUNDS,
) -> stim_aod.Experiment:
    options = {"rounds": rounds, "basis": basis, "hardware": hardware, "cnot_order": order}
    return stim_aod.Experiment("surface-memory", d=d, **options)


def _per_round(d: int, hardware: stim_aod.Hardware, order: str) -> str:
    grid = [_memory(d, hardware, order, basis) for basis in "xz"]
    totals = stim_aod.sweep(grid, max_shots=_SHOTS, max_errors=_SHOTS)
    errors = sum(stats.errors for stats in totals)
    value, low, high = (
        50 * (1 - (1 - 2 * p) ** (1 / _ROUNDS)) for p in Tally(errors, 2 * _SHOTS).rate()
    )
    return f"{value:.3f} [{low:.3f}, {high:.3f}]"


def _faults_in_a_round() -> Counter[str]:
    """The mean count for each cause. It is a long memory's less a short one's, so ends cancel."""
    sums: Counter[str] = Counter()
    for rounds, sign in (2 * _ROUNDS, 1), (_ROUNDS, -1):
        for instruction in _memory(5, rounds=rounds).circuit():
            cause = instruction.tag.replace("transport", "idle").replace("transfer", "idle")
            if cause:
                faults = sum(instruction.gate_args_copy()) * len(instruction.target_groups())
                sums[cause] += sign * faults / _ROUNDS
    return sums


def _round() -> Iterator[list[object]]:
    """Their figures are summed over 25 data atoms, 24 ancillas, 80 gates and 4 pulses."""
    sums = _faults_in_a_round()
    for name, theirs, ours in [
        ("Time, in ms", 4.45, _memory(5).round_us / 1000),
        ("Gate errors", 80 * 2.2e-3 + 36 * 1.1e-3 + 4 * 49 * 1e-3, sums["gate"]),
        ("Errors in time, at rest and carried", 4450 * (25 * 7e-7 + 24 * 2e-6), sums["idle"]),
        ("Reset errors", 24 * 3e-3, sums["reset"]),
        ("Readout errors", 24 * 5e-3, sums["readout"]),
        ("Loss in pulses", 4 * 49 * 1.83e-3, sums["loss:gate"]),
        ("Loss in resets and readouts", 24 * 1.7e-2, sums["loss:reset"] + sums["loss:readout"]),
        ("Loss in time", 49 * 4450 * 9e-8, sums["loss:vacuum"]),
    ]:
        yield [name, f"{theirs:.3g}", f"{ours:.3g}", f"{ours / theirs:.2f}"]


def _unused_measurements() -> Iterator[list[object]]:
    circuit = _memory(5).circuit("fused")
    shots = 100_000
    is_check = [place[3] != 2 for place in circuit.get_detector_coordinates().values()]
    fired = stim_aod.loss_sampler(circuit, seed=0).sample(shots)[:, is_check].mean(axis=1)
    reach = 1.96 * fired.std() / shots**0.5
    ours = f"{fired.mean():.4f} [{fired.mean() - reach:.4f}, {fired.mean() + reach:.4f}]"
    yield ["The share of detectors that fire, at d=5", _DETECTION_RATE, ours]
    for us, measured in _SURVIVAL.items():
        ours = " to ".join(f"{_survival(55, us, depth):.3f}" for depth in (26, 33))
        yield [f"Survival after 55 µm in {us} µs", measured, ours]


def _survival(length_um: float, us: float, depth: int) -> float:
    trap = {"trap_frequency_khz": 40, "zero_point_um": 0.038, "trap_depth_quanta": depth}
    motion = {"spacing_um": length_um, "jerk_um_per_us3": 12 * length_um / us**3}
    stroke = stim_aod.Schedule([(0, 0)], [stim_aod.Stroke([0], [0], (1, 0))])
    hardware = stim_aod.Hardware.preset("ideal").updated(**trap, **motion)
    _, [lost] = exposure(timeline_of(stroke, hardware), hardware)
    return math.exp(-lost)


def _against_bp(d: int, shots: int = 100_000) -> list[object]:
    job = DirectJob.of(_memory(d), "auto")
    sampler = stim_aod.loss_sampler(job.source.circuit, seed=0)
    events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    errors = []
    times = []
    for decoding in job.decoding, replace(job.decoding, engine="aod-bp"):
        decoder = decoding.compiled()
        start = time.process_time()
        errors.append(int(failures(decoder, events, flips).sum()))
        times.append(f"{(time.process_time() - start) / shots * 1e6:.0f}")
    return [d, f"{shots:,}", *errors, f"{errors[0] / errors[1]:.2f}", " and ".join(times)]


def _native_speed(shots: int = 50_000) -> Iterator[list[object]]:
    plain = _memory(5, _HARVARD.updated(basis_changes="free", echoes=0)).circuit("fused")
    text = str(_memory(5).circuit("fused"))
    native = stim.Circuit(re.sub(r"(?m)^H (.*)", r"SQRT_Y \1", text))
    times = [
        seconds(partial(stim_aod.loss_sampler(c).sample, shots, bit_packed=True))
        for c in (plain, native)
    ]
    for name, taken in zip(("CNOT and H", "CZ, √Y and echoes"), times):
        yield [name, f"{taken / shots * 1e6:.1f}", f"{taken / times[0]:.2f}×"]


def _long_memory(preset: str, check: str) -> str:
    hardware = stim_aod.Hardware.preset(preset).updated(two_qubit_loss=3e-3, loss_check=check)
    grid = [_memory(5, hardware, "standard", rounds=40)]
    [stats] = stim_aod.sweep(grid, max_errors=500, max_shots=300_000)
    return rate_text(Tally(stats.errors, stats.shots).rate())
