"""`--scheme auto` against every named scheme, by sampling."""

from typing import Any

from scipy.stats import spearmanr

import stim_aod
from benchmarks.measuring import seconds
from benchmarks.pages import publish, table
from stim_aod.experiment.choosing import best_for
from stim_aod.experiment.predictor import predicted_harm
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.gadgets.encoding import Move
from stim_aod.gadgets.surface import Square
from stim_aod.movement.scheme import TWO_AOD
from stim_aod.reports.tables import factor_text

_GATES_ONLY = stim_aod.Hardware.preset("ideal").updated(two_qubit_error=2e-3)
MACHINES: dict[str, Any] = {
    "`paper`": "paper",
    "`zoned`": "zoned",
    "idle": _GATES_ONLY.updated(t2_us=5e4),
    "transport": _GATES_ONLY.updated(transport_error_per_us=3e-5),
    "transfer": _GATES_ONLY.updated(transfer_error=2e-3),
}
CASES = [
    *(("surface-h", 5, machine) for machine in ("idle", "transport", "transfer")),
    *(("surface-s", 5, machine) for machine in ("`paper`", "`zoned`")),
    *(("toric-cnot", 3, machine) for machine in ("`paper`", "`zoned`")),
]
PRESETS = {
    **dict.fromkeys(["paper", "zoned", "gemini"], (5, 11, 21)),
    **dict.fromkeys(["lossy", "harvard"], (5, 11)),
}
_STRONGEST = (
    *("binary+hold", "trimmed+hold", "subdivided+hold", "two-sided+hold", "line"),
    "two-sided+hold+rounds",
)
_PRECISIONS = {5: 0.04, 11: 0.1, 21: 0.2}


def run() -> None:
    on_small_codes()
    on_presets()


def on_presets() -> None:
    header = ["hardware", "d", "auto chose", "in seconds", "best named", "auto over best"]
    rows = (_on_preset(preset, d) for preset in PRESETS for d in PRESETS[preset])
    publish("auto-presets", table(header, rows))


def _on_preset(preset: str, d: int) -> list[object]:
    options = {"d": d, "hardware": preset, "rounds": 2}
    choosing = seconds(
        lambda: best_for(
            Square(d, [Move.TURN]).gadget(Move.TURN), stim_aod.Hardware.preset(preset)
        ),
        tries=1,
    )
    schemes = ["auto", *_STRONGEST]
    if d == 5:
        schemes.append("sequential")
    result = stim_aod.compare(
        stim_aod.experiments("surface-h", scheme=schemes, **options),
        free_movement=False,
        precision=_PRECISIONS[d],
        max_shots=10**7 // d**2,
    )
    chosen, *others = _against_the_best(result)
    return [f"`{preset}`", d, chosen, f"{choosing:.2f}", *others]


def _against_the_best(result: stim_aod.Comparison) -> list[str]:
    """What `auto` chose, the best of the others, and the ratio of their rates."""
    auto = next(row for row in result.rows if row.scheme == "auto")
    schemes = (row for row in result.rows if row.scheme != "auto" and row.rate.value)
    best = min(schemes, key=lambda row: row.rate.value)
    rows = stim_aod.Comparison(result.stats, order=[best.scheme, "auto"]).rows
    ratio = next(row.ratio for row in rows if row.scheme == "auto")
    text = "the same" if ratio.high - ratio.low < 1e-4 else factor_text(ratio)
    return [f"`{auto.metadata['chosen']}`", f"`{best.scheme}`", text]


def on_small_codes() -> None:
    header = ["gadget", "d", "hardware", "auto chose", "best named", "auto over best", "ranks"]
    publish("auto", table(header, (_row(*case) for case in CASES)))


def _row(gadget: str, d: int, machine: str) -> list[object]:
    with_one_aod = (name for name in GADGETS[gadget].schemes if name != TWO_AOD)
    named = [name + hold for name in with_one_aod for hold in ("", "+hold")]
    grid = stim_aod.experiments(gadget, d=d, scheme=["auto", *named], hardware=MACHINES[machine])
    result = stim_aod.compare(grid, free_movement=False, max_errors=3_000, max_shots=10**8)
    harms = [predicted_harm(rival.template, rival.hardware, distance=d) for rival in grid[1:]]
    agreement = spearmanr(harms, [row.rate.value for row in result.rows[1:]]).statistic
    return [f"`{gadget}`", d, machine, *_against_the_best(result), f"{agreement:.2f}"]
