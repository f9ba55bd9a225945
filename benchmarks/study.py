"""The study's tables and plots, from the committed result files."""

import stim_aod
from benchmarks.pages import PICTURES, publish, table
from benchmarks.study_plan import QUESTIONS
from stim_aod.analysis.reports.tables import factor_text, rate_text
from stim_aod.hardware.predictor import exposure


def run() -> None:
    _doses()
    for question in QUESTIONS:
        first, *others = question.schemes
        header = ["d", f"`{first}`: logical error", *(f"`{s}`" for s in others), "verdict"]
        for hardware in question.errors:
            name, result = f"{question.gadget}-{hardware}", question.results(hardware)
            stim_aod.plot(result, PICTURES / f"study-{name}.png")
            rows = (_row(result, verdict) for verdict in result.verdicts)
            picture = f"![{question.gadget} under {hardware}](pictures/study-{name}.png)"
            publish("study", name, f"{picture}\n\n{table(header, rows)}")


def _doses() -> None:
    schemes = ("block", "block+hold", "binary", "trimmed", "subdivided", "line")
    rows = []
    for name in "paper", "zoned":
        hardware = stim_aod.Hardware.preset(name)
        for d in 9, 25, 101:
            turns = (stim_aod.rotate(d, scheme).scaled(2) for scheme in schemes)
            doses = (exposure(turn, hardware).sum(axis=1).mean() for turn in turns)
            rows.append([f"`{name}`", d, *(f"{dose:.2%}" for dose in doses)])
    publish("study", "doses", table(["hardware", "d", *(f"`{s}`" for s in schemes)], rows))


def _row(result: stim_aod.Comparison, verdict: stim_aod.Verdict) -> list[object]:
    d = verdict.setting["d"]
    first, *others = (row for row in result.rows if row.metadata["d"] == d)
    best = ", ".join(f"`{scheme}`" for scheme in (verdict.leader, *verdict.tied))
    ratios = (factor_text(row.ratio) for row in others)
    return [d, rate_text(first.rate), *ratios, best if verdict.winner else f"not resolved: {best}"]
