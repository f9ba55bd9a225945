"""`--scheme auto` against every named scheme, by sampling."""

from typing import Any

from scipy.stats import spearmanr

import stim_aod
from benchmarks.pages import publish, table
from stim_aod.analysis.reports.tables import factor_text
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.hardware.predictor import predicted_harm

_GATES_ONLY = stim_aod.Hardware.preset("ideal").updated(two_qubit_error=2e-3)
MACHINES: dict[str, Any] = {
    "`paper`": "paper",
    "`zoned`": "zoned",
    "idle": _GATES_ONLY.updated(t2_us=5e4),
    "transport": _GATES_ONLY.updated(transport_error_per_us=3e-5),
    "transfer": _GATES_ONLY.updated(transfer_error=2e-3),
}
CASES = [
    *(("surface-h", 5, machine) for machine in MACHINES),
    ("surface-h", 7, "`zoned`"),
    *(("surface-s", 5, machine) for machine in ("`paper`", "`zoned`")),
    *(("toric-cnot", 3, machine) for machine in ("`paper`", "`zoned`")),
]


def run() -> None:
    header = ["gadget", "d", "hardware", "auto chose", "best named", "auto over best", "ranks"]
    publish("benchmarks", "auto", table(header, (_row(*case) for case in CASES)))


def _row(gadget: str, d: int, machine: str) -> list[object]:
    named = [name + hold for name in GADGETS[gadget].schemes for hold in ("", "+hold")]
    grid = stim_aod.experiments(gadget, d=d, scheme=["auto", *named], hardware=MACHINES[machine])
    result = stim_aod.compare(grid, free_movement=False, max_errors=3_000, max_shots=10**8)
    auto, *rivals = result.rows
    best = min(rivals, key=lambda row: row.rate.value)
    ratio = stim_aod.Comparison(result.stats, order=[best.scheme, "auto"]).rows[1].ratio
    harms = [predicted_harm(each.template, each.hardware, distance=d) for each in grid[1:]]
    agreement = spearmanr(harms, [row.rate.value for row in rivals]).statistic
    names = f"`{auto.metadata['chosen']}`", f"`{best.scheme}`"
    return [f"`{gadget}`", d, machine, *names, factor_text(ratio), f"{agreement:.2f}"]
