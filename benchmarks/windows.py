"""The sum over a circuit's windows, against plain shots of the whole circuit from Bell pairs.

The shots are kept in `windows.csv`, from which a second run resumes. Delete it to start anew.
"""

import math
from collections.abc import Callable
from functools import partial
from random import Random
from typing import Any, NamedTuple

import numpy as np
import stim

import stim_aod
from benchmarks.pages import ROOT, publish, table
from stim_aod import Hardware, Interval, LogicalExperiment
from stim_aod.algorithm.windowed import WindowedAlgorithm
from stim_aod.estimators.extrapolation.line import rate_of
from stim_aod.experiment.logical_plan import Plan
from stim_aod.logical.reading import read_algorithm
from stim_aod.questions.gate_errors import GateErrors
from stim_aod.reports.tables import rate_text
from stim_aod.running.sampling import Sampling

SHOTS = ROOT / "windows.csv"

_TARGET_FACTOR = 1.5
_ERRORS = 300  # Of each whole circuit.
_NEAR_FUTURE = "near_future"


def brickwork(side: int, layers: int) -> str:
    """On a grid: CX between neighbours in each direction in turn, and H in every third layer."""
    grid = np.arange(side * side).reshape(side, side)
    lines = []
    for layer in range(layers):
        if layer % 3 == 2:
            lines.append(_gate("H", grid[:, layer % 2 :: 2].ravel()))
            continue
        turn = layer - layer // 3
        rows = grid.T if turn % 2 else grid
        first = turn // 2 % 2
        pairs = np.stack([rows[:, first:-1:2], rows[:, first + 1 :: 2]], axis=-1)
        lines.append(_gate("CX", pairs.ravel()))
    return _in_layers(lines)


def random_pairs(qubits: int, layers: int) -> str:
    """CX on every qubit in every layer, so that nearly every gate leaves its window's group."""
    random = Random(0)
    return _in_layers([_gate("CX", random.sample(range(qubits), qubits)) for _ in range(layers)])


def chain(qubits: int) -> str:
    """One gate at a time, as in the preparation of a GHZ state, while all the others wait."""
    return _in_layers(["H 0", *(f"CX {qubit} {qubit + 1}" for qubit in range(qubits - 1))])


def h_and_t(qubits: int, layers: int) -> str:
    """What synthesised rotations look like, with a layer of CX after every five."""
    random = Random(1)
    lines = []
    for layer in range(layers):
        if layer % 6 == 5:
            first = layer // 6 % 2
            lines.append(_gate("CX", range(first, qubits - (qubits - first) % 2)))
            continue
        gates = [random.choice(["H", "S[T]", "S[T]", "S"]) for _ in range(qubits)]
        lines.append("\n".join(f"{gate} {qubit}" for qubit, gate in enumerate(gates)))
    return _in_layers(lines)


def adder() -> str:
    """The shipped adder of four bits, without its inputs and its readouts."""
    gates = read_algorithm(ROOT / "circuits/logical/adder4.qasm", 0).circuit.gates
    names = {"T": "S[T]", "T_DAG": "S_DAG[T]"}
    kept = [gate for gate in gates if gate.name not in ("R", "M")]
    return "\n".join(_gate(names.get(gate.name, gate.name), gate.patches) for gate in kept)


def _gate(name: str, qubits: Any) -> str:
    return " ".join([name, *map(str, qubits)])


def _in_layers(lines: list[str]) -> str:
    return "".join(f"{line}\nTICK\n" for line in lines)


class Case(NamedTuple):
    """A circuit on a preset, or on the shipped example machine. `keys` change that."""

    name: str
    text: Callable[[], str]
    d: int
    machine: str
    keys: dict[str, Any] = {}
    layout: str = "diamond"

    @property
    def hardware(self) -> Hardware:
        if self.machine == _NEAR_FUTURE:
            start = Hardware.from_file(ROOT / "examples/near_future.toml")
        else:
            start = Hardware.preset(self.machine)
        return start.updated(**self.keys, magic_error=0)

    def cells(self) -> list[object]:
        changes = [f"`{key}={value}`" for key, value in self.keys.items()]
        name = self.name if self.layout == "diamond" else f"{self.name}, squares"
        return [name, ", ".join([f"`{self.machine}`", *changes]), self.d]


