"""The study's tables and plots, from the committed result files."""

from collections.abc import Iterator
from itertools import groupby

import stim_aod
from benchmarks.pages import PICTURES, publish, table
from benchmarks.study_plan import QUESTIONS
from stim_aod.analysis.reports.tables import factor_text, rate_text

_GOAL = 1e-9
_PLOTTED = ("surface-h", "surface-s", "toric-cnot")
_HEADLINE = ("block", "binary", "trimmed", "two-sided", "line")


def run() -> None:
    results = {each.name: each.results() for each in QUESTIONS}
    for each in QUESTIONS:
        if each.gadget in _PLOTTED and not each.side_steps:
            shown = each.results()
            if each.name == "surface-h-paper":  # `sequential` would take half of the axis.
                shown.rows = [row for row in shown.rows if row.scheme in _HEADLINE]
            stim_aod.plot(shown, PICTURES / f"study-{each.name}.png")
    header = ["scheme", "first d below 10⁻⁹", "logical error at d=15", "at d=25"]
    publish("study", "goal", table(header, _goals(results["surface-h-paper"])))
    header = ["d", "best, or tied for it", "its logical error", "atoms that it loses"]
    publish("study", "lossy", table(header, _leaders(results["surface-h-lossy"])))
    header = ["gadget", "hardware", "d", "without side steps", "with them"]
    detours = (results[each.name] for each in QUESTIONS if each.side_steps)
    publish("study", "side-steps", table(header, (r for each in detours for r in _detours(each))))
    header = ["gadget", "d", "atoms for each logical qubit", "logical error", "for each"]
    rows = (r for g in ("surface-h", "lacross-h", "hgp-h") for r in _costs(results[f"{g}-paper"]))
    publish("study", "long-range", table(header, rows))


def _goals(result: stim_aod.Comparison) -> Iterator[list[object]]:
    """A distance counts if its whole interval is below the goal."""
    for scheme in dict.fromkeys(row.scheme for row in result.rows):
        rates = {row.metadata["d"]: row.rate for row in result.rows if row.scheme == scheme}
        first = min((d for d, rate in rates.items() if rate.high < _GOAL), default="none to 25")
        yield [f"`{scheme}`", first, rate_text(rates[15]), rate_text(rates[25])]


def _leaders(result: stim_aod.Comparison) -> Iterator[list[object]]:
    rows = {(row.metadata["d"], row.scheme): row for row in result.rows}
    for verdict in result.verdicts:
        best = rows[verdict.setting["d"], verdict.leader]
        names = ", ".join(f"`{scheme}`" for scheme in (verdict.leader, *verdict.tied))
        yield [
            best.metadata["d"],
            names,
            rate_text(best.rate),
            f"{best.metadata['atoms_lost']:.2f}",
        ]


def _detours(result: stim_aod.Comparison) -> Iterator[list[object]]:
    rows = [row for row in result.rows if row.scheme == "sequential"]
    rows.sort(key=lambda row: (row.metadata["d"], row.metadata.get("side_steps", "off")))
    for d, pair in groupby(rows, lambda row: row.metadata["d"]):
        names = (f"`{rows[0].metadata[key]}`" for key in ("gadget", "hardware"))
        yield [*names, d, *(factor_text(row.ratio) for row in pair)]


def _costs(result: stim_aod.Comparison) -> Iterator[list[object]]:
    for row in result.rows:
        gadget, d = row.metadata["gadget"], row.metadata["d"]
        if row.scheme == "binary" and d in (3, 5):
            circuit = stim_aod.Experiment(gadget, d=d, basis="z").circuit("fused")
            atoms, k = len(stim_aod.qubit_positions(circuit)), circuit.num_observables
            each = stim_aod.Interval(*(1 - (1 - rate) ** (1 / k) for rate in row.rate))
            yield [f"`{gadget}`", d, f"{atoms / k:.0f}", rate_text(row.rate), rate_text(each)]
