"""Floors: what placing and more AODs do to the time of the moves."""

import math
import time
from collections.abc import Iterator
from random import Random

import stim

import stim_aod
from benchmarks.pages import PICTURES, publish, table

Layers = list[list[tuple[int, int]]]

PAPER = stim_aod.Hardware.preset("paper")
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
        "A 6 × 6 lattice, numbered in order": cnot_circuit(lattice_layers(6)),
        "The same, numbered at random": cnot_circuit(lattice_layers(6), is_shuffled=True),
        "A chain of 32, numbered at random": cnot_circuit([[(q, q + 1)] for q in range(31)], True),
        "32 patches, paired at random": cnot_circuit(random_layers(32)),
    }
    rows = ([name, *_times(circuit)] for name, circuit in circuits.items())
    publish("floor-times", table(["circuit", *_WAYS], rows))
    publish("placing", table(["200 patches", "seconds to place", "time of the moves"], _placing()))
    shown = _experiment(cnot_circuit(random_layers(20)[:1]), 5, _SQUAREST, False, 4)
    stim_aod.show({"random pairs": shown}, PICTURES / "floor.png")


def lattice_layers(side: int) -> Layers:
    """Four layers between neighbours on a square lattice: two across it, and then two up it."""
    across = []
    up = []
    for first in 0, 1:
        starts = [(x, y) for y in range(side) for x in range(first, side - 1, 2)]
        across.append([(y * side + x, y * side + x + 1) for x, y in starts])
        up.append([(x * side + y, (x + 1) * side + y) for x, y in starts])
    return across + up


def random_layers(count: int) -> Layers:
    orders = (Random(layer).sample(range(count), count) for layer in range(4))
    return [list(zip(order[::2], order[1::2])) for order in orders]


def cnot_circuit(layers: Layers, is_shuffled: bool = False) -> stim.Circuit:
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
    for name, layers in ("A shuffled chain", chain), ("Random pairs", random_layers(200)):
        circuit = cnot_circuit(layers, is_shuffled=True)
        plain = _experiment(circuit, 3, _SQUAREST, place=False, aods=1)
        placed = _experiment(circuit, 3, _SQUAREST, place=True, aods=1)
        start = time.process_time()
        _ = placed.schedule  # Asking for it places the patches.
        seconds = time.process_time() - start
        ratio = placed.movement.time_us / plain.movement.time_us
        yield [name, f"{seconds:.1f}", f"{ratio:.3f}×"]
