"""The study's tables and plots, from the committed result files."""

import json
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import stim_aod
from benchmarks.pages import PICTURES, publish, table
from benchmarks.study_plan import (
    FAR_SCHEME,
    FOOTPRINTS,
    GOAL,
    LOSS_CHECKS,
    QUESTIONS,
    FloorQuestion,
    Question,
    results_of,
)
from stim_aod.reports.rows import Row
from stim_aod.reports.tables import factor_text, rate_text

Cells = list[object]
_SUBJECTS = {"surface-h": "H", "surface-s": "S", "brickwork": "`brickwork`"}
_MACHINE = ["machine", "noise", "d"]


def run() -> None:
    hadamards = stim_aod.read_results(results_of("hadamard"))
    under_paper = [stats for stats in hadamards if stats.json_metadata["hardware"] == "paper"]
    shown = stim_aod.Comparison(under_paper, order=["block", "binary", "auto"])
    stim_aod.plot(shown, PICTURES / "study-hadamard.png")

    header = [*_MACHINE, "binary over block", "better layout", "its rate", "10⁻⁹ needs"]
    publish("headline", table(header, _headlines()))
    header = ["gate", *_MACHINE, "`block`", "`binary`", "binary over block"]
    publish("block-and-binary", table(header, _block_and_binary()))
    header = ["gate", *_MACHINE, "square", "diamond", "diamond over square"]
    publish("layouts", table(header, _layouts()))
    header = ["gate", *_MACHINE, "square's scheme", "over `binary`"]
    publish("schemes", table([*header, "diamond's scheme", "over `binary`"], _schemes()))
    header = ["machine", "d", "with", "square", "diamond", "binary over block"]
    publish("assumed", table(header, _assumptions()))
    header = ["machine", "noise", "layout", "d", "atoms", "ms", "logical error"]
    publish("footprints", table(header, _footprints()))
    header = ["gate", *_MACHINE, "no loss", *(f"`{check}`" for check in LOSS_CHECKS)]
    publish("loss-costs", table([*header, "heralds ignored"], _losses()))
    header = ["partners", "patches", "stack", "`auto`", "`auto`, four AODs"]
    publish("floor-errors", table(header, _floors()))


@cache
def _stored(name: str) -> list[Row]:
    return list(stim_aod.Comparison.from_file(results_of(name)).rows)


def _row(name: str, **setting: Any) -> Row:
    """The one stored row whose metadata and decoder have these values."""
    found = []
    for row in _stored(name):
        known = {"layout": "square", "aods": 1, "floor": "stack", "decoder": row.decoder}
        if setting.items() <= (known | dict(row.metadata)).items():
            found.append(row)
    if len(found) != 1:
        raise LookupError(f"{results_of(name)} has {len(found)} rows for {setting}")
    return found[0]


def _answer(question: Question, scheme: str, layout: str = "square", **more: Any) -> Row:
    setting = {"gadget": Path(question.subject).stem, "hardware": question.hardware}
    numbers = {"noise_scale": question.scale, "d": question.d}
    choices = {"scheme": scheme, "layout": layout, **question.changes, **more}
    return _row(question.name, **setting, **numbers, **choices)


def _questions(*names: str) -> list[Question]:
    return [
        question
        for question in QUESTIONS
        if question.name in names and isinstance(question, Question)
    ]


def _ranked() -> list[Question]:
    """The questions that set layouts and schemes side by side. Other distances are only plotted."""
    hadamards = [question for question in _questions("hadamard") if question.d in (7, 15, 25)]
    return [*hadamards, *_questions("s-gate", "brickwork")]


def _machine(question: Question) -> Cells:
    return [f"`{question.hardware}`", f"× {question.scale:g}", question.d]


def _gate_and_machine(question: Question) -> Cells:
    return [_SUBJECTS[Path(question.subject).stem], *_machine(question)]


def _binary_over_block(question: Question) -> str:
    return factor_text(_answer(question, "binary").over(_answer(question, "block")))


def _by_layout(question: Question) -> tuple[Row, Row]:
    """The square's and the diamond's rows, with the schemes that `auto` takes."""
    return _answer(question, "auto"), _answer(question, "auto", "diamond")


def _block_and_binary() -> Iterator[Cells]:
    for question in _ranked():
        rates = [rate_text(_answer(question, scheme).rate) for scheme in ("block", "binary")]
        yield [*_gate_and_machine(question), *rates, _binary_over_block(question)]


def _layouts() -> Iterator[Cells]:
    for question in _ranked():
        square, diamond = _by_layout(question)
        rates = [rate_text(square.rate), rate_text(diamond.rate)]
        yield [*_gate_and_machine(question), *rates, factor_text(diamond.over(square))]


def _schemes() -> Iterator[Cells]:
    for question in _ranked():
        cells = _gate_and_machine(question)
        for layout in "square", "diamond":
            chosen = _answer(question, "auto", layout)
            ratio = chosen.over(_answer(question, "binary", layout))
            cells += [f"`{chosen.metadata['chosen']}`", factor_text(ratio)]
        yield cells


