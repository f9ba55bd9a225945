"""Matching in passes: against one matching for each observable, on the same shots."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from unittest import mock

import numpy as np
import stim

import stim_aod
from benchmarks.pages import publish, table
from stim_aod.estimators.direct import DirectJob
from stim_aod.estimators.statistics import Tally
from stim_aod.faults.bits import as_shots
from stim_aod.faults.sampling import failures
from stim_aod.reports.tables import factor_text, rate_text

ONCE = "aod-logical"
PASSES = "aod-logical-correlated"
CIRCUITS = {
    "A Toffoli": stim.Circuit("I[CCX] 0 1 2\nTICK"),
    "H and T, three times": stim.Circuit("H 0\nTICK\nS[T] 0\nTICK") * 3,
    "Six CNOTs": stim.Circuit("CX 0 1\nTICK\nCX 1 0\nTICK") * 3,
    "Four S gates": stim.Circuit("S 0\nTICK") * 4,
}
NOISY = stim_aod.Hardware.preset("paper").updated(noise_scale=2, magic_error=0)
LOSSY = stim_aod.Hardware.preset("lossy").updated(loss_check="round", magic_error=0)

_ERRORS = 190  # A 95% interval is then within ±15%.
_BATCH = 4_000
_PAIRS = 200_000
_LENGTHENING = "stim_aod.experiment.logical_plan.with_rounds_for_loops"


def run() -> None:
    accuracy()
    few_faults()
    idle_patch()
    against_general_decoders()
    squares()


@dataclass
class Trial:
    """One decoder's errors and processor time on the shots so far."""

    errors: int = 0
    shots: int = 0
    seconds: float = 0

    @property
    def tally(self) -> Tally:
        return Tally(self.errors, self.shots)


