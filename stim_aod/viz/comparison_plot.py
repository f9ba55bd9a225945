"""Rates and ratios: along a varied key, or scheme by scheme."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from stim_aod.errors import one_of
from stim_aod.estimators.statistics import Interval
from stim_aod.experiment.identity import setting_of, variant_of
from stim_aod.reports.comparison import Comparison
from stim_aod.reports.rows import Row
from stim_aod.reports.tables import differing_keys, rank, value_text
from stim_aod.viz.figures import finish, legend_of, literal, new_figure, spaced
from stim_aod.viz.styles import (
    Quantity,
    Style,
    caption_of,
    dashes_at,
    marker_of,
    number_text,
    setting_words,
    style_at,
    styles_of,
    title_of,
    usual_place,
)

_FREE = {"color": "0.55", "marker": "_", "ms": 7}


def comparison_figure(result: Comparison, x: str | None, has_caption: bool) -> Figure:
    """A column for each machine, with its rates above their ratios."""
    rows, x = _rows_and_key(result, x)
    machines = list(dict.fromkeys(row.metadata.get("hardware") for row in result.rows))
    has_ratios = len(rows) > len(result.verdicts)
    groups = [[row for row in rows if row.metadata.get("hardware") == m] for m in machines]
    if x in ("hardware", "scheme"):
        groups = [rows]
    figure = new_figure(3.9 if has_ratios else 2.6, len(groups))
    heights = [3, 2][: 1 + has_ratios]
    grid = figure.subplots(len(heights), len(groups), squeeze=False, height_ratios=heights)
    styles = styles_of(row.scheme for row in rows)
    for (rates, *ratios), group, machine in zip(grid.T, groups, machines):
        _draw(rates, ratios, group, x, styles, _families(result, group, x))
        if has_ratios:
            rates.set(xlabel="", xticklabels=[])
        if len(groups) > 1:
            rates.set_title(literal(str(machine)))
    for axes in grid[:, 1:].flat:
        axes.set_ylabel("")
    legend = legend_of(grid[0])
    if x == "scheme" and not _curve_keys(rows, x):  # The axis names the schemes.
        legend = {label: each for label, each in legend.items() if "free movement" in label}
    common = result.context.common(row.metadata for row in rows)
    caption = caption_of(common, _caption(rows, result.context.decoders)) * has_caption
    finish(figure, title_of("Logical error", common), caption, legend)
    return figure


def draw_comparison(axes: Axes, result: Comparison, x: str | None) -> None:
    rows, x = _rows_and_key(result, x)
    _draw(axes, [], rows, x, styles_of(row.scheme for row in rows), _families(result, rows, x))


def _rows_and_key(result: Comparison, x: str | None) -> tuple[list[Row], str]:
    rows = sorted(result.rows, key=_place)
    return rows, _axis_key(rows, differing_keys([each.setting for each in result.verdicts]), x)


def _families(result: Comparison, group: Sequence[Row], x: str) -> list[str]:
    keys = _curve_keys(group, x)
    return list(dict.fromkeys(setting_words(r.metadata, keys) for r in result.rows if r in group))


def _draw(
    rates: Axes,
    ratios: list[Axes],
    rows: list[Row],
    x: str,
    styles: dict[str, Style],
    families: list[str],
) -> None:
    """Each family of settings has its own dashes, and so has each layout or floor in it."""
    values = [row.scheme if x == "scheme" else row.metadata.get(x) for row in rows]
    quantity, others = Quantity(x, values), _curve_keys(rows, x)
    places, is_log = _places(values, quantity, x)
    is_coloured = len(styles) == 1 and len(families) > 1  # The colour is free to tell them apart.
    variant = {row.scheme: str(variant_of(row.metadata)) for row in rows}
    variants = list(dict.fromkeys(variant.values()))
    for index, family in enumerate(families):
        own_rows = (
            each for each in zip(values, rows) if setting_words(each[1].metadata, others) == family
        )
        members = [(places[value_text(value)], row) for value, row in own_rows]
        members.sort(key=lambda member: member[0])
        first = index * len(variants)
        for scheme in dict.fromkeys(row.scheme for row in rows):
            own = [(at, row) for at, row in members if row.scheme == scheme]
            dashes = dashes_at(first + variants.index(variant[scheme]))
            style = {**marker_of(scheme, styles[scheme]), "ls": dashes}
            if is_coloured:
                style = {**marker_of("", style_at(index)), "ls": "-"}
            name = "" if scheme == "none" and (family or len(styles) == 1) else literal(scheme)
            label = ", ".join(filter(None, [name, family]))
            curve(rates, [(at, row.rate) for at, row in own], label=label, **style)
            for axes in ratios:
                curve(axes, [(at, row.ratio) for at, row in own], **style)
        free = list({at: row.free_rate for at, row in members if row.free_rate}.items())
        label = ", ".join(filter(None, ["free movement", family]))
        own_colour = {"color": style_at(index).colour, "alpha": 0.5, "ls": ":"}
        free_look = {"ls": dashes_at(first), **_FREE, **(own_colour if is_coloured else {})}
        curve(rates, free, label=label, **free_look)

    rates.set_ylabel(f"logical error per {'kept ' * any(row.discards for row in rows)}shot")
    scale(rates, is_rate=True)
    for axes in ratios:
        firsts = {row.scheme for row in rows if row.ratio == (1, 1, 1)}
        axes.axhline(1, color="0.6", lw=0.8, zorder=0)
        reference = literal(firsts.pop()) if len(firsts) == 1 else "the first scheme"
        axes.set_ylabel(f"ratio to {reference}")
        scale(axes, is_rate=False)
    for axes in rates, *ratios:
        axes.set(xlabel=quantity.label, xscale="log" if is_log else "linear")
        if len(places) <= 14 or x == "scheme":
            ticks = {places[value_text(value)]: quantity.text(value) for value in values}
            slant: Any = {}
            if not any(rank(value)[0] for value in values):
                ticks = spaced(ticks, is_log) if len(places) > 1 else ticks
            elif len(ticks) * max(map(len, ticks.values())) > 36:
                slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
            axes.set_xticks(list(ticks), list(ticks.values()), **slant)
            axes.set_xticks([], minor=True)
        axes.margins(x=0.5 / len(places) if x == "scheme" else 0.05)
        axes.grid(alpha=0.25)


def _place(row: Row) -> tuple[bool, tuple[int, str]]:
    """The reference comes first, and the others in an order that no file or command changes."""
    return row.ratio != (1, 1, 1), usual_place(row.scheme)


def _axis_key(rows: Sequence[Row], keys: list[str], wanted: str | None) -> str:
    if wanted:
        known = {key.lower(): key for row in rows for key in row.metadata}
        return known[one_of("metadata key", wanted, known)]
    numeric = [k for k in keys if any(not rank(row.metadata.get(k))[0] for row in rows)]
    return [*keys[:1], *numeric][-1] if keys else "scheme"


def _places(values: list[Any], quantity: Quantity, x: str) -> tuple[dict[str, float], bool]:
    """Where each value stands along the axis, and whether that is logarithmic."""
    distinct = list({value_text(value): value for value in values}.values())
    distinct = distinct if x == "scheme" else sorted(distinct, key=rank)
    if len(distinct) < 2 or any(rank(value)[0] for value in distinct):
        return {value_text(value): index for index, value in enumerate(distinct)}, False
    is_log = x != "d" and 0 < 10 * distinct[0] <= distinct[-1]
    return {value_text(value): value / quantity.scale for value in distinct}, is_log


def _curve_keys(rows: Sequence[Row], x: str) -> list[str]:
    """The keys that tell apart the settings that share a place on the axis."""
    settings = [setting_of(row.metadata) for row in rows]
    places = {value_text(setting.get(x)) for setting in settings}
    alike = ([s for s in settings if value_text(s.get(x)) == place] for place in sorted(places))
    return list(dict.fromkeys(key for group in alike for key in differing_keys(group)))


def curve(axes: Axes, points: Sequence[tuple[float, Interval]], **style: Any) -> None:
    if not points:
        return
    at = np.array([p[0] for p in points])
    (value, low, high) = np.array([p[1] for p in points]).T
    seen, bounded = (value > 0) & np.isfinite(high), (value == 0) & np.isfinite(high)
    reach = np.abs([value[seen] - low[seen], high[seen] - value[seen]])
    axes.errorbar(at[seen], value[seen], reach, lw=1.1, capsize=2.5, **style)
    if bounded.any():
        axes.plot(at[bounded], high[bounded], "v", color=style["color"], mfc="none")


def scale(axes: Axes, *, is_rate: bool) -> None:
    """Logarithmic, unless all that is drawn lies within a factor of four."""
    low, high = axes.dataLim.intervaly
    if 0 < high < 4 * low or not 0 < high < np.inf:
        if is_rate:
            axes.yaxis.set_major_formatter(lambda value, _: number_text(float(f"{value:.4g}")))
        return
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 60 * low else (1,)))
    digits = 0 if is_rate or not 1e-3 < low <= high < 1e4 else None
    axes.yaxis.set_major_formatter(lambda value, _: number_text(value, digits))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _caption(rows: Sequence[Row], decoders: str) -> str:
    rates = [rate for row in rows for rate in (row.rate, row.free_rate) if rate]
    parts = ["Bars are 95% intervals."] * any(rate.value > 0 for rate in rates)
    parts += ["An open triangle is a 95% upper bound."] * any(rate.value == 0 for rate in rates)
    return " ".join([*parts, f"Decoder: {literal(decoders)}."])
