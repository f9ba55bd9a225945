"""`estimate` beside the QDK's resource estimator and two fitted formulas, on the same circuits.

The figures are stored, and `python -m benchmarks.estimate_peers` writes the table from them alone.
"""

import json
import os
import time
from itertools import count, product
from pathlib import Path
from typing import Any

import stim_aod
from benchmarks.pages import DOCS, ROOT, publish, table
from stim_aod.hardware.improving import size_of
from stim_aod.hardware.model import as_hardware
from stim_aod.logical.reading import read_algorithm
from stim_aod.reports.tables import rate_text

STORED = DOCS / "study" / "peers.json"
TARGET = 0.01
CIRCUITS = {"Ising step": "ising.qasm", "32-bit adder": "adder32.qasm"}
MACHINES = {"paper": "paper", "near_future": ROOT / "examples" / "near_future.toml"}
# An operation fails with probability A (p / threshold)^((d + 1) / 2).
FORMULAS = {
    "resource-superstaq's formula": (0.03, 0.0057),
    "Ismail et al.'s formula": (0.0579, 0.0085),
}

_UNLIMITED_SPEED = 100.0  # In m/s, which is also µm/µs.

Result = dict[str, Any]


def run() -> None:
    results = []
    for (circuit, name), (machine, source) in product(CIRCUITS.items(), MACHINES.items()):
        path = ROOT / "circuits" / "logical" / name
        hardware = as_hardware(source)
        ours = _ours(path, hardware)
        found = [ours, _qdk(path, hardware)]
        found += [_formula(formula, path, hardware, ours.get("d")) for formula in FORMULAS]
        results += [{"circuit": circuit, "machine": machine, **result} for result in found]
        STORED.write_text(json.dumps(results, indent=1) + "\n", encoding="utf-8")
    publish_stored()


def publish_stored() -> None:
    header = ["circuit", "machine", "estimator", "d", "T states", "error", "seconds", "atoms"]
    header += ["gates' error at our d", "seconds to estimate"]
    results = json.loads(STORED.read_text(encoding="utf-8"))
    publish("estimate-peers", table(header, map(_line, results)))


def _line(result: Result) -> list[str]:
    def cell(key: str, form: str) -> str:
        return "" if result.get(key) is None else format(result[key], form)

    error = cell("error", ".1e") or "no design"
    if result.get("interval"):
        error = rate_text(stim_aod.Interval(*result["interval"]))
    names = [result["circuit"], f"`{result['machine']}`", result["estimator"]]
    design = [
        cell("d", "d"),
        cell("t_states", ","),
        error,
        cell("run_s", ".3g"),
        cell("atoms", ","),
    ]
    return [*names, *design, cell("error_gates", ".1e"), cell("own_s", ",.1f")]


def _ours(path: Path, hardware: stim_aod.Hardware) -> Result:
    start = time.perf_counter()
    [row] = stim_aod.estimate(path, target=TARGET, hardware=hardware, progress=True).rows
    result = {"estimator": "`stim-aod estimate`", "own_s": time.perf_counter() - start}
    if row.rate is None or row.duration_us is None:
        return result
    return result | {
        "d": row.d,
        "t_states": row.t_count,
        "error": row.rate.value,
        "interval": list(row.rate),
        "error_gates": row.error_gates,
        "run_s": row.duration_us / 1e6,
        "atoms": row.atoms,
    }


def _qdk(path: Path, hardware: stim_aod.Hardware) -> Result:
    """Of its designs with either kind of factory, the one with the least atoms times time."""
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # Otherwise it reports each use to Microsoft.
    from qdk import qre
    from qdk.qre import instruction_ids, models, property_keys
    from qdk.qre.application import OpenQASMApplication

    start = time.perf_counter()
    code = models.SurfaceCodeLowMove.q()
    distillation = models.RoundBasedFactory.q(code_query=code, use_cache=False)
    application = OpenQASMApplication(path.read_text(encoding="utf-8"))
    machine = models.NeutralAtom(**_qdk_figures(hardware))
    designs = []
    for factory in (models.GSJ24Factory.q(), distillation):
        designs += qre.estimate(application, machine, code * factory, max_error=TARGET)
    result = {"estimator": "QDK", "own_s": time.perf_counter() - start}
    if not designs:
        return result
    best = min(designs, key=lambda design: design.qubits * design.runtime)
    surgery = best.source[instruction_ids.LATTICE_SURGERY].instruction
    return result | {
        "d": surgery.get_property(property_keys.DISTANCE),
        "t_states": sum(factory.states for factory in best.factories.values()),
        "error": best.error,
        "run_s": best.runtime / 1e9,
        "atoms": best.qubits,
    }


def _qdk_figures(hardware: stim_aod.Hardware) -> dict[str, float]:
    """Those of our keys that it has a place for. It has none for loss, or for errors of moving.

    Its acceleration is the constant one that crosses a site in the time that our machine takes.
    """

    def ns(us: float) -> int:
        return max(1, round(1_000 * us))

    site_us = hardware.stroke_us(1)
    return {
        "rydberg_time": ns(hardware.two_qubit_us),
        "rydberg_error": size_of(hardware, "two_qubit_error") or 0.0,
        "one_qubit_time": ns(hardware.one_qubit_us),
        "one_qubit_error": size_of(hardware, "one_qubit_error") or 0.0,
        "measurement_time": ns(hardware.readout_us),
        "measurement_error": size_of(hardware, "readout_error") or 0.0,
        "handoff_time": ns(hardware.transfer_us),
        "atom_spacing": hardware.spacing_um,
        "max_velocity": hardware.max_speed_um_per_us or _UNLIMITED_SPEED,
        "max_acceleration": 4e6 * hardware.spacing_um / site_us**2,  # In m/s².
    }


def _formula(name: str, path: Path, hardware: stim_aod.Hardware, our_d: int | None) -> Result:
    """Each qubit has one operation in each of our layers. No magic state is counted."""
    prefactor, threshold = FORMULAS[name]
    circuit = read_algorithm(path, TARGET / 10).circuit
    qubits = len(circuit.names)
    p = size_of(hardware, "two_qubit_error") or 0.0

    def error_at(d: int) -> float:
        return qubits * circuit.layers * prefactor * (p / threshold) ** ((d + 1) // 2)

    d = next(d for d in count(3, 2) if error_at(d) < TARGET)
    return {
        "estimator": name,
        "d": d,
        "error": error_at(d),
        "atoms": qubits * (2 * d**2 - 1),
        "error_gates": error_at(our_d) if our_d else None,
    }


if __name__ == "__main__":
    publish_stored()