def on_same_shots(
    experiment: stim_aod.Experiment | stim_aod.LogicalExperiment,
    names: Sequence[str],
    errors: int = _ERRORS,
    batch: int = _BATCH,
    most_shots: float = math.inf,
) -> list[Trial]:
    """Sample until each decoder has made so many errors. A first, untimed batch sets them up."""
    jobs = [DirectJob.of(experiment, name) for name in names]
    decoders = [job.decoding.for_circuit_shots() for job in jobs]
    sampler = jobs[0].source.shot_sampler(batch)
    random = np.random.default_rng(0)
    for decoder in decoders:
        failures(decoder, *sampler.packed(batch // 8, random))
    trials = [Trial() for _ in names]
    while min(trial.errors for trial in trials) < errors and trials[0].shots < most_shots:
        start = time.process_time()
        events, flips = sampler.packed(batch, random)
        sampling = time.process_time() - start
        for decoder, trial in zip(decoders, trials):
            start = time.process_time()
            trial.errors += int(failures(decoder, events, flips).sum())
            trial.seconds += sampling + time.process_time() - start
            trial.shots += batch
    return trials


def accuracy() -> None:
    rows = []
    for loss, hardware in ("no", NOISY), ("yes", LOSSY):
        for name in list(CIRCUITS)[:3]:
            experiment = stim_aod.LogicalExperiment(CIRCUITS[name], d=7, hardware=hardware)
            once, passes = on_same_shots(experiment, [ONCE, PASSES])
            rates = rate_text(once.tally.rate()), rate_text(passes.tally.rate())
            ratio = factor_text(passes.tally.over(once.tally))
            rows.append([name, loss, *rates, ratio, f"{passes.seconds / once.seconds:.1f}×"])
            print(rows[-1], flush=True)
    header = ["circuit", "loss", f"`{ONCE}`", "passes", "ratio", "time of a shot"]
    publish("passes", table(header, rows))


def few_faults() -> None:
    rows = [
        [layout, *_few_faults(layout, 3), *_few_faults(layout, 5)]
        for layout in ("square", "diamond")
    ]
    header = ["layout", "single faults, d=3", f"wrong: `{ONCE}`", "passes"]
    header += ["random pairs, d=5", f"wrong: `{ONCE}`", "passes"]
    publish("passes-faults", table(header, rows))


def _few_faults(layout: str, d: int) -> Iterator[str]:
    """Over all the circuits: the number tried, and those that each decoder gets wrong."""
    counts = np.zeros(3, dtype=np.int64)
    for source in CIRCUITS.values():
        experiment = stim_aod.LogicalExperiment(source, d=d, layout=layout, hardware=NOISY)
        decodings = [DirectJob.of(experiment, name).decoding for name in (ONCE, PASSES)]
        faults = decodings[0].model.merged
        events = as_shots(faults.events)
        flips = as_shots(faults.flips)
        if d == 5:
            first, second = np.random.default_rng(0).integers(len(faults), size=(2, _PAIRS))
            events = events[first] ^ events[second]
            flips = flips[first] ^ flips[second]
        wrong = [failures(decoding.compiled(), events, flips).sum() for decoding in decodings]
        counts += [len(events), *wrong]
    return (f"{count:,}" for count in counts)


def idle_patch() -> None:
    """Ten rounds of a diamond of d=5 between Bell pairs, by both routes."""
    rows = []
    lossy = LOSSY.updated(p=3e-3)
    lossless = stim_aod.Hardware.preset("paper").updated(p=3e-3)
    cases = [("yes", lossy, "auto"), ("no", lossless, PASSES), ("no", lossless, "auto")]
    for loss, hardware, decoder in cases:
        gadget = stim_aod.Experiment(
            "surface-memory", d=5, rounds=10, layout="diamond", hardware=hardware
        )
        logical = stim_aod.LogicalExperiment(stim.Circuit("I 0\nTICK") * 10, d=5, hardware=hardware)
        [as_gadget] = on_same_shots(gadget, [decoder], errors=600)
        [as_logical] = on_same_shots(logical, [decoder], errors=600)
        rates = rate_text(as_gadget.tally.rate()), rate_text(as_logical.tally.rate())
        ratio = factor_text(as_logical.tally.over(as_gadget.tally))
        rows.append([loss, f"`{decoder}`", *rates, ratio])
    publish(
        "idle", table(["loss", "decoder", "as a gadget", "as a logical circuit", "ratio"], rows)
    )


def against_general_decoders() -> None:
    names = ONCE, PASSES, "aod-bp", "tesseract"
    source = CIRCUITS["H and T, three times"]
    experiment = stim_aod.LogicalExperiment(source, d=5, hardware=NOISY)
    trials = on_same_shots(experiment, names, batch=200, most_shots=4_000)
    rows = [
        [f"`{name}`", rate_text(trial.tally.rate()), f"{1e6 * trial.seconds / trial.shots:,.0f}"]
        for name, trial in zip(names, trials)
    ]
    publish("passes-tesseract", table(["decoder", "logical error", "µs a shot"], rows))


def squares() -> None:
    """A half turn between two CNOTs, on a machine whose main noise is wrong results."""
    source = stim.Circuit("TICK\nCX 0 1\nH 0\nTICK\nH 0\nTICK\nCX 0 1\nTICK")
    hardware = stim_aod.Hardware.preset("ideal").updated(p=1e-3, readout_error=0.04)

    def rates(d: int, names: Sequence[str]) -> list[str]:
        experiment = stim_aod.LogicalExperiment(source, d=d, layout="square", hardware=hardware)
        trials = on_same_shots(experiment, names, errors=60, most_shots=100_000)
        return [rate_text(trial.tally.rate()) for trial in trials]

    rows = []
    for d in 5, 7, 9, 11:
        with mock.patch(_LENGTHENING, lambda program, *_: program):
            with_short_loops = rates(d, [ONCE, PASSES])
        rows.append([d, *with_short_loops, *rates(d, [PASSES])])
        print(rows[-1], flush=True)
    header = ["d", f"no extra rounds: `{ONCE}`", "passes", "extra rounds: passes"]
    publish("passes-squares", table(header, rows))
