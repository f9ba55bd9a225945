"""The study's adder: its error on each machine, by stage, and beside two estimates."""

import math
from collections import Counter

import stim_aod
from benchmarks.pages import DOCS, ROOT, publish, table
from benchmarks.study_plan import compact
from stim_aod.logical.circuits import PAULIS
from stim_aod.logical.compiling import compiled
from stim_aod.logical.layers import stretches
from stim_aod.logical.reading import read_gates
from stim_aod.reports.tables import rate_text

ADDER = ROOT / "circuits" / "logical" / "adder4.qasm"
MACHINES = [("paper", 1), ("paper", 0.2), ("gemini", 0.2)]
HOPELESS = [("gemini", 1)]
_OPTIONS = {"layout": "diamond", "scheme": "binary", "out": DOCS / "study" / "adder.csv"}
_STAGES = ("turns", "folds", "cnots", "rounds", "other")


def run() -> None:
    budgets = {machine: _budget(*machine) for machine in [*MACHINES, *HOPELESS]}
    header = ["machine", "noise", "logical error", "ms", "atoms", *_STAGES]
    rows = [_by_stage(name, scale, budget) for (name, scale), budget in budgets.items()]
    publish("adder", table(header, rows))

    header = ["machine", "noise", "sampled", "from the gate table", "from the formula"]
    rows = [_estimates(name, scale, budgets[name, scale]) for name, scale in MACHINES]
    publish("adder-estimates", table(header, rows))

    header = ["machine", "noise", "d", "atoms", "ms", "logical error"]
    publish("adder-footprint", table(header, [_footprint(*machine) for machine in MACHINES]))
    compact(_OPTIONS["out"])


def _machine(name: str, scale: float) -> stim_aod.Hardware:
    return stim_aod.Hardware.preset(name).updated(noise_scale=scale, magic_error=1e-5 * scale)


def _budget(name: str, scale: float) -> stim_aod.BudgetRow:
    machine = _machine(name, scale)
    grid = [stim_aod.LogicalExperiment(ADDER, d=7, layout="diamond", hardware=machine)]
    shots = 200 if (name, scale) in HOPELESS else 400_000
    limits = {"max_shots": shots, "max_errors": 1_500, "out": _OPTIONS["out"]}
    return stim_aod.budget(grid, by="stage", method="direct", **limits).rows[0]


def _by_stage(name: str, scale: float, budget: stim_aod.BudgetRow) -> list[str]:
    ms = f"{budget.sizes['duration_us'] / 1e3:.0f}"
    atoms = f"{budget.sizes['atoms']:,}"
    shares = [_share(budget, stage) for stage in _STAGES]
    return [f"`{name}`", f"× {scale}", rate_text(budget.rate), ms, atoms, *shares]


def _share(row: stim_aod.BudgetRow, stage: str) -> str:
    """A stage's share of the error, or nothing if the shots do not resolve it."""
    share = row.shares.get(stage)
    if share is None or share.high - share.low > 0.6 or row.rate.value > 0.9:
        return ""
    return "{:.0%} [{:.0%}, {:.0%}]".format(*(min(1, max(0, end)) for end in share))


def _operations() -> Counter[str]:
    """The adder's gates as the gate table names them, with each qubit's waits."""
    circuit = compiled(read_gates(ADDER))
    qubits = len(circuit.names)
    counts = Counter({"RM": qubits})
    for layer in list(stretches(circuit.gates))[:-1]:
        gates = [gate for gate in layer if gate.name not in PAULIS]
        counts["idle"] += qubits - len({qubit for gate in gates for qubit in gate.patches})
        names = [gate.name.removesuffix("_DAG") for gate in gates]
        counts.update(name for name in names if name not in ("R", "M"))
    return counts


def _estimates(name: str, scale: float, sampled: stim_aod.BudgetRow) -> list[str]:
    """The sampled rate, the sum of the gate table's rates, and that of a fitted formula."""
    machine = _machine(name, scale)
    counts = _operations()
    limits = {"precision": 0.2, "max_shots": 100_000}
    gates = stim_aod.gates(d=7, hardware=machine, with_t=True, **limits, **_OPTIONS).rows
    summed = (sum(counts[row.gate] * row.rate[end] for row in gates) for end in range(3))
    error = machine.two_qubit_error
    p = scale * (sum(error) if isinstance(error, tuple) else error)
    formula = counts.total() * 0.03 * (p / 0.0057) ** 4 + counts["T"] * machine.magic_error
    by_table = stim_aod.Interval(*(-math.expm1(-mean) for mean in summed))
    return [
        f"`{name}`",
        f"× {scale}",
        rate_text(sampled.rate),
        rate_text(by_table),
        f"{formula:.1e}",
    ]


def _footprint(name: str, scale: float) -> list[object]:
    search = {"target": 0.01, "max_d": 11, "max_shots": 5_000}
    [row] = stim_aod.footprint(
        ADDER, encode=True, hardware=_machine(name, scale), method="direct", **search, **_OPTIONS
    ).rows
    costs = [row.d, f"{row.atoms:,}", f"{row.time_us / 1e3:.0f}"] if row.d else ["none", "", ""]
    rate = rate_text(row.rate) + ("" if row.d else f" at d={row.sampled_d}")
    return [f"`{name}`", f"× {scale}", *costs, rate]
