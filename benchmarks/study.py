"""The study's tables and plots, from the committed result files."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import stim_aod
from benchmarks.pages import PICTURES, publish, table
from benchmarks.study_plan import (
    ASSUMED,
    FOOTPRINTS,
    GOAL,
    INSIDE,
    LOGICAL_MACHINES,
    MACHINES,
    QUESTIONS,
    SCALES,
    SPACINGS,
)
from stim_aod.reports.footprints import Footprint, FootprintRow
from stim_aod.reports.rows import Row
from stim_aod.reports.tables import factor_text, rate_text

_PLOTTED = {
    "surface-h-paper": ("block", "binary", "trimmed", "two-sided", "line"),
    "surface-s-paper": ("block", "binary", "trimmed", "trimmed-compact", "sequential"),
}
_SETTINGS = [(machine, scale) for machine in MACHINES for scale in SCALES["noise_scale"]]


def run() -> None:
    for name, schemes in _PLOTTED.items():
        shown = stim_aod.Comparison(_results(name, "binary").stats, order=schemes)
        shown.rows = [row for row in shown.rows if row.scheme in schemes]
        stim_aod.plot(shown, PICTURES / f"study-{name}.png")
    footprints = Footprint(GOAL, list(_stored_footprints().values()), (), ())
    stim_aod.plot(footprints, PICTURES / "study-footprints.png")
    header = ["machine", "noise", "d", "binary over block", "lowest rate", "10⁻⁹ needs"]
    publish("headline", table(header, [_headline(*setting) for setting in _SETTINGS]))
    for name, (header, rows) in _TABLES.items():
        publish(name, table(header, rows()))


@cache
def _results(name: str, baseline: str) -> stim_aod.Comparison:
    path = next(question.path for question in QUESTIONS if question.name == name)
    return stim_aod.Comparison.from_file(path, order=[baseline])


def _rows(name: str, baseline: str = "block", **setting: object) -> dict[str, Row]:
    """By scheme, each with its ratio to the baseline, as the commands give it."""
    rows = _results(name, baseline).rows
    return {row.scheme: row for row in rows if _is_in(row, setting)}


def _is_in(row: Row, setting: dict[str, object]) -> bool:
    return setting.items() <= row.metadata.items()


def _distances(name: str, **setting: object) -> list[int]:
    rows = _results(name, "binary").rows
    return sorted({r.metadata["d"] for r in rows if _is_in(r, setting)})


def _rates(rows: dict[str, Row], schemes: Sequence[str]) -> list[str]:
    return [rate_text(rows[scheme].rate) for scheme in schemes]


def _ranking(rows: dict[str, Row]) -> list[str]:
    """Binary over block, and the named scheme with the lowest rate."""
    best = min((r for r in rows.values() if r.scheme != "auto"), key=lambda row: row.rate.value)
    return [factor_text(rows["binary"].ratio), f"`{best.scheme}`: {rate_text(best.rate)}"]


@cache
def _stored_footprints() -> dict[tuple[str, float], FootprintRow]:
    def interval(found: dict, key: str) -> stim_aod.Interval:
        return stim_aod.Interval(found[key], found[f"{key}_low"], found[f"{key}_high"])

    setting = "gadget", "basis", "rounds", "hardware", "noise_scale", "scheme"
    return {
        (found["hardware"], found["noise_scale"]): FootprintRow(
            metadata={key: found[key] for key in setting},
            **{key: found[key] for key in ("d", "sampled_d", "atoms", "time_us")},
            rate=interval(found, "rate"),
            suppression=interval(found, "lambda"),
            rates={point["d"]: interval(point, "rate") for point in found["sampled"]},
        )
        for found in json.loads(FOOTPRINTS.read_text())
    }


def _headline(machine: str, scale: float) -> list[object]:
    d = _distances(f"machine-{machine}", noise_scale=scale)[-1]
    found = _stored_footprints()[machine, scale]
    needs = f"d={found.d}, {found.atoms:,} atoms" if found.d else "not by d=25"
    rows = _rows(f"machine-{machine}", d=d, noise_scale=scale)
    return [f"`{machine}`", f"× {scale}", d, *_ranking(rows), needs]


def _machines() -> Iterator[list[object]]:
    for machine, scale in _SETTINGS:
        for d in _distances(f"machine-{machine}", noise_scale=scale):
            rows = _rows(f"machine-{machine}", d=d, noise_scale=scale)
            yield [f"`{machine}`", f"× {scale}", d, *_rates(rows, ["binary"]), *_ranking(rows)]


def _footprints() -> Iterator[list[object]]:
    for (machine, scale), row in _stored_footprints().items():
        costs = [row.d, row.atoms, f"{row.time_us / 1e3:.1f}"] if row.d else ["none", "", ""]
        rate = rate_text(row.rate) + ("" if row.d else f" at d={row.sampled_d}")
        yield [f"`{machine}`", f"× {scale:g}", *costs, rate, factor_text(row.suppression)]


def _assumptions() -> Iterator[list[object]]:
    for machine, varied in ASSUMED.items():
        key = list(varied)[-1]
        for value in varied[key]:
            rows = _rows(f"assumed-{machine}", "binary", **{key: value})
            ratios = (factor_text(rows[scheme].ratio) for scheme in ("block", "two-sided+hold"))
            yield [f"`{machine}`", f"`{key}={value:g}`", *_rates(rows, ["binary"]), *ratios]


def _inside() -> Iterator[list[object]]:
    for scheme in INSIDE:
        rows = [_rows("inside", d=d)[scheme] for d in (7, 15, 25)]
        yield [f"`{scheme}`", rows[-1].metadata["strokes"], *(rate_text(r.rate) for r in rows)]
    yield ["free movement", 0, *(rate_text(row.free_rate) for row in rows)]


def _diamonds() -> Iterator[list[object]]:
    for gadget, squares in ("surface-h", "inside"), ("surface-s", "two-aod-s"):
        for d in _distances("diamond", gadget=gadget):
            laid = [_rows("diamond", gadget=gadget, d=d, spacing_um=um) for um in SPACINGS]
            for scheme in sorted(row.metadata["scheme"] for row in laid[0].values()):
                rows = [_rows(squares, d=d)[scheme], *(diamonds[scheme] for diamonds in laid)]
                strokes = " and ".join(str(row.metadata["strokes"]) for row in rows[:2])
                yield [f"`{gadget}`", d, f"`{scheme}`", strokes, *(rate_text(r.rate) for r in rows)]


def _best_hadamards() -> Iterator[list[object]]:
    for d in _distances("diamond", gadget="surface-h"):
        squares = {k: row for k, row in _rows("inside", d=d).items() if "two-aod" not in k}
        best = min(squares.values(), key=lambda row: row.rate.value)
        diamond = _rows("diamond", gadget="surface-h", d=d, spacing_um=SPACINGS[0])["binary"]
        yield [d, *(rate_text(row.rate) for row in (diamond, squares["binary"], best))]


def _rounds() -> Iterator[list[object]]:
    for machine, scale in _SETTINGS:
        for d in _distances("rounds", hardware=machine, noise_scale=scale):
            setting = {"hardware": machine, "noise_scale": scale, "d": d}
            rows = (row for row in _results("rounds", "none").rows if _is_in(row, setting))
            rates = {(r.metadata["ancilla_path"], "cnot_order" in r.metadata): r.rate for r in rows}
            columns = [rates[path, order] for path in ("hops", "tour") for order in (False, True)]
            yield [f"`{machine}`", f"× {scale}", d, *map(rate_text, columns)]


def _diamond_machines() -> Iterator[list[object]]:
    rows = _results("machine-diamonds", "binary").rows
    settings = {tuple(r.metadata[k] for k in ("hardware", "noise_scale", "d")): r for r in rows}
    for (machine, scale, d), row in sorted(settings.items()):
        square = _rows(f"machine-{machine}", d=d, noise_scale=scale)["binary"]
        yield [f"`{machine}`", f"× {scale:g}", d, rate_text(square.rate), rate_text(row.rate)]


def _folds() -> Iterator[list[object]]:
    for d in _distances("two-aod-s"):
        yield [d, *_rates(_rows("two-aod-s", d=d), ["binary", "trimmed", "two-aod"])]


def _algorithms() -> Iterator[list[object]]:
    for machine in LOGICAL_MACHINES:
        for d in _distances(f"algorithm-{machine}"):
            rows = _rows(f"algorithm-{machine}", "binary", d=d)
            scale = f"× {rows['block'].metadata['noise_scale']:g}"
            ratios = (factor_text(rows[scheme].ratio) for scheme in ("block", "auto"))
            yield [f"`{machine}`", scale, d, *_rates(rows, ["binary"]), *ratios]


def _gates() -> Iterator[list[object]]:
    for gadget in "surface-h", "surface-s", "surface-cnot", "toric-cnot":
        rates = (_rows(f"{gadget}-paper", d=d)["binary"].rate for d in (3, 5, 7))
        yield [f"`{gadget}`", *map(rate_text, rates)]


def _side_steps() -> Iterator[list[object]]:
    rows = [r for r in _results("side-steps", "trimmed+hold").rows if r.scheme == "sequential"]
    rows.sort(key=lambda row: row.metadata.get("side_steps", "off"))
    for d in (3, 5, 7):
        yield [d, *(factor_text(row.ratio) for row in rows if row.metadata["d"] == d)]


def _long_range() -> Iterator[list[object]]:
    for gadget in "surface-h", "lacross-h", "hgp-h":
        for d in 3, 5:
            rate = _rows(f"{gadget}-paper", d=d)["binary"].rate
            circuit = stim_aod.Experiment(gadget, d=d, basis="z").circuit("fused")
            atoms = len(stim_aod.qubit_positions(circuit))
            k = circuit.num_observables
            for_one = stim_aod.Interval(*(1 - (1 - limit) ** (1 / k) for limit in rate))
            yield [f"`{gadget}`", d, f"{atoms / k:.0f}", rate_text(rate), rate_text(for_one)]


def _bicycle() -> Iterator[list[object]]:
    for gadget in "bicycle-twist", "automorphism":
        row = _rows("bicycle", gadget=gadget)["binary"]
        yield [f"`{gadget}`", row.metadata["strokes"], rate_text(row.rate)]


_MACHINE = ["machine", "noise", "d"]
_TABLES: dict[str, tuple[list[str], Callable[[], Iterator[list[object]]]]] = {
    "machines": ([*_MACHINE, "`binary`", "binary over block", "lowest rate"], _machines),
    "footprints": ([*_MACHINE, "atoms", "ms", "logical error", "Λ"], _footprints),
    "assumed": (
        ["machine", "with", "`binary`", "`block` over it", "`two-sided+hold` over it"],
        _assumptions,
    ),
    "inside": (["scheme", "strokes at d=25", "d=7", "d=15", "d=25"], _inside),
    "diamonds": (
        ["gadget", "d", "scheme", "strokes", "square", "diamond", "diamond, √2 wider"],
        _diamonds,
    ),
    "best-hadamards": (
        ["d", "diamond, `binary`", "square, `binary`", "square, its best scheme"],
        _best_hadamards,
    ),
    "machine-diamonds": ([*_MACHINE, "square", "diamond"], _diamond_machines),
    "paths": ([*_MACHINE, "hops", "hops, `reversing`", "tour", "tour, `reversing`"], _rounds),
    "folds": (["d", "`binary`", "`trimmed`", "`two-aod`"], _folds),
    "algorithm": ([*_MACHINE, "`binary`", "`block` over it", "`auto` over it"], _algorithms),
    "gates": (["gadget", "d=3", "d=5", "d=7"], _gates),
    "side-steps": (["d", "without side steps", "with them"], _side_steps),
    "long-range": (
        ["gadget", "d", "atoms for each logical qubit", "logical error", "for each"],
        _long_range,
    ),
    "bicycle": (["gadget", "strokes", "logical error"], _bicycle),
}
