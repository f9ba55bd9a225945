"""Plots of comparisons, error budgets and crossover maps."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from stim_aod.analysis.estimators.causes import CAUSES
from stim_aod.analysis.reports.budgets import Budget, causes_of, described, has_causes, naming_keys
from stim_aod.analysis.reports.comparison import Comparison
from stim_aod.analysis.reports.crossovers import Crossover, axes_of
from stim_aod.analysis.reports.report import Report
from stim_aod.analysis.reports.rows import Row
from stim_aod.analysis.reports.settings import common_setting, differing_keys, rank
from stim_aod.analysis.reports.tables import rate_text, setting_text, value_text
from stim_aod.analysis.running.results import read_results
from stim_aod.analysis.statistics import Interval
from stim_aod.errors import located, one_of, warn
from stim_aod.experiments.identity import setting_of
from stim_aod.files import FIGURE_KINDS, PathLike, file_kind
from stim_aod.viz.figures import colours, literal, save

_MARKERS = "osD^<>PX"
_DASHES = ("-", "--", "-.", ":")


def plot(result: Report | PathLike, out: PathLike | None = None, *, x: str | None = None) -> Figure:
    """The figure of a Comparison, Budget, Crossover or sinter CSV. `out` saves it.

    `x` is the metadata key along a comparison's axis: by default a varied one, or else `d`.
    """
    if out is not None:
        file_kind(out, FIGURE_KINDS)
    if not isinstance(result, Report):
        stats = read_results(result)
        with located(result):
            result = Budget(stats) if stats and all(map(has_causes, stats)) else Comparison(stats)
        for note in result.notes:
            warn(note)
    if isinstance(result, Budget):
        figure = _budget(result)
    elif isinstance(result, Crossover) and x is None:
        figure = _crossover(result)
    else:
        assert isinstance(result, Comparison)
        figure = _comparison(result, x)
    if out is not None:
        save(figure, out)
    return figure


def _title(result: Comparison) -> str:
    common = common_setting([verdict.setting for verdict in result.verdicts])
    return setting_text(common, common)


def _comparison(result: Comparison, x: str | None) -> Figure:
    keys = differing_keys([verdict.setting for verdict in result.verdicts])
    numeric = [k for k in keys if any(not rank(r.metadata.get(k))[0] for r in result.rows)]
    known = {key.lower(): key for row in result.rows for key in row.metadata}
    x = known[one_of("metadata key", x, known)] if x else [*keys[:1], *numeric, "d"][-2:][0]
    others = _curve_keys(result.rows, x)
    values = {value_text(row.metadata.get(x)): row.metadata.get(x) for row in result.rows}
    labels = sorted(values, key=lambda label: rank(values[label]))
    numbers: list[Any] = [values[label] for label in labels if not rank(values[label])[0]]
    is_scale = len(numbers) == len(labels) > 1
    is_log = is_scale and numbers[0] > 0 and numbers[-1] >= 10 * numbers[0] and x != "d"
    places = dict(zip(labels, numbers if is_scale else range(len(labels))))

    has_rivals = len(result.rows) > len(result.verdicts)
    figure = Figure(figsize=(10.5 if has_rivals else 6.5, 4.6), layout="constrained")
    rates, *ratios = figure.subplots(1, 1 + has_rivals, squeeze=False)[0]
    colour_of = colours(row.scheme for row in result.rows)
    families = list(dict.fromkeys(setting_text(row.metadata, others) for row in result.rows))
    for index, family in enumerate(families):
        rows = [row for row in result.rows if setting_text(row.metadata, others) == family]
        rows.sort(key=lambda row: rank(row.metadata.get(x)))
        style = {"marker": _MARKERS[index % len(_MARKERS)], "ls": _DASHES[index % len(_DASHES)]}
        for number, (scheme, colour) in enumerate(colour_of.items()):
            own = [row for row in rows if row.scheme == scheme]
            at = [places[value_text(row.metadata.get(x))] for row in own]
            label = literal(", ".join(filter(None, [scheme, family])))
            _curve(rates, at, [row.rate for row in own], color=colour, label=label, **style)
            if ratios and (number or any(row.ratio.low != 1 for row in own)):
                _curve(ratios[0], at, [row.ratio for row in own], color=colour, **style)
        free = {places[value_text(r.metadata.get(x))]: r.free_rate for r in rows if r.free_rate}
        label = literal(", ".join(filter(None, ["free movement", family])))
        _curve(rates, list(free), list(free.values()), color="0.55", label=label, **style)

    rates.set(yscale="log", ylabel="logical error per shot")
    for axes in ratios:
        axes.axhline(1, color=next(iter(colour_of.values())), lw=1)
        firsts = {row.scheme for row in result.rows if row.ratio == (1, 1, 1)}
        first = literal(firsts.pop()) if len(firsts) == 1 else "the first scheme"
        axes.set_ylabel(f"rate over that of {first}")
        largest = max((r.ratio.value for r in result.rows if r.ratio.value < math.inf), default=1)
        if largest > 4:
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if largest < 100 else (1,)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter(NullFormatter())
    for axes in rates, *ratios:
        axes.set(xlabel="code distance d" if x == "d" else literal(x))
        axes.set_xscale("log" if is_log else "linear")
        if len(labels) <= 12:
            axes.set_xticks(list(places.values()), list(map(literal, labels)))
            axes.set_xticks([], minor=True)
        axes.grid(alpha=0.25)
    figure.legend(loc="outside right center", frameon=False, fontsize="small")
    _entitle(figure, _title(result), "bars are 95% intervals; a triangle is an upper bound")
    return figure


def _curve_keys(rows: Sequence[Row], x: str) -> list[str]:
    """The keys that tell apart the settings that share a place on the axis."""
    settings = [setting_of(row.metadata) for row in rows]
    places = {value_text(setting.get(x)) for setting in settings}
    alike = ([s for s in settings if value_text(s.get(x)) == place] for place in sorted(places))
    return list(dict.fromkeys(key for group in alike for key in differing_keys(group)))


def _curve(axes: Axes, at: list[Any], points: list[Interval], **style: Any) -> None:
    if not points:
        return
    value, low, high = np.array(points).T
    seen, bounded = (value > 0) & np.isfinite(high), (value == 0) & np.isfinite(high)
    reach = np.abs([value[seen] - low[seen], high[seen] - value[seen]])
    axes.errorbar(np.array(at)[seen], value[seen], reach, ms=4, lw=1.2, capsize=3, **style)
    axes.plot(np.array(at)[bounded], high[bounded], "v", color=style["color"], mfc="none")


def _budget(result: Budget) -> Figure:
    figure = Figure(figsize=(10, 1.6 + 0.36 * min(len(result.rows), 200)), layout="constrained")
    axes, colour_of = figure.subplots(), colours(CAUSES)
    for y, row in enumerate(result.rows):
        # Noise can make a tiny share's estimate negative. The table keeps its sign.
        widths = np.array([max(0, share.value) for share in row.shares.values()])
        widths = widths / (widths.sum() or 1)
        fills = [colour_of[cause] for cause in row.shares]
        if fills:
            axes.barh(y, widths, left=np.cumsum(widths) - widths, color=fills, edgecolor="white")
        axes.text(1.01, y, rate_text(row.rate), va="center", fontsize="small")
    names = [literal(setting_text(described(row), naming_keys(result.rows))) for row in result.rows]
    axes.set_yticks(range(len(names)), [name.replace("scheme=", "") for name in names])
    axes.set(xlim=(0, 1), ylim=(len(names) - 0.4, -0.6), xlabel="share of the logical error")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_title("logical error [95%]", x=1.01, ha="left", fontsize="small")
    handles = [Patch(color=colour_of[cause], label=cause) for cause in causes_of(result.rows)]
    figure.legend(handles=handles, loc="outside lower center", ncols=7, frameon=False)
    common = [k for k in ("gadget", "basis", "hardware") if k not in naming_keys(result.rows)]
    _entitle(figure, setting_text(result.rows[0].metadata, common), "")
    return figure


def _crossover(result: Crossover) -> Figure:
    (x, xs), (y, ys) = axes_of(result)
    size = min(30, 3.8 + 1.15 * len(xs)), min(30, 1.9 + 0.75 * len(ys))
    figure = Figure(figsize=size, layout="constrained")
    axes, colour_of = figure.subplots(), colours(row.scheme for row in result.rows)
    undecided: Any = {"facecolor": "0.96", "edgecolor": "0.8", "hatch": "//", "lw": 0}
    for verdict in result.verdicts:
        i, j = xs.index(verdict.setting.get(x)), ys.index(verdict.setting.get(y))
        style = undecided
        if verdict.winner is not None:
            margin = next(iter(verdict.ratios.values()))
            depth = 0.2 + 0.5 * min(1, math.log(margin.value) / math.log(1.5))
            style = {"facecolor": to_rgba(colour_of[verdict.winner], depth)}
            text = f"> {margin.low - 1:+.0%}"
            if math.isfinite(margin.high):
                text = f"{margin.value - 1:+.1%}\n[{margin.low - 1:.1%}, {margin.high - 1:.1%}]"
            axes.text(i, j, text, ha="center", va="center", fontsize=8)
        axes.add_patch(Rectangle((i - 0.49, j - 0.48), 0.98, 0.96, **style))
    axes.set(xlim=(-0.5, len(xs) - 0.5), ylim=(-0.5, len(ys) - 0.5))
    axes.set(xlabel=literal(x), ylabel=literal(y))
    axes.set_xticks(range(len(xs)), [literal(value_text(value)) for value in xs])
    axes.set_yticks(range(len(ys)), [literal(value_text(value)) for value in ys])
    handles = [Patch(color=c, alpha=0.6, label=literal(f"{n} wins")) for n, c in colour_of.items()]
    handles.append(Patch(label="not resolved", **undecided))
    figure.legend(handles=handles, loc="outside right center", frameon=False)
    _entitle(figure, _title(result), "how much more often the runner-up fails, with its interval")
    return figure


def _entitle(figure: Figure, title: str, subtitle: str) -> None:
    lines = textwrap.wrap(literal(title), int(figure.get_figwidth() * 11))
    figure.suptitle("\n".join([*lines, subtitle]).strip(), fontsize="medium")
