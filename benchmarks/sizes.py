"""Planning without shots: its time against the encoded circuit's, and its speed."""

import time
from collections.abc import Iterator
from pathlib import Path
from random import Random

import stim

import stim_aod
from benchmarks.measuring import in_fresh_process, peak_mib
from benchmarks.pages import publish, table
from stim_aod.experiment.logical_plan import Plan
from stim_aod.logical.circuits import TICK, LogicalGate
from stim_aod.logical.compiling import compiled
from stim_aod.logical.gate_list import GateList
from stim_aod.logical.reading import read_gates

_NEAR_FUTURE = stim_aod.Hardware.from_file(Path(__file__).parents[1] / "examples/near_future.toml")
_PAPER = stim_aod.Hardware.preset("paper")
_MACHINES = {
    **{
        f"`{name}`": stim_aod.Hardware.preset(name)
        for name in ("paper", "uniform", "ideal", "lossy", "zoned", "gemini", "harvard")
    },
    "`near_future`": _NEAR_FUTURE,
    "`near_future`, `reaction_us=5000`": _NEAR_FUTURE.updated(reaction_us=5_000),
    "`near_future`, `loss_check=swap`": _NEAR_FUTURE.updated(loss_check="swap"),
    "`paper`, `aods=4`": _PAPER.updated(aods=4),
    "`paper`, `aods=12`": _PAPER.updated(aods=12),
}
_EVERY_GATE = ("H", "S", "T", "CX")
# The qubits, the gates in a layer, their names, the layers, the distance and the floor, on which
# they are placed only if it is `auto`.
_ENCODED = {
    "serial": (6, 1, _EVERY_GATE, 12, 5, "auto"),
    "parallel": (16, 16, _EVERY_GATE, 3, 3, "auto"),
    "unplaced, d=9": (7, 4, _EVERY_GATE, 2, 9, "4x3"),
    "random pairs": (36, 18, ("CX",), 3, 3, "6x6"),
}
# The qubits, the gates in a layer, their names and the layout.
_LONG = {
    "16 qubits, serial": (16, 1, _EVERY_GATE, "diamond"),
    "16 qubits, parallel": (16, 16, _EVERY_GATE, "diamond"),
    "1,000 qubits, serial": (1_000, 1, _EVERY_GATE, "diamond"),
    "1,000 qubits, parallel": (1_000, 1_000, _EVERY_GATE, "diamond"),
    "1,000 qubits, random pairs": (1_000, 500, ("CX",), "diamond"),
    "16 squares, serial": (16, 1, _EVERY_GATE, "square"),
}
_ALSO_TEN_TIMES_LONGER = ("1,000 qubits, serial", "1,000 qubits, parallel")


def run() -> None:
    publish("planned-times", table(["machine", *_ENCODED], _agreement()))
    header = ["circuit", "seconds for 100,000 gates", "and for d=25 too", "× for 1,000,000", "MiB"]
    publish("planning-speed", table(header, _speeds()))


def _layers(qubits: int, width: int, names: tuple[str, ...]) -> Iterator[list[LogicalGate]]:
    """Without end, each with up to so many random gates on distinct qubits."""
    random = Random(1)
    while True:
        free = random.sample(range(qubits), min(qubits, 2 * width))
        layer: list[LogicalGate] = []
        while len(free) > 1 and len(layer) < width:
            name = random.choice(names)
            patches = (free.pop(), free.pop()) if name == "CX" else (free.pop(),)
            layer.append(LogicalGate(name, patches))
        yield layer


def _agreement() -> Iterator[list[str]]:
    for name, hardware in _MACHINES.items():
        cells = []
        for case in _ENCODED:
            errors = [_error(case, hardware, layout) for layout in ("diamond", "square")]
            cells.append(" / ".join(f"{round(100 * error, 1) + 0:+.1f}" for error in errors))
        yield [name, *cells]


def _error(case: str, hardware: stim_aod.Hardware, layout: str) -> float:
    """Of the planned time. The atoms and the floor must be the very same."""
    qubits, width, names, depth, d, floor = _ENCODED[case]
    everyone = " ".join(map(str, range(qubits)))
    lines = [f"R {everyone}", "TICK"]
    for _, layer in zip(range(depth), _layers(qubits, width, names)):
        for gate in layer:
            name = "S[T]" if gate.name == "T" else gate.name
            lines.append(f"{name} {' '.join(map(str, gate.patches))}")
        lines.append("TICK")
    circuit = stim.Circuit("\n".join([*lines, f"M {everyone}"]))

    hardware = hardware.updated(magic_error=0)
    place = floor == "auto"
    experiment = stim_aod.LogicalExperiment(
        circuit, d=d, layout=layout, floor=floor, place=place, hardware=hardware
    )
    gates = compiled(read_gates(circuit))
    plan = Plan.of(gates, d=d, layout=layout, floor=floor, place=place, hardware=hardware)
    sizes = experiment.built.sizes
    for size in "atoms", "width_um", "height_um":
        assert getattr(plan, size) == sizes[size]
    return plan.duration_us / experiment.built.total_us - 1


def _speeds() -> Iterator[list[str]]:
    for name in _LONG:
        seconds, further_seconds, _ = in_fresh_process(_planned, name, 100_000)
        row = [name, f"{seconds:.1f}", f"+{further_seconds:.1f}", "", ""]
        if name in _ALSO_TEN_TIMES_LONGER:
            long_seconds, _, mib = in_fresh_process(_planned, name, 1_000_000)
            row[3:] = f"{long_seconds / seconds:.1f}", f"{mib:.0f}"
        yield row


def _planned(name: str, count: int) -> tuple[float, float, float]:
    """The seconds to plan so many gates at d=13, those for a further distance, and the memory."""
    qubits, width, names, layout = _LONG[name]
    gates: list[LogicalGate] = []
    for layer in _layers(qubits, width, names):
        gates += [*layer, TICK]
        count -= len(layer)
        if count <= 0:
            break
    circuit = GateList([f"q{qubit}" for qubit in range(qubits)], gates)
    hardware = _NEAR_FUTURE.updated(field_um=None)

    start = time.process_time()
    plan = Plan.of(circuit, d=13, layout=layout, hardware=hardware)
    _ = plan.duration_us
    planned = time.process_time()
    _ = plan.at_distance(25).duration_us
    return planned - start, time.process_time() - planned, peak_mib()
