"""How fast schedules and circuits are built, and how that scales."""

from functools import partial

import stim

import stim_aod
from benchmarks.measuring import in_fresh_process, peak_mib, seconds
from benchmarks.pages import publish, table

D = 25


def run() -> None:
    _schedules()
    _scaling()
    _against_others()


def _schedules() -> None:
    rows = []
    first_pace = None
    for side in 51, 101, 201, 401:
        strokes = stim_aod.rotate(side).check().strokes
        time = seconds(lambda side=side: stim_aod.rotate(side).check(), tries=3)
        pace = time / (side**2 * strokes)
        first_pace = first_pace or pace
        rows.append([f"{side} × {side}", strokes, f"{time:.3f}", f"{pace / first_pace:.2f}"])
    header = ["atoms", "strokes", "seconds", "time per atom and stroke, over the first row's"]
    publish("schedules", table(header, rows))


def _fused(gadget: str, d: int) -> stim.Circuit:
    return stim_aod.Experiment(gadget, d=d, basis="z").circuit("fused")


def _against_others() -> None:
    theirs = seconds(_surface_sim, tries=1)
    noise = {"after_clifford_depolarization": 1e-3, "before_measure_flip_probability": 1e-3}
    memory = partial(
        stim.Circuit.generated, "surface_code:rotated_memory_z", distance=D, rounds=2 * D, **noise
    )
    times = {
        "`surface-sim`, H on the unrotated code": theirs,
        "`unrotated-h`": seconds(partial(_fused, "unrotated-h", D)),
        "`surface-h`": seconds(partial(_fused, "surface-h", D)),
        "`stim.Circuit.generated`, a memory": seconds(memory),
    }
    rows = [[name, f"{time:.3g}", f"{theirs / time:,.0f}×"] for name, time in times.items()]
    publish("building", table(["circuit", "seconds", "speed"], rows))


def _surface_sim() -> stim.Circuit:
    from surface_sim import Detectors
    from surface_sim.circuit_blocks.unrot_surface_code_css import gate_to_iterator
    from surface_sim.experiments import experiment_from_circuit
    from surface_sim.layouts import unrot_surface_codes
    from surface_sim.models import CircuitNoiseModel

    [layout] = unrot_surface_codes(1, distance=D)
    model = CircuitNoiseModel.from_layouts(layout)
    model.setup.set_var_param("prob", 1e-3)
    detectors = Detectors.from_layouts(layout, frame="pre-gate")
    rounds = "TICK\n" * D
    logical = stim.Circuit(f"R 0\n{rounds}H 0\n{rounds}MX 0")
    circuit = experiment_from_circuit(logical, [layout], model, detectors, gate_to_iterator)
    assert circuit.num_measurements == 2 * D * len(layout.anc_qubits) + len(layout.data_qubits)
    return circuit


def _scaling() -> None:
    results = {d: in_fresh_process(_cost_of_building, d) for d in (11, 21, 41, 71, 101)}
    base_size, base_time, base_memory = results[11]
    rows = [
        [d, f"{size:.2f}", f"{time:.2f}", f"{memory:.0f}", f"{size / base_size:.1f}×"]
        + [f"{time / base_time:.1f}×", f"{memory / base_memory:.1f}×"]
        for d, (size, time, memory) in results.items()
    ]
    header = ["d", "circuit, MiB", "seconds", "peak MiB added", "size", "time", "memory"]
    publish("scaling", table(header, rows))


def _cost_of_building(d: int) -> tuple[float, float, float]:
    before = peak_mib()
    circuit = _fused("surface-h", d)
    memory = peak_mib() - before
    return len(str(circuit)) / 2**20, seconds(partial(_fused, "surface-h", d), tries=2), memory
