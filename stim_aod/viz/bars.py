"""Bars with intervals: a budget's shares, and the gains of a machine's keys."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from stim_aod.errors import InputError
from stim_aod.estimators.statistics import Interval
from stim_aod.reports.answers import Sensitivity
from stim_aod.reports.budgets import Budget, causes_of, described, naming_keys
from stim_aod.viz.figures import finish, legend_of, literal, new_figure
from stim_aod.viz.styles import Quantity, caption_of, setting_words, styles_of, title_of

MAX_PANELS = 60

_NAMES = {
    "idle": "idling",
    "gate": "gates",
    "cnots": "CNOTs and CZs",
    "move": "moves",
    "bystander": "resting in moves",
    "own": "the circuit's own",
    "check": "loss checks",
}
_PANELS_ABREAST = 3


class _Series(NamedTuple):
    """One experiment's bars, by their labels."""

    setting: str
    scheme: str

    bars: Mapping[str, Interval]


def bars_figure(result: Budget | Sensitivity, has_caption: bool) -> Figure:
    """A panel for each setting, in which the schemes' bars stand together."""
    series, labels = _series_of(result)
    settings = list(dict.fromkeys(each.setting for each in series))
    if len(settings) > MAX_PANELS:
        raise InputError(f"this figure has up to {MAX_PANELS} panels; pass --no-plot")
    columns = min(_PANELS_ABREAST, len(settings))
    lines, schemes = -(-len(settings) // columns), len({each.scheme for each in series})
    figure = new_figure(0.7 + lines * (0.3 + max(3, len(labels)) * (0.1 + 0.09 * schemes)), columns)
    panels = figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, setting in zip(panels, settings):
        own = [each for each in series if each.setting == setting]
        names = [each.scheme for each in own]
        _draw(axes, result, own, labels, names)
        axes.set_title(setting)
    for axes in panels[len(settings) :]:
        axes.set_visible(False)
    common = result.context.common(row.metadata for row in result.rows)
    marks = "Bars have 95% intervals."
    what = "Causes of the logical error" if isinstance(result, Budget) else "What lowers the error"
    legend = legend_of(panels) if schemes > 1 or series[0].scheme != "none" else {}
    finish(figure, title_of(what, common), caption_of(common, marks) * has_caption, legend)
    return figure


def draw_bars(axes: Axes, result: Budget | Sensitivity) -> None:
    series, labels = _series_of(result)
    names = [", ".join(filter(None, [each.scheme, each.setting])) for each in series]
    _draw(axes, result, series, labels, names)


def _draw(
    axes: Axes,
    result: Budget | Sensitivity,
    series: Sequence[_Series],
    labels: list[str],
    names: list[str],
) -> None:
    start, styles, height = int(isinstance(result, Sensitivity)), styles_of(names), 0.8 / len(names)
    for index, (each, name) in enumerate(zip(series, names)):
        known = {label: bar for label, bar in each.bars.items() if np.isfinite(bar).all()}
        places = [labels.index(label) - 0.4 + height * (index + 0.5) for label in known]
        # Sampling noise can put a small share below zero, where its bar is cut off.
        value, low, high = np.reshape(list(known.values()), (-1, 3)).clip(0).T
        style: Any = {"color": styles[name].colour, "label": literal(name), "left": start}
        style["color"] = to_rgba(style["color"], 0.6)  # So that the intervals show against it.
        reach = np.abs([value - low, high - value])
        whiskers = {"lw": 0.8, "capsize": 1.5}
        axes.barh(places, value - start, 0.9 * height, xerr=reach, error_kw=whiskers, **style)
        if not known:
            axes.text(
                0.5, 0.5, "too few errors", transform=axes.transAxes, ha="center", color="0.4"
            )
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(max(1, len(labels)) - 0.5, -0.5)
    axes.grid(axis="x", alpha=0.25)
    if start:
        axes.axvline(1, color="0.3", lw=0.8)
        axes.set_xlabel("gain if twice as good")
    else:
        axes.set_xlabel("share of the logical error")
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.locator_params(axis="x", nbins=4)


def _series_of(result: Budget | Sensitivity) -> tuple[list[_Series], list[str]]:
    found: dict[tuple[str, str], _Series] = {}
    if isinstance(result, Budget):
        keys = naming_keys(result.rows)[:-1]
        names = {c: _NAMES.get(c, c.replace("_", ": ")) for c in causes_of(result.rows)}
        series = [
            _Series(
                setting_words(described(row), keys),
                str(row.metadata.get("scheme")),
                {names[cause]: share for cause, share in row.shares.items()},
            )
            for row in result.rows
        ]
        return series, list(names.values())
    keys = result.keys
    for row in result.rows:
        name = setting_words(row.metadata, keys), row.scheme
        own = found.setdefault(name, _Series(*name, {}))
        found[name] = own._replace(bars={**own.bars, Quantity(row.key, []).name: row.gain})
    bar_names = dict.fromkeys(bar for each in found.values() for bar in each.bars)
    return list(found.values()), list(bar_names)