_CHECKED = {"loss_check": "round"}
_SLOW_TO_REACT = {"loss_check": "round", "reaction_us": 2000}
_FIFTH = {"noise_scale": 0.2}
_SWAPPED = {"noise_scale": 0.1, "loss_check": "swap"}
_TRIPLED = {"noise_scale": 3}

CASES = [
    Case("brickwork, 36 x 6", partial(brickwork, 6, 6), 5, "paper"),
    Case("random pairs, 36 x 4", partial(random_pairs, 36, 4), 5, "paper"),
    Case("brickwork, 64 x 4", partial(brickwork, 8, 4), 5, _NEAR_FUTURE),
    Case("random pairs, 64 x 3", partial(random_pairs, 64, 3), 5, "lossy", _CHECKED),
    Case("adder of 4 bits", adder, 5, "paper"),
    Case("adder of 4 bits", adder, 5, _NEAR_FUTURE),
    Case("chain, 24 x 24", partial(chain, 24), 5, "zoned"),
    Case("H and T, 8 x 24", partial(h_and_t, 8, 24), 5, "lossy", _SLOW_TO_REACT),
    Case("brickwork, 16 x 12", partial(brickwork, 4, 12), 5, "gemini", _FIFTH, "square"),
    Case("H and T, 6 x 12", partial(h_and_t, 6, 12), 5, "harvard", _SWAPPED),
    Case("H and T, 2 x 36", partial(h_and_t, 2, 36), 9, "paper", _TRIPLED),
    Case("random pairs, 12 x 4", partial(random_pairs, 12, 4), 9, "paper", _TRIPLED),
    Case("random pairs, 12 x 4", partial(random_pairs, 12, 4), 13, "paper", {"noise_scale": 4}),
    # This one played no part in any fit.
    Case("random pairs, 8 x 6", partial(random_pairs, 8, 6), 11, _NEAR_FUTURE, {"noise_scale": 3}),
]


class Outcome(NamedTuple):
    whole: Interval
    from_windows: Interval
    windows: int
    patches: int

    @property
    def ratio(self) -> float:
        """Of the mean counts of errors, which unlike the rates do not level off."""
        return math.log1p(-self.from_windows.value) / math.log1p(-self.whole.value)

    @property
    def is_covered(self) -> bool:
        return self.from_windows.low <= self.whole.value <= self.from_windows.high


def outcome_of(case: Case, **options: Any) -> Outcome:
    circuit = stim.Circuit(case.text())
    choices = {"d": case.d, "hardware": case.hardware, "layout": case.layout, "scheme": "auto"}
    plan = Plan.of(read_algorithm(circuit, 0).circuit, **choices)
    algorithm = WindowedAlgorithm(plan, [], {"gadget": "circuit"}, case.d)
    count = GateErrors(algorithm, Sampling(out=SHOTS, **options)).at(case.d)
    observables = 2 * plan.circuit.patches
    from_windows = Interval(*[rate_of(mean, observables) for mean in count.interval])

    whole = stim_aod.sweep(
        LogicalExperiment(circuit, **choices), max_errors=_ERRORS, out=SHOTS, **options
    )
    [row] = stim_aod.Comparison(whole).rows
    return Outcome(row.rate, from_windows, len(algorithm.windows), plan.circuit.patches)


def run() -> None:
    outcomes = [outcome_of(case) for case in CASES]
    rows = []
    for case, outcome in zip(CASES, outcomes):
        rates = [rate_text(outcome.whole), rate_text(outcome.from_windows)]
        rows.append([*case.cells(), outcome.windows, *rates, f"{outcome.ratio:.2f}"])
    header = ["circuit", "machine", "d", "windows", "whole circuit", "from windows", "ratio"]
    misses = np.abs(np.log([outcome.ratio for outcome in outcomes]))
    close = np.sum(misses < math.log(_TARGET_FACTOR))
    covered = sum(outcome.is_covered for outcome in outcomes)
    summary = (
        f"Of these {len(outcomes)}, {close} are within a factor of {_TARGET_FACTOR}, and the "
        f"windows' interval covers the whole circuit's rate for {covered}."
    )
    publish("windows", f"{table(header, rows)}\n\n{summary}")
