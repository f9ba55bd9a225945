"""Extrapolated rates, against rates that were sampled at the large distance.

The shots are kept in `extrapolation.csv`, from which a second run resumes. Delete it to start anew.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import stim

import stim_aod
from benchmarks.pages import ROOT, publish, table
from stim_aod import Experiment, Hardware, InputError, LogicalExperiment
from stim_aod.estimators.extrapolation.line import Extrapolation
from stim_aod.experiment.interface import AnyExperiment
from stim_aod.questions.extrapolating import extrapolate
from stim_aod.reports.rows import Row
from stim_aod.reports.tables import rate_text
from stim_aod.running.sampling import Sampling

SHOTS = ROOT / "extrapolation.csv"

_TARGET_FACTOR = 1.5
_REFERENCE_PRECISION = 0.2
_CIRCUITS = {
    "two CNOTs": "CX 0 1\nTICK\nCX 1 0\nTICK",
    "H and T": "H 0\nTICK\nS[T] 0\nTICK",
    "H and CNOT": "H 0\nTICK\nCX 0 1\nTICK",
    "S and H": "S 0\nTICK\nH 0\nTICK",
}


class Family(NamedTuple):
    """A gadget or one of `_CIRCUITS`, at its large distance. `keys` change the preset."""

    subject: str
    d: int
    machine: str
    options: dict[str, Any] = {}
    keys: dict[str, Any] = {}

    def experiment(self) -> AnyExperiment:
        hardware = Hardware.preset(self.machine).updated(**self.keys)
        if self.subject in _CIRCUITS:
            circuit = stim.Circuit(_CIRCUITS[self.subject])
            return LogicalExperiment(circuit, d=self.d, hardware=hardware, **self.options)
        return Experiment(self.subject, d=self.d, hardware=hardware, **self.options)

    def cells(self) -> list[object]:
        subject = self.subject if self.subject in _CIRCUITS else f"`{self.subject}`"
        return [_with(subject, self.options), _with(f"`{self.machine}`", self.keys)]


# The constants of the method were fitted to these.
FITTED = [
    Family("surface-h", 25, "paper", {"rounds": 2}),
    Family("surface-h", 25, "paper", {"rounds": 2, "layout": "diamond"}),
    Family("surface-h", 17, "paper", {"scheme": "block", "basis": "z"}),
    Family("unrotated-h", 15, "paper", {"rounds": 2}),
    Family("toric-cnot", 13, "paper", {"rounds": 2}),
    Family("surface-memory", 19, "uniform", {"basis": "z"}),
    Family("surface-h", 21, "zoned", {"rounds": 2}),
    Family("surface-h", 17, "zoned", {"rounds": 2, "scheme": "auto"}),
    Family("surface-memory", 17, "gemini", {"rounds": 3}),
    Family("surface-memory", 13, "harvard", {"rounds": 3, "basis": "z"}),
    Family("surface-h", 13, "lossy", {"rounds": 1, "basis": "z"}, {"noise_scale": 2}),
    Family("surface-s", 13, "zoned", {"rounds": 2, "layout": "diamond"}),
    Family("two CNOTs", 13, "zoned", {}, {"noise_scale": 1.5}),
    Family("H and T", 11, "paper", {}, {"noise_scale": 3, "magic_error": 1e-4}),
]
# These played no part in that fit.
HELD_OUT = [
    Family("surface-h", 23, "paper", {"rounds": 3, "scheme": "two-sided+hold", "basis": "x"}),
    Family("surface-h", 19, "zoned", {"rounds": 1, "scheme": "block", "basis": "z"}),
    Family("surface-h", 17, "gemini", {"rounds": 1, "layout": "diamond"}, {"noise_scale": 0.5}),
    Family("toric-swap", 14, "uniform", {"rounds": 2}),
    Family("surface-memory", 13, "lossy", {"rounds": 2}, {"noise_scale": 9, "loss_check": "round"}),
    Family("H and CNOT", 11, "lossy", {}, {"noise_scale": 3}),
    Family("S and H", 11, "zoned", {"scheme": "auto"}, {"noise_scale": 2}),
]


class Outcome(NamedTuple):
    """A family's rate by both routes. One that was refused has no extrapolation."""

    family: Family
    sampled: Row
    extrapolation: Extrapolation | None

    @property
    def miss(self) -> float:
        """The extrapolated rate over the sampled one."""
        assert self.extrapolation is not None
        return self.extrapolation.rate / self.sampled.rate.value

    @property
    def is_close(self) -> bool:
        return self.extrapolation is not None and abs(math.log(self.miss)) <= math.log(
            _TARGET_FACTOR
        )

    @property
    def is_covered(self) -> bool:
        if self.extrapolation is None:
            return False
        rate = self.extrapolation.tally.rate()
        return rate.low <= self.sampled.rate.value <= rate.high

    def cells(self) -> list[object]:
        start = [*self.family.cells(), self.family.d, rate_text(self.sampled.rate)]
        if self.extrapolation is None:
            return [*start, "refused", "", "", ""]
        sampled_d = ", ".join(map(str, self.extrapolation.sampled_d))
        plain_miss = _by_a_plain_line(self.extrapolation) / self.sampled.rate.value
        rate = rate_text(self.extrapolation.tally.rate())
        return [*start, rate, sampled_d, f"{self.miss:.2f}", f"{plain_miss:.2f}"]


def run() -> None:
    header = [
        "experiment",
        "machine",
        "d",
        "sampled",
        "extrapolated",
        "from d",
        "ratio",
        "plain line",
    ]
    for name, families in ("extrapolation", FITTED), ("extrapolation-held-out", HELD_OUT):
        outcomes = [outcome_of(family) for family in families]
        rows = table(header, (outcome.cells() for outcome in outcomes))
        close = sum(outcome.is_close for outcome in outcomes)
        covered = sum(outcome.is_covered for outcome in outcomes)
        summary = (
            f"Of these {len(outcomes)}, {close} are within a factor of {_TARGET_FACTOR}, and "
            f"{covered} have the sampled rate inside their interval."
        )
        publish(name, f"{rows}\n\n{summary}")


def outcome_of(family: Family) -> Outcome:
    """The extrapolation takes its default precision, as a user's would."""
    experiment = family.experiment()
    reference = stim_aod.compare(
        [experiment], free_movement=False, precision=_REFERENCE_PRECISION, out=SHOTS, workers=1
    )
    try:
        [extrapolation] = extrapolate([experiment], Sampling(out=SHOTS, workers=1)).extrapolations
    except InputError as refusal:
        print(refusal)
        return Outcome(family, reference.rows[0], None)
    return Outcome(family, reference.rows[0], extrapolation)


def _by_a_plain_line(extrapolation: Extrapolation) -> float:
    """The rate from a line through the logarithms of the same points' rates, with the floor."""
    log_rates = np.log([point.rate for point in extrapolation.points])
    line = np.polyfit(extrapolation.sampled_d, log_rates, 1)
    return extrapolation.floor + math.exp(np.polyval(line, extrapolation.d))


def _with(name: str, settings: dict[str, Any]) -> str:
    return ", ".join([name, *(f"`{key}={value}`" for key, value in settings.items())])
