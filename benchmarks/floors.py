"""Floors: what placing and more AODs do to the time of the moves, and the error of a CNOT."""

import math
import time
from collections.abc import Iterator
from random import Random

import stim

import stim_aod
from benchmarks.pages import DOCS, PICTURES, publish, table
from benchmarks.study_plan import compact
from stim_aod.reports.tables import rate_text

Layers = list[list[tuple[int, int]]]

PAPER = stim_aod.Hardware.preset("paper")
_OUT = DOCS / "study" / "floors.csv"
_SQUAREST = "squarest"  # It stands for the grid of ⌈√n⌉ columns.
_WAYS = {  # The floor, whether the patches are placed, and the AODs.
    "stack": ("stack", False, 1),
    "stack, four AODs": ("stack", False, 4),
    "stack, placed": ("stack", True, 1),
    "grid": (_SQUAREST, False, 1),
    "grid, four AODs": (_SQUAREST, False, 4),
    "grid, placed": (_SQUAREST, True, 1),
}


def run() -> None:
    circuits = {
        "A 6 × 6 lattice, numbered in order": _circuit(_lattice(6)),
        "The same, numbered at random": _circuit(_lattice(6), is_shuffled=True),
        "A chain of 32, numbered at random": _circuit([[(q, q + 1)] for q in range(31)], True),
        "32 patches, paired at random": _circuit(_random_pairs(32)),
    }
    rows = ([name, *_times(circuit)] for name, circuit in circuits.items())
    publish("floor-times", table(["circuit", *_WAYS], rows))
    publish("placing", table(["200 patches", "seconds to place", "time of the moves"], _placing()))
    ways = [way for way in _WAYS if "placed" not in way]
    publish("floor-errors", table(["partners", "patches", *ways], _errors(ways)))
    compact(_OUT)
    shown = _experiment(_circuit(_random_pairs(20)[:1]), 5, _SQUAREST, False, 4)
    stim_aod.show({"random pairs": shown}, PICTURES / "floor.png")


def _lattice(side: int) -> Layers:
    """Four layers between neighbours on a square lattice: two across it, and then two up it."""
    across = []
    up = []
    for first in 0, 1:
        starts = [(x, y) for y in range(side) for x in range(first, side - 1, 2)]
        across.append([(y * side + x, y * side + x + 1) for x, y in starts])
        up.append([(x * side + y, (x + 1) * side + y) for x, y in starts])
    return across + up


def _random_pairs(count: int) -> Layers:
    orders = (Random(layer).sample(range(count), count) for layer in range(4))
    return [list(zip(order[::2], order[1::2])) for order in orders]


def _circuit(layers: Layers, is_shuffled: bool = False) -> stim.Circuit:
    names = sorted({qubit for layer in layers for pair in layer for qubit in pair})
    if is_shuffled:
        Random(1).shuffle(names)
    lines = (" ".join(str(names[qubit]) for pair in layer for qubit in pair) for layer in layers)
    return stim.Circuit("".join(f"CX {line}\nTICK\n" for line in lines))


def _experiment(
    circuit: stim.Circuit, d: int, floor: str, place: bool, aods: int
) -> stim_aod.LogicalExperiment:
    if floor == _SQUAREST:
        columns = math.ceil(math.sqrt(circuit.num_qubits))
        floor = f"{columns}x{math.ceil(circuit.num_qubits / columns)}"
    options = {"floor": floor, "place": place, "hardware": PAPER.updated(aods=aods)}
    return stim_aod.LogicalExperiment(circuit, d=d, layout="diamond", **options)


def _times(circuit: stim.Circuit) -> list[str]:
    return [f"{_experiment(circuit, 7, *way).movement.time_us / 1e3:.1f}" for way in _WAYS.values()]


def _placing() -> Iterator[list[str]]:
    chain = [[(q, q + 1) for q in range(odd, 199, 2)] for odd in (0, 1)]
    for name, layers in ("A shuffled chain", chain), ("Random pairs", _random_pairs(200)):
        circuit = _circuit(layers, is_shuffled=True)
        plain = _experiment(circuit, 3, _SQUAREST, place=False, aods=1)
        placed = _experiment(circuit, 3, _SQUAREST, place=True, aods=1)
        start = time.process_time()
        _ = placed.schedule  # Asking for it places the patches.
        seconds = time.process_time() - start
        ratio = placed.movement.time_us / plain.movement.time_us
        yield [name, f"{seconds:.1f}", f"{ratio:.3f}×"]


def _errors(ways: list[str]) -> Iterator[list[object]]:
    """Every patch takes a CNOT in each of four layers. Neighbours alternate across and up."""
    for name in "neighbours", "random pairs":
        for side in 2, 4, 6, 8:
            layers = _lattice(side)[::2] * 2 if name == "neighbours" else _random_pairs(side**2)
            grid = (_experiment(_circuit(layers), 7, *_WAYS[way]) for way in ways)
            rates = [_for_each_cnot(experiment, 2 * side**2) for experiment in grid]
            yield [name, side**2, *rates]


def _for_each_cnot(experiment: stim_aod.LogicalExperiment, cnots: int) -> str:
    limits = {"precision": 0.12, "out": _OUT, "free_movement": False}
    rate = stim_aod.compare([experiment], method="direct", **limits).rows[0].rate
    ends = (-math.expm1(math.log1p(-end) / cnots) if end < 1 else 1 for end in rate)
    return rate_text(stim_aod.Interval(*ends))