def _assumptions() -> Iterator[Cells]:
    changed = _questions("assumptions")
    for unchanged in _questions("hadamard"):
        variants = [question for question in changed if _machine(question) == _machine(unchanged)]
        for question in [unchanged, *variants] if variants else []:
            keys = ", ".join(f"`{key}={value}`" for key, value in question.changes.items())
            rates = [rate_text(row.rate) for row in _by_layout(question)]
            labels = [f"`{question.hardware}`", question.d, keys or "the preset"]
            yield [*labels, *rates, _binary_over_block(question)]


@cache
def _needs() -> list[dict[str, Any]]:
    """What the goal needs on each machine, as the records of `footprint`."""
    records: list[dict[str, Any]] = json.loads(FOOTPRINTS.read_text())
    far = _questions("far")
    for scale in dict.fromkeys(question.scale for question in far):
        records.append(_extrapolated_need([q for q in far if q.scale == scale]))
    return records


def _extrapolated_need(questions: list[Question]) -> dict[str, Any]:
    """The first distance whose whole interval is below the goal, or else the last."""
    enough = [question for question in questions if _answer(question, FAR_SCHEME).rate.high < GOAL]
    question = enough[0] if enough else questions[-1]
    [experiment] = question.experiments()
    return _answer(question, FAR_SCHEME).to_dict() | {
        "d": question.d if enough else None,
        "sampled_d": question.d,
        "atoms": experiment.built.atoms,
        "time_us": experiment.built.total_us,
    }


def _is_extrapolated(need: dict[str, Any]) -> bool:
    return need.get("method") == "extrapolate"


def _footprints() -> Iterator[Cells]:
    for need in _needs():
        labels = [f"`{need['hardware']}`", f"× {need['noise_scale']:g}"]
        rate = rate_text(stim_aod.Interval(need["rate"], need["rate_low"], need["rate_high"]))
        if need["d"]:
            costs = [need["d"], f"{need['atoms']:,}", f"{need['time_us'] / 1e3:.1f}"]
        else:
            costs = ["none", "", ""]
            rate += f" at d={need['sampled_d']}"
        if _is_extrapolated(need):
            rate += ", extrapolated"
        yield [*labels, need.get("layout", "square"), *costs, rate]


def _headlines() -> Iterator[Cells]:
    """Each machine at d=15, or at the greatest distance below that which was sampled."""
    up_to_15 = [question for question in _questions("hadamard") if question.d <= 15]
    last = {(question.hardware, question.scale): question for question in up_to_15}
    for machine, question in last.items():
        square, diamond = _by_layout(question)
        ratio = diamond.over(square)
        layout = "diamond" if ratio.high < 1 else "square" if ratio.low > 1 else "not resolved"
        rate = rate_text(diamond.rate if layout == "diamond" else square.rate)
        yield [*_machine(question), _binary_over_block(question), layout, rate, _need_text(machine)]


def _need_text(machine: tuple[str, float]) -> str:
    needs = [need for need in _needs() if (need["hardware"], need["noise_scale"]) == machine]
    least = min(needs, key=lambda need: need["atoms"] if need["d"] else math.inf)
    text = f"over d={least['sampled_d']}"
    if least["d"]:
        text = f"d={least['d']}, {least['atoms']:,} atoms"
    return f"{text} (extrapolated)" if _is_extrapolated(least) else text


def _losses() -> Iterator[Cells]:
    for question in _questions("loss"):
        if question.changes.get("loss_check") != LOSS_CHECKS[0]:
            continue
        setting = {"gadget": Path(question.subject).stem, "d": question.d}
        machine = {"hardware": question.hardware, **setting}
        checked = [_row("loss", loss_check=check, **machine) for check in LOSS_CHECKS]
        no_loss = ""
        blind = ""
        if question.hardware == "lossy":  # It is `paper` with loss.
            no_loss = rate_text(_row("loss", hardware="paper", **setting).rate)
            blind = rate_text(_row("loss", decoder="aod-loss-blind", **machine).rate)
        rates = [rate_text(row.rate) for row in checked]
        yield [*_gate_and_machine(question), no_loss, *rates, blind]


def _floors() -> Iterator[Cells]:
    lines: dict[tuple[str, int], Cells] = {}
    for question in QUESTIONS:
        if isinstance(question, FloorQuestion):
            labels = (question.partners, question.patches)
            lines.setdefault(labels, [*labels]).append(_for_each_cnot(question))
    yield from lines.values()


def _for_each_cnot(question: FloorQuestion) -> str:
    """As if the CNOTs failed independently."""
    circuit = {"partners": question.partners, "patches": question.patches}
    rate = _row(question.name, **circuit, floor=question.floor, aods=question.aods).rate
    ends = (-math.expm1(math.log1p(-end) / question.cnots) for end in rate)
    return rate_text(stim_aod.Interval(*ends))
